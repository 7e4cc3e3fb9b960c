"""Run the benchmarks, and write their tables into docs/performance.md.

    python bench/run.py [NAME...]

Each runs in a process of its own, so that no library's idle threads slow the next. Leave the machine alone meanwhile.
"""

import compileall
import math
import multiprocessing
import platform
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module, metadata
from pathlib import Path

from geoidcore.system.machine import available_cores
from pages import publish, table
from timing import WORK, Row

PAGE = "performance.md"
HEADER = ("task", "time (s)", "reference", "reference time (s)", "ratio", "target", "check")
NAMES = (
    "targets",
    "national",
    "floor",
    "predictions",
    "synthesis",
    "terrain",
    "stokes",
    "gridding",
    "airborne",
    "jobs",
    "fitting",
    "reading",
    "limits",
)
PACKAGES = ("numpy", "numba", "pyfftw", "scipy", "pyharm", "pyshtools", "ducc0", "harmonica", "verde")


def measure(name: str) -> list[Row]:
    return import_module(name).run()


def figure(value: float) -> str:
    """Two significant digits, or more before the point."""
    return f"{value:,.{max(0, 1 - math.floor(math.log10(value)))}f}"


def ratio(seconds: float, reference: float) -> str:
    factor = max(seconds / reference, reference / seconds)
    return f"{f'{factor:.2f}' if factor < 3 else figure(factor)}× {'faster' if seconds < reference else 'as long'}"


def cells(row: Row) -> list[str]:
    peer = [figure(row.peer_seconds), ratio(row.seconds, row.peer_seconds)] if row.peer else ["", ""]
    return [row.work, figure(row.seconds), row.peer, *peer, row.target, row.agreement]


def without_empty_columns(rows: list[Row]) -> str:
    header, *lines = zip(
        *(column for column in zip(HEADER, *map(cells, rows), strict=True) if any(column[1:])), strict=True
    )
    return table(header, lines)


def machine() -> str:
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name = re.search(r"model name\s*: (.*)", info)
    vectors = next((f" with {text}" for flag, text in (("avx512f", "AVX-512"), ("avx2", "AVX2")) if flag in info), "")
    versions = ", ".join(f"{package} {metadata.version(package)}" for package in PACKAGES)
    processor = f"{available_cores()} cores of {name[1] if name else platform.machine()}{vectors}"
    return f"Measured on {processor}, under {platform.system()} and Python {platform.python_version()}:\n{versions}."


if __name__ == "__main__":
    if set(sys.argv[1:]) - set(NAMES):
        raise SystemExit(f"{__doc__}\nNames: {', '.join(NAMES)}")
    WORK.mkdir(parents=True, exist_ok=True)
    for package in ("src", "kernels"):  # as pip would
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    publish(PAGE, "machine", machine())
    for name in sys.argv[1:] or NAMES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            publish(PAGE, name, without_empty_columns(pool.submit(measure, name).result()))
