"""What a file says about a quantity is used, or the file is refused by naming it."""

import warnings
from contextlib import nullcontext
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import geoidcore
from geoidcore import GeoidError, GeoidWarning, read_grid, read_points, write_grid
from geoidcore.io.grids.reading import load, open_raster
from geoidcore.reference.quantities import ELEVATION
from job.jobs import COARSE, checked, compute, largest_difference, warned


@pytest.mark.parametrize(
    ("file", "column", "right"),
    [
        ("height-datum/H_wgs84.csv", "orthometric_height", 362.882),
        ("height-datum/h_msl.csv", "ellipsoidal_height", 412.345),
        ("height-datum/geodetic.pos", "ellipsoidal_height", 412.463),
        ("height-datum/altitude_msl.csv", "ellipsoidal_height", 412.463),
        ("height-datum/navd88.csv", "ellipsoidal_height", 1778.204),
        ("emlid-feet/emlid_feet.csv", "orthometric_height", 1798.499),
    ],
)
def test_heights_are_converted_from_the_surface_and_the_unit_that_are_stated(case, tabled, file, column, right):
    case(Path(file).parent)
    table, told = tabled(f"heights {Path(file).name} --geoid EGM96")
    assert (table[column][0], told) == (pytest.approx(right, abs=6e-4), "")


def test_a_unit_in_a_column_of_remarks_is_never_applied_twice(case, tabled):
    case("emlid-feet")
    once = read_points("emlid_feet.csv")
    with warnings.catch_warnings(action="error"):
        pd.testing.assert_frame_equal(read_points(once), once)
    tabled("heights emlid_feet.csv --geoid EGM96")
    with pytest.warns(GeoidWarning, match="may have been converted since"):
        assert read_points("out.csv")["orthometric_height"][0] == pytest.approx(1798.499, abs=0.001)


def test_a_unit_above_the_header_lasts_into_the_output(tmp_path, monkeypatch, tabled):
    monkeypatch.chdir(tmp_path)
    Path("p.csv").write_text("# Heights in feet\nlat,lon,h\n43.8,7.3,1000\n")
    tabled("heights p.csv --geoid EGM96")
    assert read_points("out.csv")["ellipsoidal_height"][0] == pytest.approx(304.8)


def test_a_geometric_altitude_is_ellipsoidal(case):
    case("height-datum")
    first = geoidcore.convert_heights(read_points("ibge.csv"), "EGM96").iloc[0]
    assert first["orthometric_height"] == pytest.approx(925.810 - first["geoid_height"])
    assert first["normal_height"] == 922.11


