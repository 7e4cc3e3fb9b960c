import numpy as np
import pytest

from geoidcore.gravity.grids import beyond_the_coast, distance_to_shore, is_coarse, resample, resample_coarse
from geoidcore.gravity.precedence import keeps_grid_value
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import on_sphere
from geoidcore.lattice.window import Window

FINE, COARSE = Lattice(0.0, 0.0, 0.01, 0.01, 100, 100), Lattice(0.02, 0.02, 0.05, 0.05, 20, 20)


def cubic(nodes):
    return 40 * nodes.lat[:, None] ** 3 - 25 * nodes.lon**2 * nodes.lat[:, None]


def means(values):
    return values.reshape(20, 5, 20, 5).mean(axis=(1, 3))


def test_a_finer_grid_is_averaged_and_its_voids_are_not_zero():
    values = np.random.default_rng(1).normal(30, 10, FINE.shape)
    values[:5, :5] = values[5:7, :5] = np.nan
    found = resample(FINE, values, COARSE)
    assert found.values[2:] == pytest.approx(means(values)[2:])
    assert np.isnan(found.values[0, 0])
    assert found.values[1, 0] == pytest.approx(values[7:10, :5].mean())
    assert np.argwhere(found.rim).tolist() == [[0, 0], [1, 0]]


def test_a_coarser_grid_is_interpolated_by_cubics():
    inner = FINE.part(Window(5, 95, 5, 95))
    assert resample(COARSE, cubic(COARSE), inner).values == pytest.approx(cubic(inner), abs=1e-9)


def test_the_model_supplies_the_detail_within_the_cells_of_a_coarse_grid():
    model, window = np.random.default_rng(1).normal(0, 10, FINE.shape), Window(5, 95, 5, 95)
    inner = model[window.within(FINE.whole)]
    found = resample_coarse(COARSE, means(model) + 3, means(model), FINE.part(window), inner)
    assert found.values == pytest.approx(inner + 3)
    assert [is_coarse(COARSE, FINE, 2190), is_coarse(COARSE, FINE, 360), is_coarse(COARSE, COARSE, 2190)] == [
        True,
        False,
        False,
    ]


def test_the_distance_to_the_shore():
    assert distance_to_shore(np.array([[0, 0, 0, 25, np.nan]]), (1e3, 500.0)).tolist() == [[1500, 1000, 500, 0, 500]]
    assert np.isinf(distance_to_shore(np.zeros((2, 2)), (1e3, 500.0))).all()


def test_a_grid_for_one_side_of_the_coast():
    squares = np.array([[0, 0, 0, 25, 400, 900.0]])
    assert beyond_the_coast("sea", squares, False).tolist() == [[0, 0, 0, 1, 1, 1]]
    assert beyond_the_coast("sea", squares, True).tolist() == [[0, 0, 0, 0, 1, 1]]
    assert beyond_the_coast("land", squares, True).tolist() == [[1, 1, 0, 0, 0, 0]]


@pytest.mark.parametrize(("marine", "at_sea", "radius"), [(False, False, 5e3), (True, True, 5e3), (True, False, 0)])
def test_stations_take_precedence_within_five_kilometres(marine, at_sea, radius):
    station, everywhere = on_sphere(*np.full((2, 1), 0.5)), np.ones(FINE.shape, bool)
    kept = keeps_grid_value(FINE, everywhere, everywhere & marine, station, np.array([at_sea]))
    assert (kept == (111_195 * np.hypot(FINE.lat[:, None] - 0.5, FINE.lon - 0.5) >= radius)).all()
