"""Earth-centred coordinates on GRS80, and a tangent plane."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geoidcore.numerics.arrays import Floats
from geoidcore.reference.angles import near_longitude
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.reference.ellipsoid import GRS80


def axes(lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Unit vectors to the east, north and up, with x, y and z along the last axis."""
    phi, lam = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)], axis=-1)
    up = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)
    return east, np.cross(up, east), up


def cartesian(lat: ArrayLike, lon: ArrayLike, height: ArrayLike) -> Floats:
    """Positions in metres, from ellipsoidal heights."""
    phi, radius = GRS80.geocentric(lat, height)
    return radius[..., None] * axes(np.degrees(phi), lon)[2]


@dataclass(frozen=True)
class Plane:
    """An orthographic map in metres east and north of a centre. It only lays things out."""

    lat: float
    lon: float

    def project(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        east, north, _ = axes(self.lat, self.lon)
        up = axes(lat, lon)[2]
        return MEAN_RADIUS * (up @ east), MEAN_RADIUS * (up @ north)

    def geodetic(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        rise = np.sqrt(MEAN_RADIUS**2 - x * x - y * y)
        up = np.stack([x, y, rise], axis=-1) @ np.stack(axes(self.lat, self.lon)) / MEAN_RADIUS
        lon = np.degrees(np.arctan2(up[..., 1], up[..., 0]))
        return np.degrees(np.arcsin(up[..., 2])), near_longitude(lon, self.lon)
