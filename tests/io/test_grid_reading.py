"""Grids as other programs write them and as people type them."""

import bz2
import gzip
import lzma
import struct
import warnings
import zipfile

import h5py
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rasterio.shutil
import xarray as xr

from geoidcore import GeoidError, GeoidWarning, read_grid, write_grid
from geoidcore.io.grids import is_grid
from geoidcore.io.grids.reading import load
from geoidcore.io.grids.xyz import grid_in_table
from geoidcore.io.tables import read_table
from geoidcore.lattice.lattice import Lattice

LATTICE = Lattice(40, 30, 1 / 60, 1 / 60, 3, 4)
VALUES = np.array([[1.5, 2.5, np.nan, 4.5], [5.5, -6.5, 7.5, 8.5], [9.5, 10.5, 11.5, 0.0]])
GRID = LATTICE.grid(VALUES)
CORNER = rasterio.Affine(1 / 60, 0, 30 - 1 / 120, 0, -1 / 60, 40 + 5 / 120)
ROWS = "9.5 10.5 11.5 0\n5.5 -6.5 7.5 8.5\n1.5 2.5 {} 4.5\n"
ESRI = "ncols 4\nnrows 3\nxllcenter 30\nyllcenter 40\ncellsize 0.016667\n"
ISG_1 = (
    "model name : old\nlat min = 39.9917\nlat max = 40.0417\nlon min = 29.9917\nlon max = 30.0583\n"
    "delta lat = 0.0167\ndelta lon = 0.0167\nnrows = 3\nncols = 4\nnodata = -9999.0000\nend_of_head ===\n"
)
GRAVSOFT = "40 40.03333 30 30.05 0.01667 0.01667\n"
NODES = [(lat, lon, VALUES[i, j]) for i, lat in enumerate(LATTICE.lat) for j, lon in enumerate(LATTICE.lon)]
TEXTS = {
    "esri with centres and the default void": ESRI + ROWS.format(-9999),
    "esri with corners, in capitals": "NCOLS 4\nNROWS 3\nXLLCORNER 29.991667\nYLLCORNER 39.991667\n"
    "CELLSIZE 0.01666666\nNODATA_VALUE -3.4028235e+38\n" + ROWS.format("-3.402823e+38"),
    "esri with decimal commas": (ESRI + ROWS.format(-9999)).replace(".", ","),
    "isg 1": ISG_1 + ROWS.format(-9999),
    "gravsoft": GRAVSOFT + ROWS.format(9999.99),
    "gravsoft from fortran": GRAVSOFT + "0.95D+01 10.5 11.5 0. 5.5-6.5 7.5\n8.5 1.5 2.5 9999. 4.5\n",
    "surfer": "DSAA\n4 3\n30 30.05\n40 40.033333\n-6.5 11.5\n"
    + " ".join(map(str, VALUES.flat)).replace("nan", "1.70141e38"),
    "icgem with heights": "latitude_parallels 3\nlongitude_parallels 4\ngapvalue 999.0\nend_of_head\n"
    + "".join(f"{lon:.4f} {lat:.4f} 100.0 {np.nan_to_num(value, nan=999)}\n" for lat, lon, value in NODES),
    "csv with its own name for the value": "Longitude;Latitude;Depth to rock\n"
    + "".join(f"{lon:.4f};{lat:.4f};{value}\n" for lat, lon, value in NODES[::-1]).replace(".", ","),
}


def assert_is_grid(found, expected=GRID):
    xr.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


