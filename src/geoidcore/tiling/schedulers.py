"""Where dask runs the tiles of a stage: on threads, in processes, or on a distributed cluster.

A task is the name of a stage and a window. Other processes load the job once from a file in the work folder, read
their own windows of the inputs, and leave their tiles there, so no array passes through the task graph.
"""

import hashlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import types
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from geoidcore.errors import GeoidError, recorded_warnings, warn
from geoidcore.reference.threads import serial_blas, stoppable, thread_budget
from geoidcore.reference.window import Window
from geoidcore.tiling.store import Store
from geoidcore.tiling.work import Work

# Computes the tiles of the named stage, and calls the last argument as each is done.
Runner = Callable[[str, list[Window], Callable[[], None]], None]
_ATTEMPTS = 3
_loading = threading.Lock()
_loaded: dict[str, Work] = {}


def _local_graph(get: Any, tasks: dict[Any, Any], done: Callable[[], None], **options: Any) -> None:
    def finished(_key: Any, refusal: str | None, *_: Any) -> None:
        if refusal:
            raise GeoidError(refusal)
        done()

    get(tasks, list(tasks), callbacks=[(None, None, None, finished, None)], **options)


@contextmanager
def _threads(work: Work, workers: int) -> Iterator[Runner]:
    from dask.threaded import get

    def tile(name: str, window: Window, share: int) -> None:
        with thread_budget(share):
            work.tiles[name].tile(window)

    def run(name: str, windows: list[Window], done: Callable[[], None]) -> None:
        # The tiles of a last round that would leave half the threads idle share them instead.
        last = len(windows) % workers
        cut = len(windows) - last * (2 * last <= workers)
        for batch in filter(None, (windows[:cut], windows[cut:])):
            share = max(workers // len(batch), 1)
            tasks = {(name, *window): (partial(copy_context().run, tile, name, window, share),) for window in batch}
            _local_graph(get, tasks, done, pool=pool)

    with ThreadPoolExecutor(workers) as pool, stoppable():
        yield run


class _Handle(NamedTuple):
    """Where a worker finds the job. It unpickles nothing that does not have the digest."""

    store: Store
    entry: str
    digest: str


@contextmanager
def _published(work: Work) -> Iterator[_Handle]:
    content, entry = pickle.dumps(work, pickle.HIGHEST_PROTOCOL), f"job-{uuid.uuid4().hex}"
    work.store.put(entry, {"pickle": np.frombuffer(content, np.uint8)})
    handle = _Handle(work.store, entry, hashlib.sha256(content).hexdigest())
    del content
    try:
        yield handle
    finally:
        work.store.path(entry).unlink(missing_ok=True)


def _remote_tile(handle: _Handle, name: str, window: Window) -> str | None:
    """Compute a tile in a worker. A refusal comes back as its message, which dask then leaves as it is."""
    with _loading:
        if handle.entry not in _loaded:
            content = (handle.store.get(handle.entry) or {"pickle": np.empty(0)})["pickle"].data
            if hashlib.sha256(content).hexdigest() != handle.digest:
                return (
                    f"A worker cannot read the job in {handle.store.folder}. Every worker must see that folder and "
                    "the inputs under the same paths: put `compute.cache` on a shared file system."
                )
            _loaded.clear()
            _loaded[handle.entry] = pickle.loads(content)
            serial_blas()
        work = _loaded[handle.entry]
    try:
        with thread_budget(1):
            work.tiles[name].tile(window)
    except GeoidError as error:
        return str(error)
    return None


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
        for _ in range(workers):
            pool.submit(int)
    finally:
        sys.modules["__main__"] = main
    return pool


def _end(pool: ProcessPoolExecutor) -> None:
    for process in list((pool._processes or {}).values()):
        process.kill()
    pool.shutdown(cancel_futures=True)


def _lost_workers(name: str) -> GeoidError:
    return GeoidError(
        f"Workers died again and again in the stage '{name}', most likely for lack of memory. Lower `compute.tile` or "
        "`compute.workers`. Finished tiles are kept."
    )


@contextmanager
def _processes(work: Work, workers: int) -> Iterator[Runner]:
    from dask.multiprocessing import get

    pools: list[ProcessPoolExecutor] = []

    def run(name: str, windows: list[Window], done: Callable[[], None]) -> None:
        for _ in range(_ATTEMPTS):
            pools[:] = pools or [_process_pool(workers)]
            tasks = {(name, *window): (partial(_remote_tile, handle, name, window),) for window in windows}
            try:
                return _local_graph(get, tasks, done, pool=pools[0], chunksize=1, optimize_graph=False)
            except BrokenExecutor:
                _end(pools.pop())
                windows = work.tiles[name].missing()
        raise _lost_workers(work.tiles[name].label)

    with _published(work) as handle:
        try:
            yield run
        finally:
            for pool in pools:
                _end(pool)


def connect(address: str) -> Any:
    """A client of a dask.distributed scheduler that has workers."""
    try:
        from distributed import Client
    except ImportError:
        raise GeoidError("A cluster needs dask.distributed. Install geoidcore with the extra `distributed`.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GeoidError(f"No dask scheduler answers at {address} ({error}). Check `compute.scheduler`.") from None
    try:
        if not client.nthreads():
            with recorded_warnings():  # shown, but of no interest in the result
                warn(f"The dask scheduler at {address} has no workers yet. Waiting up to two minutes for one.")
        client.wait_for_workers(1, timeout=120)
    except OSError:
        client.close()
        raise GeoidError(f"No worker has joined the dask scheduler at {address}. Start some.") from None
    return client


@contextmanager
def _cluster(work: Work, address: str) -> Iterator[Runner]:
    def run(name: str, windows: list[Window], done: Callable[[], None]) -> None:
        from distributed import KilledWorker, as_completed

        futures = [
            client.submit(partial(_remote_tile, handle, name, window), key=f"{name}-{uuid.uuid4().hex}")
            for window in windows
        ]
        try:
            for future in as_completed(futures, loop=client.loop):
                if refusal := future.result():
                    raise GeoidError(refusal)
                done()
        except KilledWorker:
            raise _lost_workers(work.tiles[name].label) from None

    with connect(address) as client, _published(work) as handle:
        yield run


def scheduler(work: Work, choice: str, workers: int) -> AbstractContextManager[Runner]:
    if choice == "threads":
        return _threads(work, workers)
    return _processes(work, workers) if choice == "processes" else _cluster(work, choice)
