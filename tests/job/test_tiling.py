"""Neither the tiles nor the scheduler show in the result."""

import numpy as np
import pandas as pd
import pytest

from geoidcore import GeoidError
from job.jobs import GRIDDED, SMALL, attribute, compute, largest_difference, write_gridded

WHOLE = "compute={tile: 10000, cache: false}"


def assert_same(tiled, whole):
    assert sum(attribute(tiled, "summary")["tiles"]["computed"].values()) > 3 * len(attribute(whole, "stage_times"))
    for name, layer in whole.grids.items():
        tolerance = 1e-4 if layer.units == "m" and name not in ("elevation", "data_distance") else 5e-3
        np.testing.assert_allclose(tiled.grids[name], layer, rtol=0, atol=tolerance, err_msg=name)
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(tiled.tables[name], table, check_exact=False, atol=5e-3)


@pytest.mark.parametrize("scheme", ["helmert", "rtm"])
@pytest.mark.parametrize(("gravity", "tile"), [([], 53), ([GRIDDED], 47)], ids=["stations", "grid"])
def test_tiles_do_not_show(job, survey, scheme, gravity, tile):
    write_gridded(job, survey)
    settings = f"terrain.scheme={scheme}", *gravity
    assert_same(compute(job, *settings, f"compute.tile={tile}"), compute(job, *settings, WHOLE))


@pytest.mark.parametrize("setting", ["stokes.method=fft_planar", "stokes.method=summation", "stokes.cap=none"])
def test_small_tiles_do_not_show_in_any_integral(job, setting):
    assert_same(compute(job, *SMALL, setting, "compute.tile=13"), compute(job, *SMALL, setting, WHOLE))


def test_stations_on_the_edges_of_blocks_stay_on_their_side(job):
    """At 2′ many of the demo's stations do, and the means of their cells carry the rounding of each tiling."""
    gravity = "gravity=[stations.csv, {file: marine.nc, only: sea}]"
    whole, tiled = (compute(job, *SMALL, gravity, setting) for setting in (WHOLE, "compute.tile=40"))
    assert largest_difference(whole, tiled) < 1e-5


def test_processes(job):
    assert_same(
        compute(job, *SMALL, "compute={tile: 29, scheduler: processes, workers: 2}"), compute(job, *SMALL, WHOLE)
    )


def test_a_cluster(job, survey):
    from distributed import LocalCluster

    write_gridded(job, survey)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        for extra in ([], [GRIDDED, "terrain.scheme=rtm"]):
            tiled = compute(job, *SMALL, *extra, f"compute={{tile: 23, scheduler: '{cluster.scheduler_address}'}}")
            assert_same(tiled, compute(job, *SMALL, *extra, WHOLE))
    assert not list(job.parent.glob(".geoidcore-cache/job-*"))


def test_a_dem_in_tiles_gives_the_same_as_one_file(job, survey):
    import geoidcore

    (folder := job.with_name("tiles")).mkdir()
    dem = geoidcore.read_grid(job.with_name("dem.tif"))
    for row in range(0, dem.shape[0], 130):
        for column in range(0, dem.shape[1], 190):
            geoidcore.write_grid(dem[row : row + 130, column : column + 190], folder / f"{row}-{column}.tif")
    assert_same(compute(job, *SMALL, "terrain.dem=tiles", "compute.tile=31"), compute(job, *SMALL, WHOLE))


def test_a_memory_limit_shrinks_the_tiles_or_is_refused_at_once(job, cli):
    ample = cli("check", job, "--json").json
    limit = int(0.97 * ample["estimates"]["memory_bytes"])
    tight = cli("check", job, "--json", "--set", f"compute.memory={limit}").json
    assert tight["estimates"]["memory_bytes"] <= limit
    assert tight["job"]["compute"]["tile"] < ample["job"]["compute"]["tile"]
    with pytest.raises(GeoidError, match=r"needs about .* Raise `compute.memory`"):
        compute(job, "compute.memory=100MB")
    assert not job.with_name(".geoidcore-cache").exists()
