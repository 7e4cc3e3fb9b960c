"""The series on several surfaces of constant height, from Legendre functions that are summed on only one.

At the radius r = r₀eˣ, degree n of the series is e^(−nx) times what it is at r₀. Within the heights of the terrain that
factor is a low polynomial in n, through its values at a few degrees nⱼ. With their Lagrange polynomials ℓⱼ, the terms
aₙ at r₀, and Sⱼ = Σ n ℓⱼ(n) aₙ:

    Σ n aₙ e^(−nx) = Σⱼ e^(−nⱼx) Sⱼ          Σ aₙ e^(−nx) = Σ aₙ + Σⱼ (e^(−nⱼx) − 1)/nⱼ · Sⱼ

The error vanishes with n, so the large low degrees keep all their digits.
"""

import math

import numpy as np

from geoidcore.harmonics.chebyshev import chebyshev_nodes, chebyshev_points, interpolation_matrix
from geoidcore.harmonics.quantities import Field
from geoidcore.harmonics.series import Series
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.ellipsoid import Ellipsoid

_STEP = 1e-3  # of a radian of the shortest wave, for the derivative to the north


def _geodetic(ellipsoid: Ellipsoid, psi: Floats, height: float) -> Floats:
    """The latitude at which the points of this height have the geocentric latitude ψ. Both are in degrees."""
    lat = psi
    for _ in range(6):  # each round gains two digits
        lat = lat + psi - np.degrees(ellipsoid.geocentric(lat, height)[0])
    return lat


class Shell:
    """The series on a grid, at any one ellipsoidal height from `lowest` to `highest` metres.

    It is summed on a few parallels and meridians. The grid's rows are interpolated from them in geocentric latitude,
    which a point gains as it rises along the ellipsoid's normal.
    """

    def __init__(self, series: Series, lat: Floats, lon: Floats, lowest: float, highest: float) -> None:
        ellipsoid, top, middle = series.ellipsoid, series.model.max_degree, (lowest + highest) / 2
        self._series, self._lat = series, lat
        reached = np.degrees([ellipsoid.geocentric(lat, height)[0] for height in (lowest, highest)])
        span = np.array([reached.min() - 1 / series.wavenumber, reached.max() + 1 / series.wavenumber])
        self._psi = chebyshev_nodes(span.clip(-90, 90), series.wavenumber, series.tolerance)
        step = _STEP / series.wavenumber
        north, south = (interpolation_matrix(self._psi, self._psi + shift) for shift in (step, -step))
        self._derivative = (north - south) / math.radians(2 * step)

        degree = np.arange(top + 1.0)
        needed = chebyshev_nodes(degree, (highest - middle) / ellipsoid.b, series.tolerance).size
        self._degrees = chebyshev_points(0, top, needed | 1)  # the sums come in pairs
        weights = np.vstack([np.ones(top + 1), degree * interpolation_matrix(self._degrees, degree).T])
        rows = _geodetic(ellipsoid, self._psi, middle)
        columns, self._to_columns = series.meridians(lon)
        self._sums = series.on_parallels(rows, columns, middle, weights)
        _, self._radius = ellipsoid.geocentric(rows, middle)

    def field(self, height: float) -> Field:
        """On the shell's own parallels and meridians. It has no deflection to the east."""
        lat = _geodetic(self._series.ellipsoid, self._psi, height)
        _, radius = self._series.ellipsoid.geocentric(lat, height)
        growth = np.expm1(-self._degrees[:, None] * np.log(radius / self._radius))
        plain = self._sums[0] + np.einsum("jr,jrc->rc", growth / self._degrees[:, None], self._sums[1:])
        by_degree = np.einsum("jr,jrc->rc", 1 + growth, self._sums[1:])
        # Along the surface the radius falls by r tan(φ − ψ) for each radian, and the derivative is wanted at fixed r.
        north = self._derivative @ plain - np.tan(np.radians(lat - self._psi))[:, None] * by_degree
        return Field(self._series, np.stack([plain, by_degree, north]), lat[:, None], height)

    def on_grid(self, values: Floats, height: float) -> Floats:
        """Quantities of the `field` at that height, at the grid's nodes."""
        psi = np.degrees(self._series.ellipsoid.geocentric(self._lat, height)[0])
        return interpolation_matrix(self._psi, psi) @ (
            values if self._to_columns is None else values @ self._to_columns.T
        )
