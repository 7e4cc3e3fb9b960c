import errno
import io
import os
import shutil
import subprocess

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

from geoidcore import GeoidError, __version__
from geoidcore.io import hdf5
from geoidcore.io.result import crs_attributes
from geoidcore.lattice.lattice import Lattice
from geoidcore.reference.ellipsoid import GRS80, WGS84
from geoidcore.results.result import Result, read_result

LATTICE = Lattice(45.01, 1.51, 0.02, 0.025, 6, 9)


@pytest.fixture
def result():
    values = 48 + LATTICE.lat[:, None] / 7 + LATTICE.lon / 3
    values[1, 2] = np.nan
    attributes = {
        "title": "Şile – 東京",
        "job": "name: ğ\n" * 20_000,
        "warnings": "",
        "ellipsoid": "GRS80",
        "w0": 62636853.4,
    }
    layers = {
        "geoid": LATTICE.grid(values, units="m", long_name="geoid height"),
        "hybrid": LATTICE.grid(values + 0.5, units="m", long_name="fitted surface"),
    }
    benchmarks = pd.DataFrame(
        {"id": ["007", "Çay", ""], "a/b (m)": [0.1, np.nan, -2.0], "used": [True, False, True], "row": [3, 4, 5]}
    )
    return Result(xr.Dataset(layers, attrs=attributes), {"benchmarks": benchmarks, "rejected": benchmarks[:0]})


@pytest.fixture
def path(result, tmp_path):
    result.write(tmp_path / "result.nc")
    return tmp_path / "result.nc"


def test_everything_comes_back(result, path):
    back = read_result(path)
    xr.testing.assert_identical(back.grids, result.grids.assign_attrs(format_version=1, program_version=__version__))
    assert list(back.tables) == ["benchmarks", "rejected"]
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(back.tables[name], table)


def test_it_is_read_while_another_reader_has_it_open(result, path):
    with h5py.File(path):
        xr.testing.assert_equal(read_result(path).grids, result.grids)


def test_netcdf4_opens_grids_and_tables(result, path):
    with xr.open_dataset(path, engine="netcdf4") as opened:
        xr.testing.assert_equal(opened["geoid"], result.grids["geoid"])
        assert {name: opened.attrs[name] for name in result.grids.attrs} == result.grids.attrs
    with netCDF4.Dataset(path) as opened:
        assert list(opened["benchmarks/id"][:]) == ["007", "Çay", ""]
        assert opened["rejected/id"].shape == (0,)


def test_gdal_puts_it_at_the_right_place(result, path):
    with rasterio.open(f'netcdf:"{path}":hybrid') as raster:
        assert raster.xy(0, 0) == pytest.approx((1.51, 45.11), abs=1e-10)
        assert raster.xy(5, 8) == pytest.approx((1.71, 45.01), abs=1e-10)
        assert pyproj.CRS(raster.crs).ellipsoid.name == "GRS 1980"
        np.testing.assert_array_equal(raster.read(1)[::-1], result.grids["hybrid"])


def test_gmt_reads_geographic_nodes(result, path):
    if not shutil.which("gmt"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs GMT")

    def gmt(module):
        command = ["gmt", module, f"{path.name}?geoid"]
        return subprocess.run(command, cwd=path.parent, capture_output=True, check=True).stdout.decode(errors="replace")

    assert "Gridline node registration used [Geographic grid]" in gmt("grdinfo")
    lon, lat, value = np.loadtxt(gmt("grd2xyz").splitlines()).T.reshape(3, *LATTICE.shape)[:, ::-1]
    np.testing.assert_allclose(lon[0], LATTICE.lon, atol=1e-9)
    np.testing.assert_allclose(lat[:, 0], LATTICE.lat, atol=1e-9)
    np.testing.assert_allclose(value, result.grids["geoid"], atol=1e-5)


@pytest.mark.parametrize(("ellipsoid", "code"), [(GRS80, 4019), (WGS84, 4326)])
def test_crs_attributes_are_those_of_pyproj(ellipsoid, code):
    attributes, expected = crs_attributes(ellipsoid), pyproj.CRS(code)
    assert pyproj.CRS(attributes.pop("crs_wkt")).equals(expected)
    assert pyproj.CRS.from_cf(attributes).ellipsoid == expected.ellipsoid
    assert expected.to_cf()["horizontal_datum_name"].startswith(attributes.pop("horizontal_datum_name"))
    assert attributes.items() <= expected.to_cf().items()


def test_a_newer_format_is_refused(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(GeoidError, match=r"format 2.*Upgrade"):
        read_result(path)


def test_other_files_are_refused(result, tmp_path):
    with pytest.raises(GeoidError, match="No such file"):
        read_result(tmp_path / "absent.nc")
    result.grids.to_netcdf(tmp_path / "other.nc", engine="netcdf4")
    with pytest.raises(GeoidError, match="not a result file"):
        read_result(tmp_path / "other.nc")
    with pytest.raises(GeoidError, match=r"must end in \.nc or \.h5"):
        result.write(tmp_path / "result.tif")


def test_a_changed_value_is_noticed(result, path):
    content = bytearray(path.read_bytes())
    content[content.index(result.grids["hybrid"].values[3].tobytes())] ^= 1
    path.write_bytes(content)
    with pytest.raises(GeoidError, match="damaged"):
        read_result(path)


def test_a_full_disk_leaves_the_old_file_and_nothing_else(result, path, monkeypatch):
    class FullDisk(io.FileIO):
        def write(self, content):
            super().write(content[:100])
            raise OSError(errno.ENOSPC, "")

    before = path.read_bytes()
    monkeypatch.setattr(hdf5, "_Sheltered", type("OnFullDisk", (hdf5._Sheltered, FullDisk), {}))
    with pytest.raises(GeoidError, match="No space left"):
        result.write(path)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == before
