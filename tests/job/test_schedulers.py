"""Worker processes and clusters give what threads do, also when a worker is killed."""

import multiprocessing

import psutil
import pytest

import geoidcore
from job.jobs import GRIDDED, SMALL, assert_same, compute, write_gridded

pytestmark = pytest.mark.filterwarnings("ignore::geoidcore.GeoidWarning")


def on(scheduler, side):
    return f"compute={{tile: {side}, scheduler: '{scheduler}', workers: 2}}"


def run_killing(job, scheduler, victims):
    killed = []

    def kill_one(label, done, total):
        if label == "station reductions" and done == 3 and not killed:
            killed.append(victims()[0])
            psutil.Process(killed[0]).kill()

    result = geoidcore.compute(job, settings=[*SMALL, "output.report=false", on(scheduler, 23)], progress=kill_one)
    assert killed
    return result


def test_a_killed_worker_process_is_replaced(job):
    earlier = set(multiprocessing.active_children())
    result = run_killing(job, "processes", lambda: [p.pid for p in set(multiprocessing.active_children()) - earlier])
    assert_same(result, compute(job, *SMALL))


def test_a_cluster_that_loses_a_worker_and_serves_the_next_job(job, survey):
    from distributed import LocalCluster

    write_gridded(job, survey)
    other = *SMALL, GRIDDED, "terrain.scheme=rtm"
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        result = run_killing(job, cluster.scheduler_address, lambda: [nanny.pid for nanny in cluster.workers.values()])
        assert_same(result, compute(job, *SMALL))
        assert_same(compute(job, *other, on(cluster.scheduler_address, 23)), compute(job, *other))
    assert not list(job.parent.glob(".geoidcore-cache/job-*"))
