"""Every format out: read back, read by GDAL, cut short and damaged."""

import contextlib
import struct
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from geoidcore import GeoidError, GeoidWarning, read_grid, write_grid
from geoidcore.io.grids import check_output_format
from geoidcore.lattice.lattice import Lattice

pytestmark = pytest.mark.filterwarnings("ignore::geoidcore.GeoidWarning")

# GDAL's driver, and half the last place that is kept of a geoid height.
FORMATS = {
    ".tif": ("GTiff", 4e-6),
    ".nc": ("netCDF", 0),
    ".gtx": ("GTX", 4e-6),
    ".ggxf": (None, 4e-6),
    ".ggf": (None, 4e-6),
    ".gsf": (None, 5.1e-6),
    ".bin": ("NGSGEOID", 4e-6),
    ".byn": ("BYN", 5.1e-5),
    ".isg": ("ISG", 5.1e-5),
    ".gri": (None, 5.1e-7),
    ".grd": ("GSAG", 5.1e-7),
    ".asc": ("AAIGrid", 5.1e-7),
    ".xyz": ("XYZ", 5.1e-7),
    ".csv": (None, 5.1e-7),
}
ATTRIBUTES = {"title": "Şile 2025", "units": "m", "ellipsoid": "WGS84", "tide_system": "zero_tide", "w0": 62636853.4}


def make_grid(lattice, seed=0, name="hybrid"):
    random = np.random.default_rng(seed)
    values = random.uniform(-105, 85, lattice.shape)
    values[random.random(lattice.shape) < 0.1] = np.nan
    return lattice.grid(values, name, **ATTRIBUTES)


GRID = make_grid(Lattice(45.01, 1.51, 0.02, 0.02, 5, 11))
spacings = st.sampled_from([1, 3, 30, 45, 60, 72, 150, 1200, 3600])
grids = st.builds(
    lambda south, west, dlat, dlon, rows, columns, seed: make_grid(
        Lattice(south / 3600, west / 3600, dlat / 3600, dlon / 3600, rows, columns), seed
    ),
    st.integers(-90 * 3600, 70 * 3600),
    st.integers(-180 * 3600, 180 * 3600 - 1) | st.just(180 * 3600 - 1),
    spacings,
    spacings,
    st.integers(2, 20),
    st.integers(2, 20),
    st.integers(0, 99),
)


def fitted_to(suffix, grid):
    """Carlson's format has no voids."""
    return grid.fillna(12.5) if suffix == ".gsf" else grid


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("grids")


@pytest.mark.slow
@pytest.mark.parametrize("suffix", FORMATS)
@given(grid=grids)
def test_round_trip_without_the_suffix(folder, suffix, grid):
    grid = fitted_to(suffix, grid)
    write_grid(grid, folder / "grid", format=suffix)
    back = read_grid(folder / "grid")
    np.testing.assert_allclose(back, grid, rtol=0, atol=FORMATS[suffix][1])
    for axis in ("lat", "lon"):
        np.testing.assert_allclose(back[axis], grid[axis], rtol=0, atol=1e-9)


