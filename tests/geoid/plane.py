"""A patch at the equator, on which fields of the plane can be written down."""

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window

G, DENSITY, RADIUS, GRAVITY = 6.6743e-11, 2670.0, 6371008.8, 978_033.0  # GRAVITY is in mGal
PLATE = 0.111969  # mGal/m
CELLS = Lattice(-1.5, -1.5, 0.005, 0.005, 601, 601)
CELL = np.radians(0.005) * RADIUS
Y, X = np.meshgrid(np.radians(CELLS.lat) * RADIUS, np.radians(CELLS.lon) * RADIUS, indexing="ij")
MIDDLE = Window(299, 302, 260, 341)
HERE = MIDDLE.within(CELLS.whole)
EVERYWHERE, ZEROS, ONES = np.ones(CELLS.shape, bool), np.zeros(CELLS.shape), np.ones(CELLS.shape)


def point_mass(depth):
    """The attraction of a mass so far below, which would be 50 mGal at 10 km, and its gradient downwards."""
    square = X**2 + Y**2
    return 5e9 * depth / (square + depth**2) ** 1.5, 5e9 * (2 * depth**2 - square) / (square + depth**2) ** 2.5
