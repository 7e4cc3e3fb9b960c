"""The integral operators of the method, as stencils on the unit sphere."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from geoidcore.numerics.arrays import Floats
from geoidcore.stokes.convolution import Stencil
from geoidcore.stokes.kernels import Kernel

_NEAR = 8  # cells, along their longer side, that are treated one by one
_MOST = 200


def _near_cells(widths: Floats, length: float) -> tuple[Floats, Floats, Floats]:
    """Rows and columns from the point, and for each width whether a cell lies in the near box."""
    size = np.maximum(widths, length)
    rows, columns = (
        np.minimum(np.floor(_NEAR * size / side + 1e-6), _MOST)[:, None, None] for side in (length, widths)
    )
    i, j = np.arange(rows.max() + 1)[:, None], np.arange(columns.max() + 1)
    return i, j, (i <= rows) & (j <= columns)


def _cell_means(kernel: Callable[[Floats], Floats], widths: Floats, length: float) -> Floats:
    """The mean of 2/ψ over each near cell, less its value at the centre; in the point's own cell, the mean of K."""
    i, j, near = _near_cells(widths, length)
    dx = widths[:, None, None]
    x, y = dx * (np.arange(j.size + 1) - 0.5), length * (np.arange(i.size + 1)[:, None] - 0.5)
    primitive = x * np.arcsinh(y / np.abs(x)) + y * np.arcsinh(x / np.abs(y))
    centre = np.hypot(dx * j, length * i)
    centre[:, 0, 0] = np.inf
    additions = 2 * np.diff(np.diff(primitive, axis=1), axis=2) / (dx * length) - 2 / centre
    # The rest of K is a logarithm and a constant there, whose mean over a disc is its value at e^(−1/2) of the radius.
    psi = np.sqrt(widths * length / (math.pi * math.e))
    additions[:, 0, 0] += kernel(psi) - 2 / psi
    return additions * near


def stokes_stencil(kernel: Kernel, reach: float = math.pi) -> Stencil:
    """K, no farther than `reach` radians. N = R/(4πγ) times its integral with Δg."""
    cap = min(kernel.cap, reach)
    size = min(2048 + int(cap * (20_000 + 200 * kernel.series.size)), 1 << 18)
    return Stencil.of(kernel, cap, 1, size, partial(_cell_means, kernel))


def layer_stencil(cap: float) -> Stencil:
    """2 (1 − ψ/ψ₀)²/ψ: the part of every kernel that is a layer's potential, faded out at the cap ψ₀."""

    def faded(psi: Floats) -> Floats:
        return 2 * (1 - psi / cap) ** 2 / psi

    return Stencil.of(faded, cap, 1, near=partial(_cell_means, faded))


def _curvature_weights(widths: Floats, length: float) -> Floats:
    """Weights of the four nearest nodes with which the sum of 1/ψ³ integrates a paraboloid exactly."""
    i, j, near = _near_cells(widths, length)
    x, y = widths[:, None, None] * j, length * i
    cubes = np.hypot(x, y) ** 3
    cubes[:, 0, 0] = np.inf
    counted = near * np.where(i, 2, 1) * np.where(j, 2, 1) / cubes
    east, north = (near[:, 0].sum(axis=1) - 0.5) * widths, (near[:, :, 0].sum(axis=1) - 0.5) * length
    additions = np.zeros((widths.size, 2, 2))
    area = widths * length
    additions[:, 0, 1] = (4 * north * np.arcsinh(east / north) / area - (counted * x * x).sum(axis=(1, 2))) / (
        2 * widths**2
    )
    additions[:, 1, 0] = (4 * east * np.arcsinh(north / east) / area - (counted * y * y).sum(axis=(1, 2))) / (
        2 * length**2
    )
    return additions / (2 * math.pi)


def gradient_stencil(cap: float) -> Stencil:
    """1/(2πl³), l being the chord. Its integral with f(P) − f(Q) is −∂f/∂r of a harmonic f."""
    return Stencil(cap, np.full(4, 1 / (16 * math.pi)), 3, _curvature_weights)
