import numpy as np
import pytest

import geoidcore
from geoid.plane import CELLS, DENSITY, X, Y
from geoidcore.geoid import topography
from geoidcore.geoid.continuation import vertical_gradients
from geoidcore.geoid.topography import (
    SmoothTerrain,
    continued_heights,
    linear_terrain_correction,
    smooth_height,
    with_corrections,
)
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.terrain.wide_field import low_pass


def test_heights_beyond_the_dem_go_through_the_stations():
    dem = np.where(np.arange(20) < 5, 100.0, np.nan) * np.ones((8, 1))
    row, column = np.array([3, 3, 3, 3]), np.array([15, 15, 15, 2])
    height = continued_heights(dem, row, column, np.array([400, 600, np.nan, 9000]))
    assert (height[:, :5] == 100).all()
    assert height[3, 15] == 500
    assert 100 <= height.min() < height[3, 10] < height.max() == 500


def test_heights_between_two_edges_of_a_dem_solve_laplaces_equation():
    y, x = np.mgrid[:70, :90]
    saddle = 1000 + 0.2 * ((x - 40) ** 2 - (y - 30) ** 2)
    holed, none = np.where((np.abs(x - 45) < 25) & (np.abs(y - 35) < 20), np.nan, saddle), np.empty(0, int)
    assert continued_heights(holed, none, none, np.empty(0)) == pytest.approx(saddle, abs=0.02 * np.ptp(saddle))


@pytest.mark.parametrize(("degree", "passed"), [(0, 1), (150, 1), (600, 0), (1200, 0)])
def test_the_low_pass_keeps_the_degrees_of_the_model(degree, passed):
    nodes = Lattice(-4.0, -4.0, 0.02, 0.02, 401, 401)
    wave = np.cos(degree * np.radians(nodes.lon)) * np.ones((401, 1))
    assert low_pass(wave, nodes, 360)[200, 150:250] == pytest.approx(passed * wave[200, 150:250], abs=0.05)


def test_the_linear_terrain_correction_of_a_gentle_hill_against_prisms():
    cells, hill = CELLS.part(Window(200, 401, 200, 401)), 1000 * np.exp(-(X**2 + Y**2) / 2e8)[200:401, 200:401]
    gradients = vertical_gradients([hill, hill**2], np.ones(hill.shape, bool), cells, cells.whole, 30e3)
    found = linear_terrain_correction(hill, *gradients, DENSITY)[100, 100:121:10]
    stations = {"lat": np.zeros(3), "lon": cells.lon[100:121:10], "height": hill[100, 100:121:10]}
    exact = geoidcore.terrain_correction(cells.grid(hill), 30, "prism", stations=stations, curvature=False)
    assert found == pytest.approx(exact, rel=0.03)


def test_the_smooth_terrain_keeps_the_mass_of_lighter_rock():
    nodes, ones = Lattice(0.0, 0.0, 0.1, 0.1, 30, 30), np.ones((30, 30))
    bare = SmoothTerrain.bare(smooth_height(1000 * ones, DENSITY / 2 * ones, DENSITY, nodes, 360), 1000 * ones)
    smooth = with_corrections(bare, DENSITY / 2 * ones, ones > 0, nodes, DENSITY, 50e3, 0)
    assert smooth.height == pytest.approx(500 * ones)
    assert smooth.correction == pytest.approx(0 * ones, abs=1e-9)


def test_strips_give_what_the_whole_does(monkeypatch):
    nodes = Lattice(40.0, 10.0, 1 / 30, 1 / 30, 150, 60)
    height = np.random.default_rng(5).uniform(0, 2000, nodes.shape)

    def corrected():
        bare = SmoothTerrain.bare(low_pass(height, nodes, 2190), height)
        return with_corrections(bare, np.full(nodes.shape, 2500.0), height > 100, nodes, 2670.0, 30e3, 8e3)

    whole = corrected()
    monkeypatch.setattr(topography, "_STRIP", 1)
    for name, values in vars(corrected()).items():
        assert values == pytest.approx(getattr(whole, name), abs=1e-8)
