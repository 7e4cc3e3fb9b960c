"""From the sums of the series to the quantities of the gravity field."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legval
from numpy.typing import ArrayLike

from geoidcore.harmonics.series import Series
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import ARCSECONDS, MGAL

UNITS = {
    "potential": "m2 s-2",
    "gravitational_potential": "m2 s-2",
    "height_anomaly": "m",
    "gravity_anomaly": "mGal",
    "gravity_disturbance": "mGal",
    "deflection_north_arcsec": "arcsec",
    "deflection_east_arcsec": "arcsec",
}
_PLAIN, _BY_DEGREE, _NORTH, _EAST = range(4)  # the sums of a `Series`; the last two only with `slopes`


@dataclass(frozen=True)
class Field:
    """The model's field where `sums` were taken. `lat` and `height` broadcast against each sum."""

    series: Series
    sums: Floats
    lat: Floats
    height: ArrayLike

    @cached_property
    def _geocentric(self) -> tuple[Floats, Floats]:
        return self.series.ellipsoid.geocentric(self.lat, self.height)

    @property
    def _radius(self) -> Floats:
        return self._geocentric[1]

    @cached_property
    def _gravity(self) -> Floats:
        return self.series.ellipsoid.normal_gravity(self.lat, self.height) * MGAL

    @property
    def _attraction(self) -> Floats:
        return self.series.model.gm / self._radius**2

    def potential(self) -> Floats:
        """The disturbing potential T."""
        return self.series.model.gm / self._radius * self.sums[_PLAIN]

    def gravitational_potential(self) -> Floats:
        """T plus the ellipsoid's attraction, with the model's GM in degree zero: the model's whole potential."""
        model, normal = self.series.model, self.series.ellipsoid
        phi, radius = self._geocentric
        mass = np.full(radius.shape, model.gm if self.series.min_degree > 0 else normal.gm)
        for n in range(2, min(model.max_degree, 20) + 1, 2):
            legendre = math.sqrt(2 * n + 1) * legval(np.sin(phi), [0] * n + [1])
            mass += normal.gm * normal.zonal(n) * (normal.a / radius) ** n * legendre
        return self.potential() + mass / radius

    def height_anomaly(self) -> Floats:
        """ζ = T/γ."""
        return self.series.model.gm / (self._radius * self._gravity) * self.sums[_PLAIN]

    def gravity_anomaly(self) -> Floats:
        """Δg = −∂T/∂r − 2T/r."""
        return self._attraction / MGAL * (self.sums[_BY_DEGREE] - self.sums[_PLAIN])

    def gravity_disturbance(self) -> Floats:
        """δg = −∂T/∂r."""
        return self._attraction / MGAL * (self.sums[_BY_DEGREE] + self.sums[_PLAIN])

    def deflection_north_arcsec(self) -> Floats:
        """ξ = −∂T/∂φ / (γ r)."""
        return -ARCSECONDS * self._attraction / self._gravity * self.sums[_NORTH]

    def deflection_east_arcsec(self) -> Floats:
        """η = −∂T/∂λ / (γ r cos φ)."""
        return -ARCSECONDS * self._attraction / self._gravity * self.sums[_EAST]

    def ellipsoidal_anomaly(self) -> Floats:
        """Δg = −∂T/∂h + (∂γ/∂h) T/γ along the ellipsoid's normal, which is what gravimetry gives."""
        normal = self.series.ellipsoid
        meridian, prime_vertical = (radius + np.asarray(self.height) for radius in normal.radii(self.lat))
        gradient = 1 / meridian + 1 / prime_vertical + 2 * normal.omega**2 / self._gravity
        tilt = np.radians(self.lat) - self._geocentric[0]
        north = np.sin(tilt) * self._attraction * self.sums[_NORTH]
        return np.cos(tilt) * self.gravity_disturbance() - (north + gradient * self.potential()) / MGAL
