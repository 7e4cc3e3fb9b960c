"""Where dask runs the tiles of a stage: on threads, in processes, or on a distributed cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import types
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any

from geoidcore.errors import GeoidError
from geoidcore.lattice.window import Window
from geoidcore.system.interrupts import children_deaf_to_ctrl_c, ctrl_c_held
from geoidcore.system.threads import stoppable, thread_budget, unless_stopped
from geoidcore.tiling import gate
from geoidcore.tiling.cluster import cluster
from geoidcore.tiling.remote import Runner, at_gate, lost_workers, published
from geoidcore.tiling.work import Work

# Windows can wait for only 63 things at once, and a pool of processes needs two of them for itself.
MOST_PROCESSES = 61 if sys.platform == "win32" else sys.maxsize
_ATTEMPTS = 3


def _local_graph(
    get: Any, tasks: dict[Any, Any], done: Callable[[], None], stop: Callable[[], None], **options: Any
) -> None:
    """stop: ends the tasks at hand, on Ctrl-C."""

    def finished(_key: Any, refusal: str | None, *_: Any) -> None:
        if refusal:
            raise GeoidError(refusal)
        done()

    with ctrl_c_held(stop):
        get(tasks, list(tasks), callbacks=[(None, None, None, finished, None)], **options)


@contextmanager
def _threads(work: Work, workers: int) -> Iterator[Runner]:
    from dask.threaded import get

    def tile(name: str, window: Window, share: int) -> None:
        with thread_budget(share):
            unless_stopped(work.tiles[name].tile, window)

    def run(name: str, windows: list[Window], done: Callable[[], None]) -> None:
        # The tiles of a last round that would leave half the threads idle share them instead.
        last = len(windows) % workers
        cut = len(windows) - last * (2 * last <= workers)
        for batch in filter(None, (windows[:cut], windows[cut:])):
            share = max(workers // len(batch), 1)
            tasks = {(name, *window): (partial(copy_context().run, tile, name, window, share),) for window in batch}
            _local_graph(get, tasks, done, stop, pool=pool)

    with ThreadPoolExecutor(workers) as pool, stoppable() as stop:
        yield run


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end when it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _process_pool(workers: int) -> ProcessPoolExecutor:
    """Workers start at once and without the caller's script, which therefore needs no `__main__` guard."""
    main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
        with children_deaf_to_ctrl_c():  # while they load, before `_start_worker`
            for _ in range(workers):
                pool.submit(int)
    finally:
        sys.modules["__main__"] = main
    return pool


def _kill(pool: ProcessPoolExecutor) -> None:
    for process in list((pool._processes or {}).values()):
        process.kill()


def _end(pool: ProcessPoolExecutor) -> None:
    with ctrl_c_held():
        _kill(pool)
        pool.shutdown(cancel_futures=True)


@contextmanager
def _processes(work: Work, workers: int) -> Iterator[Runner]:
    from dask.multiprocessing import get

    pools: list[ProcessPoolExecutor] = []

    def run(name: str, windows: list[Window], done: Callable[[], None]) -> None:
        for _ in range(_ATTEMPTS):
            with ctrl_c_held():
                pools[:] = pools or [_process_pool(workers)]
            (pool,) = pools
            tasks = {(name, *window): (at_gate(gate.attempt, handle.task(name, window)),) for window in windows}
            try:
                return _local_graph(
                    get, tasks, done, partial(_kill, pool), pool=pool, chunksize=1, optimize_graph=False
                )
            except BrokenExecutor:
                _end(pools.pop())
                windows = work.tiles[name].missing()
        raise lost_workers(work.tiles[name].label)

    with published(work) as handle:
        try:
            yield run
        finally:
            for pool in pools:
                _end(pool)


def scheduler(work: Work, choice: str, workers: int) -> AbstractContextManager[Runner]:
    if choice == "threads":
        return _threads(work, workers)
    return _processes(work, workers) if choice == "processes" else cluster(work, choice)
