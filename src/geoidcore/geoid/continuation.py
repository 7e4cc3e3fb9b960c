"""Vertical gradients of harmonic fields, and continuation along the plumb line.

A vertical gradient here is D[f] = −∂f/∂r, per metre, so it is positive where f grows downwards.
"""

from collections.abc import Sequence

import numpy as np

from geoidcore.reference.arrays import Floats, Mask
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.window import Window
from geoidcore.stokes.convolution import convolve
from geoidcore.stokes.stencils import gradient_stencil

GRADIENT_RADIUS = 100e3  # m, within which the residual's vertical gradient is summed


def vertical_gradients(
    fields: Sequence[Floats], known: Mask, lattice: Lattice, window: Window, radius: float
) -> list[Floats]:
    """D[f] = ∬ (f(P) − f(Q))/(2πl³) dS for each field (Heiskanen and Moritz 1967, chapter 2).

    l is the distance from P to Q. The integral takes the known cells within the radius, and is zero at the others.
    """
    if not known.any():
        return [np.zeros(window.shape) for _ in fields]
    stack = np.stack([known, *(known * field for field in fields)])
    of_one, *of_fields = convolve(stack, lattice, window, gradient_stencil(radius / MEAN_RADIUS))
    here = window.within(lattice.whole)
    return [
        known[here] * (field[here] * of_one - of_field) / MEAN_RADIUS
        for field, of_field in zip(fields, of_fields, strict=True)
    ]


def residual_gradient(residual: Floats, lattice: Lattice, window: Window) -> Floats:
    """D[f] of a residual field, whose mean is zero far away: beyond the radius r₀ the integral is f(P)/r₀."""
    (near,) = vertical_gradients([residual], np.ones(lattice.shape, bool), lattice, window, GRADIENT_RADIUS)
    return near + residual[window.within(lattice.whole)] / GRADIENT_RADIUS


def downward_continuation(height: Floats, vertical_gradient: Floats) -> Floats:
    """H · D[B]: what an anomaly gains from the height H down to the geoid, to first order.

    Heiskanen and Moritz 1967, chapter 8.
    """
    return height * vertical_gradient


def mean_along_plumb_line(anomaly: Floats, height: Floats, vertical_gradient: Floats) -> Floats:
    """B̄ = B + H · D[B]/2: the mean between the geoid and the height H of an anomaly that is given at H."""
    return anomaly + downward_continuation(height, vertical_gradient) / 2
