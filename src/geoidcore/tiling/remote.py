"""Tiles that are computed in another process.

It loads the job once from a file in the work folder, reads its own windows of the inputs, and leaves its tiles there,
so no array passes through the task graph.
"""

import hashlib
import inspect
import pickle
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from geoidcore._version import __version__
from geoidcore.errors import GeoidError
from geoidcore.lattice.window import Window
from geoidcore.system.threads import serial_blas, thread_budget
from geoidcore.system.writing import discard
from geoidcore.tiling import gate
from geoidcore.tiling.keys import program_digest
from geoidcore.tiling.store import Store
from geoidcore.tiling.work import Work

# Computes the tiles of the named stage, and calls the last argument as each is done.
Runner = Callable[[str, list[Window], Callable[[], None]], None]
_GATE = inspect.getsource(gate)
_loading = threading.Lock()
_loaded: dict[str, Work] = {}


class Handle(NamedTuple):
    """Where a worker finds the job. It unpickles nothing that does not have the digest."""

    store: Store
    entry: str
    digest: str

    def task(self, name: str, window: Window) -> bytes:
        """The work on one tile, as the gate takes it."""
        return pickle.dumps(partial(_compute_tile, self, name, window))


@contextmanager
def published(work: Work) -> Iterator[Handle]:
    content, entry = pickle.dumps(work, pickle.HIGHEST_PROTOCOL), f"job-{uuid.uuid4().hex}"
    work.store.put(entry, {"pickle": np.frombuffer(content, np.uint8)})
    handle = Handle(work.store, entry, hashlib.sha256(content).hexdigest())
    del content
    try:
        yield handle
    finally:
        discard(work.store.path(entry))


def at_gate(function: Callable[..., Any], *arguments: bytes) -> Callable[[], Any]:
    """A call of a function of `gate` that any Python can unpickle, since it names nothing of geoidcore."""
    names = {"source": _GATE, "arguments": (__version__, program_digest(), *arguments)}
    return partial(eval, f"exec(source) or {function.__name__}(*arguments)", names)


def _compute_tile(handle: Handle, name: str, window: Window) -> str | None:
    """A refusal comes back as its message, which dask then leaves as it is."""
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
            serial_blas(with_scipy=True)
        work = _loaded[handle.entry]
    try:
        with thread_budget(1):
            work.tiles[name].tile(window)
    except GeoidError as error:
        return str(error)
    return None


def lost_workers(label: str) -> GeoidError:
    return GeoidError(
        f"Workers died again and again in the stage '{label}', most likely for lack of memory. Lower `compute.tile` or "
        "`compute.workers`. Finished tiles are kept."
    )
