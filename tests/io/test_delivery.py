"""GGXF, the controllers' formats, parts of grids, and the interpolation that a grid asks for."""

import struct
from pathlib import Path
from unittest.mock import ANY

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest

from geoidcore import (
    GeoidError,
    GeoidWarning,
    fit_surface,
    load_surface,
    read_grid,
    sample_grid,
    save_surface,
    write_grid,
)
from geoidcore.lattice.lattice import Lattice
from other_programs import NODES, Field, ggxf, trimble

WEST = Lattice(31.5, -107.5, 0.25, 0.125, 4, 5)
GRID = WEST.grid(-24 + np.arange(20.0).reshape(4, 5) / 8, "hybrid", title="Doña Ana 2026", units="m")
FIELD = Field(NODES, np.arange(81.0).reshape(9, 9), None, False, -9999)
# NGA's own test of its interpolation in EGM96.
NGA_POINTS = [
    (38.628155, 269.779155, -31.628),
    (-14.621217, 305.021114, -2.969),
    (46.874319, 102.448729, -43.575),
    (-23.617446, 133.874712, 15.871),
    (38.625473, 359.9995, 50.066),
    (-0.466744, 0.0023, 17.329),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_sample_equals_the_other_forms_of_geoid18_and_gives_its_test_point(data, cli):
    sample = read_grid(data / "grids/PRGEOID18.ggxf")
    for name in ("g2018p0.bin", "g2018p0.gtx", "us_noaa_g2018p0.tif"):
        other = read_grid(data / "grids" / name)
        assert Lattice.of(other).limits == pytest.approx(Lattice.of(sample).limits, abs=1e-9)
        np.testing.assert_allclose(sample.values, other.values, rtol=0, atol=6e-5)
    assert sample_grid(sample, 18.28887, -66.43780) == pytest.approx(-39.7021, abs=5e-5)
    assert abs(sample_grid(sample, 18.28887, -66.43780, "bilinear") + 39.7021) > 5e-4
    Path("p.csv").write_text("lat,lon,h\n18.28887,-66.43780,100\n")
    for geoid, *method in (("PRGEOID18.ggxf",), ("g2018p0.bin", "--method", "biquadratic")):
        assert cli("heights", "p.csv", "--geoid", data / "grids" / geoid, *method, "-o", "H.csv").status == 0
        assert pd.read_csv("H.csv")["orthometric_height"][0] == pytest.approx(139.7021, abs=1.1e-4)


def levels(file):
    """The root, the group and the grid of a file that has one of each."""
    (group,) = file.groups.values()
    (grid,) = group.groups.values()
    return file, group, grid


def test_ours_has_every_attribute_of_the_sample(data):
    write_grid(GRID, "a.ggxf")
    with netCDF4.Dataset(data / "grids/PRGEOID18.ggxf") as sample, netCDF4.Dataset("a.ggxf") as ours:
        for theirs, own in zip(levels(sample), levels(ours), strict=True):
            kinds = [{name: type(item.getncattr(name)) for name in item.ncattrs()} for item in (theirs, own)]
            assert kinds[0].items() <= kinds[1].items()
        assert own["geoidHeight"].dimensions == theirs["geoidHeight"].dimensions and list(own.variables) == [
            "geoidHeight"
        ]
        same = ("Conventions", "content", *(name for name in sample.ncattrs() if name.startswith("parameters")))
        assert [ours.getncattr(name) for name in same] == [sample.getncattr(name) for name in same]


@pytest.mark.parametrize("crs", [6318, 6319, 7084, None])  # the third has longitude first
def test_netcdf_and_proj_read_our_ggxf(crs):
    holed = GRID.where(GRID[1, 2] != GRID).assign_attrs(accuracy=0.021)
    write_grid(holed, "a.ggxf", crs=crs, vertical_crs=crs and 5703, metadata={"institution": "Us", "postalcode": "7"})
    with netCDF4.Dataset("a.ggxf") as file:
        _, group, grid = levels(file)
        np.testing.assert_array_equal(grid["geoidHeight"][:].filled(np.nan), holed.values)
        assert grid.affineCoeffs.tolist() == [31.5, 0.25, 0, -107.5, 0, 0.125]
        assert (file.institution, file.postalCode, file.city, file.operationAccuracy) == ("Us", "7", "unknown", 0.021)
        assert (file.title, group.interpolationMethod, file.geospatial_lon_max) == ("Doña Ana 2026", "bilinear", -107)
        systems = [pyproj.CRS(file.getncattr(f"{name}CrsWkt")) for name in ("interpolation", "source", "target")]
    directions = [[axis.direction for axis in system.axis_info] for system in systems]
    assert directions == [["north", "east"], ["north", "east", "up"], ["up"]]
    assert systems[2].name == ("NAVD88 height" if crs else "unknown")


def test_ggxf_keeps_what_it_says_through_a_cut(data, cli):
    assert cli("export", data / "grids/PRGEOID18.ggxf", "a.ggxf", "--region", "18,18.5,-67,-66").status == 0
    with netCDF4.Dataset("a.ggxf") as file:
        assert (file.city, file.operationAccuracy, file.geospatial_lat_min) == ("Silver Spring", 0.015, 18)
        assert "PRVD02" in file.targetCrsWkt and "NAD83" in file.sourceCrsWkt
        assert levels(file)[1].interpolationMethod == "biquadratic"


def test_a_ggxf_file_of_several_grids_or_parameters_needs_a_choice():
    ggxf("a.ggxf", FIELD)
    with netCDF4.Dataset("a.ggxf", "a") as file:
        for index, name in enumerate(("deviationEast", "deviationNorth"), 1):
            stated = {"parameterName": name, "parameterSet": "deviation", "unitName": "arc-second"}
            file.setncatts({f"parameters.{index}.{key}": value for key, value in stated.items()})
        grid = file["a group/a grid"]
        grid.createDimension("deviationCount", 2)
        packed = grid.createVariable("deviation", "i2", ["iNodeCount", "jNodeCount", "deviationCount"])
        packed.scale_factor = 0.5
        packed[:] = np.stack([FIELD.stored / 2, -FIELD.stored], -1)
    np.testing.assert_array_equal(read_grid("a.ggxf"), FIELD.stored)
    np.testing.assert_array_equal(read_grid("a.ggxf", "deviationNorth"), -FIELD.stored)
    with netCDF4.Dataset("a.ggxf", "a") as file:
        finer = file["a group/a grid"].createGroup("finer")
        finer.affineCoeffs = [45.25, 0.01, 0, 8.25, 0, 0.01]
        finer.createDimension("iNodeCount", 3), finer.createDimension("jNodeCount", 4)
        finer.createVariable("geoidHeight", "f4", ["iNodeCount", "jNodeCount"])[:] = 7
    with pytest.raises(GeoidError, match=r"several grids.* a group/a grid/finer/geoidHeight"):
        read_grid("a.ggxf")
    assert read_grid("a.ggxf", "a group/a grid/finer/geoidHeight").shape == (3, 4)


def test_a_rotated_ggxf_grid_is_refused():
    ggxf("a.ggxf", FIELD)
    with netCDF4.Dataset("a.ggxf", "a") as file:
        file["a group/a grid"].affineCoeffs = [45, 0.1, 0.01, 8, -0.01, 0.1]
    with pytest.raises(GeoidError, match="is rotated"):
        read_grid("a.ggxf")


def test_trimbles_grid_has_each_field_at_its_offset():
    write_grid(GRID, "a.ggf")
    content = Path("a.ggf").read_bytes()
    assert content[:48] == b"\0\0TNL GRID FILE\0" + b"Dona Ana 2026".ljust(32, b"\0")
    assert struct.unpack_from("<6d2I", content, 48) == (31.5, 32.25, 252.5, 253, 0.25, 0.125, 4, 5)
    assert struct.unpack_from("<dH8B", content, 128) == (1, 2, 128, 4, 2, 8, 1, 1, 0, 0)
    assert np.frombuffer(content, "<f4", offset=146).tolist() == GRID.values.ravel().tolist()
    write_grid(GRID.where(GRID > -24), "a.ggf", title="x" * 50)
    content = Path("a.ggf").read_bytes()
    assert (content[47], content[138]) == (0, 132)
    assert struct.unpack_from("<d", content, 120) == struct.unpack_from("<f", content, 146)


@pytest.mark.parametrize(
    ("offset", "value", "words"),
    [
        (0, 2, "version 2"),
        (138, 160, "axes"),
        (139, 8, "a unit"),
        (141, 1, "type"),
        (142, 0, "order"),
        (96, 8, "limits"),
    ],
)
def test_a_trimble_grid_that_could_be_misread_is_refused(offset, value, words):
    trimble(path := Path("a.ggf"), FIELD)
    content = bytearray(path.read_bytes())
    content[offset] = value
    path.write_bytes(content)
    with pytest.raises(GeoidError, match=words):
        read_grid(path)


def test_carlsons_grid_counts_intervals_and_longitudes_eastwards(cli):
    write_grid(GRID, "a.nc")
    assert "not been tried on a controller" in cli("export", "a.nc", "a.gsf").out
    numbers = [float(line) for line in Path("a.gsf").read_text().splitlines()]
    assert numbers == [31.5, 252.5, 32.25, 253, 4, 3, *GRID.values.ravel()]


def test_a_region_is_covered_by_the_nodes_that_are_exported(cli):
    write_grid(GRID, "a.nc")
    for region, rows, columns in (
        ("31.75,32,-107.375,-107.125", [1, 2], [1, 2, 3]),
        ("31.8,32.1,252.55,252.7", [1, 2, 3], [0, 1, 2]),
    ):
        assert cli("export", "a.nc", "b.nc", "--region", region).err == ""
        assert read_grid("b.nc").equals(GRID[rows, columns])
    assert "is cut to 32° to 32.25° N" in cli("export", "a.nc", "b.nc", "--region", "32,40,-110,-100").err
    outside = cli("export", "a.nc", "c.nc", "--region", "31,33,105,108")
    assert outside.status == 2 and "holds no cell" in outside.err and not Path("c.nc").exists()


def test_a_part_of_a_global_grid_may_cross_its_seam():
    whole, part = read_grid("EGM96"), read_grid("egm96", region={"south": -18, "north": -16, "west": 179, "east": -179})
    assert Lattice.of(part).limits == (-18, -16, 179, 181)
    np.testing.assert_array_equal(part.sel(lon=180.5), whole.sel(lat=part.lat, lon=-179.5))
    with pytest.warns(GeoidWarning, match="is cut to"):
        read_grid(
            Path(__file__).parents[1] / "data/format1/result.nc",
            region={"south": 0, "north": 90, "west": 0, "east": 90},
        )


def test_egm96_by_name_gives_ngas_test_points(cli):
    points = pd.DataFrame(NGA_POINTS, columns=["lat", "lon", "geoid_height"])
    points[["lat", "lon"]].assign(h=100).to_csv("p.csv", index=False)
    assert cli("heights", "p.csv", "--geoid", "EGM96", "-o", "H.csv") == (0, ANY, "")
    np.testing.assert_allclose(pd.read_csv("H.csv")["orthometric_height"], 100 - points["geoid_height"], atol=0.011)
    points.to_csv("N.csv", index=False)
    assert cli("validate", "EGM96", "N.csv", "--json").json["statistics"]["rms"] < 0.006


def test_a_saved_surface_keeps_the_interpolation_of_its_geoid():
    points = pd.DataFrame(NGA_POINTS, columns=["lat", "lon", "geoid_height"])
    save_surface(fit_surface(points, "bias", reference=read_grid("EGM96")), "a.h5")
    np.testing.assert_allclose(load_surface("a.h5").predict(points), points["geoid_height"], atol=0.011)


def test_biquadratic_is_the_parabola_through_the_three_nearest_nodes():
    nodes, random = Lattice(10, 20, 1, 0.5, 7, 8), np.random.default_rng(0)
    values, lat, lon = random.normal(size=nodes.shape), random.uniform(10, 16, 40), random.uniform(20, 23.5, 40)
    for y, x, found in zip(lat, lon, sample_grid(nodes.grid(values), lat, lon, "biquadratic"), strict=True):
        rows, columns = np.argsort(np.abs(nodes.lat - y))[:3], np.argsort(np.abs(nodes.lon - x))[:3]
        along = [np.polyval(np.polyfit(nodes.lon[columns] - x, values[row, columns], 2), 0) for row in rows]
        assert found == pytest.approx(np.polyval(np.polyfit(nodes.lat[rows] - y, along, 2), 0), abs=1e-10)
