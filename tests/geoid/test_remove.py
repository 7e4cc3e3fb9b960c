import numpy as np
import pytest

from geoid.plane import CELLS, DENSITY, HERE, MIDDLE, ONES, PLATE, ZEROS, X, point_mass
from geoidcore.geoid.condensation import condense
from geoidcore.geoid.remove import above_floor, after_condensation, model_condensation
from geoidcore.terrain.means import CellHeights


def helmert(height, bouguer, model, model_gradient=ZEROS, weight=ONES):
    return after_condensation(
        CELLS,
        MIDDLE,
        residual=weight * bouguer,
        model_bouguer=ZEROS,
        weight=weight,
        terrain=condense(CellHeights(height, height**2), height, DENSITY * ONES),
        density=DENSITY * ONES,
        model_anomaly=model,
        model_gradient=model_gradient[HERE],
        terrain_radius=140e3,
    )


def test_the_models_condensation_by_its_numbers():
    assert model_condensation(1.0, np.array(9.81)) == pytest.approx(1.3086, abs=1e-3)


def test_a_plateau_that_the_model_holds_leaves_nothing():
    found = helmert(3000 * ONES, (20 - 3000 * PLATE) * ONES, 20 * ONES)
    assert found.anomaly == pytest.approx(ZEROS[HERE], abs=2e-3)
    assert found.bouguer_anomaly == pytest.approx((20 - 3000 * PLATE) * ONES[HERE])


@pytest.mark.parametrize("scheme", ["helmert", "rtm"])
def test_a_mass_under_a_plateau_is_continued_to_the_geoid(scheme):
    (on_top, gradient), (on_geoid, _) = point_mass(10_300), point_mass(10_000)
    if scheme == "helmert":
        found = helmert(300 * ONES, on_top - 300 * PLATE, ZEROS)
    else:
        found = above_floor(CELLS, MIDDLE, on_top, 300 * ONES[HERE], ZEROS[HERE])
    assert (on_geoid - on_top).max() > 2.5
    assert found.anomaly == pytest.approx(on_geoid[HERE], abs=0.15)
    assert found.vertical_gradient == pytest.approx(gradient[HERE], abs=0.003 * gradient.max())


def test_ridges_that_the_model_holds_are_condensed_in_it_too():
    # Parker's series for the terrain's attraction, continued to sea level: 2πGρ (H + |k| H²/2).
    k, mean, amplitude = 2 * np.pi / 40e3, 1000, 500
    first, second = np.cos(k * X), np.cos(2 * k * X)
    height = mean + amplitude * first
    waves = PLATE * k * mean * amplitude * first, PLATE * k * amplitude**2 / 2 * second
    gradient = k * (PLATE * amplitude * first + waves[0] + 2 * waves[1])
    found = helmert(height, ZEROS, PLATE * height + sum(waves), gradient)
    assert np.abs(sum(waves)).max() > 10
    assert np.abs(found.anomaly).max() < 1


def test_without_data_helmert_leaves_the_terrain_to_the_model():
    height = 1000 + 20 * np.cos(2 * np.pi * X / 40e3)
    assert not helmert(height, ZEROS, 20 * ONES, weight=ZEROS).anomaly.any()
