"""Real files, against GDAL and against the numbers printed in them."""

import numpy as np
import pytest
import rasterio
import xarray as xr

from geoidcore import GeoidError, read_grid
from geoidcore.io.grids import is_grid
from geoidcore.io.grids.xyz import grid_in_table
from geoidcore.io.tables import read_table


@pytest.mark.parametrize(
    "name",
    [
        "grids/g2018p0.bin",
        "grids/g2018p0.gtx",
        "grids/us_noaa_g2018p0.tif",
        "grids/test_nodata.gtx",
        "grids/example.2.isg",
        "dem/N41E001.hgt.zip",
        "dem/N42E001.hgt.zip",
        "dem/colorado_front_range_srtm3.asc",
    ],
)
def test_values_and_positions_are_those_of_gdal(data, name):
    grid = read_grid(data / name)
    with rasterio.open(data / name) as raster:
        np.testing.assert_allclose(grid[::-1], raster.read(1, masked=True).astype(float).filled(np.nan), rtol=1e-7)
        for row, column in ((0, 0), (raster.height - 1, raster.width - 1)):
            lon, lat = raster.xy(row, column)
            assert (grid.lat[-1 - row], grid.lon[column] % 360) == pytest.approx((lat, lon % 360), abs=1e-6)
    assert is_grid(data / name)


def test_the_three_geoid18_files_agree(data):
    first, *others = (
        read_grid(data / "grids" / name) for name in ("g2018p0.bin", "g2018p0.gtx", "us_noaa_g2018p0.tif")
    )
    for other in others:
        xr.testing.assert_allclose(*xr.align(first, other, join="exact"), atol=6.2e-5, rtol=0)


def test_isg_limits_on_edges_and_on_nodes_give_one_grid(data):
    edges, nodes = (read_grid(data / f"grids/example.{number}.isg") for number in (1, 2))
    xr.testing.assert_identical(edges, nodes)
    assert edges.sel(lat=41, lon=120) == 30.1234
    assert edges.attrs == {"title": "EXAMPLE", "units": "m", "ellipsoid": "GRS80", "tide_system": "mean_tide"}


def test_gravsoft(data):
    grid = read_grid(data / "grids/SLOVRP2016-Koper.gri")
    assert grid.shape == (241, 321)
    assert (grid.sel(lat=47, lon=13), grid.sel(lat=47, lon=13.0125), grid.sel(lat=45, lon=17)) == (
        50.522,
        50.478,
        45.933,
    )


def test_gravsoft_with_several_grids(data):
    path = data / "new-mexico/nmdtm"
    first, last = read_grid(path), read_grid(path, layer=6)
    np.testing.assert_allclose(first.lat * 120, np.arange(3779, 4199), atol=1e-9)
    np.testing.assert_allclose(first.lon * 120, np.arange(-12959, -12599), atol=1e-9)
    assert first[-1, :3].values.tolist() == [2290, 2290, 2330]
    assert (last.shape, last[0, -1]) == ((7, 6), 1247)
    with pytest.raises(GeoidError, match="numbered from 1 to 6"):
        read_grid(path, layer=7)


def test_icgem(data):
    path = data / "reference/EGM96_potential.gdf"
    grid = read_grid(path)
    lon, lat, value = np.loadtxt(path.read_text().partition("end_of_head")[2].splitlines()[1:]).T
    assert grid.shape == (19, 37)
    np.testing.assert_array_equal(grid.sel(lat=xr.DataArray(lat), lon=xr.DataArray(lon)), value)


@pytest.mark.parametrize("name", ["anomaly", "elevation", "tc"])
def test_xyz_in_any_order(data, name):
    path = data / f"auvergne/{name}.xyz"
    grid = read_grid(path, columns=["lat", "lon", "value"])
    lat, lon, value = np.loadtxt(path).T
    assert grid.shape == (200, 300)
    np.testing.assert_allclose(grid.sel(lat=xr.DataArray(lat), lon=xr.DataArray(lon)), value, rtol=1e-14)
    assert not is_grid(path)


def test_stations_are_no_grid(data):
    path = data / "new-mexico/nmfa"
    assert not is_grid(path)
    assert grid_in_table(read_table(path, ["id", "lat", "lon", "height", "value"])) is None
