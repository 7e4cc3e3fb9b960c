"""A rectangle of rows and columns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoidcore.numerics.arrays import Mask


class Window(NamedTuple):
    """Half-open ranges of rows and columns. It may reach beyond its lattice."""

    row0: int
    row1: int
    col0: int
    col1: int

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.row1 - self.row0, 0), max(self.col1 - self.col0, 0)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def grow(self, rows: int, columns: int) -> Window:
        return Window(self.row0 - rows, self.row1 + rows, self.col0 - columns, self.col1 + columns)

    def clip(self, other: Window) -> Window:
        """The part that lies in both; its size is zero if there is none."""
        row0, col0 = max(self.row0, other.row0), max(self.col0, other.col0)
        return Window(row0, max(row0, min(self.row1, other.row1)), col0, max(col0, min(self.col1, other.col1)))

    def within(self, outer: Window) -> tuple[slice, slice]:
        """The slices that take this window from an array that holds `outer`."""
        return (
            slice(self.row0 - outer.row0, self.row1 - outer.row0),
            slice(self.col0 - outer.col0, self.col1 - outer.col0),
        )

    def holds(self, row: NDArray[Any], column: NDArray[Any]) -> Mask:
        return (row >= self.row0) & (row < self.row1) & (column >= self.col0) & (column < self.col1)

    def relative_to(self, outer: Window) -> Window:
        """This window counted from the corner of another."""
        return Window(self.row0 - outer.row0, self.row1 - outer.row0, self.col0 - outer.col0, self.col1 - outer.col0)

    def tiles(self, rows: int, columns: int) -> Iterator[Window]:
        for row in range(self.row0, self.row1, rows):
            for col in range(self.col0, self.col1, columns):
                yield Window(row, min(row + rows, self.row1), col, min(col + columns, self.col1))


def enclosing(windows: Iterable[Window]) -> Window:
    row0, row1, col0, col1 = zip(*windows, strict=True)
    return Window(min(row0), max(row1), min(col0), max(col1))


def box_around(row: NDArray[Any], column: NDArray[Any]) -> Window:
    """The smallest window that holds these cells."""
    return Window(int(row.min()), int(row.max()) + 1, int(column.min()), int(column.max()) + 1)


def extended(values: NDArray[Any], known: Window, wanted: Window) -> NDArray[Any]:
    """The values of one window in another, with the edge values repeated beyond it."""
    inner = wanted.relative_to(known)
    rows, columns = np.arange(inner.row0, inner.row1), np.arange(inner.col0, inner.col1)
    return values.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
