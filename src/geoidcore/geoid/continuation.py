"""Vertical gradients of harmonic fields, and continuation along the plumb line.

A vertical gradient here is D[f] = −∂f/∂r, per metre, so it is positive where f grows downwards.
"""

import math
from collections.abc import Sequence

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import arc_length
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.reference.constants import MEAN_RADIUS, MGAL
from geoidcore.stokes.convolution import convolve
from geoidcore.stokes.stencils import gradient_stencil

GRADIENT_RADIUS = 100e3  # m, within which the residual's vertical gradient is summed
_REGULARISATION, _PASSES = 1.9e3, 4  # of the filter in `regularised`
_HIGHEST = 3e3  # m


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


def second_order(height: Floats, vertical_gradient: Floats) -> Floats:
    """H² · D[B]/2 in m²/s²: the potential of the term H² · D²[B]/2, which `downward_continuation` leaves out.

    Stokes's integral undoes one D, so the term needs no second derivative of gravity.
    """
    return MGAL * height**2 * vertical_gradient / 2


def continuation_series(
    height: Floats,
    bouguer: Floats,
    vertical_gradient: Floats,
    lattice: Lattice,
    window: Window,
    cell: tuple[float, float],
) -> Floats:
    """Σ Hⁿ · Dⁿ⁻¹[B]/n! for n from 2 to 5, in m²/s², without the shortest waves. D² = −∇² for a harmonic field.

    `height` alone is given in the window. cell: its length and width in the middle of the region, m. Above 3 km the
    terms from the third on stop growing, since they would multiply the noise of the shortest waves that are kept.
    """
    here, limited = window.within(lattice.whole), np.minimum(height, _HIGHEST)
    derivatives = [regularised(bouguer, cell), regularised(vertical_gradient, cell)]
    total = second_order(height, derivatives[1][here])
    for order in (3, 4, 5):
        derivatives.append(-horizontal_laplacian(derivatives[-2], lattice))
        total += MGAL * limited**order * derivatives[-1][here] / math.factorial(order)
    return total


def series_halo(cell: tuple[float, float]) -> tuple[int, int]:
    """The rows and columns that `continuation_series` reads around its window."""
    rows, columns = (_PASSES * math.ceil(4 * _REGULARISATION / side) + 2 for side in cell)
    return rows, columns


def regularised(field: Floats, cell: tuple[float, float]) -> Floats:
    """f − (1 − G)⁴[f] with a Gaussian G of 1.9 km. It keeps 93% of a wave of 10 km, and 14% of one of 4.6 km.

    Continuation through a mountain multiplies shorter waves, which are mostly noise or have their source within it.
    """
    from scipy.ndimage import gaussian_filter

    short_waves = field
    for _ in range(_PASSES):
        short_waves = short_waves - gaussian_filter(
            short_waves, [_REGULARISATION / side for side in cell], mode="nearest"
        )
    return field - short_waves


def horizontal_laplacian(field: Floats, lattice: Lattice) -> Floats:
    """∇²f per m², from second differences."""
    padded, length = np.pad(field, 1, mode="edge"), arc_length(lattice.dlat)
    width = arc_length(lattice.dlon) * np.cos(np.radians(lattice.lat[:, None]))
    return np.diff(padded[:, 1:-1], 2, axis=0) / length**2 + np.diff(padded[1:-1], 2, axis=1) / width**2
