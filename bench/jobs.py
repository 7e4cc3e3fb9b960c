"""Whole processes: the Auvergne job, the help, and the first run on a machine."""

import json
import tempfile
from pathlib import Path

from geoidcore.examples.fetching import fetch_example
from timing import WORK, Row, process, require, side_by_side


def auvergne():
    job = fetch_example("auvergne", WORK / "auvergne")[0]
    run = "-m", "geoidcore", "run", job, "--json", "--set", "compute.cache=false"
    (seconds, done), (imports, _), (reported, _) = side_by_side(
        lambda: process(*run, "--set", "output.report=false"),
        lambda: process("-c", "import numba, xarray, h5py, pyfftw"),
        lambda: process(*run),
        repeats=7,
    )
    error = json.loads(done.output)["fit"]["after"]["std"]
    require(error < 0.026, f"the Auvergne geoid is {error:.3f} m from its benchmarks")
    peer = "Python importing numba, xarray, h5py and pyfftw"
    found = f"{seconds / imports:.1f} times the imports; {100 * error:.2f} cm at the benchmarks"
    yield Row("The Auvergne job, nothing cached but compiled code", seconds, peer, imports, found)
    yield Row("The same with its report", reported)


def start_up():
    ((seconds, _),) = side_by_side(lambda: process("-m", "geoidcore", "--help"), repeats=7)
    yield Row("`geoidcore --help`", seconds)
    with tempfile.TemporaryDirectory() as folder:
        first, second = (
            process("-m", "geoidcore", "demo", Path(folder, name), NUMBA_CACHE_DIR=folder) for name in ("one", "two")
        )
    require("Compiling" in first.messages and "Compiling" not in second.messages, "compiled code is not cached")
    yield Row("`geoidcore demo` the first time, with compilation", first.seconds)
    yield Row("`geoidcore demo` afterwards, with simulation and report", second.seconds)


def run() -> list[Row]:
    return [*auvergne(), *start_up()]
