"""A fast integral of positive stencils, good to a few parts in a thousand, which is enough for variances.

Near the point the stencil is summed over the cells. Farther out it changes slowly, so it is summed over blocks of
cells, at the blocks' centres, and interpolated:

    ∬ f K dσ = ∬ f K w dσ + ∬ f̄ K (1 − w) dσ
"""

import math
from dataclasses import replace

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sampling import sample_values
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.stokes.convolution import Stencil, convolve

_SIDE = 4  # cells of a block
_NEAR = 6  # blocks, over which w falls from one to zero
_RIM = 0.1  # of its peak: a stencil that is larger at its rim needs cells to follow that rim
HALO = 4 * _SIDE  # cells beyond the cap that the blocks of a window take


def smooth_integral(field: Floats, nodes: Lattice, known: Window, window: Window, stencil: Stencil) -> Floats:
    """The integral at a window's nodes, of a field that is given in the window `known` and is zero beyond it.

    The blocks are counted from the first of the `nodes`, so that they are the same whichever window is asked for.
    """
    cells, near = nodes.part(known), _NEAR * _SIDE * math.radians(max(nodes.dlat, nodes.dlon))
    outer = Window(known.row0 // _SIDE, -(-known.row1 // _SIDE), known.col0 // _SIDE, -(-known.col1 // _SIDE)).grow(
        2, 2
    )
    south, west = nodes.place((_SIDE - 1) / 2, (_SIDE - 1) / 2)
    blocks = Lattice(float(south), float(west), _SIDE * nodes.dlat, _SIDE * nodes.dlon, 1, 1).part(outer)
    regional = max(-blocks.south, blocks.north) < 85 and blocks.east - blocks.west < 180
    if not regional or stencil.cap < 3 * near or stencil.table[-2] > _RIM * stencil.table.max():
        return convolve(field[None], cells, window.relative_to(known), stencil)[0]

    u = np.arange(stencil.table.size) * stencil.reach / (stencil.table.size - 2)
    far = stencil.table * np.sin(math.pi / 2 * np.minimum(2 * np.arcsin(np.minimum(u, 1)) / near, 1) ** 2) ** 2
    count = int(np.searchsorted(u, math.sin(near / 2)))
    inner = replace(stencil, cap=2 * math.asin(u[count]), table=(stencil.table - far)[: count + 2])
    (of_cells,) = convolve(field[None], cells, window.relative_to(known), inner)

    covered = Window(*(_SIDE * edge for edge in outer))
    padded = np.zeros(covered.shape)
    padded[known.within(covered)] = field
    means = padded.reshape(1, blocks.rows, _SIDE, blocks.columns, _SIDE).mean(axis=(2, 4))
    wanted, here = (
        nodes.part(window),
        Window(*(edge // _SIDE for edge in window)).grow(3, 3).clip(outer).relative_to(outer),
    )
    (of_blocks,) = convolve(means, blocks, here, replace(stencil, table=far))
    return of_cells + sample_values(blocks.part(here), of_blocks, wanted.lat[:, None], wanted.lon, "bicubic")
