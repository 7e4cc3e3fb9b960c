"""The terrain at nodes, cells and stations, with and without a DEM and a given grid of corrections."""

import numpy as np
import pytest

import geoidcore
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.windowed import HeldGrid
from geoidcore.terrain.cells import Cells, Density
from geoidcore.terrain.places import cell_corrections, terrain_at_nodes, terrain_at_stations
from geoidcore.terrain.relief import Terrain

DEM = Lattice(0.0, 0.0, 0.001, 0.001, 120, 120)
HEIGHTS = 800 + 300 * np.sin(200 * DEM.lat[:, None]) * np.cos(150 * DEM.lon)
TERRAIN = Terrain(Cells(HeldGrid(DEM, HEIGHTS)), 2e3, "prism", 0.0)
GIVEN = HeldGrid(Lattice(0.0, 0.0, 0.001, 0.001, 60, 120), np.full((60, 120), 7.0))  # the southern half


@pytest.fixture(scope="module")
def exact():
    with pytest.warns(geoidcore.GeoidWarning, match="ends short"):
        return geoidcore.terrain_correction(DEM.grid(HEIGHTS), 2, "prism", curvature=False).values


def test_at_nodes_the_given_grid_comes_first_and_beyond_the_dem_nothing_is_known(exact):
    found = terrain_at_nodes(TERRAIN, GIVEN, Density(2670.0), Lattice(0.04, 0.05, 0.04, 0.01, 3, 2))
    assert found.height[:2] == pytest.approx(HEIGHTS[40::40, 50:61:10])
    assert found.correction[:2] == pytest.approx(np.array([[7, 7], exact[80, 50:61:10]]))
    assert np.isnan([found.height[2], found.correction[2], *(grid[2] for grid in found.potentials)]).all()


def test_a_cell_takes_the_mean_of_nine_points(exact):
    cells, wanted = Lattice(0.001, 0.001, 0.003, 0.003, 40, 40), np.zeros((40, 40), bool)
    wanted[[10, 30], 20] = True
    found = cell_corrections(TERRAIN, GIVEN, cells, wanted)
    assert found.correction[wanted] == pytest.approx([7, exact[90:93, 60:63].mean()])
    assert np.argwhere(found.lacks_given).tolist() == [[30, 20]]
    assert not found.correction[~wanted].any()


def test_a_station_without_a_height_stands_on_the_dem_or_at_sea_level(exact):
    found = terrain_at_stations(TERRAIN, None, np.array([0.08, 1, 1]), np.full(3, 0.05), np.array([np.nan, np.nan, 55]))
    assert found.height == pytest.approx([HEIGHTS[80, 50], 0, 55])
    assert found.correction == pytest.approx([exact[80, 50], 0, 0])
    assert (found.on_dem.tolist(), found.lacks_given.any()) == ([True, False, False], False)
