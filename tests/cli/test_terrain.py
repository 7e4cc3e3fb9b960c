from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from geoidcore import indirect_effect, read_grid, terrain_correction, write_grid
from geoidcore.lattice.lattice import Lattice

NODES = Lattice(46.0, 8.0, 0.01, 0.01, 41, 51)
DEM = NODES.grid(np.random.default_rng(1).uniform(500, 1500, NODES.shape).round())
REGION = {"south": 46.15, "north": 46.25, "west": 8.2, "east": 8.3}
PART = ("--region", "46.15,46.25,8.2,8.3", "--radius-km", 10)


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_grid(DEM, "dem.nc")
    (tmp_path / "stations.csv").write_text("id,lat,lon,height,gravity\nA,46.203,8.251,990,980400.10\n")


def test_a_grid_of_corrections(cli):
    outcome = cli("terrain", "dem.nc", *PART, "--method", "prism", "--no-curvature", "--density", 2400, "-o", "c.nc")
    assert "Wrote 11 × 11 nodes to c.nc." in outcome.out
    expected = terrain_correction(DEM, 10, "prism", REGION, density=2400, curvature=False)
    assert read_grid("c.nc").values == pytest.approx(expected.values, abs=1e-9)


def test_the_indirect_effect_with_a_grid_of_densities(cli):
    write_grid(DEM * 0 + 2000, "rock.nc")
    options = (*PART, "-q", "indirect-effect", "--density", "rock.nc")
    summary = cli("terrain", "dem.nc", *options, "-o", "n.nc", "--json").json["quantities"]["indirect_effect"]
    expected = indirect_effect(DEM, 10, REGION, 2000).values
    assert read_grid("n.nc").values == pytest.approx(expected, abs=1e-7)
    assert (summary["units"], summary["min"]) == ("m", pytest.approx(expected.min()))
    assert "would overwrite the input" in cli("terrain", "dem.nc", *options, "-o", "rock.nc").err


def test_stations_keep_their_table(cli):
    assert cli("terrain", "dem.nc", "--stations", "stations.csv", "--radius-km", 10, "-o", "out.csv").status == 0
    expected = terrain_correction(DEM, 10, stations=pd.read_csv("stations.csv"))[0]
    assert Path("out.csv").read_text().splitlines()[1] == f"A,46.203,8.251,990,980400.10,{expected:.5f}"


def test_stations_need_heights_above_sea_level(cli):
    options = ("terrain", "dem.nc", "--stations", "gnss.csv", "--radius-km", 10, "-o", "out.csv", "--json")
    Path("gnss.csv").write_text("lat,lon,ellipsoidal_height,orthometric_height\n46.203,8.251,1040,990\n")
    expected = terrain_correction(DEM, 10, stations=pd.read_csv("stations.csv"))[0]
    assert cli(*options).json["quantities"]["terrain_correction"]["max"] == pytest.approx(expected)
    Path("gnss.csv").write_text("lat,lon,ellipsoidal_height\n46.203,8.251,1040\n")
    assert "no heights above sea level" in cli(*options).err
    Path("gnss.csv").write_text("lat,lon,height\n46.203,8.251,990\n46.2,8.25,\n")
    assert "line 3, column 'height': the height is missing" in cli(*options).err


def test_the_whole_dem_comes_with_a_warning(cli):
    outcome = cli("terrain", "dem.nc", "-o", "c.tif", "--json")
    assert outcome.json["shape"] == [41, 51]
    assert "Warning: The DEM ends short of the 20 km radius" in outcome.err


def test_voids_need_a_rule(cli):
    write_grid(DEM.where((DEM.lat != 46.2) | (DEM.lon != 8.25)), "holed.nc")
    assert "voids, the first at 46.2000° N, 8.2500° E" in cli("terrain", "holed.nc", *PART, "-o", "c.nc").err
    assert cli("terrain", "holed.nc", *PART, "--voids", "fill", "-o", "c.nc").status == 0
    assert np.isfinite(read_grid("c.nc")).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("-o", "dem.nc"), "would overwrite the input"),
        (("--stations", "stations.csv", "-o", "stations.csv"), "would overwrite the input"),
        (("-o", "out.png"), "suffix"),
        (("--stations", "stations.csv", "-q", "indirect_effect"), "belong to the terrain correction"),
        (("--stations", "stations.csv", *PART), "not both"),
        (("--region", "40,41,8,9"), "lie within"),
        (("--region", "46.2,46.2,8.2,8.2"), "two nodes"),
        (("--density", "2.67"), "kg/m³"),
        (("--density", "rock.tif"), "rock.tif"),
        (("--radius-km", "20000"), "in kilometres"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, arguments, message):
    outcome = cli("terrain", "dem.nc", "-o", "out.csv", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dem.nc", "stations.csv"]
