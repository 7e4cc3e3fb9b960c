"""East and north in any unit and direction give one answer by every route."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
from pyproj import Transformer
from pyproj.database import query_crs_info

import geoidcore
from geoidcore import GeoidError, GeoidWarning
from geoidcore.harmonics.egm96_geoid import rough_geoid
from geoidcore.lattice.lattice import Lattice

DATA = Path(__file__).parents[1] / "data"
BENCHMARKS, POINTS = DATA / "cases/feet/bm_spu.csv", DATA / "cases/feet/pt_spu.csv"
CRS, US_FOOT = 2258, 1200 / 3937  # New Mexico Central
FIRST = (3914.664 - 3996.638) * US_FOOT  # the geoid at the first benchmark

pytestmark = pytest.mark.filterwarnings("ignore:The surface is extrapolated")


@pytest.fixture(scope="module")
def geoid():
    """A steep plane, whose value tells where it was sampled."""
    nodes = Lattice(20.0, -125.0, 1.0, 1.0, 30, 40)
    return nodes.grid(3 * (nodes.lat[:, None] - 32) + 2 * (nodes.lon + 107) - 25, "geoid", units="m")


@pytest.fixture(scope="module")
def expected():
    """That plane at the points, as pyproj places them."""
    feet = pd.read_csv(POINTS)
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(
        feet["Easting (usft)"], feet["Northing (usft)"]
    )
    return 3 * (lat - 32) + 2 * (lon + 107) - 25


def looked_up(points, geoid):
    return geoidcore.convert_heights(points, geoid, crs=CRS)["geoid_height"].to_numpy()


@pytest.mark.filterwarnings("error", "ignore:.*m from EGM96")
@pytest.mark.parametrize(("unit", "per_foot"), [(" (usft)", 1), (" (m)", US_FOOT), (" (km)", US_FOOT / 1000), ("", 1)])
def test_python_and_the_command_in_any_stated_unit(cli, tmp_path, geoid, expected, unit, per_foot):
    feet = pd.read_csv(POINTS)
    table = {f"{axis}{unit}": feet[f"{axis} (usft)"] * per_foot for axis in ("Easting", "Northing")}
    pd.DataFrame(table | {"h (m)": 1200.0}).to_csv(path := tmp_path / "points.csv", index=False)
    assert looked_up(geoidcore.read_points(path), geoid) == pytest.approx(expected, abs=1e-7)
    geoidcore.write_grid(geoid, tmp_path / "geoid.nc")
    cli("heights", path, "--geoid", tmp_path / "geoid.nc", "--crs", CRS, "-o", tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv")["geoid_height"].to_numpy() == pytest.approx(expected, abs=1e-4)


def test_a_unit_that_the_columns_option_states(geoid, expected):
    points = geoidcore.read_points(POINTS.with_name("pt_sp.csv"), "id,north (usft),east (usft),h (usft)")
    assert looked_up(points, geoid) == pytest.approx(expected, abs=1e-7)


def test_the_unit_stays_with_tables_that_are_cut_and_joined(tmp_path, geoid, expected):
    header, *rows = POINTS.read_text().splitlines()
    for name, part in (("one", rows[:2]), ("other", rows[2:])):
        (tmp_path / name).write_text("\n".join([header, *part]))
    joined = pd.concat([geoidcore.read_points(tmp_path / name) for name in ("one", "other")], ignore_index=True)
    assert looked_up(joined, geoid) == pytest.approx(expected, abs=1e-7)
    assert looked_up(joined[["east", "north", "ellipsoidal_height"]][3:], geoid) == pytest.approx(
        expected[3:], abs=1e-7
    )
    joined[["east", "north"]] /= US_FOOT  # by the program itself
    assert looked_up(joined, geoid) == pytest.approx(expected, abs=1e-7)


def test_a_program_that_converts_to_feet_by_itself_is_not_converted_twice(geoid, expected):
    points = geoidcore.read_points(POINTS)
    points[["east", "north"]] /= US_FOOT
    assert looked_up(points, geoid) == pytest.approx(expected, abs=1e-7)


def test_a_frame_in_metres_is_warned_of_until_it_states_its_unit(geoid, expected):
    points = pd.DataFrame(geoidcore.read_points(POINTS).to_dict())
    with pytest.warns(GeoidWarning, match="in metres they would lie inside"):
        looked_up(points, geoid)
    points.attrs["units"] = {"east": "m", "north": "m"}
    assert looked_up(points, geoid) == pytest.approx(expected, abs=1e-7)
    points.attrs["units"]["north"] = "mGal"
    with pytest.raises(GeoidError, match="no known length"):
        looked_up(points, geoid)


def test_a_command_gives_that_warning_once(cli, tmp_path, geoid):
    geoidcore.read_points(BENCHMARKS).to_csv(tmp_path / "metres.csv", index=False)
    geoidcore.write_grid(geoid, tmp_path / "geoid.nc")
    done = cli("validate", tmp_path / "geoid.nc", tmp_path / "metres.csv", "--crs", CRS)
    assert done.err.count("in metres they would lie inside") == 1


def test_validation_profiles_and_networks(geoid, expected):
    benchmarks = geoidcore.read_points(BENCHMARKS)[: len(expected)]
    assert geoidcore.validate_geoid(geoid, benchmarks, crs=CRS).differences["geoid"].values == pytest.approx(expected)
    profile = geoidcore.geoid_profile(benchmarks, geoid, crs=CRS)
    assert profile["model"].values == pytest.approx(expected)
    assert profile["east"][0] == pytest.approx(1475130.733, abs=1e-6)
    assert profile["distance_km"][1] == pytest.approx(np.hypot(1288.672, 10971.785) * US_FOOT / 1000, rel=0.003)
    baseline = pd.DataFrame({"from": ["P0"], "to": ["P1"], "ellipsoidal_difference": [10.0]})
    network = geoidcore.adjust_network(baseline, geoidcore.read_points(POINTS), {"P0": 0.0}, geoid=geoid, crs=CRS)
    assert network.observations["observed"][0] == pytest.approx(10 - (expected[1] - expected[0]))


@pytest.mark.parametrize("saved_by", ["command", "python", "format 1"])
def test_a_saved_surface_by_every_route(cli, tmp_path, saved_by):
    path = DATA / "format1/feet.h5" if saved_by == "format 1" else tmp_path / "surface.h5"
    if saved_by == "command":
        cli("fit", BENCHMARKS, "--crs", CRS, "--surface", "poly1", "--save", path)
    elif saved_by == "python":
        geoidcore.save_surface(geoidcore.fit_surface(geoidcore.read_points(BENCHMARKS), "poly1", crs=CRS), path)
    surface = geoidcore.load_surface(path)
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(1475130.733, 482797.975)
    for points in (geoidcore.read_points(POINTS), pd.DataFrame({"lat": [lat], "lon": [lon]})):
        assert surface.predict(points)[0] == pytest.approx(FIRST, abs=0.01)
    for options in ([], ["--crs", CRS]):
        cli("heights", POINTS, "--geoid", path, "-o", tmp_path / "out.csv", *options)
        assert pd.read_csv(tmp_path / "out.csv")["geoid_height"][0] == pytest.approx(FIRST, abs=0.01)


def test_a_surface_that_was_fitted_in_metres_still_gives_its_values():
    points = geoidcore.read_points(POINTS)
    unnamed = geoidcore.fit_surface(geoidcore.read_points(BENCHMARKS), "poly1")
    assert unnamed.predict(points, crs=CRS)[0] == pytest.approx(FIRST, abs=0.01)
    with pytest.warns(GeoidWarning, match="fit it again"):
        found = geoidcore.load_surface(DATA / "format1/feet_in_metres.h5").predict(points)
    assert found == pytest.approx(unnamed.predict(points), abs=1e-9)


def test_the_benchmarks_of_a_job(job, survey):
    from job.jobs import SMALL, compute, largest_difference

    crs, known = "+proj=utm +zone=32 +datum=WGS84 +units=us-ft", survey.benchmarks
    east, north = Transformer.from_crs(4326, crs, always_xy=True).transform(known["lon"], known["lat"])
    projected = known.drop(columns=["lat", "lon"]).assign(**{"east (usft)": east, "north (usft)": north})
    projected.to_csv(job.with_name("feet.csv"), index=False)
    in_feet = compute(job, *SMALL, f"fit={{benchmarks: {{file: feet.csv, crs: '{crs}'}}, surface: bias}}")
    in_degrees = compute(job, *SMALL, "fit={benchmarks: benchmarks.csv, surface: bias}")
    assert largest_difference(in_feet, in_degrees, "hybrid") < 1e-4


def test_heights_beside_a_map_in_feet_must_state_their_unit(cli, tmp_path):
    surface, output = tmp_path / "surface.h5", tmp_path / "out.csv"
    fitted = cli("fit", BENCHMARKS.with_name("bm_sp.csv"), "--crs", CRS, "--surface", "poly1", "--save", surface)
    converted = cli("heights", POINTS.with_name("pt_sp.csv"), "--geoid", surface, "--crs", CRS, "-o", output)
    assert all("'ellipsoidal_height (usft)'" in outcome.err for outcome in (fitted, converted))


@pytest.mark.parametrize("crs", [5513, 5514])
def test_axes_that_point_south_and_west(cli, tmp_path, crs):
    folder, output = DATA / "cases/krovak", tmp_path / "out.csv"
    outcome = cli("heights", folder / f"p{crs}.csv", "--geoid", folder / "eu.gtx", "--crs", crs, "-o", output)
    assert (pd.read_csv(output)["geoid_height"][0], outcome.err) == (45.6524, "")


def sample_of_projections():
    """Sixty of EPSG's at random, and some with axes to the south and west, in old units, or from other meridians."""
    known = [info for info in query_crs_info("EPSG", "PROJECTED_CRS") if info.area_of_use]
    codes = [int(info.code) for info in known if abs(info.area_of_use.south + info.area_of_use.north) < 160]
    unusual = [2065, 5513, 8352, 2053, 22275, 29371, 2314, 3167, 2222, 2263, 31467, 27572, 3035, 2136, 27291, 5515]
    return [*np.random.default_rng(7).choice(sorted(codes), 60, replace=False).tolist(), *unusual]


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:.*m from EGM96", "ignore:.*no unit. Heights")
def test_a_sample_of_epsg_against_pyproj(tmp_path):
    random, tried = np.random.default_rng(1), 0
    nodes = Lattice(-90.0, -180.0, 1.0, 1.0, 181, 361)
    geoid = nodes.grid(rough_geoid(*np.meshgrid(nodes.lat, nodes.lon, indexing="ij")), "geoid")
    for code in sample_of_projections():
        crs = pyproj.CRS(code)
        area = crs.area_of_use
        lat = area.south + (area.north - area.south) * random.uniform(0.3, 0.7, 6)
        lon = area.west + (area.east - area.west) % 360 * random.uniform(0.3, 0.7, 6)
        try:  # in the order of the authority's own axes, which their directions then sort out
            coordinates = Transformer.from_crs(4326, crs).transform(lat, lon, errcheck=True)
        except pyproj.exceptions.ProjError:
            continue
        names = [{"e": "east", "w": "east"}.get(axis.name[0].lower(), "north") for axis in crs.axis_info[:2]]
        start, (lat, lon) = lat, Transformer.from_crs(crs, 4326).transform(*coordinates)
        if np.abs(lat - start).max() > 1e-6:  # PROJ took another shift of the datum on its way back
            continue
        expected = geoidcore.sample_grid(geoid, lat, lon)
        points = pd.DataFrame(dict(zip(names, coordinates, strict=True)) | {"ellipsoidal_height": 0.0})
        in_metres = (points * crs.axis_info[0].unit_conversion_factor).add_suffix(" (m)")
        in_metres.to_csv(tmp_path / "points.csv", index=False)
        for table in (points, geoidcore.read_points(tmp_path / "points.csv")):
            found = geoidcore.convert_heights(table, geoid, crs=code)["geoid_height"]
            assert found.tolist() == pytest.approx(expected, abs=1e-6), code
        surface = geoidcore.fit_surface(points.assign(geoid_height=expected), "poly1", crs=code)
        geoidcore.save_surface(surface, tmp_path / "surface.h5")
        by_angles = geoidcore.load_surface(tmp_path / "surface.h5").predict(pd.DataFrame({"lat": lat, "lon": lon}))
        assert by_angles == pytest.approx(surface.predict(points), abs=1e-4), code
        tried += 1
    assert tried > 70
