import gc
import json
import os
import shutil
import socket
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from geoidcore.cli.main import invoke
from geoidcore.examples.simulation import simulate, write_survey
from geoidcore.io import downloads
from geoidcore.system.machine import keep_freed_memory
from mirror import serving

settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(200_000)  # as the program does: the libraries make a million lasting objects
keep_freed_memory()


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
def survey():
    return simulate()


@pytest.fixture(scope="session")
def survey_files(survey, tmp_path_factory):
    return write_survey(survey, tmp_path_factory.mktemp("survey")).parent


@pytest.fixture
def job(survey_files, tmp_path):
    """The demo's job file, in a folder of the test's own with its inputs."""
    return shutil.copytree(survey_files, tmp_path / "survey") / "job.yaml"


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
