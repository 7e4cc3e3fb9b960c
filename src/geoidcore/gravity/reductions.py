"""From observed gravity or any kind of anomaly to the complete Bouguer anomaly. Gravity is in mGal, heights in m."""

import numpy as np
from numpy.typing import ArrayLike

from geoidcore.reference.arrays import Floats
from geoidcore.reference.constants import MEAN_RADIUS, SLAB
from geoidcore.reference.ellipsoid import Ellipsoid

KINDS = ("observed", "free_air", "faye", "bouguer", "simple_bouguer")
WITHOUT_PLATE = ("bouguer", "simple_bouguer")
WITH_CORRECTION = ("faye", "bouguer")
POTSDAM = -14.0  # mGal, from the Potsdam system to IGSN71
SEA_WATER = 1030.0  # kg/m³


def atmospheric_correction(height: ArrayLike) -> Floats:
    """The attraction of the air above a point, which normal gravity holds and observed gravity lacks (Wenzel 1985)."""
    height = np.asarray(height, dtype=float)
    return 0.874 - 9.9e-5 * height + 3.56e-9 * height**2


def plate(height: ArrayLike, density: ArrayLike) -> Floats:
    """2πGρH, with ρ in kg/m³."""
    return SLAB * np.asarray(density, dtype=float) * np.asarray(height)


def for_orthometric_heights(bouguer: Floats, height: Floats) -> Floats:
    """2BH/R. Normal gravity belongs at the normal height, which exceeds the orthometric one by N − ζ = BH/γ."""
    return 2 * bouguer * height / MEAN_RADIUS


def for_normal_heights(bouguer: Floats, height: Floats, density: ArrayLike, gravity: Floats) -> Floats:
    """2πGρ · BH/γ. The plate belongs to the orthometric height, to which a DEM puts it back."""
    return plate(bouguer * height / gravity, density)


def bouguer_anomaly(
    kind: str,
    value: Floats,
    lat: ArrayLike,
    height: Floats,
    density: ArrayLike,
    correction: ArrayLike,
    ellipsoid: Ellipsoid,
    depth: ArrayLike = 0.0,
) -> Floats:
    """B = g − γ(φ, H) − 2πGρH + c, from a value of one of KINDS, with γ continued upward to second order.

    height: above sea level; zero at sea.
    correction: the terrain correction c.
    depth: of the sea. A Bouguer anomaly at sea has the water replaced by rock, which is undone here.
    """
    if kind == "observed":
        value = value - ellipsoid.normal_gravity(lat, height)
    if kind in WITHOUT_PLATE:
        value = value - plate(depth, np.asarray(density) - SEA_WATER)
    else:
        value = value - plate(height, density)
    return value if kind in WITH_CORRECTION else value + np.asarray(correction, dtype=float)
