"""Residual anomalies as means over blocks of 5 to 20 km: the few values that their long waves need."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geoidcore.lattice.lattice import Lattice, cell_of
from geoidcore.lattice.sphere import cell_sides
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Integers, Mask

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_BLOCKS = 800  # that are solved for at once
_SMALLEST, _LARGEST = 5e3, 20e3  # m


class Blocking(NamedTuple):
    """How many rows and columns of cells make a block."""

    rows: int
    columns: int

    def place(self, row: Floats, column: Floats) -> tuple[Integers, Integers]:
        return cell_of(row) // self.rows, cell_of(column) // self.columns

    def number(self, row: Floats, column: Floats) -> Integers:
        block_row, block_column = self.place(row, column)
        return block_row * (block_column.max() + 2) + block_column

    def around(self, cells: Window) -> Window:
        """The nodes of `lattice` between which these cells lie."""
        rows, columns = self
        return Window(
            cells.row0 // rows, (cells.row1 - 1) // rows + 3, cells.col0 // columns, (cells.col1 - 1) // columns + 3
        )

    def lattice(self, cells: Lattice) -> Lattice:
        """The centres of the blocks, with one more all round."""
        south, west = cells.south - cells.dlat * (self.rows + 1) / 2, cells.west - cells.dlon * (self.columns + 1) / 2
        rows, columns = math.ceil(cells.rows / self.rows) + 2, math.ceil(cells.columns / self.columns) + 2
        return Lattice(south, west, cells.dlat * self.rows, cells.dlon * self.columns, rows, columns)


@dataclass(frozen=True)
class Blocks:
    """The blocks that hold data."""

    row: Integers  # on the lattice of the blocks
    column: Integers
    position: Floats  # of the centroid of the data, m
    value: Floats  # mGal
    noise_variance: Floats  # mGal², as far as it is known
    assumed_variance: Floats  # the rest
    sparseness: Floats  # the sum of the squared weights: one for a single station
    unfilled: Floats  # one for data at a single place, and zero for data that fills the block
    dem_plate: Floats  # mGal
    off_dem: Floats  # the share of stations beyond the DEM
    exposure: Floats  # the share of the data that may have the correlated errors of ground data
    common_error: Floats  # an error that the method itself may have made in all blocks together, mGal
    flown: Mask  # whether it is the mean of flight lines. The ground beneath has a block of its own
    height: Floats  # of those above the terrain, m

    def __getitem__(self, rows: Mask | Integers) -> Blocks:
        return Blocks(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class Shares:
    """The entries of the design matrix: each survey's share in each block's mean."""

    block: Integers
    unknown: Integers
    share: Floats

    def matrix(self, blocks: int, unknowns: int) -> csr_array:
        from scipy.sparse import csr_array

        return csr_array((self.share, (self.block, self.unknown)), shape=(blocks, unknowns))


def joined(parts: list[tuple[Blocks, Shares]]) -> tuple[Blocks, Shares]:
    """Sets of blocks one after the other."""
    firsts = np.cumsum([0, *(blocks.value.size for blocks, _ in parts)])
    columns = zip(*(vars(blocks).values() for blocks, _ in parts), strict=True)
    entries = zip(
        *(
            (shares.block + first, shares.unknown, shares.share)
            for (_, shares), first in zip(parts, firsts, strict=False)
        ),
        strict=True,
    )
    return Blocks(*map(np.concatenate, columns)), Shares(*map(np.concatenate, entries))


def square_blocking(cells: Lattice, side: float) -> Blocking:
    """Blocks of about so many metres a side, and of one cell at least."""
    return Blocking(*(max(1, round(side / cell)) for cell in cell_sides(cells)))


def choose_blocking(row: Floats, column: Floats, cells: Lattice, half_wave: float) -> Blocking:
    """The smallest blocks that one solution can take, up to 20 km or a quarter of the model's shortest half wave."""
    side = max(_LARGEST, half_wave / 4)
    while side / 1.26 > _SMALLEST:
        finer = square_blocking(cells, side / 1.26).number(row, column)
        if np.count_nonzero(np.bincount(finer - finer.min())) > MOST_BLOCKS * 2 // 3:
            break
        side /= 1.26
    return square_blocking(cells, side)


def local_mean(blocking: Blocking, cells: Lattice, row: Floats, column: Floats, values: Floats) -> Floats:
    """A Gaussian mean over a few blocks, on their lattice. Far from all values it fades to their overall mean."""
    from scipy.ndimage import gaussian_filter

    shape = blocking.lattice(cells).shape
    block = np.ravel_multi_index([index + 1 for index in blocking.place(row, column)], shape).ravel()
    total, count = (
        gaussian_filter(np.bincount(block, weights, shape[0] * shape[1]).reshape(shape).astype(float), 1.0)
        for weights in (values, None)
    )
    return (total + 0.01 * (values.mean() if values.size else 0.0)) / (count + 0.01)
