"""The integral over cells near the point and blocks beyond them, against the sum over all cells."""

import numpy as np
import pytest

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.stokes.convolution import convolve
from geoidcore.stokes.kernels import make_kernel
from geoidcore.stokes.stencils import variance_stencil
from geoidcore.stokes.two_scales import HALO, smooth_integral

NODES, KNOWN, WINDOW = Lattice(40.0, 10.0, 1 / 60, 1 / 60, 150, 200), Window(-33, 301, -70, 410), Window(0, 150, 0, 200)
FIELD = np.random.default_rng(3).lognormal(size=KNOWN.shape) * (np.arange(KNOWN.shape[1]) > 150)


def stencil(cells):
    return variance_stencil(make_kernel("featherstone", 60, np.radians(1.5)), np.radians(cells / 60))


@pytest.mark.parametrize("softening", [0.3, 20])
def test_across_the_edge_of_the_data(softening):
    (exact,) = convolve(FIELD[None], NODES.part(KNOWN), WINDOW.relative_to(KNOWN), stencil(softening))
    found = smooth_integral(FIELD, NODES, KNOWN, WINDOW, stencil(softening))
    assert 0 < np.abs(found - exact).max() < 0.003 * exact.max()


def test_a_tile_gives_what_the_whole_does():
    tile = Window(61, 94, 87, 130)
    known = tile.grow(90 + HALO, 125 + HALO).clip(KNOWN)
    whole = smooth_integral(FIELD, NODES, KNOWN, WINDOW, stencil(1))
    part = smooth_integral(FIELD[known.within(KNOWN)], NODES, known, tile, stencil(1))
    assert part == pytest.approx(whole[tile.within(WINDOW)], rel=1e-9)