def write_tiff(path, values, transform=CORNER, crs="EPSG:4326", **profile):
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, crs, transform, bands.dtype, **profile) as raster:
        raster.write(bands)
    return path


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(("encoding", "end"), [("ascii", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_text_is_known_by_its_content(tmp_path, name, encoding, end):
    (tmp_path / "grid").write_bytes(TEXTS[name].replace("\n", end).encode(encoding))
    assert_is_grid(read_grid(tmp_path / "grid"))


@pytest.mark.parametrize("driver", ["AAIGrid", "netCDF", "GTX"])
def test_what_gdal_writes(tmp_path, driver):
    source = write_tiff(tmp_path / "a.tif", np.nan_to_num(VALUES[::-1], nan=-88.8888).astype("f4"), nodata=-88.8888)
    path = tmp_path / f"grid.{driver.lower()}"
    rasterio.shutil.copy(source, path, driver=driver)
    assert_is_grid(read_grid(path))


def test_big_endian_ngs_and_byn(tmp_path):
    header = struct.pack(">4d3i", 40, 30, 0.0166667, 0.0166667, 3, 4, 1)
    (tmp_path / "ngs").write_bytes(header + VALUES.astype(">f4").tobytes())
    assert_is_grid(read_grid(tmp_path / "ngs"))
    header = struct.pack("<4i4hdh", 144000, 144120, 108000, 108180, 60, 60, 0, 1, 100.0, 2).ljust(80, b"\0")
    (tmp_path / "byn").write_bytes(header + np.nan_to_num(100 * VALUES[::-1], nan=32767).astype(">i2").tobytes())
    assert_is_grid(read_grid(tmp_path / "byn"))


def test_isg_in_the_south_and_west_and_in_feet(tmp_path):
    header = (
        "begin_of_head\ndata units : feet\nlat min = -0°30'00\"\nlat max = 0°00'00\"\nlon min = -70°30'00\"\n"
        "lon max = -70°00'00\"\ndelta lat = 0°30'00\"\ndelta lon = 0°30'00\"\nnrows = 2\nncols = 2\nend_of_head\n"
    )
    (tmp_path / "a.isg").write_bytes(f"{header}10 20\n30 40\n".encode("cp1252"))
    expected = Lattice(-0.5, -70.5, 0.5, 0.5, 2, 2).grid(0.3048 * np.array([[30, 40], [10, 20]]))
    assert_is_grid(read_grid(tmp_path / "a.isg"), expected)


@pytest.mark.parametrize("suffix", [".tif", ".nc", ".gtx", ".gri", ".xyz"])
@pytest.mark.parametrize("packer", [gzip, bz2, lzma, zipfile])
def test_compressed(tmp_path, suffix, packer):
    plain, packed = tmp_path / f"grid{suffix}", tmp_path / "packed"
    write_grid(GRID, plain)
    if packer is zipfile:
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(plain, plain.name)
    else:
        packed.write_bytes(packer.compress(plain.read_bytes()))
    assert_is_grid(read_grid(packed))


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
@pytest.mark.parametrize(
    "change",
    [
        lambda grid: grid.rename(lat="latitude", lon="longitude")[::-1],
        lambda grid: grid.rename(lat="y", lon="x").T[::-1],
        lambda grid: grid.expand_dims(time=[0.0]),
        lambda grid: grid.assign_coords(lat=grid.lat.astype("f4"), lon=grid.lon.astype("f4")),
        lambda grid: grid.assign_coords(lat=grid.lat.round(4), lon=grid.lon.round(4)),
        lambda grid: grid.assign_coords(lat=grid.lat.assign_attrs(units="degrees_north")).rename(lat="j"),
    ],
)
def test_netcdf_layouts_and_packing(tmp_path, kind, change):
    packing = {"z": {"dtype": "i2", "scale_factor": 0.5, "add_offset": 100.0, "_FillValue": 7}}
    change(GRID).rename("z").to_netcdf(tmp_path / "a.grd", format=kind, engine="netcdf4", encoding=packing)
    assert_is_grid(read_grid(tmp_path / "a.grd"))


def test_a_square_grid_is_turned_by_its_dimensions_whatever_the_damage_to_the_heap(tmp_path):
    path = tmp_path / "a.nc"
    GRID[:, :3].T.to_netcdf(path, engine="netcdf4")
    content = bytearray(path.read_bytes())
    heap = content.index(b"GCOL")
    content[heap + 16 : heap + 48] = bytes(32)
    path.write_bytes(content)
    assert_is_grid(read_grid(path), GRID[:, :3])


def test_plain_hdf5_with_several_layers(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"dem/Lat": LATTICE.lat, "dem/Lon": LATTICE.lon, "dem/height": VALUES.T, "dem/error": VALUES + 1})
    assert_is_grid(read_grid(tmp_path / "a.h5", layer="dem/height"))
    with pytest.raises(GeoidError, match=r"several grids.*dem/error, dem/height"):
        read_grid(tmp_path / "a.h5")


@pytest.mark.parametrize("lon", [[179, 179.5, -180, -179.5], [359, 359.5, 0, 0.5]])
def test_longitudes_that_jump(tmp_path, lon):
    grid = GRID.assign_coords(lon=lon).rename("value")
    expected = GRID.assign_coords(lon=(lon[0] + 180) % 360 - 180 + np.arange(4) / 2)
    grid.to_netcdf(tmp_path / "a.nc", engine="netcdf4")
    grid.to_dataframe().to_csv(tmp_path / "a.csv")
    assert_is_grid(read_grid(tmp_path / "a.nc"), expected)
    assert_is_grid(read_grid(tmp_path / "a.csv"), expected)


def test_geotiff_bands_scales_and_masks(tmp_path):
    stored = np.nan_to_num(2 * (VALUES[::-1] - 10)).astype("i2")
    path = write_tiff(tmp_path / "a.tif", np.stack([0 * stored, stored]))
    with rasterio.open(path, "r+") as raster:
        raster.descriptions, raster.scales, raster.offsets = ("zero", "height"), (1, 0.5), (0, 10)
        raster.write_mask(~np.isnan(VALUES[::-1]))
    assert_is_grid(read_grid(path, "height"))
    assert_is_grid(read_grid(path, 2))
    with pytest.raises(GeoidError, match=r"no layer 'depth'.*zero, height"):
        read_grid(path, "depth")


def test_geotiff_from_the_south_and_with_a_world_file(tmp_path):
    upwards = rasterio.Affine(1 / 60, 0, 30 - 1 / 120, 0, 1 / 60, 40 - 1 / 120)
    assert_is_grid(read_grid(write_tiff(tmp_path / "a.tif", VALUES, upwards)))
    with warnings.catch_warnings(action="ignore"):
        path = write_tiff(tmp_path / "b.tif", VALUES[::-1], None, None)
    with pytest.raises(GeoidError, match="no georeferencing"):
        read_grid(path)
    (tmp_path / "b.tfw").write_text("\n".join(map(str, [1 / 60, 0, 0, -1 / 60, 30, 40 + 2 / 60])))
    assert_is_grid(read_grid(path))


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid", "netCDF", "VRT"])
@pytest.mark.parametrize(("crs", "left", "top"), [("EPSG:32636", 300_000, 4_500_000), ("EPSG:32660", 826_000, 900_000)])
def test_projected_rasters_are_resampled(tmp_path, driver, crs, left, top):
    def surface(east, north):
        return (east - left) / 100 + (north - top) / 50

    centres = 250 + 500 * np.arange(40)
    values = surface(left + centres, top - centres[:30, None])
    source = write_tiff(tmp_path / "a.tif", values, rasterio.Affine(500, 0, left, 0, -500, top), crs)
    rasterio.shutil.copy(source, tmp_path / "grid.dat", driver=driver)
    with pytest.warns(GeoidWarning, match=r"UTM.*resampled"):
        grid = read_grid(tmp_path / "grid.dat")
    east, north = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*np.meshgrid(grid.lon, grid.lat))
    inside = (abs(east - left - 10_000) < 9750) & (abs(top - north - 7500) < 7250)
    assert inside.sum() == pytest.approx(39 * 29, rel=0.1)
    np.testing.assert_allclose(grid, np.where(inside, surface(east, north), np.nan), atol=1e-6)


def test_xyz_with_absent_nodes_and_undeclared_voids(tmp_path):
    path = tmp_path / "a.xyz"
    np.savetxt(path, [node for node in NODES if not np.isnan(node[2])])
    with pytest.warns(GeoidWarning, match="lacks 1 of its 12 nodes"):
        assert_is_grid(read_grid(path, columns=["lat", "lon", "value"]))
    np.savetxt(path, np.nan_to_num(NODES, nan=-9999))
    with pytest.warns(GeoidWarning, match="-9999 are taken for voids"):
        assert_is_grid(read_grid(path, columns=["lat", "lon", "height"]))
    with pytest.raises(GeoidError, match="ambiguous"):
        read_grid(path)


def test_a_workbook_of_nodes(tmp_path):
    pd.DataFrame(NODES, columns=["lat", "lon", "N (m)"]).to_excel(tmp_path / "a.xlsx", index=False)
    assert not is_grid(tmp_path / "a.xlsx")
    assert_is_grid(read_grid(tmp_path / "a.xlsx"))


def test_points_that_are_a_grid_and_points_that_are_not(tmp_path):
    def points_to_grid(points):
        points.to_csv(tmp_path / "a.csv", index=False)
        raster = grid_in_table(read_table(tmp_path / "a.csv"))
        return raster and load(raster)

    nodes = pd.DataFrame(NODES, columns=["lat", "lon", "value"])
    assert_is_grid(points_to_grid(nodes.sample(frac=1, random_state=1)))
    scattered = pd.DataFrame(np.random.default_rng(1).uniform(40, 41, (300, 3)), columns=nodes.columns)
    for points in (
        scattered,
        scattered.round(2),
        nodes[:4],
        nodes[:6:5],
        pd.concat([nodes, nodes.assign(value=1.0)]),
    ):
        assert points_to_grid(points) is None


def test_a_table_that_begins_like_a_gravsoft_label(tmp_path):
    (tmp_path / "a.dat").write_text("1 3 0\n2 1 1\n1 1 7\n2 3 8\n")
    assert not is_grid(tmp_path / "a.dat")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ESRI + ROWS.format("x"), r"line 8: 'x' is not a number"),
        (ESRI + ROWS.format("1_0"), r"line 8: '1_0' is not a number"),
        (ESRI + ROWS.format(""), r"11 values.*3 × 4 = 12"),
        (ESRI + ROWS.format("1 2"), r"13 values"),
        (ESRI.replace("cellsize 0.016667\n", "") + ROWS.format(1), "no `cellsize`"),
        (ESRI.replace("center 30", "center 500000") + ROWS.format(1), r"not degrees.*\.prj"),
        (ESRI.replace("nrows 3", "nrows 4000000000") + ROWS.format(1), "over the limit"),
        (ESRI.replace("nrows 3", "nrows 4000000") + ROWS.format(1), "holds 12 values"),
        (ISG_1.replace("nrows = 3", "nrows = 5") + ROWS.format(1), "does not agree with `nrows`"),
        ("data format : sparse\n" + ISG_1, "scattered points"),
        (GRAVSOFT + ROWS.format(1) + "7\n", "13 values"),
        ("lat,lon,value\n1,1,1\n1,2,2\n2,1,3\n2,2,4\n2,2,5\n", "2° N, 2° E twice"),
        ("lat,lon,value\n1,1,1\n1,2,2\n2,1,3\n2,2.7,4\n", "longitudes are not"),
        ("", "is empty"),
        ("lat,lon,value\n1,1,\n1,2,\n2,1,\n2,2,\n", "no value"),
        ("lat,lon,a,b\n1,1,1,1\n1,2,2,2\n", "which column"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, text, message):
    (tmp_path / "bad.txt").write_text(text)
    with pytest.raises(GeoidError, match=rf"bad\.txt.*{message}"):
        read_grid(tmp_path / "bad.txt")


def test_a_header_that_claims_too_much_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"lat": np.linspace(0, 50, 50_001), "lon": np.linspace(0, 50, 50_001)})
        file.create_dataset("z", (50_001, 50_001), "f4", chunks=(100, 100))
    with pytest.raises(GeoidError, match="over the limit"):
        read_grid(tmp_path / "a.h5")
    (tmp_path / "a.gtx").write_bytes(struct.pack(">4d2i", 0, 0, 1e-5, 1e-5, 10**6, 10**6))
    with pytest.raises(GeoidError, match="has 40 bytes"):
        read_grid(tmp_path / "a.gtx")
