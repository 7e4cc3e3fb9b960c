"""Interpolation of band-limited functions from Chebyshev nodes.

A model of degree n has no wave shorter than 2π/n, so a few nodes for each wave fix it to rounding. A fine grid or a
dense cloud of points then costs no more Legendre recursions than the model's own resolution asks for.
"""

import math

import numpy as np

from geoidcore.numerics.arrays import Floats

TOLERANCE = 1e-9  # of the amplitude of the shortest wave


def chebyshev_nodes(x: Floats, wavenumber: float, tolerance: float = TOLERANCE) -> Floats:
    """Nodes across the range of `x` from which exp(i · wavenumber · x) is interpolated within the tolerance."""
    low, high = float(x.min()), float(x.max())
    phase = wavenumber * (high - low) / 2
    # The error is about the Bessel function J_count(phase), which has one bound for small phases and one for large.
    count, term = 1, phase / 2
    while term > tolerance and count < 40:
        count += 1
        term *= phase / 2 / count
    if term > tolerance:
        count = math.ceil(phase + 7.5 * (math.log(tolerance) / math.log(TOLERANCE)) ** (2 / 3) * phase ** (1 / 3))
    return chebyshev_points(low, high, count)


def chebyshev_points(low: float, high: float, count: int) -> Floats:
    return (low + high) / 2 - (high - low) / 2 * np.cos(np.pi * (np.arange(count) + 0.5) / count)


def interpolation_matrix(nodes: Floats, x: Floats) -> Floats:
    """The barycentric weights, one row for each x."""
    index = np.arange(nodes.size)
    gaps = x[:, None] - nodes
    gaps[gaps == 0] = 1e-200
    weights = np.where(index % 2, -1.0, 1.0) * np.sin(np.pi * (index + 0.5) / nodes.size) / gaps
    return weights / weights.sum(axis=1, keepdims=True)
