"""Ordinary archives are read though some rows are empty or short, and what is not read is named."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore import GeoidError, GeoidWarning, read_grid, read_points
from geoidcore.lattice.lattice import Lattice
from job.jobs import COARSE, checked, compute, largest_difference, warned
from other_programs import Field, ntv2


@pytest.mark.slow
def test_rows_that_lack_anything_are_counted_and_change_nothing(case):
    case("blank-cells")
    assert "13 of 1,268 rows lack a value, and are skipped. The first is line 5." in checked("job.yaml").warnings[0]
    stations = pd.read_csv("stations.csv")
    stations.loc[[100, 101], "lat"], stations.loc[200, "lon"], stations.loc[300, "height"] = np.nan, np.nan, np.nan
    stations.to_csv("holes.csv", index=False)
    stations.dropna().to_csv("whole.csv", index=False)
    holes = compute("job.yaml", *COARSE, "gravity=holes.csv")
    assert largest_difference(holes, compute("job.yaml", *COARSE, "gravity=whole.csv")) < 1e-9
    assert warned(holes, "17 of 1,268 rows lack a position or a value or a height")
    assert list(holes.tables["stations"]["status"] == "excluded") == list(stations.isna().any(axis=1))
    holes.write("holes.nc")
    holes.report("holes.html")
    geoidcore.export_table("holes.nc", "again.geojson", "stations")
    assert largest_difference(compute("job.yaml", *COARSE, "gravity=again.geojson"), holes) < 1e-3


def test_short_rows_and_dummies_in_aligned_text_are_skipped_and_never_shifted(case):
    case("columns-kind")
    rows = Path("survey.txt").read_text().splitlines()
    rows[5], rows[9] = "43.3 7.5 -35.2", "43.3 7.5 100.0 *"
    Path("survey.txt").write_text("\n".join(rows) + "\n")
    assert "2 of 1,268 rows lack" in checked("job.yaml").warnings[0]


def test_short_rows_of_gravity_are_reported_and_a_header_that_fits_no_row_is_refused(case):
    case("fine-spacing")
    header, *rows = Path("s.csv").read_text().splitlines()
    Path("s.csv").write_text("\n".join([f"{header},sigma", rows[0], *(f"{row},0.5" for row in rows[1:]), ""]))
    assert "line 2: the row ends early" in checked("job.yaml").warnings[0]
    Path("s.csv").write_text("\n".join(["lat,lon,height,depth,free_air,sigma", *(f"{row},0.5" for row in rows), ""]))
    with pytest.raises(GeoidError, match="6 cells are expected, not 5"):
        checked("job.yaml")


def test_of_two_heights_the_one_that_most_stations_have_is_taken(case):
    case("fine-spacing")
    stations = pd.read_csv("s.csv")
    stations.assign(h=stations["height"] + 30, height=stations["height"][::10]).to_csv("s.csv", index=False)
    found = checked("job.yaml")
    assert ("h" in found.columns[0]["read"], "skipped" in str(found.warnings)) == (True, False)


def test_rows_that_leave_out_their_last_cells(tmp_path):
    (path := tmp_path / "marks.csv").write_text(text := "id,lat,lon,h,H\n1,43.1,7.7,150,100\n2,43.2,7.7,250\n")
    with pytest.raises(GeoidError, match="line 3: 5 cells are expected, not 4"):
        read_points(path)
    path.write_text("id,lat,lon,h\n43.1,7.7,150\n43.2,7.7,250\n")
    with pytest.raises(GeoidError, match="line 2: 4 cells are expected, not 3"):
        read_points(path)
    path.write_text(text + "3,43.3,7.7,350\n")
    with pytest.warns(GeoidWarning, match="line 3: the row ends early, like 1 more"):
        np.testing.assert_array_equal(read_points(path)["orthometric_height"], [100, np.nan, np.nan])


@pytest.mark.slow
def test_mgd77t(case):
    case("ship")
    right, full, gaps = (compute(f"{name}.yaml", *COARSE) for name in ("right", "full", "gaps"))
    assert largest_difference(full, right) < 0.002  # its values are rounded to 0.1 mGal
    assert largest_difference(gaps, right) < 0.004
    assert list(gaps.tables["surveys"]["survey"]) == ["south", "north", "CRUISE1", "CRUISE2"]
    assert warned(gaps, "41 of 696 rows lack a value")
    assert not warned(gaps, "gives no heights")
    assert list(read_points("minimal.txt")["value"][:2]) == [5.5, 5.6]


def test_tabs_stand_for_empty_cells_though_every_row_has_as_many_values(tmp_path):
    (path := tmp_path / "a.m77t").write_text(
        "LAT\tLON\tCORR_DEPTH\tFREEAIR\n" + "43.1\t7.7\t800\n43.2\t7.7\t\t5.5\n" * 4
    )
    with pytest.warns(GeoidWarning, match="ends early"):
        np.testing.assert_array_equal(read_points(path)["value"], [np.nan, 5.5] * 4)


def test_a_ships_observed_gravity_is_at_sea_level(case):
    case("ship")
    assert (
        checked("full.yaml", "gravity={file: full.m77t, columns: value=GRA_OBS}").job["gravity"][0]["kind"]
        == "observed"
    )


def test_a_geoid_in_ntv2(case, tabled):
    case("ntv2")
    assert tabled("heights p.csv --geoid geoid.gsb")[0]["geoid_height"][0] == 5.25


def test_ntv2_is_a_geoid_by_its_datum_or_its_values_and_else_is_named(tmp_path):
    geoid, path = read_grid("EGM96", region={"south": -20, "north": -19, "west": 140, "east": 141}), tmp_path / "a.gsb"
    field = Field(Lattice.of(geoid), geoid.values, None, False, None)
    ntv2(path, field, target=b"OTHER", names=(b"WHOLE", b"PART"))
    np.testing.assert_allclose(read_grid(path, "PART"), geoid + 1, atol=1e-5)
    with pytest.raises(GeoidError, match=r"several grids.*WHOLE, PART"):
        read_grid(path)
    ntv2(path, field._replace(stored=0 * geoid.values + 5.5), target=b"GDA94")
    with pytest.raises(GeoidError, match="horizontal shifts from GDA2020 to GDA94"):
        read_grid(path)


def test_the_headers_of_agencies(case, cli):
    case("headers")
    assert cli("validate", "EGM96", "ellipse.csv", "--json").json["differences"][0]["observed"] == pytest.approx(49.445)
    assert cli("validate", "EGM96", "ngs_marks.csv", "--json").json["differences"][0]["observed"] == pytest.approx(-20)
    found = checked("state_survey.yaml")
    assert found.columns[0]["read"]["abs_g"].startswith("value (observed)")
    assert found.columns[0]["read"]["elev_ft"] == "height above sea level, in ft"
    assert found.job["stokes"]["cap"] == 2
    assert "short of a 2° cap" in found.warnings[0]


def test_numbers_one_blank_apart_are_not_an_angle(tmp_path):
    (path := tmp_path / "colorado.txt").write_text("  38.06773  255.20588   2343.25  979263.670 3002 1975\n" * 3)
    assert list(read_points(path, "lat,lon,H,gravity,id,skip").iloc[0]) == [
        38.06773,
        255.20588,
        2343.25,
        979263.67,
        "3002",
    ]


@pytest.mark.parametrize(
    ("folder", "line", "words"),
    [
        ("flight-xyz", "check xyz.yaml", "lines.xyz is a Geosoft XYZ file"),
        ("headers", "heights log.nmea --geoid EGM96 -o o.csv", "log.nmea is an NMEA log"),
        ("glyphs", "fit bm.csv --geoid model.egm", "model.egm is a global model"),
        ("glyphs", "fit bm.csv --geoid model.txt", "model.txt is a global model"),
    ],
)
def test_what_is_not_read_is_named(case, cli, folder, line, words):
    case(folder)
    Path("model.egm").write_text("EGMF-1\nName made\nModelRadius 6378136.3\n")
    Path("model.txt").write_text("earth_gravity_constant 3.986e14\nend_of_head\ngfc 2 0 -4.8e-4 0\n")
    outcome = cli(*line.split())
    assert (outcome.status, words in outcome.err) == (2, True)


def test_a_region_in_a_gap_of_the_stations_is_not_said_to_lie_outside_them(case):
    case("fine-spacing")
    stations = pd.read_csv("s.csv")
    stations[(abs(stations["lat"] - 52) > 0.9) & (abs(stations["lon"] - 20) > 1)].to_csv("s.csv", index=False)
    with pytest.raises(GeoidError, match="lies in a gap of the gravity data, with no value within 25 km"):
        checked("job.yaml")


def test_normal_heights_are_sent_to_the_quasigeoid():
    marks = pd.DataFrame({"lat": [43.8], "lon": [7.3], "ellipsoidal_height": [412.3], "normal_height": [362.9]})
    with pytest.warns(GeoidWarning, match="choose the layer quasigeoid"):
        geoidcore.validate_geoid("EGM96", marks)


@pytest.mark.slow
def test_letters_that_the_font_lacks_give_no_warning(case, cli):
    case("glyphs")
    assert cli("fit", "bm.csv", "--report", "r.html").err == ""
    assert "锅本" in Path("r.html").read_text("utf-8")