@pytest.mark.parametrize("suffix", [suffix for suffix, (driver, _) in FORMATS.items() if driver])
@pytest.mark.parametrize(
    "lattice",
    [
        Lattice(45.01, -0.09, 0.02, 0.02, 5, 11),
        Lattice(-31.5, 252, 1 / 60, 1 / 24, 7, 300),
        Lattice(-20, 178, 0.5, 0.5, 4, 9),
    ],
)
def test_gdal_reads_it_at_the_right_place(tmp_path, suffix, lattice):
    grid, (driver, tolerance) = make_grid(lattice), FORMATS[suffix]
    write_grid(grid, tmp_path / f"grid{suffix}")
    with rasterio.open(tmp_path / f"grid{suffix}") as raster:
        assert raster.driver == driver
        values = raster.read(1, masked=True).astype(float).filled(np.nan) * raster.scales[0]
        np.testing.assert_allclose(values[::-1], grid, rtol=0, atol=tolerance + 4e-6)
        for row, column in ((0, 0), (lattice.rows - 1, lattice.columns - 1)):
            lon, lat = raster.xy(row, column)
            assert (lat, lon % 360) == pytest.approx((lattice.lat[-1 - row], lattice.lon[column] % 360), abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", FORMATS)
def test_a_file_cut_anywhere_is_refused_or_right(tmp_path, suffix):
    path = tmp_path / f"grid{suffix}"
    write_grid(fitted_to(suffix, GRID), path)
    content, whole = path.read_bytes(), read_grid(path)
    for size in {*range(0, len(content), len(content) // 40), *range(len(content) - 16, len(content))}:
        path.write_bytes(content[:size])
        with contextlib.suppress(GeoidError):
            part = read_grid(path)
            if suffix in (".xyz", ".csv"):  # whole lines are missing: fewer nodes, each right
                assert ((part == whole) | part.isnull()).sum() == part.size
            else:
                xr.testing.assert_equal(part, whole)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", FORMATS)
@settings(max_examples=40)
@given(place=st.floats(0, 0.999), junk=st.binary(min_size=1, max_size=8))
def test_damage_gives_a_refusal_or_a_grid(folder, suffix, place, junk):
    path = folder / f"damaged{suffix}"
    write_grid(fitted_to(suffix, GRID), path)
    content = bytearray(path.read_bytes())
    start = int(place**2 * len(content))
    content[start : start + len(junk)] = junk
    path.write_bytes(content)
    try:
        grid = read_grid(path)
    except GeoidError as error:
        assert path.name in str(error)
    else:
        # Only the HDF5 file has checksums: in the others, one number changed into another cannot be seen.
        assert grid.equals(GRID) if suffix == ".nc" else Lattice.of(grid).whole.size >= 4


@pytest.mark.parametrize(
    ("suffix", "kept"),
    [
        (".nc", list(ATTRIBUTES)),
        (".tif", ["title", "units", "ellipsoid", "tide_system"]),
        (".isg", ["title", "units", "ellipsoid", "tide_system"]),
        (".byn", ["ellipsoid", "tide_system", "w0"]),
    ],
)
def test_metadata_comes_back(tmp_path, suffix, kept):
    write_grid(GRID, tmp_path / f"grid{suffix}")
    back = read_grid(tmp_path / f"grid{suffix}", layer="hybrid")
    assert (back.name, back.attrs) == ("hybrid", {name: ATTRIBUTES[name] for name in kept})


def test_geotiff_follows_the_profile_of_proj(tmp_path):
    write_grid(GRID, tmp_path / "a.tif", crs="EPSG:4965", vertical_crs=5720)
    with rasterio.open(tmp_path / "a.tif") as raster:
        expected = {"TYPE": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "target_crs_epsg_code": "5720"}
        assert raster.tags().items() >= (expected | {"AREA_OR_POINT": "Point"}).items()
        assert (raster.descriptions, raster.units, raster.crs.to_epsg()) == (("geoid_undulation",), ("metre",), 4965)
    write_grid(GRID.rename("geoid_sigma"), tmp_path / "b.tif")
    with rasterio.open(tmp_path / "b.tif") as raster:
        assert "TYPE" not in raster.tags()
        assert raster.descriptions == ("geoid_sigma",)


def test_headers_name_the_datums(tmp_path):
    write_grid(GRID, tmp_path / "a.isg", crs=4965, vertical_crs=5720)
    lines = (tmp_path / "a.isg").read_text("utf-8").splitlines()
    assert {"ref frame      : RGF93 v1", "height datum   : NGF-IGN69", "EPSG code      : 4965"} <= set(lines)
    assert {"tide system    : zero-tide", "lat min        =   45.010000", "ISG format     =         2.0"} <= set(lines)
    write_grid(GRID, tmp_path / "a.byn", crs=4617, vertical_crs=6647)
    with rasterio.open(tmp_path / "a.byn") as raster:
        assert raster.crs.to_epsg() == 6649  # NAD83(CSRS) + CGVD2013


@pytest.mark.parametrize("suffix", [".isg", ".tif", ".nc"])
def test_a_title_cannot_break_a_header(tmp_path, suffix):
    path = tmp_path / f"grid{suffix}"
    write_grid(GRID, path, title="x\nend_of_head\r\nnrows = 2\u2028</a>\0 begin_of_head" + "ğ" * 5000)
    np.testing.assert_allclose(read_grid(path), GRID, atol=1e-4)
    with rasterio.open(path) as raster:
        assert raster.shape == GRID.shape


def test_a_geoid_height_that_equals_the_void_code_of_gtx(tmp_path):
    write_grid(xr.full_like(GRID, -88.8888), tmp_path / "a.gtx")
    np.testing.assert_allclose(read_grid(tmp_path / "a.gtx"), -88.8888, atol=2e-5, rtol=0)


def test_ngs_counts_longitude_eastwards_and_warns_of_voids(tmp_path):
    with pytest.warns(GeoidWarning, match="no code for voids"):
        write_grid(make_grid(Lattice(31, -108, 0.5, 0.5, 5, 5)), tmp_path / "a.bin")
    assert struct.unpack_from("<4d3i", (tmp_path / "a.bin").read_bytes()) == (31, 252, 0.5, 0.5, 5, 5, 1)


@pytest.mark.parametrize(
    ("grid", "name", "options", "message"),
    [
        (GRID + 980_000, "a.gri", {}, "takes all from 9999 up for voids"),
        (GRID + 980_000, "a.byn", {}, "values below 9999"),
        (xr.full_like(GRID, -9999), "a.isg", {}, "takes that for a void"),
        (GRID, "a.gsf", {}, "no code for a void. Cut out a region"),
        (GRID.assign_attrs(units="mGal"), "a.ggf", {}, "holds metres"),
        (GRID.rename("geoid_sigma"), "a.ggxf", {}, "written for geoids"),
        (xr.full_like(GRID, -9999), "a.ggf", {}, "code for a void"),
        (GRID, "a.ggxf", {"metadata": {"instituton": "Us"}}, "Did you mean 'institution'"),
        (GRID, "a.gtx", {"metadata": {"institution": "Us"}}, "Only GGXF"),
        (GRID * np.inf, "a.tif", {}, "only finite"),
        (GRID.assign_coords(lat=GRID.lat + 1e-4), "a.byn", {}, "whole arc-seconds"),
        (GRID.assign_coords(lat=GRID.lat + 100), "a.gtx", {}, "not degrees"),
        (GRID.values, "a.gtx", {}, "must be an xarray.DataArray"),
        (GRID, "a.hgt", {}, r"Use one of: \.tif \(GeoTIFF\)"),
        (GRID, "a.dat", {"format": "geotif"}, "Did you mean 'geotiff'"),
        (GRID, "a.tif", {"crs": 32631}, "no geographic CRS"),
        (GRID, "a.tif", {"vertical_crs": 4326}, "no vertical CRS"),
        (GRID, "a.tif", {"vertical_crs": "IGN69"}, "no EPSG code"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_and_nothing_is_left(tmp_path, grid, name, options, message):
    with pytest.raises(GeoidError, match=message):
        write_grid(grid, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_the_prj_file_of_another_grid_is_never_replaced(tmp_path):
    wkt = rasterio.CRS.from_epsg(32631).to_wkt()
    (tmp_path / "a.prj").write_text(wkt)
    with pytest.raises(GeoidError, match="would misplace"):
        write_grid(GRID, tmp_path / "a.asc")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.prj", wkt)]


def test_formats_by_suffix_and_by_name():
    assert [check_output_format("a.TIF"), check_output_format("a.grd", "GRAVSOFT")] == ["geotiff", "gravsoft"]


def test_results_and_text_grids_need_neither_gdal_nor_proj(tmp_path):
    for name in ("a.xyz", "a.gri"):
        write_grid(GRID, tmp_path / name)
    script = """
import sys
from geoidcore import read_grid
from geoidcore.results.result import Result
Result(read_grid("a.xyz").to_dataset(name="geoid").assign(hybrid=read_grid("a.gri"))).write("a.nc")
assert read_grid("a.nc").name == "hybrid"
assert not {"rasterio", "pyproj"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False).returncode == 0
