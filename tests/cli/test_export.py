import hashlib
import json

import h5py
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

from geoidcore import read_grid
from geoidcore.lattice.lattice import Lattice
from geoidcore.results.result import Result


def make_result(path, lattice, layers=("geoid", "hybrid")):
    values = np.random.default_rng(2).normal(48, 1, lattice.shape)
    grids = {name: lattice.grid(values + shift, units="m") for shift, name in enumerate(layers)}
    attributes = {"title": "Auvergne", "ellipsoid": "GRS80", "tide_system": "zero_tide", "w0": 62636853.4}
    Result(xr.Dataset(grids, attrs=attributes)).write(path)
    return values


@pytest.fixture
def geoid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return make_result("result.nc", Lattice(45.01, 1.51, 0.02, 0.02, 8, 9))


@pytest.mark.parametrize("suffix", [".gtx", ".tif"])
@pytest.mark.parametrize("west", [1.51, -0.2, 252.0, 179.8])
def test_proj_gives_the_heights_that_geoidcore_gives(cli, tmp_path, suffix, west):
    lattice, random = Lattice(45.01, west, 1 / 60, 1 / 40, 20, 30), np.random.default_rng(5)
    result, grid = tmp_path / "result.nc", tmp_path / f"geoid{suffix}"
    make_result(result, lattice)
    lat, lon = random.uniform(lattice.south, lattice.north, 200), random.uniform(west, lattice.east, 200)
    points = pd.DataFrame({"lat": lat, "lon": (lon + 180) % 360 - 180, "ellipsoidal_height": 500.0})
    points.to_csv(tmp_path / "points.csv", index=False)
    assert cli("export", result, grid).status == 0
    assert cli("heights", tmp_path / "points.csv", "--geoid", result, "--output", tmp_path / "heights.csv").status == 0
    shift = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={grid} +multiplier=-1")
    expected = shift.transform(points.lon, points.lat, points.ellipsoidal_height, errcheck=True)[2]
    np.testing.assert_allclose(pd.read_csv(tmp_path / "heights.csv").orthometric_height, expected, rtol=0, atol=1e-4)


def test_the_default_layer_is_hybrid_and_else_geoid(cli, geoid):
    assert "Wrote hybrid to a.gri as GRAVSOFT: 8 × 9 nodes" in cli("export", "result.nc", "a.gri").out
    np.testing.assert_allclose(read_grid("a.gri"), geoid + 1, atol=1e-6)
    make_result("plain.h5", Lattice(45, 1, 1, 1, 2, 2), ["quasigeoid", "geoid"])
    assert "Wrote geoid" in cli("export", "plain.h5", "a.gri").out


def test_options(cli, geoid):
    options = ["--layer", "geoid", "--format", "geotiff", "--title", "AUV25", "--crs", "4965", "--vertical-crs", "5720"]
    assert cli("export", "result.nc", "a.dat", *options).status == 0
    with rasterio.open("a.dat") as raster:
        np.testing.assert_allclose(raster.read(1)[::-1], geoid, atol=1e-5)
        assert raster.crs.to_epsg() == 4965
        expected = {"TIFFTAG_IMAGEDESCRIPTION": "AUV25", "target_crs_epsg_code": "5720", "tide_system": "zero_tide"}
        assert raster.tags().items() >= expected.items()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["result.nc", "./result.nc"], "would overwrite"),
        (["result.nc", "a.png"], "Use one of"),
        (["result.nc", "a.gtx", "--layer", "geiod"], "Choose from: geoid, hybrid"),
        (["absent.nc", "a.gtx"], "does not exist"),
    ],
)
def test_refusals(cli, geoid, tmp_path, arguments, message):
    before = (tmp_path / "result.nc").read_bytes()
    outcome = cli("export", *arguments)
    assert (outcome.status, message in outcome.err) == (2, True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_an_input_of_the_job_is_kept_and_an_earlier_export_is_replaced(cli, geoid, tmp_path):
    (tmp_path / "gravity.xyz").write_bytes(b"45 1 20")
    with h5py.File("result.nc", "r+") as file:
        file.attrs["inputs"] = json.dumps({"gravity.xyz": hashlib.sha256(b"45 1 20").hexdigest()})
    assert "would overwrite an input" in cli("export", "result.nc", "gravity.xyz").err
    assert (tmp_path / "gravity.xyz").read_bytes() == b"45 1 20"
    assert [cli("export", "result.nc", "geoid.xyz").status for _ in range(2)] == [0, 0]


def test_a_grid_never_replaces_a_result(cli, geoid, tmp_path):
    before = (tmp_path / "result.nc").read_bytes()
    assert cli("export", "result.nc", "geoid.gtx").status == 0
    assert "order of the files" in cli("export", "geoid.gtx", "result.nc").err
    assert (tmp_path / "result.nc").read_bytes() == before


@pytest.mark.parametrize("suffix", [".isg", ".tif", ".byn", ".nc"])
def test_a_hybrid_quasigeoid_still_gives_normal_heights(cli, tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    hybrid = Lattice(45, 1, 0.1, 0.1, 4, 4).grid(
        np.full((4, 4), 48.0), long_name="height anomaly fitted to the benchmarks"
    )
    Result(xr.Dataset({"hybrid": hybrid})).write("result.nc")
    (tmp_path / "points.csv").write_text("lat,lon,h\n45.1,1.1,100\n")
    assert cli("export", "result.nc", f"grid{suffix}").status == 0
    found = cli("heights", "points.csv", "--geoid", f"grid{suffix}", "--output", "out.csv", "--json").json
    assert found["columns"] == ["height_anomaly", "normal_height"]