@pytest.mark.parametrize(
    ("text", "column", "metres"),
    [
        ("# Heights are in feet above NAVD88\nlat,lon,height\n43.8,7.3,100", "orthometric_height", 30.48),
        ("Vertical datum: WGS 84 ellipsoid\nlat,lon,z\n43.8,7.3,100", "ellipsoidal_height", 100),
        ("% (lat/lon/height=WGS84/ellipsoidal,Q=1)\nlat,lon,height(m)\n43.8,7.3,100", "ellipsoidal_height", 100),
        ("lat,lon,Elev,VERT_DATUM,Units\n43.8,7.3,100,NAVD 88,ft", "orthometric_height", 30.48),
        ("GNSS heights to be put on NAVD88\nlat,lon,h\n43.8,7.3,100", "ellipsoidal_height", 100),
        ("lat,lon,h,Antenna height units,Unit\n43.8,7.3,100,ft,Km", "ellipsoidal_height", 100),
        ("# Heights are not above MSL\n# Altitude: 150 m AGL\nlat,lon,h\n43.8,7.3,100", "ellipsoidal_height", 100),
        ("# Heights are GPS heights, to be put on NAVD88\nlat,lon,h\n43.8,7.3,100", "ellipsoidal_height", 100),
        ("lat,lon,h,water_level,Units\n43.8,7.3,100,2.0,ft", "ellipsoidal_height", 100),
        ("# Units: US survey feet\nlat,lon,h,sd\n43.8,7.3,100,1", "sigma", 1200 / 3937),
        ("# NOTE: heights are in feet\nfrom,to,dH\nA,B,1.0", "height_difference", 0.3048),
        ("lat,lon,Height (EPSG:6360)\n43.8,7.3,3937", "orthometric_height", 1200),
        ("lat,lon,Ellipsoid Height (GEOID18)\n43.8,7.3,100", "ellipsoidal_height", 100),
        ("lat,lon,H (WGS84),h (MSL)\n43.8,7.3,150,100", "ellipsoidal_height", 150),
        ("lat,lon,h (ITRF96),H (ITRF96)\n43.8,7.3,150,100", "orthometric_height", 100),
    ],
)
@pytest.mark.filterwarnings("error::geoidcore.GeoidWarning")
def test_what_a_table_says_outside_the_header_of_its_heights(tmp_path, text, column, metres):
    (path := tmp_path / "points.csv").write_text(text + "\n")
    assert read_points(path)[column][0] == pytest.approx(metres)


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        ("# Heights: MSL\nlat,lon,h\n43.8,7.3,100", None, "'h' is read as `orthometric_height`, as the file says"),
        ("lat,lon,h (MSL)\n43.8,7.3,100", "lat,lon,ellipsoidal_height", "as the `columns` option says"),
        ("lat,lon,Elevation (NAD83)\n43.8,7.3,100", None, "read as ellipsoidal, for the frame that is named"),
        ("lat,lon,Altitude (AGL)\n43.8,7.3,100", None, "counts from the ground"),
        ("lat,lon,h (XYZ99)\n43.8,7.3,100", None, "names a datum that is not known"),
        ("Latitude (NAD27),lon,h\n43.8,7.3,100", None, "is not transformed"),
    ],
)
def test_a_statement_that_is_not_followed_is_named(tmp_path, text, columns, words):
    (path := tmp_path / "points.csv").write_text(text + "\n")
    with pytest.warns(GeoidWarning, match=words):
        read_points(path, columns)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lat,lon,Ellipsoidal height (MSL)\n43.8,7.3,100", "names both the ellipsoid and a levelled height"),
        ("lat,lon,h,Units\n" + "43.8,7.3,100,m\n" * 300 + "43.8,7.3,100,ft", "line 302: 'Units' is 'ft' here"),
    ],
    ids=["header", "column"],
)
def test_statements_that_contradict_each_other_are_refused(tmp_path, text, words):
    (path := tmp_path / "points.csv").write_text(text + "\n")
    with pytest.raises(GeoidError, match=words):
        read_points(path)


def test_a_program_still_finds_a_stated_height_as_height_and_it_is_not_converted_twice(case):
    case("height-datum")
    points = read_points("navd88.csv", required=["height"])
    assert points["height"][0] == points["orthometric_height"][0] == 1798.35
    with pytest.raises(GeoidError, match="the points need ellipsoidal_height"):
        geoidcore.convert_heights(points, "EGM96", "orthometric")


@pytest.mark.slow
def test_stations_above_sea_level_under_a_small_h(case):
    case("height-datum")
    assert largest_difference(compute("asl_no_dem.yaml", *COARSE), compute("right_no_dem.yaml", *COARSE)) < 1e-3


@pytest.mark.slow
def test_the_kind_that_columns_names(case):
    case("columns-kind")
    right = compute("right.yaml", *COARSE)
    for job in ("job.yaml", "by_header.yaml"):
        assert largest_difference(compute(job, *COARSE), right) < 1e-6
    assert largest_difference(compute("grid.yaml"), compute("grid_right.yaml")) < 1e-6


def test_that_kind_lasts_through_the_readers_in_python(case):
    case("columns-kind")
    job = {
        "region": {"south": -30.5, "north": -29.5, "west": 137, "east": 138},
        "spacing": 0.1,
        "terrain": "grid_dem.nc",
    }
    for read in (read_grid, read_points):
        gravity = read("grid.txt", columns="lon,lat,bouguer")
        assert checked(job | {"gravity": gravity}).job["gravity"][0]["kind"] == "bouguer"


