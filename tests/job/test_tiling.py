"""The tiles do not show in the result."""

import numpy as np
import pandas as pd
import pytest

from geoidcore import GeoidError
from job.jobs import GRIDDED, SMALL, assert_same, compute, largest_difference, write_gridded


def in_tiles(job, side, *settings):
    """The result in tiles of so many cells a side, none of which another test has computed, and in one piece."""
    tiled = compute(job, *settings, f"compute={{tile: {side}, workers: 2}}")
    return tiled, compute(job, *settings, "compute.tile=10000")


@pytest.mark.parametrize("scheme", ["helmert", "rtm"])
@pytest.mark.parametrize(("gravity", "tile"), [([], 53), ([GRIDDED], 47)], ids=["stations", "grid"])
def test_tiles_do_not_show(job, survey, scheme, gravity, tile):
    write_gridded(job, survey)
    assert_same(*in_tiles(job, tile, f"terrain.scheme={scheme}", *gravity))


@pytest.mark.parametrize("setting", ["stokes.method=fft_planar", "stokes.method=summation", "stokes.cap=none"])
def test_small_tiles_do_not_show_in_any_integral(tiny, setting):
    assert_same(*in_tiles(tiny, 13, "gravity.1=shore.nc", setting))


def test_stations_on_the_edges_of_blocks_stay_on_their_side(job):
    """At 2′ many of the demo's stations do, and the means of their cells carry the rounding of each tiling."""
    gravity = "gravity=[stations.csv, {file: marine.nc, only: sea}]"
    assert largest_difference(*in_tiles(job, 40, *SMALL, "stokes.cap=auto", gravity)) < 1e-5


def test_a_dem_in_tiles_gives_the_same_as_one_file(job, survey):
    import geoidcore

    (folder := job.with_name("tiles")).mkdir()
    dem = geoidcore.read_grid(job.with_name("dem.tif"))
    for row in range(0, dem.shape[0], 130):
        for column in range(0, dem.shape[1], 190):
            geoidcore.write_grid(dem[row : row + 130, column : column + 190], folder / f"{row}-{column}.tif")
    assert_same(compute(job, *SMALL, "terrain.dem=tiles", "compute={tile: 31}"), compute(job, *SMALL))


def test_a_memory_limit_shrinks_the_tiles_or_is_refused_at_once(job, cli, own_work_folder):
    ample = cli("check", job, "--json").json
    limit = int(0.97 * ample["estimates"]["memory_bytes"])
    tight = cli("check", job, "--json", "--set", f"compute.memory={limit}").json
    assert tight["estimates"]["memory_bytes"] <= limit
    assert tight["job"]["compute"]["tile"] < ample["job"]["compute"]["tile"]
    with pytest.raises(GeoidError, match=r"needs about .* Raise `compute.memory`"):
        compute(job, "compute.memory=100MB")
    assert not job.with_name(".geoidcore-cache").exists()


def test_the_estimates_grow_with_the_surveys(job, survey, cli):
    one = cli("check", job, "--json").json["estimates"]
    stations = pd.concat([survey.stations] * 2).assign(survey=lambda table: np.arange(len(table)) % 2400)
    stations.to_csv(job.with_name("stations.csv"), index=False)
    many = cli("check", job, "--json").json["estimates"]
    one_matrix = 8 * 2400**2  # bytes, of their normal equations
    assert many["memory_bytes"] > one["memory_bytes"] + 3 * one_matrix and many["seconds"] > one["seconds"] + 1
