"""The blocks of each patch, which are solved for at once and have their own covariance.

So poor data in one part of a country does not count against good data in another.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geoidcore.geoid.components import Covariances
from geoidcore.gravity.blocks import MOST_BLOCKS, Blocks, Shares
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.patches import patches_of_cells
from geoidcore.lattice.sphere import cell_sides, on_sphere
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.stokes.spectra import Spectra


class BlockSystem(NamedTuple):
    members: Integers  # which blocks
    nodes: Window  # where it has weight
    weight: Floats  # at those nodes
    blocks: Blocks
    covariances: Covariances


def node_positions(nodes: Lattice) -> Floats:
    return on_sphere(*np.meshgrid(nodes.lat, nodes.lon, indexing="ij")).reshape(-1, 3)


def block_systems(blocks: Blocks, lattice: Lattice, spectra: Spectra) -> list[BlockSystem]:
    patches = patches_of_cells(blocks.row, blocks.column, lattice.shape, MOST_BLOCKS)
    reach = max(_diagonal(lattice.part(patch.served.grow(1, 1))) for patch in patches)
    covariances = Covariances(spectra, math.sqrt(math.prod(cell_sides(lattice))), reach)
    return [BlockSystem(*patch, blocks[patch.members], covariances) for patch in patches]


def _diagonal(lattice: Lattice) -> float:
    """No two places of a lattice are farther apart, in metres."""
    widest = math.cos(math.radians(min(max(0.0, lattice.south), lattice.north)))
    return MEAN_RADIUS * math.radians(math.hypot(lattice.north - lattice.south, (lattice.east - lattice.west) * widest))


def designs_of(shares: Shares, patches: list[BlockSystem], count: int) -> Iterator[tuple[Integers, Floats]]:
    """For each patch the biases that it holds, and their columns of X."""
    matrix = shares.matrix(1 + max(patch.members.max() for patch in patches), max(count, 1))
    for patch in patches:
        rows = matrix[patch.members]
        unknowns = np.unique(rows.indices)
        yield unknowns, rows[:, unknowns].toarray()