@pytest.mark.slow
def test_the_normal_gravity_that_a_header_names(case):
    """GRS80's exceeds WGS 84's by 0.143 mGal."""
    case("fine-spacing")
    stations = pd.read_csv("s.csv")
    for name, ellipsoid in (("own.csv", "WGS84"), ("former.csv", "GRS67")):
        stations.rename(columns={"free_air": f"free_air ({ellipsoid})"}).to_csv(name, index=False)
    found = compute("job.yaml", "gravity=own.csv").tables["stations"]["free_air"]
    np.testing.assert_allclose(found, stations["free_air"] - 0.143, atol=0.002)
    with pytest.raises(GeoidError, match=r"refer to GRS67.*`offset`"):
        checked("job.yaml", "gravity=former.csv")
    assert checked("job.yaml", "gravity={file: former.csv, offset: -0.87}").job["gravity"][0]["offset"] == -0.87


@pytest.mark.parametrize("job", ["gdf.yaml", "netcdf.yaml"])
def test_a_grid_at_a_height_is_refused_by_naming_it(case, job):
    case("grid-height")
    for terrain in ("", "../common/dem.tif"):
        with pytest.raises(GeoidError, match="states a height of 10,000 m"):
            checked(job, f"terrain={terrain}")
    assert checked("right.yaml").job["gravity"][0]["kind"] == "disturbance"


def test_that_height_lasts_through_an_export_a_synthesis_and_xarray(case, cli):
    case("grid-height")
    assert cli("export", "high.gdf", "copy.nc").status == 0
    assert "only a .nc file can state" in cli("export", "high.gdf", "copy.tif").err
    cli(
        *[
            "synth",
            "--region",
            "42,45.5,5,10",
            "--spacing",
            "0.1",
            "--height",
            "10000",
            "-q",
            "gravity_disturbance",
            "-o",
            "made.nc",
        ]
    )
    job = {"region": {"south": 43.25, "north": 44.25, "west": 6.75, "east": 8.25}, "spacing": "3m"}
    with xr.open_dataset("high.nc") as opened:
        in_km = opened.drop_vars("height").assign_coords(altitude=((), 10, {"units": "km"}))
        titled = read_grid("ground.gdf").drop_attrs().assign_attrs(long_name="disturbance, upward continued to 10 km")
        for gravity in ("copy.nc", "made.nc", titled, read_grid("high.gdf"), opened["gravity_disturbance"], in_km):
            with pytest.raises(GeoidError, match="states a height of 10,000 m"):
                checked(job | {"gravity": gravity})


@pytest.mark.parametrize(
    ("attrs", "is_aloft"),
    [
        ({"title": "Free-air anomalies at 10 km"}, True),
        ({"height": "10,000 m"}, True),
        ({"title": "Free-air anomalies, gridded at 10 km"}, False),
        ({"title": "Continued downward from flights at 4000 m altitude"}, False),
        ({"height": 3600, "width": 7200, "ellipsoid": "EPSG:7030", "tide_system": "zero-tide (IAG 1983)"}, False),
    ],
)
def test_a_height_among_the_attributes_and_its_denial(case, attrs, is_aloft):
    case("grid-height")
    read_grid("ground.gdf").drop_attrs().to_dataset().assign_attrs(attrs).to_netcdf("g.nc", engine="netcdf4")
    assert checked("right.yaml", "gravity={file: g.nc, airborne: false}").gravity
    with pytest.raises(GeoidError, match="10,000 m") if is_aloft else nullcontext():
        checked("right.yaml", "gravity=g.nc")


def test_a_grid_whose_heights_follow_the_terrain_is_on_the_ground_and_one_beneath_it_is_warned_of(case):
    case("grid-height")
    job = {"region": {"south": 43.9, "north": 44.25, "west": 6.75, "east": 7.5}, "spacing": "3m"}
    job["terrain"] = "../common/dem.tif"
    grid = read_grid("ground.gdf").drop_attrs()
    heights = read_grid(job["terrain"]).interp(lat=grid.lat, lon=grid.lon) + 50
    assert "states a height" not in str(checked(job | {"gravity": grid.assign_coords(height=heights)}).warnings)
    assert "states a height of 0 m, and the terrain rises" in str(checked(job | {"gravity": "ground.gdf"}).warnings)


