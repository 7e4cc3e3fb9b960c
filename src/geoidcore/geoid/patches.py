"""Overlapping patches of blocks, each of which is solved for at once and has its own covariance.

So the work grows as the area does, and poor data in one part of a country does not count against good data in another.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geoidcore.geoid.components import Covariances
from geoidcore.gravity.blocks import MOST_BLOCKS, Blocks, Shares
from geoidcore.reference.arrays import Floats, Integers
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.sphere import cell_sides, on_sphere
from geoidcore.reference.window import Window
from geoidcore.stokes.spectra import Spectra

_SIDE, _OVERLAP, _MARGIN = 28, 12, 4  # of a patch, in blocks. Its margin has no weight, since it sees only one side


class Patch(NamedTuple):
    members: Integers  # which blocks
    blocks: Blocks
    nodes: Window  # where it has weight
    weight: Floats  # at those nodes
    covariances: Covariances


def node_positions(nodes: Lattice) -> Floats:
    return on_sphere(*np.meshgrid(nodes.lat, nodes.lon, indexing="ij")).reshape(-1, 3)


def _strips(occupied: Integers, length: int, single: bool) -> list[tuple[int, int, Floats]]:
    """Overlapping ranges along one axis, with weights that fade across the overlaps."""
    first, last = int(occupied.min()), int(occupied.max()) + 1
    count = 1 if single else max(1, math.ceil((last - first - _OVERLAP) / (_SIDE - _OVERLAP)))
    starts = np.linspace(first, last - _OVERLAP, count + 1).round().astype(int).tolist()
    across = (np.arange(_OVERLAP) + 0.5 - _MARGIN) / (_OVERLAP - 2 * _MARGIN)
    fade, strips = np.sin(math.pi / 2 * across.clip(0, 1)) ** 2, []
    for index in range(count):
        low, high = starts[index] if index else 0, starts[index + 1] + _OVERLAP if index < count - 1 else length
        weight = np.ones(high - low)
        if index:
            weight[:_OVERLAP] *= fade
        if index < count - 1:
            weight[-_OVERLAP:] *= fade[::-1]
        strips.append((low, high, weight))
    return strips


def lay_patches(blocks: Blocks, lattice: Lattice, spectra: Spectra) -> list[Patch]:
    single, layouts = np.unique(blocks.row * lattice.columns + blocks.column).size <= MOST_BLOCKS, []
    for row0, row1, along_rows in _strips(blocks.row, lattice.rows, single):
        for col0, col1, along_columns in _strips(blocks.column, lattice.columns, single):
            window = Window(row0, row1, col0, col1)
            if (members := np.flatnonzero(window.holds(blocks.row, blocks.column))).size:
                layouts.append((members, window, along_rows[:, None] * along_columns))
    reach = max(_diagonal(lattice.part(window.grow(1, 1))) for _, window, _ in layouts)
    covariances = Covariances(spectra, math.sqrt(math.prod(cell_sides(lattice))), reach)
    return [Patch(members, blocks[members], window, weight, covariances) for members, window, weight in layouts]


def _diagonal(lattice: Lattice) -> float:
    """No two places of a lattice are farther apart, in metres."""
    widest = math.cos(math.radians(min(max(0.0, lattice.south), lattice.north)))
    return MEAN_RADIUS * math.radians(math.hypot(lattice.north - lattice.south, (lattice.east - lattice.west) * widest))


def designs_of(shares: Shares, patches: list[Patch], count: int) -> Iterator[tuple[Integers, Floats]]:
    """For each patch the biases that it holds, and their columns of X."""
    matrix = shares.matrix(1 + max(patch.members.max() for patch in patches), max(count, 1))
    for patch in patches:
        rows = matrix[patch.members]
        unknowns = np.unique(rows.indices)
        yield unknowns, rows[:, unknowns].toarray()
