"""Runs that are killed, interrupted, short of disk or side by side end in the right result or a clear error."""

import os
import signal
import time
from contextlib import ExitStack

import pytest

from geoidcore import read_result
from geoidcore.tiling.store import Store
from job.jobs import attribute, compute, largest_difference
from programs import command
from systems import posix_only

pytestmark = pytest.mark.usefixtures("own_work_folder")
TILED = "compute.tile=16"


@pytest.fixture
def job(job):
    return job.with_name("tiny.yaml")


@pytest.fixture(scope="module")
def right(survey_files):
    return compute(survey_files / "tiny.yaml", "output=false")


def start(job, *settings, **options):
    return command("run", job, *(f"--set={setting}" for setting in settings), **options)


def wait_for_tile(process, job, stage):
    while not any(job.parent.glob(f".geoidcore-cache/{stage}-*.tile")):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)


def test_a_killed_run_resumes(job, right):
    with start(job, TILED) as process:
        wait_for_tile(process, job, "reducestations")
        process.kill()
    assert not job.with_name("geoid.nc").exists()
    resumed = compute(job, TILED)
    tiles = attribute(resumed, "summary")["tiles"]
    assert tiles["computed"]["terrain effects"] == 0 < tiles["computed"]["Stokes and restore"]
    assert largest_difference(resumed, right) < 1e-4


@posix_only
@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_ctrl_c_stops_the_run_and_its_workers(job, right, scheduler):
    with start(job, TILED, f"compute.scheduler={scheduler}", start_new_session=True) as process:
        wait_for_tile(process, job, "averageheights")
        os.killpg(process.pid, signal.SIGINT)
        # The workers hold the pipes too, so this returns only when all have ended.
        out, err = process.communicate(timeout=120)
    assert (process.returncode, out, err.splitlines()[-1]) == (1, "", "Interrupted.")
    assert "Traceback" not in err
    assert not job.with_name("geoid.nc").exists()
    store = Store(job.with_name(".geoidcore-cache"))
    assert all(store.get(path.stem) for path in store.folder.glob("*.tile"))
    assert largest_difference(compute(job, TILED), right) < 1e-4


def start_short_of_disk(job, size):
    return start(job, first=f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))")


@posix_only
def test_a_full_disk_in_the_work_folder(job, right):
    with start_short_of_disk(job, 600_000) as process:
        err = process.communicate()[1]
    assert process.returncode == 2
    assert "Cannot write to the work folder" in err
    assert {path.suffix for path in job.with_name(".geoidcore-cache").iterdir()} == {".tile"}
    assert largest_difference(compute(job), right) == 0


@posix_only
def test_a_full_disk_leaves_the_earlier_result_whole(job, right):
    compute(job)
    files, earlier = set(job.parent.iterdir()), job.with_name("geoid.nc").read_bytes()
    with start_short_of_disk(job, len(earlier) // 2) as process:
        err = process.communicate()[1]
    assert process.returncode == 2
    assert "geoid.nc" in err.splitlines()[-1]
    assert (set(job.parent.iterdir()), job.with_name("geoid.nc").read_bytes()) == (files, earlier)


def test_two_runs_share_a_work_folder(job, right):
    denser = compute(job, "terrain.density=2900", "compute.cache=false")
    runs = {"one.nc": right, "two.nc": right, "three.nc": denser}
    with ExitStack() as stack:
        processes = []
        for name, expected in runs.items():
            density = f"terrain.density={2900 if expected is denser else 2670}"
            processes.append(stack.enter_context(start(job, TILED, f"output.file={name}", density)))
        for process, (name, expected) in zip(processes, runs.items(), strict=True):
            err = process.communicate()[1]
            assert process.returncode == 0, err
            assert largest_difference(read_result(job.with_name(name)), expected) < 1e-4
    assert largest_difference(right, denser) > 1e-3
