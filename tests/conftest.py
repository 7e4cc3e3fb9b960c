import gc
import json
import os
import pickle
import shutil
import socket
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from geoidcore import write_grid
from geoidcore.cli.main import invoke
from geoidcore.examples.simulation import simulate, write_survey
from geoidcore.io import downloads
from geoidcore.system.atomic import atomic_path
from geoidcore.system.machine import keep_freed_memory
from mirror import serving

settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(200_000)  # as the program does: the libraries make a million lasting objects
keep_freed_memory()
if "PYTEST_XDIST_WORKER" in os.environ:  # the other workers have the other cores
    threadpool_limits(1)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"

TINY = """\
name: Tiny
region: {south: 43.5, north: 44, west: 7, east: 7.6}
spacing: 2m
model: {source: EGM96, error_scale: 0}
gravity: [{file: few.csv, sigma: 0.3}]
terrain: {dem: dem.tif, radius_km: 15}
stokes: {cap: 0.3}
fit: {benchmarks: benchmarks.csv, surface: poly1}
output: {file: geoid.nc, report: false}
"""


def pytest_collection_modifyitems(items):
    """Tests on the simulated survey or on real data are slow without saying so."""
    for item in items:
        if {"survey", "data"} & set(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def no_downloads(tmp_path_factory):
    """No test reaches the network, or the user's cache. One that downloads starts a mirror of its own."""
    with socket.socket() as unheard, pytest.MonkeyPatch.context() as patch:
        unheard.bind(("127.0.0.1", 0))
        patch.setenv("GEOIDCORE_MIRROR", f"http://127.0.0.1:{unheard.getsockname()[1]}")
        patch.setenv("GEOIDCORE_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("no_proxy", "127.0.0.1")
        patch.setattr(downloads, "PAUSES", (0, 0, 0))
        yield


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """A server on loopback that every download goes to, and an empty cache."""
    with serving() as server:
        monkeypatch.setenv("GEOIDCORE_MIRROR", server.url)
        monkeypatch.setenv("GEOIDCORE_CACHE", str(tmp_path / "cache"))
        yield server


@pytest.fixture(scope="session")
def data():
    """The folder of real data. Without it a test is skipped, except in CI."""
    folder = os.environ.get("GEOIDCORE_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder).resolve()
    stop = pytest.fail if os.environ.get("CI") else pytest.skip
    stop("needs the real data: set GEOIDCORE_DATA to the folder that holds it")


@pytest.fixture(scope="session")
def common(tmp_path_factory):
    """A folder of this run of the tests, the same for all of its workers."""
    own = tmp_path_factory.getbasetemp()
    return own.parent if "PYTEST_XDIST_WORKER" in os.environ else own


@pytest.fixture(scope="session")
def once(common):
    """What a function returns, unless another worker has it already. It is kept by the name, whatever the arguments."""

    def value_of(function, *arguments):
        path = common / f"{function.__name__}.pickle"
        if not path.exists():
            with atomic_path(path) as partial:
                partial.write_bytes(pickle.dumps(function(*arguments)))
        return pickle.loads(path.read_bytes())

    return value_of


@pytest.fixture(scope="session")
def shared_tiles(common):
    """The setting by which jobs share one work folder."""
    return f"compute={json.dumps({'cache': str(common / 'tiles'), 'workers': 1})}"


@pytest.fixture(scope="session")
def survey(once):
    return once(simulate)


@pytest.fixture(scope="session")
def survey_files(survey, shared_tiles, tmp_path_factory):
    """The demo's files and tiny.yaml. Their jobs keep their tiles in one work folder, so no test repeats another's.

    A test of the work folder, of tiles or of schedulers replaces the whole section, as `compute={tile: 13}` does, or
    asks for `own_work_folder`.
    """
    job = write_survey(survey, tmp_path_factory.mktemp("survey"))
    section = shared_tiles.replace("=", ": ", 1)
    job.write_text(job.read_text("utf-8") + section, "utf-8")
    job.with_name("tiny.yaml").write_text(TINY + section, "utf-8")
    stations = pd.read_csv(job.with_name("stations.csv"))
    stations.query("43.35 < lat < 44.15 and 6.8 < lon < 7.8")[::3].to_csv(job.with_name("few.csv"), index=False)
    write_grid(survey.marine.loc[43.2:44.3, 6.6:8], job.with_name("shore.nc"))
    return job.parent


@pytest.fixture
def job(survey_files, tmp_path):
    """The demo's job file, in a folder of the test's own with its inputs."""
    return shutil.copytree(survey_files, tmp_path / "survey") / "job.yaml"


@pytest.fixture
def tiny(job):
    """The smallest job that has every step, for tests of what a job does and not of how well."""
    return job.with_name("tiny.yaml")


@pytest.fixture
def own_work_folder(job):
    """The test's jobs are left as a user has them, with an empty work folder and every core."""
    for path in job.parent.glob("*.yaml"):
        path.write_text(path.read_text("utf-8").partition("compute:")[0], "utf-8")


@pytest.fixture
def blank_maps(monkeypatch):
    """Reports set up their maps but do not render them, which is most of their time."""
    from geoidcore.report import maps

    monkeypatch.setattr("geoidcore.report.benchmarks.name_points", lambda *_: 0)
    monkeypatch.setattr(maps, "_picture", lambda ax, caption, note="": maps.Picture(caption, "", note))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        status = invoke([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
