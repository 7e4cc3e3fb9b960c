"""Stages, and how one reads the tiles of another."""

from __future__ import annotations

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from geoidcore.job.inputs import refuse_changed
from geoidcore.job.store import Arrays, Store
from geoidcore.reference.window import Window

if TYPE_CHECKING:
    from geoidcore.job.setup import Setup

HELD_BYTES = 64 * 2**20  # of tiles that one process keeps in memory
Built = TypeVar("Built")


@dataclass(frozen=True)
class Stage:
    """A pure function of a window. `key` stands for all else that its result depends on.

    A stage without a `tile` settles something for the whole job at once.
    """

    name: str
    label: str
    compute: Callable[[Work, Window], Arrays]
    domain: Window
    tile: tuple[int, int] | None
    key: str

    def windows(self, meeting: Window | None = None) -> list[Window]:
        """The tiles, or those that meet a window."""
        rows, columns = self.tile or self.domain.shape
        domain, part = self.domain, self.domain.clip(meeting or self.domain)
        if not part.size:
            return []
        row0, col0 = part.row0 - (part.row0 - domain.row0) % rows, part.col0 - (part.col0 - domain.col0) % columns
        return [
            Window(row, row + rows, column, column + columns).clip(domain)
            for row in range(row0, part.row1, rows)
            for column in range(col0, part.col1, columns)
        ]

    def entry(self, window: Window) -> str:
        return f"{self.name}-{hashlib.sha256(f'{self.key}{tuple(window)}'.encode()).hexdigest()[:32]}"


def _size(arrays: Arrays) -> int:
    return sum(array.nbytes for array in arrays.values())


class Work:
    """What a process needs to compute any tile. A tile that is missing or damaged when it is read is computed then."""

    def __init__(self, setup: Setup, stages: dict[str, Stage], store: Store) -> None:
        self.setup, self.stages, self.store = setup, stages, store
        self._held: OrderedDict[str, Arrays] = OrderedDict()
        self._bytes = 0
        self._built: dict[str, Any] = {}
        self._holding, self._building = threading.Lock(), threading.RLock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Work, (self.setup, self.stages, self.store)

    def tile(self, name: str, window: Window) -> Arrays:
        stage = self.stages[name]
        entry = stage.entry(window)
        arrays = self._held.get(entry) or self.store.get(entry)
        if arrays is None:
            arrays = {key: np.asarray(array) for key, array in stage.compute(self, window).items()}
            refuse_changed(self.setup.stamps)
            self.store.put(entry, arrays)
        with self._holding:
            self._bytes -= _size(self._held.pop(entry, {}))
            while self._bytes > HELD_BYTES:
                self._bytes -= _size(self._held.popitem(last=False)[1])
            self._held[entry], self._bytes = arrays, self._bytes + _size(arrays)
        return arrays

    def whole(self, name: str) -> Arrays:
        """The result of a stage that has no tiles."""
        return self.tile(name, self.stages[name].domain)

    def read(self, name: str, window: Window, *layers: str) -> list[NDArray[Any]]:
        """New arrays with these layers of a stage, zero beyond its domain."""
        found = [np.zeros(window.shape) for _ in layers]
        for tile in self.stages[name].windows(window):
            arrays, part = self.tile(name, tile), tile.clip(window)
            for layer, values in zip(layers, found, strict=True):
                values[part.within(window)] = arrays[layer][part.within(tile)]
        return found

    def gather(self, name: str, *keys: str) -> list[NDArray[Any]]:
        """Lists that every tile of a stage has, joined end to end."""
        tiles = (self.tile(name, window) for window in self.stages[name].windows())
        parts = [[tile[key].copy() for key in keys] for tile in tiles]
        return [np.concatenate(column) for column in zip(*parts, strict=True)]

    def missing(self, name: str) -> list[Window]:
        """The tiles of a stage that the work folder lacks."""
        stage = self.stages[name]
        return [window for window in stage.windows() if not os.path.exists(self.store.path(stage.entry(window)))]

    def once(self, name: str, build: Callable[[], Built]) -> Built:
        """An object that the tiles of a stage share, built by the first that needs it."""
        with self._building:
            if name not in self._built:
                self._built[name] = build()
            return self._built[name]  # type: ignore[no-any-return]

    def release(self) -> None:
        """Let go of the shared objects."""
        self._built.clear()
