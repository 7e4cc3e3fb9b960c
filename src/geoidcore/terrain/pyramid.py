"""A DEM as a pyramid of blocks that carry mean height, variance of height and weight.

A block of level k holds 2ᵏ × 2ᵏ cells, counted from the DEM's first node, so that it is the same block whichever
window it is read through. The weight is the density over 2670 kg/m³, and zero where there is no terrain.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoidcore.reference.arrays import Integers, Singles
from geoidcore.reference.window import Window
from geoidkernels.lanes import SINGLES
from geoidkernels.pyramid import coarsen

# Fills an array [3, rows, columns] with the blocks of a window.
Fill = Callable[[Window, Singles], None]
# Consecutive levels: the source of the lowest, the window of the highest, and their number.
Run = tuple[Fill, Window, int]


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
        table = [(offset, w.row0, w.col0, *w.shape) for offset, w in zip(offsets, windows, strict=False)]
        pyramid, first = cls(data, np.array(table, np.int64)), 0
        for fill, _, count in runs:
            if windows[first].size:
                fill(windows[first], pyramid.level(first))
            for k in range(first + 1, first + count):
                coarsen(data, offsets[k - 1], *windows[k].shape, data, offsets[k])
            first += count
        return pyramid

    def level(self, index: int) -> Singles:
        offset, _, _, rows, columns = self.levels[index]
        return self.data[:, offset : offset + rows * columns].reshape(3, rows, columns)
