"""A DEM as a pyramid of blocks that carry mean height, variance of height and weight.

A block of level k holds 2ᵏ × 2ᵏ cells, counted from the DEM's first node, so that it is the same block whichever
window it is read through. The weight is the density over 2670 kg/m³, and zero where there is no terrain.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Integers, Singles
from geoidkernels.lanes import SINGLES
from geoidkernels.pyramid import coarsen

# Fills an array [3, rows, columns] with the blocks of a window. If variance and weight are the same everywhere, it may
# write only the first `UNIFORM_ROWS` rows of those, and return True.
Fill = Callable[[Window, Singles], bool | None]
UNIFORM_ROWS = 1 + SINGLES  # one, and enough for the lanes that run past its end
# Consecutive levels: the source of the lowest, the window of the highest, and their number.
Run = tuple[Fill, Window, int]


class Blocks(NamedTuple):
    """A level of the pyramid."""

    height: Singles
    variance: Singles
    weight: Singles


def coarser(window: Window, steps: int) -> Window:
    """The blocks, so many levels up, that hold a window."""
    size = 1 << steps
    return Window(
        window.row0 // size, math.ceil(window.row1 / size), window.col0 // size, math.ceil(window.col1 / size)
    )


def finer(window: Window, steps: int) -> Window:
    return Window(*(limit << steps for limit in window))


@dataclass(frozen=True)
class Pyramid:
    """Consecutive levels in one array, as the kernels take them."""

    data: Singles
    levels: Integers

    @classmethod
    def build(cls, runs: list[Run]) -> "Pyramid":
        windows = [finer(top, count - 1 - k) for _, top, count in runs for k in range(count)]
        offsets = np.cumsum([0, *(window.size for window in windows)])
        data = np.empty((3, offsets[-1] + SINGLES), np.float32)
        data[:, offsets[-1] :] = 0
        table = [(offset, w.row0, w.col0, *w.shape, w.shape[1]) for offset, w in zip(offsets, windows, strict=False)]
        pyramid, first = cls(data, np.array(table, np.int64)), 0
        for fill, _, count in runs:
            if windows[first].size and fill(windows[first], pyramid._planes(first)):
                pyramid.levels[first, -1] = 0
            for level in range(first + 1, first + count):
                coarsen(data, pyramid.levels, level)
            first += count
        return pyramid

    def _planes(self, index: int) -> Singles:
        offset, _, _, rows, columns, _ = self.levels[index]
        return self.data[:, offset : offset + rows * columns].reshape(3, rows, columns)

    def level(self, index: int) -> Blocks:
        height, *others = self._planes(index)
        return Blocks(
            height, *(grid if self.levels[index, -1] else np.broadcast_to(grid[:1], grid.shape) for grid in others)
        )
