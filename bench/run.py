"""Run the benchmarks, and write their tables into docs/performance.md.

    python bench/run.py [NAME...]

Each runs in a process of its own, so that no library's idle threads slow the next. Leave the machine alone meanwhile.
"""

import math
import multiprocessing
import platform
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module, metadata
from pathlib import Path

from geoidcore.reference.machine import available_cores
from pages import publish, table
from timing import Row

PAGE = "performance.md"
HEADER = ("work", "seconds", "beside", "its seconds", "ratio", "check")
NAMES = ("synthesis", "terrain", "stokes", "gridding", "airborne", "jobs", "national", "fitting", "reading", "limits")
PACKAGES = ("numpy", "numba", "pyfftw", "scipy", "pyharm", "pyshtools", "ducc0", "harmonica", "verde")


def measure(name: str) -> list[Row]:
    return import_module(name).run()


def figure(value: float) -> str:
    """Two significant digits, or more before the point."""
    return f"{value:,.{max(0, 1 - math.floor(math.log10(value)))}f}"


def cells(row: Row) -> list[str]:
    peer = [figure(row.peer_seconds), f"{figure(row.peer_seconds / row.seconds)}×"] if row.peer else ["", ""]
    return [row.work, figure(row.seconds), row.peer, *peer, row.agreement]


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
    publish(PAGE, "machine", machine())
    for name in sys.argv[1:] or NAMES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            publish(PAGE, name, table(HEADER, map(cells, pool.submit(measure, name).result())))
