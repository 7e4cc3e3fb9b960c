"""The DEM's mean heights over the cells of a grid.

The sums of ρ, ρH and ρH² add up over the parts of a DEM, so each part gives its share while it is in memory.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.lattice.sampling import box_edges
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import DENSITY
from geoidcore.terrain.pyramid import Pyramid
from geoidkernels.pyramid import box_moments

_BLOCKS_A_CELL = 8  # along a side, at least
_LEAST_SHARE = 0.2 - 1e-9  # of a cell that must lie on the DEM


class CellHeights(NamedTuple):
    """Means over the cells of a lattice; NaN off the DEM."""

    mean: Floats  # of H, m
    mean_square: Floats  # of H², m²

    @staticmethod
    def of(moments: Floats) -> "CellHeights":
        """From the means of ρ, ρH and ρH², with ρ as a share of 2670 kg/m³."""
        weight, first, second = moments
        weight = np.where(weight < _LEAST_SHARE, np.nan, weight)
        return CellHeights(first / weight, second / weight)

    @property
    def spread(self) -> Floats:
        """The standard deviation of H within each cell; zero off the DEM."""
        return np.sqrt(np.nan_to_num(self.mean_square - self.mean**2).clip(min=0))


class MeanColumns(NamedTuple):
    """Columns from sea level to a surface, on the cells of a lattice. Below sea level they are missing mass."""

    density: Floats  # kg/m³; negative for those that are taken away
    height: Floats  # the mean, m
    spread: Floats  # the standard deviation within the cell, m

    @staticmethod
    def of(moments: Floats, sign: float) -> "MeanColumns":
        """From the means of ρ, ρH and ρH². Where a cell holds columns in part, its density is less."""
        weight = moments[0]
        heights = CellHeights(*moments[1:] / np.maximum(weight, 1e-12))
        return MeanColumns(sign * DENSITY * weight, heights.mean, heights.spread)


@dataclass(frozen=True)
class CellBoxes:
    """The cells of a grid, among the blocks of one level of the DEM's pyramid."""

    level: int
    rows: Floats  # the lower and the upper edge of each, in blocks
    columns: Floats

    @classmethod
    def of(cls, row: Floats, column: Floats, length: float, width: float, highest: int) -> "CellBoxes":
        """From the cells' centres and sides, counted in the DEM's cells. highest: the coarsest level to use."""
        level = min(max(0, math.floor(math.log2(min(length, width) / _BLOCKS_A_CELL + 1e-9))), highest)
        size = 1 << level
        return cls(level, box_edges((row + 0.5) / size, length / size), box_edges((column + 0.5) / size, width / size))

    def blocks_under(self, cells: Window) -> Window:
        (south, north), (west, east) = self.rows, self.columns
        return Window(
            math.floor(south[cells.row0]),
            math.ceil(north[cells.row1 - 1]),
            math.floor(west[cells.col0]),
            math.ceil(east[cells.col1 - 1]),
        )

    def cells_over(self, blocks: Window) -> Window:
        (south, north), (west, east) = self.rows, self.columns
        return Window(
            int(np.searchsorted(north, blocks.row0, "right")),
            int(np.searchsorted(south, blocks.row1)),
            int(np.searchsorted(east, blocks.col0, "right")),
            int(np.searchsorted(west, blocks.col1)),
        )

    def moments(self, pyramid: Pyramid, index: int, cells: Window) -> Floats:
        """What a pyramid's blocks add to the means of ρ, ρH and ρH² in these cells. index: where it holds `level`."""
        _, row0, col0, *_ = level = pyramid.levels[index]
        along, across = self.rows[:, cells.row0 : cells.row1] - row0, self.columns[:, cells.col0 : cells.col1] - col0
        out = np.empty((3, *cells.shape))
        box_moments(pyramid.data, level, along, across, out)
        return out
