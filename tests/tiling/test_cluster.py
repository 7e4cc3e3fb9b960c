"""Workers of another version are refused, and a cluster that falls apart ends the run with a message."""

import asyncio
import logging
import os
import pickle
import shutil
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import geoidcore
import geoidkernels
from geoidcore import GeoidError, GeoidWarning
from geoidcore.lattice.window import Window
from geoidcore.system.progress import following
from geoidcore.tiling import cluster, gate, remote
from geoidcore.tiling.execution import execution
from geoidcore.tiling.files import InputFiles
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.store import Store
from geoidcore.tiling.work import Work

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
UNPICKLE = "import pickle, sys; print(ascii(pickle.load(sys.stdin.buffer)()))"
WORKER = """
import asyncio, sys
from distributed import Worker

async def serve():
    async with Worker(sys.argv[1], host="127.0.0.1", dashboard_address="127.0.0.1:0", nthreads=1) as worker:
        await worker.finished()

asyncio.run(serve())
"""


class Rows(NamedTuple):
    row: np.ndarray


class First(Stage[Rows]):
    label = "first"

    def compute(self, window) -> Rows:
        return Rows(np.full(window.shape, window.row0))


class Second(First):
    label = "second"


class Failing(First):
    label = "failing"
    kind: str

    def compute(self, window) -> Rows:
        raise {"refusal": GeoidError, "bug": OSError}[self.kind]("as the stage said")


@pytest.fixture
def installed(tmp_path):
    """A copy of both packages."""
    for package in (geoidcore, geoidkernels):
        target = tmp_path / "installed" / package.__name__
        shutil.copytree(Path(package.__file__).parent, target, ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path / "installed"


def change(path):
    path.write_bytes(path.read_bytes() + b"\n")


def attempt(folder, *flags):
    """What a process that has this folder installed answers to a task."""
    task = pickle.dumps(remote.at_gate(gate.attempt, pickle.dumps(partial(str, "computed"))))
    command, environment = [sys.executable, *flags, "-c", UNPICKLE], os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.run(command, input=task, env=environment, capture_output=True, check=True).stdout.decode()


def test_the_same_source_passes_with_any_line_ends_and_other_data_does_not(installed):
    for path in installed.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert attempt(installed).strip() == "'computed'"
    change(installed / "geoidcore/harmonics/data/egm96.npz")
    assert f"has geoidcore {geoidcore.__version__} (source " in attempt(installed)


def test_a_worker_without_geoidcore_or_without_the_check_is_refused(tmp_path):
    assert "cannot import geoidcore (No module named" in attempt(tmp_path, "-S")
    (tmp_path / "geoidcore").mkdir()
    (tmp_path / "geoidcore/_version.py").write_bytes(b"__version__ = '0.0.9'")
    assert "has geoidcore 0.0.9 (another source" in attempt(tmp_path, "-S")


class Local:
    """A scheduler and its workers in this process, on loopback."""

    def __init__(self, loop):
        self.loop, self.workers = loop, []

    def do(self, step):
        asyncio.run_coroutine_threadsafe(step(), self.loop).result()

    async def start(self):
        from distributed import Scheduler

        self.scheduler = await Scheduler(**LOOPBACK)
        self.scheduler_address = self.scheduler.address

    async def add_worker(self):
        from distributed import Worker

        self.workers.append(await Worker(self.scheduler_address, nthreads=1, **LOOPBACK))

    async def remove_workers(self):
        while self.workers:
            await self.workers.pop().close()

    async def crash(self):
        self.scheduler.stop()
        for connection in list(self.scheduler._comms):
            connection.abort()


@pytest.fixture
def local(monkeypatch):
    from distributed.utils import LoopRunner

    monkeypatch.setattr(cluster, "_LOOK_EVERY", 0.02)
    (thread := LoopRunner()).start()
    running = Local(thread.loop.asyncio_loop)
    running.do(running.start)
    running.do(running.add_worker)
    yield running
    running.do(running.remove_workers)
    running.do(running.scheduler.close)
    thread.stop()


@pytest.fixture
def work(tmp_path):
    return Work(Store(tmp_path / "work"), InputFiles())


def run(work, local, *stages, after_first=lambda: None):
    """Two tiles of each stage. `after_first` is called as the last stage begins."""
    last = [work.add(stage, Window(0, 2, 0, 1), (1, 1)) for stage in stages][-1]

    def progress(label, done, total):
        if label == stages[-1].label and not done:
            after_first()

    with following(progress), execution(work, local.scheduler_address, 1) as running:
        running.run_through(last)


def kept(work):
    return sorted(path.name.split("-")[0] for path in work.store.folder.glob("*"))


def test_a_worker_of_another_version_is_refused_before_any_tile(work, local, monkeypatch):
    monkeypatch.setattr(remote, "program_digest", lambda: "another")
    with pytest.raises(GeoidError, match=r"A worker on .* Install the same for every worker"):
        run(work, local, First())
    assert not work.store.folder.exists()


@pytest.mark.slow
def test_one_that_joins_during_the_run_is_refused_too(work, local, installed):
    change(installed / "geoidkernels/columns.py")
    command, environment = [sys.executable, "-c", WORKER], os.environ | {"PYTHONPATH": str(installed)}
    joined = []

    def swap_workers():
        local.do(local.remove_workers)
        joined.append(subprocess.Popen([*command, local.scheduler_address], env=environment))

    try:
        with (
            pytest.warns(GeoidWarning, match="has lost its last worker"),
            pytest.raises(GeoidError, match=r"A worker on .* Install the same for every worker"),
        ):
            run(work, local, First(), Second(), after_first=swap_workers)
    finally:
        for process in joined:
            process.kill()
            process.wait()
    assert kept(work) == ["first", "first"]


def test_a_run_goes_on_when_a_new_worker_joins(work, local):
    with warnings.catch_warnings(action="always", category=GeoidWarning):
        warnings.showwarning = lambda _, category, *rest: category is GeoidWarning and local.do(local.add_worker)
        run(work, local, First(), Second(), after_first=lambda: local.do(local.remove_workers))
    assert kept(work) == ["first", "first", "second", "second"]


def test_a_run_stops_when_none_joins(work, local, monkeypatch):
    monkeypatch.setattr(cluster, "_WAIT_FOR_WORKER", 0.05)
    with (
        pytest.warns(GeoidWarning, match="Waiting up to"),
        pytest.raises(GeoidError, match=r"lost its last worker, and no other joined.* Finished tiles are kept"),
    ):
        run(work, local, First(), Second(), after_first=lambda: local.do(local.remove_workers))
    assert kept(work) == ["first", "first"]


def test_a_run_stops_when_its_scheduler_goes(work, local, monkeypatch, caplog):
    monkeypatch.setattr(cluster, "_CONNECTING", 3.0)
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)

    with pytest.raises(GeoidError, match=r"scheduler at tcp://127.* stopped answering.* Finished tiles are kept"):
        run(work, local, First(), Second(), after_first=lambda: local.do(local.crash))
    assert not [record for record in caplog.records if record.name == "distributed.client" and record.exc_info]
    assert kept(work) == ["first", "first"]


@pytest.mark.parametrize(("kind", "raised"), [("refusal", GeoidError), ("bug", OSError)])
def test_the_error_of_a_stage_is_not_taken_for_the_clusters(work, local, kind, raised):
    with pytest.raises(raised, match=r"^as the stage said$"):
        run(work, local, Failing(kind=kind))
