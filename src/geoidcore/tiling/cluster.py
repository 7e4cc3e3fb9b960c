"""Tiles on a dask.distributed cluster, which may lose its workers or its scheduler at any time."""

import logging
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from geoidcore.errors import GeoidError, recorded_warnings, warn
from geoidcore.lattice.window import Window
from geoidcore.tiling import gate
from geoidcore.tiling.remote import Runner, at_gate, lost_workers, published
from geoidcore.tiling.work import Work

# In seconds.
_CONNECTING = 10.0
_WAIT_FOR_WORKER = 120.0
_WAIT_FOR_ANSWER = 120.0
_LOOK_EVERY = 1.0


@dataclass
class _Cluster:
    client: Any
    address: str

    def _lost_scheduler(self) -> GeoidError:
        return GeoidError(
            f"The dask scheduler at {self.address} stopped answering or dropped the job. Start it and its workers "
            "again, and repeat the run. Finished tiles are kept."
        )

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """Dask has many errors for a scheduler that is gone, some of them a bare Exception."""
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self.client.status != "running":
                raise self._lost_scheduler() from error
            raise

    def _has_workers(self) -> bool:
        if self.client.status != "running":
            raise self._lost_scheduler()
        with self._talking():
            return bool(self.client.nthreads(callback_timeout=_WAIT_FOR_ANSWER))

    def wait_for_worker(self, state: str, refusal: str) -> None:
        if self._has_workers():
            return
        with recorded_warnings():  # shown, but of no interest in the result
            warn(f"The dask scheduler at {self.address} {state}. Waiting up to two minutes for one to join.")
        deadline = time.monotonic() + _WAIT_FOR_WORKER
        while not self._has_workers():
            if time.monotonic() > deadline:
                raise GeoidError(refusal)
            time.sleep(_LOOK_EVERY / 10)

    def refuse_other_versions(self) -> None:
        """Before any tile is computed. A worker that joins later, or does not answer now, meets the gate in a task."""
        with self._talking():
            answers = self.client.run(at_gate(gate.mismatch), on_error="return")
        for answer in answers.values():
            if isinstance(answer, str):
                raise GeoidError(answer)

    def compute(self, name: str, label: str, tasks: list[bytes], done: Callable[[], None]) -> None:
        """No result is fetched, for that would wait without end if its worker had gone. Errors come by themselves."""
        ended: SimpleQueue[Any] = SimpleQueue()
        with self._talking():
            for task in tasks:
                future = self.client.submit(at_gate(gate.insist, task), key=f"{name}-{uuid.uuid4().hex}")
                future.add_done_callback(ended.put)
        for _ in tasks:
            self._check(self._next(ended), label)
            done()

    def _next(self, ended: SimpleQueue[Any]) -> Any:
        while True:
            with suppress(Empty):
                return ended.get(timeout=_LOOK_EVERY)
            self.wait_for_worker(
                "has lost its last worker",
                f"The dask scheduler at {self.address} lost its last worker, and no other joined. Start some, and "
                "repeat the run. Finished tiles are kept.",
            )

    def _check(self, future: Any, label: str) -> None:
        from distributed import KilledWorker

        if future.cancelled():
            raise self._lost_scheduler()
        if future.status != "error":
            future.release()
            return
        with self._talking():
            error, traceback = future.exception(), future.traceback()
        if isinstance(error, KilledWorker):
            raise lost_workers(label)
        if error.args[:1] == (gate.REFUSED,):
            raise GeoidError(error.args[1])
        raise error.with_traceback(traceback)


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise GeoidError("A cluster needs dask.distributed. Install geoidcore with the extra `distributed`.") from None
    try:
        client = Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GeoidError(f"No dask scheduler answers at {address} ({error}). Check `compute.scheduler`.") from None
    with _quiet_when_cut_off(client):
        try:
            yield client
        finally:
            with suppress(Exception):  # closing raises again whatever broke the connection
                client.close()


@contextmanager
def _quiet_when_cut_off(client: Any) -> Iterator[None]:
    """Dask logs a broken connection and its attempts to mend it, with tracebacks. The run's message says enough."""

    def connected(record: logging.LogRecord) -> bool:
        return client.status == "running" and not (record.exc_info and isinstance(record.exc_info[1], OSError))

    logs = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for log in logs:
        log.addFilter(connected)
    try:
        yield
    finally:
        for log in logs:
            log.removeFilter(connected)


@contextmanager
def cluster(work: Work, address: str) -> Iterator[Runner]:
    def run(name: str, windows: list[Window], done: Callable[[], None]) -> None:
        remote.compute(name, work.tiles[name].label, [handle.task(name, window) for window in windows], done)

    with _client(address) as client:
        remote = _Cluster(client, address)
        remote.wait_for_worker(
            "has no workers yet", f"No worker has joined the dask scheduler at {address}. Start some."
        )
        remote.refuse_other_versions()
        with published(work) as handle:
            yield run
