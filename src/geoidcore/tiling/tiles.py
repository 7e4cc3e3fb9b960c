"""The tiles of a stage, as later stages read them."""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain
from typing import Any, Generic, TypeVar, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

from geoidcore.lattice.window import Window
from geoidcore.numerics.records import map_arrays
from geoidcore.system.files import files_read
from geoidcore.tiling.files import InputFiles
from geoidcore.tiling.keys import Keys
from geoidcore.tiling.memory import HELD_BYTES
from geoidcore.tiling.records import from_arrays, to_arrays
from geoidcore.tiling.stage import Made, Stage
from geoidcore.tiling.store import Arrays, Store, StoredArray

Part = TypeVar("Part")


def _size(arrays: Arrays) -> int:
    return sum(array.nbytes for array in arrays.values())


class TileCache:
    """The work folder, with the tiles that this process used last held in memory."""

    def __init__(self, store: Store, inputs: InputFiles) -> None:
        self.store, self._inputs = store, inputs
        self._held: OrderedDict[str, Arrays] = OrderedDict()
        self._checked: dict[str, dict[str, StoredArray]] = {}
        self._bytes, self._holding = 0, threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return TileCache, (self.store, self._inputs)

    def get(self, entry: str, compute: Callable[[], Arrays]) -> Arrays:
        """An entry that is missing or damaged is computed now."""
        arrays = self._held.get(entry) or self.store.get(entry)
        if arrays is None:
            with files_read() as reads:
                arrays = compute()
            # A DEM may have thousands of files, so a tile that tells which it has read answers only for those.
            self._inputs.refuse_changed(chain(*reads) if reads else None)
            self.store.put(entry, arrays)
        if _size(arrays) > HELD_BYTES:
            return arrays
        with self._holding:
            self._bytes += _size(arrays) - _size(self._held.pop(entry, {}))
            self._held[entry] = arrays
            while self._bytes > HELD_BYTES:
                self._bytes -= _size(self._held.popitem(last=False)[1])
        return arrays

    def on_disk(self, entry: str) -> dict[str, Any] | None:
        """The arrays of a large entry that is not in memory, to be read in parts. It is checked once."""
        if entry not in self._held and entry not in self._checked and (arrays := self.store.in_parts(entry)):
            self._checked[entry] = arrays
        return None if entry in self._held else self._checked.get(entry)


@dataclass(frozen=True, eq=False)
class Tiles(Generic[Made]):
    """What a stage makes over its domain. One without a `shape` settles something for the whole domain at once."""

    _stage: Stage[Made]
    domain: Window
    shape: tuple[int, int] | None = field(compare=False)  # a tile's own window is in its entry
    _cache: TileCache = field(compare=False)
    _keys: Keys = field(compare=False)

    @property
    def name(self) -> str:
        return type(self._stage).__name__.lower()

    @property
    def label(self) -> str:
        return self._stage.label

    @cached_property
    def key(self) -> str:
        return self._keys.key(self)

    @cached_property
    def _record_type(self) -> Any:
        return get_type_hints(self._stage.compute)["return"]

    def windows(self, meeting: Window | None = None) -> list[Window]:
        """The tiles, or those that meet a window."""
        rows, columns = self.shape or self.domain.shape
        domain, part = self.domain, self.domain.clip(meeting or self.domain)
        if not part.size:
            return []
        row0, col0 = part.row0 - (part.row0 - domain.row0) % rows, part.col0 - (part.col0 - domain.col0) % columns
        return [
            Window(row, row + rows, column, column + columns).clip(domain)
            for row in range(row0, part.row1, rows)
            for column in range(col0, part.col1, columns)
        ]

    def missing(self) -> list[Window]:
        """The tiles that the work folder lacks."""
        return [window for window in self.windows() if not os.path.exists(self._cache.store.path(self._entry(window)))]

    def _entry(self, window: Window) -> str:
        return f"{self.name}-{hashlib.sha256(f'{self.key}{tuple(window)}'.encode()).hexdigest()[:32]}"

    def tile(self, window: Window) -> Made:
        """The record of one of `windows`. Its arrays are read-only."""
        arrays = self._cache.get(self._entry(window), lambda: to_arrays(self._record_type, self._stage.compute(window)))
        return from_arrays(self._record_type, arrays)

    def whole(self) -> Made:
        """The record of a stage that has no tiles."""
        return self.tile(self.domain)

    def each(self) -> Iterator[Made]:
        return map(self.tile, self.windows())

    @overload
    def read(self, window: Window) -> Made: ...

    @overload
    def read(self, window: Window, part: Callable[[Made], Part]) -> Part: ...

    def read(self, window: Window, part: Callable[[Made], Any] = lambda record: record) -> Any:
        """New arrays with the stage's grids, or stacks of grids, in any window, zero beyond its domain.

        part: picks the grids that are wanted from a record, as in `lambda model: model.anomaly`. It must not
            compute with them, since they may still be on disk.
        """
        found = None

        def copy(tile: Window, record: Any) -> None:
            nonlocal found
            grids = part(record)
            if found is None:
                found = map_arrays(lambda grid: np.zeros(grid.shape[:-2] + window.shape, grid.dtype), grids)
            map_arrays(partial(_copy_overlap, window, tile), found, grids)

        for tile in self.windows(window) or self.windows()[:1]:
            if arrays := self._cache.on_disk(self._entry(tile)):
                with suppress(OSError):  # the folder was cleaned meanwhile
                    copy(tile, from_arrays(self._record_type, arrays))
                    continue
            copy(tile, self.tile(tile))
        return found


def _copy_overlap(window: Window, tile: Window, target: NDArray[Any], source: NDArray[Any]) -> None:
    if (overlap := tile.clip(window)).size:
        target[..., *overlap.within(window)] = source[..., *overlap.within(tile)]
