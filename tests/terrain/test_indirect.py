import boule
import numpy as np
import pytest

from geoidcore import indirect_effect
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.windowed import HeldGrid
from geoidcore.terrain.cells import Cells
from geoidcore.terrain.relief import Terrain
from terrain.prisms import G, mountains, plane

NODES = Lattice(46.0, 8.0, 1 / 1200, 1 / 1200, 161, 221)
MIDDLE = {"south": NODES.lat[70], "north": NODES.lat[90], "west": NODES.lon[100], "east": NODES.lon[120]}
GRAVITY = boule.GRS80.normal_gravity((0.0, 46.067, 0.0)) * 1e-5
PLACES = np.random.default_rng(2).integers([70, 100], [91, 121], (6, 2))


def by_quadrature(dem, row, column, radius, integrand):
    """∬ integrand(H, H_P, s) over the flat-topped cells within the radius, with many Gauss nodes in the near ones."""
    x, y, dx, dy = plane(dem, dem.lat.values[row], dem.lon.values[column])
    distance, total = np.hypot(x, y), 0.0
    for low, high, count in ((1, 6 * dy, 12), (6 * dy, radius, 2)):
        used = (distance > low) & (distance <= high)
        nodes, weights = np.polynomial.legendre.leggauss(count)
        s = np.hypot(x[used, None, None] + dx / 2 * nodes, y[used, None, None] + dy / 2 * nodes[:, None])
        values = integrand(dem.values[used, None, None], dem.values[row, column], s)
        total += (values * np.outer(weights, weights)).sum() * dx * dy / 4
    return total


def beyond_plateau(height, own, s):
    return np.arcsinh(height / s) - np.arcsinh(own / s) - (height - own) / s


@pytest.mark.parametrize("density", [2670, 2000])
def test_a_plateau(density):
    found = indirect_effect(NODES.grid(np.full(NODES.shape, 3000.0)), 5, MIDDLE, density)
    assert found.values == pytest.approx(-np.pi * G * density * 3000**2 / GRAVITY, abs=1e-5)


@pytest.mark.parametrize(
    ("spacing", "relief", "radius"), [(1 / 1200, 700, 5e3), (1 / 3600, 400, 1.8e3), (1 / 120, 700, 5e4)]
)
def test_steep_terrain_against_a_numerical_integral(spacing, relief, radius):
    nodes = Lattice(46.067 - 80 * spacing, 8.0, spacing, spacing, 161, 221)
    dem = mountains(nodes, relief)
    middle = {"south": nodes.lat[70], "north": nodes.lat[90], "west": nodes.lon[100], "east": nodes.lon[120]}
    found = indirect_effect(dem, radius / 1000, middle).values
    for row, column in PLACES:
        potential = by_quadrature(dem, row, column, radius, beyond_plateau) - np.pi * dem.values[row, column] ** 2
        assert found[row - 70, column - 100] == pytest.approx(G * 2670 * potential / GRAVITY, abs=3e-4)


def test_the_potential_at_the_surface_against_a_numerical_integral():
    def seen_from_the_surface(height, own, s):
        return np.arcsinh((height - own) / s) - (height - own) / s

    dem = mountains(NODES, 700)
    rows, columns = PLACES.T
    lat, lon, height = NODES.lat[rows], NODES.lon[columns], dem.values[rows, columns]
    near = Terrain(Cells(HeldGrid(NODES, dem.values)), 5e3, "auto", 8.0).around(lat, lon)
    expected = [by_quadrature(dem, *place, 5e3, seen_from_the_surface) for place in PLACES] - np.pi * height**2
    potentials, _ = near.condensation(lat, lon, height, 2670.0)
    assert potentials.at_surface / GRAVITY == pytest.approx(G * 2670 * expected / GRAVITY, abs=3e-4)


def test_the_open_sea_has_no_effect():
    assert not indirect_effect(NODES.grid(np.full(NODES.shape, -4000.0)), 5, MIDDLE).values.any()
