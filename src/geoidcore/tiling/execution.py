"""Running stages one after the other."""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any

from geoidcore.reference.machine import available_cores
from geoidcore.reference.threads import serial_blas, thread_budget
from geoidcore.tiling.remote import Runner
from geoidcore.tiling.schedulers import scheduler
from geoidcore.tiling.tiles import Tiles
from geoidcore.tiling.work import Work

# Told the label of a stage, its tiles that are done, and their number.
Progress = Callable[[str, int, int], None]


@dataclass
class Execution:
    work: Work
    runner: Runner
    progress: Progress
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
        for tiles in self.work.tiles.values():
            with self.timed(tiles.label):
                self._run(tiles)
            if tiles is last:
                return

    def _run(self, tiles: Tiles[Any]) -> None:
        missing, total = tiles.missing(), len(tiles.windows())
        self.computed[tiles.label], self.reused = len(missing), self.reused + total - len(missing)
        if not missing:
            return
        counter, tell = count(total - len(missing)), partial(self.progress, tiles.label)
        tell(next(counter), total)
        if tiles.shape:
            self.runner(tiles.name, missing, lambda: tell(min(next(counter), total), total))
        else:
            tiles.whole()
        tell(total, total)
        self.work.release(tiles.name)


@contextmanager
def execution(work: Work, where: str, workers: int, progress: Progress | None = None) -> Iterator[Execution]:
    """where: `threads`, `processes`, or the address of a dask scheduler."""
    try:
        with thread_budget(min(workers, available_cores())), serial_blas(with_scipy=True):
            work.settle_keys()
            with scheduler(work, where, workers) as runner:
                yield Execution(work, runner, progress or (lambda *_: None))
    finally:
        if work.store.temporary:
            shutil.rmtree(work.store.folder, ignore_errors=True)
