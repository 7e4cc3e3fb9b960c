"""The field of one column of unit density and G, lane by lane. Lengths are in metres, z is up from the point."""

import math

from geoidkernels.jit import formula, helper
from geoidkernels.lanes import Lanes, anywhere, inverse_root, magnitude, root, split, where

_LOG = tuple(2 / k for k in range(19, 0, -2))
_ARCTAN = tuple((-1) ** (k // 2) / k for k in range(35, 0, -2))
_LN2, _TAN_EIGHTH = math.log(2), math.tan(math.pi / 8)
_STEEP = 0.5  # rise over distance
FAR_SLOPE2 = 0.4**2


@formula
def _odd_series(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    square, value = x * x, x * 0.0
    for coefficient in coefficients:
        value = value * square + coefficient
    return value * x


@formula
def logarithm(x: Lanes) -> Lanes:
    mantissa, exponent = split(x)
    return _odd_series((mantissa - 1.0) / (mantissa + 1.0), _LOG) + exponent * _LN2


@formula
def angle(y: Lanes, x: Lanes) -> Lanes:
    """atan2(y, x) for y ≥ 0, and 0 at the origin: a face is seen so from a point in line with its edge."""
    run = magnitude(x)
    steep = y > run
    small, large = where(steep, run, y), where(steep, y, run)
    turned = small > large * _TAN_EIGHTH
    tangent = where(turned, small - large, small) / where(turned, small + large, large + 1e-300)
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

    The prism is mirrored so that x0 + x1 ≥ 0 and y0 + y1 ≥ 0. It does not hold the point's vertical.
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
def inverse_sine(t: Lanes) -> Lanes:
    """asinh t."""
    value = logarithm(magnitude(t) + root(1.0 + t * t))
    return where(t < 0.0, 0.0 - value, value)


@helper
def _corner_potential(east: Lanes, north: Lanes, up: Lanes) -> Lanes:
    """∭ 1/l over the box between the point and a corner. It is odd in each coordinate."""
    x, y, z = magnitude(east) + 1e-9, magnitude(north) + 1e-9, magnitude(up) + 1e-9
    x2, y2, z2 = x * x, y * y, z * z
    r = root(x2 + y2 + z2)
    about_x, about_y = angle(y * z, x * r), angle(z * x, y * r)
    value = (
        x * y * logarithm((z + r) / root(x2 + y2))
        + y * z * logarithm((x + r) / root(y2 + z2))
        + z * x * logarithm((y + r) / root(z2 + x2))
        - 0.5 * (x2 * about_x + y2 * about_y + z2 * (math.pi / 2 - about_x - about_y))
    )
    return where(east * north * up < 0.0, 0.0 - value, value)


@helper
def prism_potential(x0: Lanes, x1: Lanes, y0: Lanes, y1: Lanes, z0: Lanes, z1: Lanes) -> Lanes:
    """Of a prism from z0 to z1, at a point outside it, on it or within it (Nagy et al. 2000)."""
    value = x0 * 0.0
    for z, sign in ((z1, 1.0), (z0, -1.0)):
        if anywhere(magnitude(z) > 0.0):
            north = _corner_potential(x1, y1, z) - _corner_potential(x0, y1, z)
            value += sign * (north - _corner_potential(x1, y0, z) + _corner_potential(x0, y0, z))
    return value


@formula
def line_attraction(s2: Lanes, rise: Lanes, drop: Lanes, variance: Lanes) -> Lanes:
    """1/l₀ − 1/l₁ of a vertical line from −drop to rise − drop, without cancellation; then l₀, 1/l₀ and 1/l₁."""
    spread = rise * (rise - drop - drop) + variance
    near2 = s2 + drop * drop
    near, far = inverse_root(near2), inverse_root(near2 + spread)
    both = near * far
    return spread * both * both / (near + far), near2 * near, near, far


@formula
def far_line_attraction(inverse: Lanes, slope2: Lanes) -> Lanes:
    """1/s − 1/l = (1 − 1/√(1 + τ))/s by its series in τ = (rise² + variance)/s², which must not exceed `FAR_SLOPE2`."""
    return (
        inverse * slope2 * (1 / 2 + slope2 * (-3 / 8 + slope2 * (5 / 16 + slope2 * (-35 / 128 + slope2 * (63 / 256)))))
    )


@formula
def width_factor(u: Lanes, v: Lanes, sides: float, along: Lanes) -> Lanes:
    """A prism's attraction over its mass line's, to second order in its width.

    u, v: the inverse distances of the ends. sides = (Δx² + Δy²)/24. along = (x²Δx² + y²Δy²)/8.
    """
    squares, product = u * u + v * v, u * v
    return 1.0 - sides * (squares + product) + along * (squares * (squares + product) - product * product)


@formula
def _line_loss(t: Lanes, scatter: Lanes) -> Lanes:
    """f(t) = asinh t − t, as its mean over heights of the variance `scatter`: f + f″ · scatter/2."""
    slant = root(1.0 + t * t)
    return inverse_sine(t) - t - 0.5 * scatter * t / (slant * slant * slant)


@helper
def condensation_losses(inverse: Lanes, rise: Lanes, variance: Lanes, height: float) -> Lanes:
    """The potential of a vertical line from `height` to `height` + `rise`, less that of its mass at sea level.

    The line stands at the distance s = 1/inverse, and its potential is taken at sea level and then at `height`. With
    f(z) = asinh(z/s) − z/s, the two are f(height + rise) − f(height) and f(rise).
    """
    scatter = variance * inverse * inverse
    plateau = _line_loss(inverse * height, scatter * 0.0)
    return _line_loss((rise + height) * inverse, scatter) - plateau, _line_loss(rise * inverse, scatter)


@formula
def is_steep(s2: Lanes, rise: Lanes) -> Lanes:
    """Whether a line at the distance √s2 rises or falls too much for `gentle_losses`."""
    return rise * rise > s2 * _STEEP**2


@formula
def gentle_losses(s2: Lanes, inverse: Lanes, rise: Lanes, variance: Lanes, height: float) -> Lanes:
    """The `condensation_losses` by Taylor's series: the first about the line's middle, the second about its foot."""
    middle, rise2 = rise * 0.5 + height, rise * rise
    to_middle = inverse_root(s2 + middle * middle)  # f′ = 1/l − 1/s, f″ = −z/l³, f‴ = (3z²/l² − 1)/l³
    square = to_middle * to_middle
    bend = rise * rise2 * (middle * middle * square * (1 / 8) - 1 / 24) - 0.5 * variance * (rise + height)
    inverse2 = inverse * inverse
    t2 = rise2 * inverse2
    series = rise2 * (-1 / 6 + t2 * (3 / 40 + t2 * (-15 / 336 + t2 * (105 / 3456)))) + variance * (t2 * 0.6 - 0.5)
    return rise * (to_middle - inverse) + bend * square * to_middle, series * rise * inverse * inverse2
