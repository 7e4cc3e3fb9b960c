"""The true gravity field of a simulated world, with no linearisation and no spherical approximation."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legder, legval

from geoidcore.examples.frames import axes, cartesian
from geoidcore.examples.masses import Masses
from geoidcore.harmonics.model import Model
from geoidcore.harmonics.series import Series
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MGAL, W0, G
from geoidcore.reference.ellipsoid import GRS80


def atmosphere(height: Floats) -> Floats:
    """What the air above a station would add to gravity if it lay inside the Earth, as a model's GM has it: mGal."""
    return 0.874 - 9.9e-5 * height + 3.56e-9 * height**2


def air_potential(height: Floats) -> tuple[Floats, Floats]:
    """What the air above ground of this height takes from W, at the ground and at sea level beneath it: m²/s².

    A shell's potential is the same everywhere inside it, and a model's GM has its mass at the Earth's centre. The
    pressure is that of the standard atmosphere.
    """
    level = np.arange(0, 80e3, 10.0)
    pressure = (
        101325 * (1 - 2.25577e-5 * np.minimum(level, 11e3)) ** 5.25588 * np.exp(-np.maximum(level - 11e3, 0) / 6341.6)
    )
    attraction = 4 * np.pi * G * pressure / 9.78
    at_ground = np.interp(height, level, 10 * (np.cumsum(attraction[::-1])[::-1] - attraction / 2))
    return at_ground, at_ground + height * np.interp(height, level, attraction)


def normal_field(lat: Floats, lon: Floats, height: Floats) -> tuple[Floats, Floats]:
    """GRS80's gravity potential and its Earth-centred gradient, from the zonal series and the rotation."""
    phi, radius = GRS80.geocentric(lat, height)
    degree = np.arange(15)
    zonal = np.array([GRS80.zonal(n) * np.sqrt(2 * n + 1) if n and n % 2 == 0 else float(n == 0) for n in range(15)])
    terms = GRS80.gm / radius * zonal[:, None] * (GRS80.a / radius) ** degree[:, None]
    sine = np.sin(phi)
    _, north, outward = axes(np.degrees(phi), lon)
    radial = -legval(sine, (degree[:, None] + 1) * terms, tensor=False) / radius
    northward = np.cos(phi) * legval(sine, legder(terms), tensor=False) / radius
    from_axis = radius[:, None] * outward * [1, 1, 0]
    potential = legval(sine, terms, tensor=False) + GRS80.omega**2 / 2 * (from_axis**2).sum(axis=1)
    return potential, radial[:, None] * outward + northward[:, None] * north + GRS80.omega**2 * from_axis


def _rise(lat: Floats, lon: Floats, field: tuple[Floats, Floats], level: float | Floats) -> Floats:
    """Newton's step along the ellipsoid's normal to where the potential equals `level`."""
    return (level - field[0]) / (field[1] * axes(lat, lon)[2]).sum(axis=1)


@dataclass(frozen=True)
class World:
    """W = a global model's whole potential + the centrifugal potential + that of `masses`. Heights are ellipsoidal."""

    model: Model
    masses: Masses | None = None

    def field(self, lat: Floats, lon: Floats, height: Floats) -> tuple[Floats, Floats]:
        """W in m²/s² and its Earth-centred gradient in m/s²."""
        potential, gradient = self._model_field(lat, lon, height)
        added, pull = self._added_field(lat, lon, height)
        return potential + added, gradient + pull

    def gravity(self, lat: Floats, lon: Floats, height: Floats) -> Floats:
        """|∇W| in mGal."""
        return np.linalg.norm(self.field(lat, lon, height)[1], axis=1) / MGAL

    def geoid(self, lat: Floats, lon: Floats, near: Floats) -> Floats:
        """The height where W = W₀, from one within a few metres of it."""
        return near + _rise(lat, lon, self.field(lat, lon, near), W0)

    def model_geoid(self, lat: Floats, lon: Floats) -> Floats:
        """The geoid without the added masses."""
        bare = World(self.model)
        return bare.geoid(lat, lon, bare.geoid(lat, lon, np.zeros(lat.size)))

    def sea_gravity(self, lat: Floats, lon: Floats) -> Floats:
        """|∇W| on the geoid in mGal. The pull of the added masses is taken on the model's geoid, under 2 m away."""
        near = self.model_geoid(lat, lon)
        potential, gradient = self._model_field(lat, lon, near)
        added, pull = self._added_field(lat, lon, near)
        geoid = near + _rise(lat, lon, (potential + added, gradient + pull), W0)
        return np.linalg.norm(self._model_field(lat, lon, geoid)[1] + pull, axis=1) / MGAL

    def height_anomaly(self, lat: Floats, lon: Floats, height: Floats) -> Floats:
        """Molodensky's ζ: a point's height above the place where U₀ − U equals its own W₀ − W."""
        level = GRS80.potential - (W0 - self.field(lat, lon, height)[0])
        telluroid = height
        for _ in range(2):
            telluroid = telluroid + _rise(lat, lon, normal_field(lat, lon, telluroid), level)
        return height - telluroid

    def _added_field(self, lat: Floats, lon: Floats, height: Floats) -> tuple[Floats, Floats]:
        if self.masses is None:
            return np.zeros(lat.size), np.zeros((lat.size, 3))
        return self.masses.field(cartesian(lat, lon, height))

    def _model_field(self, lat: Floats, lon: Floats, height: Floats) -> tuple[Floats, Floats]:
        plain, weighted, northward, eastward = Series(self.model, GRS80, 0, slopes=True).at_points(lat, lon, height)
        phi, radius = GRS80.geocentric(lat, height)
        east, north, outward = axes(np.degrees(phi), lon)
        slope = eastward[:, None] * east + northward[:, None] * north - (plain + weighted)[:, None] * outward
        potential, gradient = normal_field(lat, lon, height)
        return potential + self.model.gm / radius * plain, gradient + (self.model.gm / radius**2)[:, None] * slope