@pytest.mark.slow
def test_an_ellipsoidal_dem_gives_the_geoid_of_one_above_sea_level(case):
    case("dem-ellipsoidal")
    right, tagged = compute("../common/right.yaml", *COARSE), compute("tagged.yaml", *COARSE)
    assert largest_difference(tagged, right) < 0.004
    assert warned(tagged, "EGM96's geoid is subtracted")
    said = compute("untagged.yaml", *COARSE, "terrain.dem={file: untagged.tif, heights: ellipsoidal}")
    assert largest_difference(said, tagged) < 1e-6


def test_a_dem_may_say_that_it_is_ellipsoidal_in_any_format(case):
    case("dem-ellipsoidal")
    dem, job = read_grid("tagged4979.tif")[::8, ::8], {"region": {"south": 43.5, "north": 44, "west": 7, "east": 8}}
    bare = dem.drop_attrs().rename("z")
    write_grid(dem, "copy.tif")
    write_grid(dem, "copy.nc")
    table = bare.to_dataframe("Height (ellipsoid)").reset_index()
    named = bare.assign_attrs(standard_name="height_above_reference_ellipsoid")
    for terrain in (
        dem,
        "copy.tif",
        "copy.nc",
        table,
        named,
        bare.to_dataset().assign_attrs(vertical_datum="WGS84"),
        {"dem": {"file": "untagged.tif", "crs": 4979}},
    ):
        assert "geoid is subtracted" in str(checked(job | {"spacing": "3m", "terrain": terrain}).warnings)
    write_grid(bare.rename("elevation"), "labelled.tif", crs=4937)
    guessed = [bare.to_dataframe(header).reset_index() for header in ("h", "Elevation (WGS84)")]
    for terrain in ("labelled.tif", *guessed, {"dem": {"file": "tagged4979.tif", "heights": "orthometric"}}):
        assert "geoid is subtracted" not in str(checked(job | {"spacing": "3m", "terrain": terrain}).warnings)


def test_a_sea_that_is_filled_with_zeros_stays_sea_where_the_geoid_is_low(tmp_path):
    """South of India the geoid lies 100 m below the ellipsoid."""
    stored = np.zeros((4, 4), "f4")
    stored[0, 0] = 400
    with rasterio.open(
        tmp_path / "d.tif", "w", "GTiff", 4, 4, 1, 4979, rasterio.Affine(0.1, 0, 78, 0, -0.1, 6), "float32"
    ) as file:
        file.write(stored, 1)
    with pytest.warns(GeoidWarning):
        heights = load(open_raster(tmp_path / "d.tif", quantity=ELEVATION)).values
    assert np.count_nonzero(heights) == 1
    assert 500 < heights.max() < 510


def test_surveys_under_other_headers(case):
    case("survey-id")
    assert checked("job.yaml").columns[0]["read"]["survey_ID"] == "survey"
    Path("stations.txt").write_text(Path("stations.txt").read_text().replace("\t101\n", "\t101.\n", 1))
    assert "'101.' and '101' are taken as two surveys" in checked("job.yaml").warnings[0]


@pytest.mark.slow
def test_lines_of_two_blocks_with_one_number_are_two_lines(case):
    case("flight-xyz")
    rows = [line.split() for line in Path("lines.xyz").read_text().splitlines() if line.startswith("  ")]
    flown = pd.DataFrame(rows, columns=["lat(deg)", "lon(deg)", "h(m)", "FAA (mGal)"])
    number = flown.index // 140
    flown.assign(block=np.where(number < 5, "A", "B"), line=number % 5).to_csv("flown.csv", index=False)
    lines = compute("xyz.yaml", *COARSE, "gravity={file: flown.csv, airborne: true}").tables["lines"]
    assert lines["survey"].value_counts().to_dict() == {"A": 5, "B": 4}


