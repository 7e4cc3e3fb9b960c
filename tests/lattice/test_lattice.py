import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from geoidcore import GeoidError, sample_grid
from geoidcore.lattice.lattice import Lattice, grid_values
from geoidcore.lattice.sampling import area_sums
from geoidcore.lattice.window import Window

PACIFIC = Lattice(-20.0, 178.0, 0.25, 0.5, 9, 13)
VALUES = np.random.default_rng(1).normal(size=PACIFIC.shape)


def test_a_region_across_the_antimeridian_in_either_range():
    for west, east in ((179, -178), (179, 182), (-181, -178)):
        region = {"south": -19.5, "north": -19, "west": west, "east": east}
        assert PACIFIC.select(region, "grid") == Window(2, 5, 2, 9)


def test_tiles_cover_a_window_once():
    counts = np.zeros(PACIFIC.shape)
    for tile in PACIFIC.whole.tiles(4, 5):
        counts[tile.within(PACIFIC.whole)] += 1
    assert (counts == 1).all()


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ({"south": -21, "north": -19, "west": 179, "east": 180}, "lie within it"),
        ({"south": -19, "north": -20, "west": 179, "east": 180}, "south ≤ north"),
        ({"south": -20, "north": -19}, "mapping of south"),
    ],
)
def test_bad_regions(region, message):
    with pytest.raises(GeoidError, match=message):
        PACIFIC.select(region, "grid")


def test_grids_that_are_no_lattice():
    grid = PACIFIC.grid(VALUES)
    for bad, message in ((grid[::-1], "ascending"), (grid[[0, 1, 3]], "evenly"), (grid[:1], "two"), (VALUES, "xarray")):
        with pytest.raises(GeoidError, match=message):
            grid_values(bad)
    assert (grid_values(grid.T)[1] == VALUES).all()


def test_bilinear_sampling_against_scipy():
    random = np.random.default_rng(2)
    lat, lon = random.uniform(-20, -18, 200), random.uniform(178, 184, 200)
    expected = RegularGridInterpolator((PACIFIC.lat, PACIFIC.lon), VALUES)((lat, lon))
    assert sample_grid(PACIFIC.grid(VALUES), lat, lon - 360) == pytest.approx(expected, abs=1e-11)


def test_bicubic_sampling_is_exact_for_a_cubic_up_to_the_edge():
    def cubic(lat, lon):
        return (lat + 19) ** 3 * (lon - 180) ** 3 + lat * lon

    lat, lon = np.linspace(-20, -18, 23), np.linspace(184, 178, 23)
    grid = PACIFIC.grid(cubic(PACIFIC.lat[:, None], PACIFIC.lon))
    assert sample_grid(grid, lat, lon, "bicubic") == pytest.approx(cubic(lat, lon), abs=1e-9)


def test_no_value_outside_or_beside_a_void():
    values = VALUES.copy()
    values[4, 4] = np.nan
    found = sample_grid(PACIFIC.grid(values), [-20.01, -19.1, np.nan, -19.25], [179, 180.1, 179, 180])
    assert np.isnan(found[:3]).all()
    assert found[3] == values[3, 4]


def test_a_global_grid_closes_on_itself():
    world = Lattice(-10.0, 0.0, 10.0, 10.0, 3, 36)
    assert sample_grid(world.grid(np.tile(np.arange(36.0), (3, 1))), 0, -5) == 17.5


def test_means_over_coarser_cells():
    coarse = Lattice(-19.75, 178.5, 0.75, 1.5, 3, 4)
    expected = VALUES[:, :12].reshape(3, 3, 4, 3).mean(axis=(1, 3))
    assert area_sums(PACIFIC, VALUES, coarse) == pytest.approx(expected, abs=1e-12)
