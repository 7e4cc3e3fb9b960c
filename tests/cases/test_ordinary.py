"""Files that users have every day are read as they come."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Transformer

import geoidcore
from geoidcore import GeoidWarning, read_grid, read_points
from geoidcore.job.plan.gravity_files import read_gravity
from geoidcore.job.spec.schema import Gravity
from job.jobs import compute, rms, warned


@pytest.mark.parametrize("name", ["tiles", "tiles.vrt"])
def test_copernicus_tiles_on_both_sides_of_50_degrees(case, name):
    case("copernicus")
    dem = read_grid(name)
    assert dem.lat[0] < 49.01 and dem.lat[-1] > 50.99 and (dem == 300).all()
    stations = pd.DataFrame({"lat": [49.99, 50.0, 50.01], "lon": 8.5, "height": 300})
    assert geoidcore.terrain_correction(dem, 20, stations=stations, curvature=False) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("name", "height"), [("p.csv", 140), ("west.csv", 140), ("rover.pos", 160.512)])
def test_positions_from_survey_software(case, tabled, name, height):
    case("headers")
    assert tabled(f"heights {name} --geoid n.gtx")[0]["orthometric_height"][0] == height


@pytest.mark.parametrize("name", ["tbc.csv", "tbc2.csv", "leica.csv", "rl.csv"])
def test_benchmarks_under_the_names_that_surveyors_use(case, cli, name):
    case("headers")
    ellipsoidal, levelled = pd.read_csv(name).iloc[:, 3:5].T.values
    outcome = cli("fit", name, "--surface", "bias")
    assert f"{np.mean(ellipsoidal - levelled):.5f}" in outcome.out and not outcome.err


def test_a_bad_cell_under_such_a_name_costs_only_its_own_point(case):
    path = case("headers") / "leica.csv"
    path.write_text(path.read_text().replace("155.0806", "#REF!"))
    with pytest.warns(GeoidWarning, match="line 3, column 'Ellip. Hgt.': '#REF!'"):
        assert read_points(path)["ellipsoidal_height"].isna().tolist() == [False, True] + [False] * 10


def test_named_columns_win_over_the_header(case):
    case("headers")
    by_order = read_points("leica.csv", "id,lon,lat,H,h")
    by_header = read_points("tbc.csv", {"lon": "lat", "lat": "lon", "H": "Ellipsoid Height", "h": "Elevation"})
    for points in (by_order, by_header):
        assert points.loc[0, ["lat", "lon", "ellipsoidal_height"]].tolist() == [7.3, 43.325, 10]


@pytest.mark.parametrize("kind", ["free_air", "bouguer"])
def test_the_kind_chooses_between_two_columns_of_anomalies(case, kind):
    listed = read_gravity(Gravity(file="bgi2.csv", kind=kind), case("headers") / "bgi2.csv")
    np.testing.assert_array_equal(listed.value, pd.read_csv("bgi2.csv")[kind])


def test_gravity_stations_in_a_projection(case):
    listed = read_gravity(Gravity(file="utm.csv", crs="EPSG:32632"), case("headers") / "utm.csv")
    table = pd.read_csv("utm.csv")
    lon, lat = Transformer.from_crs(32632, 4326, always_xy=True).transform(table["east"], table["north"])
    np.testing.assert_allclose([listed.lat, listed.lon, listed.value], [lat, lon, table["gravity"]], rtol=0, atol=1e-9)


@pytest.mark.parametrize("arguments", ["bare.xyz --columns lat,lon,value", "german.csv"])
def test_a_table_is_exported(case, cli, arguments):
    case("headers")
    name, *options = arguments.split()
    assert cli("export", name, "out.gtx", *options).status == 0
    assert read_grid("out.gtx").sel(lat=46.5, lon=14.5) == pytest.approx(48.1446, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "limits", "first_values"),
    [
        ("ngs.asc", (35, 35 + 11 / 60, -110, -109.75), (-30, -30.01, -30.16)),
        ("ngs.b", (35, 35 + 11 / 60, -110, -109.75), (30, 30.01, 30.16)),
        ("gsigeo.asc", (33, 33 + 11 / 60, 135, 135.375), (30, 30.01, 30.16)),
        ("egm.pgm", (-90, 90, 0, 350), (12, 12, 12)),
        ("n45.dt0", (45, 46, 8, 9), (300, 300, 300)),
        ("dem.bil", (45, 46, 8, 9), (300, 300, 300)),
        ("gmt_old.grd", (45 + 1 / 480, 45.1 - 1 / 480, 8 + 1 / 480, 8.1 - 1 / 480), (100, 100, 100)),
    ],
)
def test_other_formats(case, name, limits, first_values):
    case("formats")
    grid = read_grid(name)
    assert (*grid.lat.values[[0, -1]], *grid.lon.values[[0, -1]]) == pytest.approx(limits, abs=1e-8)
    assert grid.values[[0, 0, 1], [0, 1, 0]] == pytest.approx(first_values, abs=1e-5)


def test_the_french_and_the_spanish_geoid(data):
    corsica, canaries = (read_grid(data / "grids" / name) for name in ("RAC23.mnt", "EGM08_REDNAP_Canarias.txt"))
    assert (corsica.shape, corsica[-1, 0], corsica[0, 0]) == ((83, 42), 45.7056, 45.5511)
    assert (canaries.shape, canaries.lat[0], canaries.lon[0], canaries[0, 0]) == ((121, 331), 27.5, -18.5, 35.326)


def test_a_gravsoft_grid_in_utm(case):
    case("formats")
    with pytest.warns(GeoidWarning, match="resampled"):
        grid = read_grid("utm.dat", crs=32632)
    east, north = Transformer.from_crs(4326, 32632, always_xy=True).transform(*np.meshgrid(grid.lon, grid.lat))
    expected = 30 + 0.01 * (east - 500_000) / 1000 + 0.16 * (6_111_000 - north) / 1000
    assert np.nanmax(np.abs(grid.values - expected)) < 1e-6


def test_a_marine_grid_with_the_latitudes_of_mercator(case):
    case("mercator")
    own = xr.open_dataarray("merc.nc", engine="netcdf4")
    with pytest.warns(GeoidWarning, match="Mercator"):
        grid = read_grid("merc.nc")
    assert abs(grid - own.interp(lat=grid.lat, method="cubic")).max() < 0.02 * own.std()
    with pytest.warns(GeoidWarning, match="Mercator"):
        text = read_grid("merc.txt", columns="lon,lat,value")
    assert rms(text.values - grid.values) < 0.035  # its one decimal makes 0.029
    assert all(warned(compute(name), "Mercator") for name in ("netcdf.yaml", "text.yaml"))