def test_the_interpolation_that_a_trimble_grid_asks_for(case, cli, tabled):
    case("ggf-spline")
    assert tabled("heights p.csv --geoid spline.ggf")[0]["geoid_height"][0] == pytest.approx(52.15, abs=0.005)
    content = bytearray(Path("spline.ggf").read_bytes())
    content[140] = 32
    Path("other.ggf").write_bytes(content)
    assert "not offered: flag 32" in cli("heights", "p.csv", "--geoid", "other.ggf", "-o", "o.csv").err
    assert tabled("heights p.csv --geoid other.ggf --method bilinear")[0]["geoid_height"][0] == pytest.approx(
        51.997, abs=0.001
    )


def test_the_interpolation_that_a_geotiff_of_proj_asks_for(case):
    case("ggf-spline")
    write_grid(read_grid("spline.ggf").drop_attrs(), "a.tif")
    with rasterio.open("a.tif", "r+") as file:
        file.update_tags(interpolation_method="biquadratic")
    assert geoidcore.sample_grid(read_grid("a.tif"), 44.1, 7.1) == pytest.approx(
        geoidcore.sample_grid(read_grid("spline.ggf"), 44.1, 7.1, "biquadratic")
    )


@pytest.fixture
def ggxf(tmp_path):
    """A file of a geoid and its sigma, that geoid, and the name of its group."""
    grid = read_grid("EGM96", region={"south": 43, "north": 44, "west": 7, "east": 8})
    write_grid(grid.assign_attrs(tide_system="zero_tide"), tmp_path / "a.ggxf", sigma=0 * grid + 0.02)
    return tmp_path / "a.ggxf", grid, "EGM96"


@pytest.mark.parametrize("as_list", [True, False])
def test_ggxf_parameters_are_read_in_the_order_that_their_group_gives(ggxf, as_list):
    path, grid, name = ggxf
    order = ["geoidHeightUncertainty", "geoidHeight"]
    with h5py.File(path, "r+") as file:
        file.attrs.update({f"parameters.{index}.parameterSet": "both" for index in (0, 1)})
        file[name].attrs.update(
            {"gridParameters": order} if as_list else {f"gridParameters.{k}": v for k, v in enumerate(order)}
        )
        file[name][name]["both"] = np.dstack([file[name][name][parameter] for parameter in order])
    np.testing.assert_allclose(read_grid(path), grid, atol=1e-5)
    np.testing.assert_allclose(read_grid(path, "geoidHeightUncertainty"), 0.02, atol=1e-6)


def test_the_tide_system_of_ggxf(ggxf):
    path, _, name = ggxf

    def stating(system):
        with h5py.File(path, "r+") as file:
            file[name].attrs["tideSystem"] = system
        return read_grid(path).attrs.get("tide_system")

    with h5py.File(path) as file:
        assert file[name].attrs["tideSystem"] == b"zeroTide"
    assert [stating("meanTide"), stating("conventionalTideFree")] == ["mean_tide", "tide_free"]
    with pytest.warns(GeoidWarning, match="states the tide system 'tideFree"):
        assert stating("tideFree") is None


@pytest.mark.parametrize(
    ("old", "new", "words"), [("WGS84", "GRS67", "refer to GRS67"), ("m tide_free", "m lunar", "tide system 'lunar'")]
)
def test_a_gravity_grid_in_a_convention_that_is_not_known_is_refused(case, old, new, words):
    case("grid-height")
    Path("ground.gdf").write_text(Path("ground.gdf").read_text().replace(old, new))
    with pytest.raises(GeoidError, match=words):
        checked("right.yaml")


@pytest.mark.slow
def test_deflections_of_a_model_and_of_a_job_differ_by_the_curvature_that_is_documented():
    """Without a DEM and gravity, the job's field above the ocean is the model's."""
    job = {"region": {"south": 44.8, "north": 45.2, "west": -40.2, "east": -39.8}, "spacing": "3m", "output": False}
    points = pd.DataFrame({"lat": [45.0], "lon": [-40.0], "ellipsoidal_height": [3000.0]})
    with pytest.warns(GeoidWarning):
        of_job = geoidcore.evaluate(job, points, airborne=True)["deflection_north"][0]
    of_model = geoidcore.synthesize_points(geoidcore.load_model("EGM96"), 45, -40, 3000, "deflection_north")
    assert of_job - of_model["deflection_north"].item() == pytest.approx(3 * 0.17, abs=0.05)
