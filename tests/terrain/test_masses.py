"""Rock, sea, a lake and ice together, against exact prisms."""

import numpy as np
import pytest
from choclo.prism import gravity_pot, gravity_u
from numba import njit

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.windowed import HeldGrid
from geoidcore.terrain.cells import EVERYWHERE, Cells, Density
from geoidcore.terrain.masses import Face, Masses
from geoidcore.terrain.relief import Terrain
from terrain.prisms import G, mountains, plane

NODES = Lattice(60.0, 5.0, 1 / 240, 1 / 120, 101, 121)
ROW, COLUMN = np.indices(NODES.shape)
ROCK = mountains(NODES, 150).values + 22.0 * COLUMN - 1500 - 900 * np.exp(-((ROW - 25) ** 2 + (COLUMN - 75) ** 2) / 90)
SEA, LAKE = (COLUMN < 55) & (ROCK < 0), (np.hypot(ROW - 25, COLUMN - 75) < 14) & (ROCK < 400)
DOME = 2400 - 3 * ((ROW - 75.0) ** 2 + (COLUMN - 90) ** 2)
ICE = (DOME > ROCK) & (DOME > 0)
SURFACE = np.select([SEA, LAKE, ICE], [0, 400, DOME], ROCK)
COVER = np.select([SEA, LAKE, ICE], [1030.0, 1000.0, 917.0], 1000.0)
PLACES = {"sea": (50, 12), "shore": (60, 42), "lake": (25, 75), "ice": (75, 90), "rock": (15, 108)}
SOFTENING = 1500.0


def face(sign, height, density):
    cells = Cells(HeldGrid(NODES, height), Density(density), depressions=EVERYWHERE)
    return Face(sign, Terrain(cells, 150e3, "auto", NODES.centre_lon))


CONTRAST = HeldGrid(NODES, 2670 - COVER)
MASSES = Masses((face(1, SURFACE, 2670.0), face(-1, SURFACE, CONTRAST), face(1, ROCK, CONTRAST)))


@njit
def _field(x, y, dx, dy, low, high, density, z):
    potential = upwards = 0.0
    for k in range(x.size):
        if high[k] > low[k]:
            box = x[k] - dx / 2, x[k] + dx / 2, y[k] - dy / 2, y[k] + dy / 2, low[k], high[k]
            potential += gravity_pot(0.0, 0.0, z, *box, density[k])
            upwards += gravity_u(0.0, 0.0, z, *box, density[k])
    return np.array([potential, -1e5 * upwards])


def exact(lat, lon, height):
    """V − V_L and the attraction. Each body has its own density, and below sea level takes the place of rock."""
    x, y, dx, dy = plane(NODES.grid(ROCK), lat, lon)
    bodies = [(0 * ROCK, ROCK, 2670 + 0 * ROCK), (ROCK, 0 * ROCK, -2670 + 0 * ROCK), (ROCK, SURFACE, COVER)]
    potential, attraction = sum(
        _field(x.ravel(), y.ravel(), dx, dy, *(grid.ravel() for grid in body), float(height)) for body in bodies
    )
    sheet = 2670 * ROCK + COVER * (SURFACE - ROCK)
    return potential - G * dx * dy * np.sum(sheet / np.sqrt(x**2 + y**2 + SOFTENING**2)), attraction


def test_the_world_has_every_layer():
    assert [mask[PLACES[name]] for name, mask in (("sea", SEA), ("lake", LAKE), ("ice", ICE))] == [True] * 3
    assert ROCK[PLACES["lake"]] < 0 < ROCK[PLACES["ice"]] < SURFACE[PLACES["ice"]] - 800


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("level", ["sea level", "surface", "above"])
def test_against_exact_prisms(place, level):
    row, column = PLACES[place]
    height = {"sea level": 0.0, "surface": SURFACE[row, column], "above": SURFACE[row, column] + 1500}[level]
    point = NODES.lat[[row]], NODES.lon[[column]], np.array([height])
    potential, attraction = exact(point[0][0], point[1][0], height)
    assert MASSES.potential(*point, SOFTENING).item() / 9.8 == pytest.approx(potential / 9.8, abs=5e-4)
    assert MASSES.attraction(*point).item() == pytest.approx(attraction, abs=0.1)
