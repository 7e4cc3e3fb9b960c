"""Running stages one after the other."""

import shutil
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from threading import Event
from typing import Any

from geoidcore.lattice.window import Window
from geoidcore.system.interrupts import ctrl_c_held
from geoidcore.system.machine import available_cores, release_freed_memory
from geoidcore.system.progress import Tell, current_display
from geoidcore.system.threads import serial_blas, stoppable, thread_budget
from geoidcore.tiling.remote import Runner
from geoidcore.tiling.schedulers import scheduler
from geoidcore.tiling.tiles import Tiles
from geoidcore.tiling.work import Work

_LONG = 4.0  # s: after a stage of this length, fetching its memory anew from the system costs little


@dataclass
class Execution:
    work: Work
    runner: Runner
    progress: Tell
    spare_threads: int  # that work on spare tiles while a stage without tiles runs
    times: dict[str, float] = field(default_factory=dict)  # seconds by stage
    computed: dict[str, int] = field(default_factory=dict)  # tiles by stage
    reused: int = 0

    @contextmanager
    def timed(self, label: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.times[label] = self.times.get(label, 0.0) + time.perf_counter() - start

    def run_through(self, last: Tiles[Any]) -> None:
        """Compute the missing tiles of every stage up to this one."""
        stages = list(self.work.tiles.values())
        stages = stages[: stages.index(last) + 1]
        spare = {tiles: deque(tiles.missing()) for tiles in stages if tiles in self.work.spare}
        lacking = {tiles: len(windows) for tiles, windows in spare.items()}
        for tiles in stages:
            spare.pop(tiles, None)
            with self.timed(tiles.label):
                missing = tiles.missing()
                self.computed[tiles.label] = lacking.get(tiles, len(missing))
                self.reused += len(tiles.windows()) - self.computed[tiles.label]
                if missing:
                    with _meanwhile(spare, 0 if tiles.shape else self.spare_threads):
                        self._run(tiles, missing)
                self.work.release(tiles.name)
            if self.times[tiles.label] > _LONG:
                release_freed_memory()
        self.work.inputs.refuse_changed()

    def _run(self, tiles: Tiles[Any], missing: list[Window]) -> None:
        total = len(tiles.windows())
        counter, tell = count(total - len(missing)), partial(self.progress, tiles.label)
        tell(next(counter), total)
        if tiles.shape:
            self.runner(tiles.name, missing, lambda: tell(min(next(counter), total), total))
        else:
            tiles.whole()
        tell(total, total)


@contextmanager
def _meanwhile(spare: dict[Tiles[Any], deque[Window]], threads: int) -> Iterator[None]:
    """So many threads compute spare tiles until the context is left. One that fails will fail again in its turn."""
    leaving = Event()

    def work() -> None:
        with thread_budget(1):
            for tiles, windows in spare.items():
                while windows and not leaving.is_set():
                    tiles.tile(windows.popleft())

    with ThreadPoolExecutor(max(threads, 1)) as pool, stoppable():
        try:
            with ctrl_c_held():
                for _ in range(threads):
                    pool.submit(copy_context().run, work)
            yield
        finally:
            leaving.set()
        pool.shutdown()  # unless there was an error, the tiles at hand are finished


@contextmanager
def execution(work: Work, where: str, workers: int) -> Iterator[Execution]:
    """where: `threads`, `processes`, or the address of a dask scheduler."""
    try:
        with thread_budget(min(workers, available_cores())), serial_blas(with_scipy=True):
            work.settle_keys()
            with scheduler(work, where, workers) as runner:
                yield Execution(work, runner, current_display().tell, (workers - 1) * (where == "threads"))
    finally:
        if work.store.temporary:
            shutil.rmtree(work.store.folder, ignore_errors=True)
