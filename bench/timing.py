"""What every benchmark shares: a stopwatch, and the row that it reports."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

WORK = Path(os.environ.get("GEOIDCORE_BENCH_WORK", Path(__file__).parent / "work"))


@dataclass
class Row:
    """One line of the table. `agreement` states how far the two answers differ, which the benchmark has checked."""

    work: str
    seconds: float
    peer: str = ""
    peer_seconds: float | None = None
    agreement: str = ""
    target: str = ""


def best_of(function: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The shortest time of several calls, and that call's answer."""
    return side_by_side(function, repeats=repeats)[0]


def side_by_side(*functions: Callable[[], Any], repeats: int = 3) -> list[tuple[float, Any]]:
    """The shortest time of each function, with that call's answer. They take turns, so a slow spell hits them all."""
    best: list[tuple[float, Any]] = [(float("inf"), None)] * len(functions)
    for _ in range(repeats):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            answer = function()
            if (seconds := time.perf_counter() - start) < best[index][0]:
                best[index] = seconds, answer
    return best


class Finished(NamedTuple):
    seconds: float
    busy: float  # cores, on average
    peak: int  # bytes
    output: str
    messages: str


def process(*arguments: object, cores: int | None = None, **variables: str) -> Finished:
    """Run Python with these arguments and environment variables, on all cores or so many. Needs Linux."""

    def confine() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        command, start = [sys.executable, *map(str, arguments)], time.perf_counter()
        child = subprocess.Popen(
            command, stdout=output, stderr=messages, env=os.environ | variables, preexec_fn=confine
        )
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        messages.seek(0)
        busy = (usage.ru_utime + usage.ru_stime) / seconds
        done = Finished(seconds, busy, 1024 * usage.ru_maxrss, output.read(), messages.read())
    require(child.returncode == 0, f"{' '.join(command)} stopped:\n{done.messages}")
    return done


def require(condition: bool, failure: str) -> None:
    """A time counts only if the answer is right."""
    if not condition:
        raise SystemExit(f"Benchmark failed: {failure}")
