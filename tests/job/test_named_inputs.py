"""A job that has nothing but its stations."""

import json
from pathlib import Path

import numpy as np
import pytest

from geoidcore import read_result, sample_grid, write_grid
from geoidcore.lattice.lattice import Lattice
from job.jobs import attribute, compute, largest_difference
from mirror import icgem_text
from programs import command

FIVE_LINES = """\
region: {south: 43.5, north: 44, west: 7, east: 7.6}
spacing: 2m
gravity: stations.csv
model: XGM2019e_2159
terrain: copernicus90
"""
ISLAND = [(south, west) for south in (43, 44) for west in (6, 7, 8)]
FAR = [(43, 13), (48, 7), (39, 7), (43, 1)]


@pytest.fixture
def heights(survey):
    return lambda lat, lon: np.nan_to_num(sample_grid(survey.dem, lat, lon))


@pytest.fixture
def named(job, mirror, heights, monkeypatch):
    mirror.publish_model(monkeypatch, "XGM2019e_2159", icgem_text("XGM2019e_2159", 180))
    mirror.publish_dem(90, heights, ISLAND + FAR)
    job.write_text(FIVE_LINES)
    return job


def test_five_lines_run_from_the_mirror_and_again_without_it(named, mirror, heights, cli):
    first = cli("run", named, "--set", "output.report=false")
    assert first.status == 0 and "Downloading copernicus90" in first.err and "WorldDEM-90" in first.out
    assert mirror.tiles == [f"N{south}E00{west}" for south, west in ISLAND]
    result = read_result(named.with_suffix(".nc"))
    mirror.stop()
    assert largest_difference(compute(named, "compute.cache=false"), result) == 0

    sources, inputs = attribute(result, "sources"), attribute(result, "inputs")
    assert [source["name"] for source in sources] == ["XGM2019e_2159", "copernicus90"]
    assert "Zingerle" in sources[0]["credit"] and sources[0]["url"].startswith("http://icgem.gfz-potsdam.de/getmodel")
    assert {"stations.csv", "XGM2019e_2159", "Copernicus_DSM_COG_30_N43_00_E007_00_DEM.tif"} < set(inputs)
    assert not [text for text in attribute(result, "warnings") if "DEM" in text]

    # The same model as a file, and the same heights as one grid that reaches much farther.
    named.with_name("model.gfc").write_text(icgem_text("XGM2019e_2159", 180))
    wide = Lattice(40 + 1 / 120, 2, 1 / 120, 1 / 120, 960, 1320)
    write_grid(wide.grid(heights(wide.lat[:, None], wide.lon)), named.with_name("wide.tif"))
    assert largest_difference(compute(named, "model=model.gfc", "terrain=wide.tif"), result) < 2e-4


def test_check_says_what_fetch_then_gets(named, mirror, cli):
    before = cli("check", named)
    assert before.status == 0 and "XGM2019e_2159: 1 file, about 2 MB" in before.out
    assert "copernicus90: at most" in before.out and "geoidcore fetch" in before.out and "DEM" not in before.err
    model, dem = cli("check", named, "--json").json["downloads"]
    assert (model["files"], model["exact"], dem["exact"], mirror.asked) == (1, True, False, [])
    assert len(ISLAND) < dem["files"] <= 1 + 7 * 9 and dem["bytes"] == pytest.approx(4.6e6 * dem["files"], rel=0.1)

    assert [source["name"] for source in cli("fetch", named, "--json").json["sources"]] == [model["name"], dem["name"]]
    assert sorted(path.name for path in named.parent.glob("job.*")) == ["job.yaml"]
    assert not named.with_name(".geoidcore-cache").exists()
    mirror.stop()
    assert cli("check", named, "--json").json["downloads"] == []
    next(Path(cli("fetch", named, "--json").json["cache"]).rglob("*N44_00_E008*")).unlink()
    (dem,) = cli("check", named, "--json").json["downloads"]
    assert (dem["files"], dem["exact"]) == (1, True)
    assert "N44_00_E008" in cli("run", named).err


@pytest.mark.parametrize("status", [404, 503])
def test_a_listed_tile_that_fails_stops_the_job(named, mirror, cli, status):
    mirror.faults["N44_00_E007"] = status
    done = cli("run", named)
    assert done.status == 2 and f"answered {status}" in done.err and not named.with_suffix(".nc").exists()


def test_a_job_that_is_refused_or_names_nothing_downloads_no_dem(named, mirror, cli):
    assert (
        "outside the gravity data"
        in cli("fetch", named, "--set", "region={south: 48, north: 49, west: 7, east: 8}").err
    )
    assert "takes no `unit`" in cli("fetch", named, "--set", "terrain.dem.unit=ft").err
    assert "copernicus90, copernicus30" in cli("fetch", named, "--set", "terrain=copernicus60").err
    without = cli("check", named, "--set", "terrain=")
    assert "`copernicus90`, which is downloaded" in without.err
    assert "names nothing" in cli("fetch", named, "--set", "terrain=dem.tif", "--set", "model=EGM96").out
    assert not [path for path in mirror.asked if "copernicus" in path]


def test_the_residual_terrain_is_fetched_for_the_whole_cap(named, mirror, heights, cli):
    mirror.publish_dem(90, heights, [*ISLAND, (46, 7)])
    settings = ["--set", "stokes.cap=2", "--set", "terrain.radius_km=20"]
    assert (
        cli("fetch", named, *settings, "--set", "terrain.scheme=helmert").status == 0 and "N46E007" not in mirror.tiles
    )
    assert cli("fetch", named, *settings).status == 0 and "N46E007" in mirror.tiles


def test_two_runs_that_fetch_at_once_agree(named):
    line = "run", named, "--set", "model=EGM96", "--set", "output=false", "--set=stokes.cap=0.3", "--json"
    with command(*line) as first, command(*line) as second:
        one, other = (json.loads(run.communicate()[0])["geoid"] for run in (first, second))
    assert one == other and 45 < one["mean"] < 53


def test_the_job_of_init_needs_only_stations(job, cli, mirror):
    mine = job.with_name("mine.yaml")
    assert "copernicus90" in cli("init", mine).out
    checked = cli("check", mine, "--set", "region={south: 43.5, north: 44, west: 7, east: 7.6}", "--json").json
    assert [download["name"] for download in checked["downloads"]] == ["XGM2019e_2159", "copernicus90"]
    assert checked["job"]["model"]["max_degree"] == 2190 and not mirror.asked
