"""Distances and areas on the Earth's mean sphere."""

import math

import numpy as np

from geoidcore.lattice.lattice import Lattice, Limits
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MEAN_RADIUS, METRES_PER_DEGREE


def arc_length(degrees: float) -> float:
    """The length of an arc of a great circle, in metres."""
    return math.radians(degrees) * MEAN_RADIUS


def arc_degrees(length: float) -> float:
    """The angle of an arc of so many metres."""
    return length / METRES_PER_DEGREE


def on_sphere(lat: Floats, lon: Floats) -> Floats:
    """Rows of x, y and z in metres."""
    phi, lam = np.radians(lat), np.radians(lon)
    return MEAN_RADIUS * np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def cell_area(lattice: Lattice, lat: Floats) -> Floats:
    """R² cos φ Δφ Δλ, in m²."""
    return METRES_PER_DEGREE**2 * lattice.dlat * lattice.dlon * np.cos(np.radians(lat))


def halo(lattice: Lattice, window: Window, cap: float) -> tuple[int, int]:
    """The rows and columns that a cap, in radians, reaches beyond a window."""
    nodes = lattice.part(window)
    cosine = math.cos(math.radians(max(abs(nodes.south), abs(nodes.north))))
    spread = math.degrees(math.asin(math.sin(cap) / cosine)) if cap < math.pi / 2 and math.sin(cap) < cosine else 360
    return math.floor(math.degrees(cap) / lattice.dlat + 1e-6), math.floor(spread / lattice.dlon + 1e-6)


def around(nodes: Lattice, window: Window, distance: float) -> Window:
    """A window with all that lies within so many metres of it."""
    return window.grow(*halo(nodes, window, distance / MEAN_RADIUS))


def widened(limits: Limits, distance: float) -> Limits:
    """An area with all that lies within so many metres of it, also where the ellipsoid's degrees are shortest."""
    south, north, west, east = limits
    arc = 1.01 * arc_degrees(distance)
    south, north = max(south - arc, -90), min(north + arc, 90)
    spread = min(arc / max(math.cos(math.radians(max(-south, north))), 1e-6), 180)
    return south, north, west - spread, east + spread


def cell_sides(lattice: Lattice) -> tuple[float, float]:
    """The length and the width of a cell at the lattice's middle latitude, in metres."""
    return arc_length(lattice.dlat), arc_length(lattice.dlon) * math.cos(math.radians(lattice.centre_lat))
