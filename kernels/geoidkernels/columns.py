"""The field of one column of unit density and G, lane by lane. Lengths are in metres, z is up from the point."""

import math
from collections.abc import Callable

import numpy as np

from geoidkernels.jit import Array, formula, helper
from geoidkernels.lanes import Lanes, anywhere, magnitude, root, split, where

Coefficients = tuple[float, ...]  # of a polynomial, the highest power first


def _through_chebyshev_nodes(function: Callable[[Array], Array], count: int) -> Coefficients:
    """The polynomial that stands for a function between 0 and 1."""
    x = 0.5 - 0.5 * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return tuple(np.linalg.solve(np.vander(x), function(x)).tolist())


_LOG = tuple(2 / k for k in range(19, 0, -2))
_SHORT_LOG = _LOG[-4:]  # for single precision
_ARCTAN = tuple((-1) ** (k // 2) / k for k in range(35, 0, -2))
_LN2, _TAN_EIGHTH = math.log(2), math.tan(math.pi / 8)
_LOSS = _through_chebyshev_nodes(lambda t2: (np.arcsinh(t2**0.5) - t2**0.5) / t2**1.5, 6)
_BEND = _through_chebyshev_nodes(lambda t2: (1 + t2) ** -1.5, 5)


@formula
def _polynomial(x: Lanes, coefficients: Coefficients) -> Lanes:
    value = x * coefficients[0] + coefficients[1]
    for coefficient in coefficients[2:]:
        value = value * x + coefficient
    return value


@formula
def _odd_series(x: Lanes, coefficients: Coefficients) -> Lanes:
    return _polynomial(x * x, coefficients) * x


@formula
def logarithm(x: Lanes, series: Coefficients = _LOG) -> Lanes:
    mantissa, exponent = split(x)
    return _odd_series((mantissa - 1.0) / (mantissa + 1.0), series) + exponent * _LN2


@formula
def angle(y: Lanes, x: Lanes) -> Lanes:
    """atan2(y, x) for y ≥ 0."""
    run = magnitude(x)
    steep = y > run
    small, large = where(steep, run, y), where(steep, y, run)
    turned = small > large * _TAN_EIGHTH
    tangent = where(turned, small - large, small) / where(turned, small + large, large)
    value = _odd_series(tangent, _ARCTAN) + where(turned, math.pi / 4, 0.0)
    value = where(steep, math.pi / 2 - value, value)
    return where(x < 0.0, math.pi - value, value)


@formula
def _face(x0: Lanes, x1: Lanes, y0: Lanes, y1: Lanes, z: Lanes) -> Lanes:
    """The distances to a level rectangle's corners, and |z| times the solid angle that it fills."""
    z = magnitude(z)
    south, north = y0 * y0 + z * z, y1 * y1 + z * z
    r00, r10, r01, r11 = root(x0 * x0 + south), root(x1 * x1 + south), root(x0 * x0 + north), root(x1 * x1 + north)
    # The four arctangents are the argument of one product of complex numbers.
    a, b = z * z * r11 * r01 + x1 * x0 * y1 * y1, z * y1 * (x1 * r01 - x0 * r11)
    c, d = z * z * r00 * r10 + x0 * x1 * y0 * y0, z * y0 * (x0 * r10 - x1 * r00)
    return r00, r10, r01, r11, z * angle(magnitude(a * d + b * c), a * c - b * d)


@helper
def prism_attraction(x0: Lanes, x1: Lanes, y0: Lanes, y1: Lanes, z0: Lanes, z1: Lanes) -> Lanes:
    """Upward attraction of a prism from z0 to z1 (Nagy et al. 2000).

    The prism is mirrored so that x0 + x1 ≥ 0 and y0 + y1 ≥ 0. It does not hold the point's vertical, and none of
    its sides lies in a plane through the point.
    """
    a00, a10, a01, a11, lower = _face(x0, x1, y0, y1, z0)
    b00, b10, b01, b11, upper = _face(x0, x1, y0, y1, z1)
    return (
        x1 * logarithm((y1 + a11) * (y0 + b10) / ((y0 + a10) * (y1 + b11)))
        - x0 * logarithm((y1 + a01) * (y0 + b00) / ((y0 + a00) * (y1 + b01)))
        + y1 * logarithm((x1 + a11) * (x0 + b01) / ((x0 + a01) * (x1 + b11)))
        - y0 * logarithm((x1 + a10) * (x0 + b00) / ((x0 + a00) * (x1 + b10)))
        + (upper - lower)
    )


@formula
def line_attraction(s2: Lanes, rise: Lanes, drop: Lanes, variance: Lanes) -> Lanes:
    """1/l₀ − 1/l₁ of a vertical line from −drop to rise − drop, without cancellation; then l₀, 1/l₀ and 1/l₁."""
    spread = rise * (rise - drop - drop) + variance
    near2 = s2 + drop * drop
    near, far = root(near2), root(near2 + spread)
    inverse = 1.0 / (near * far * (near + far))
    both = inverse * (near + far)
    return spread * inverse, near, both * far, both * near


@formula
def width_factor(u: Lanes, v: Lanes, sides: float, along: Lanes) -> Lanes:
    """A prism's attraction over its mass line's, to second order in its width.

    u, v: the inverse distances of the ends. sides = (Δx² + Δy²)/24. along = (x²Δx² + y²Δy²)/8.
    """
    squares, product = u * u + v * v, u * v
    return 1.0 - sides * (squares + product) + along * (squares * (squares + product) - product * product)


@formula
def condensation_loss(t: Lanes, spread: Lanes) -> Lanes:
    """asinh t − t − spread · t/(2(1 + t²)^1.5), to five digits.

    That is the potential of a line of height t·s at distance s, less that of its mass at its foot. `spread` is the
    variance of t over the column.
    """
    t2 = t * t
    value, bend = t * t2 * _polynomial(t2, _LOSS), _polynomial(t2, _BEND)
    steep = t2 > 1.0
    if anywhere(steep):
        slant = root(1.0 + t2)
        exact = logarithm(magnitude(t) + slant, _SHORT_LOG)
        value = where(steep, where(t < 0.0, 0.0 - exact, exact) - t, value)
        bend = where(steep, 1.0 / (slant * slant * slant), bend)
    return value - 0.5 * spread * t * bend
