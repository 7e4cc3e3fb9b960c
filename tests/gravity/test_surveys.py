import numpy as np
import pytest

from geoidcore.gravity.biases import estimate_biases
from geoidcore.gravity.sites import make_sites
from geoidcore.gravity.ties import tie_surveys


def test_a_bias_within_its_error_is_taken_for_little_and_a_clear_one_whole():
    estimates, weight = np.array([0.3, 3.0, 14.0, -80.0]), 0.3**-2
    found = estimate_biases(weight * np.eye(4), weight * estimates)
    assert abs(found.value[0]) < 0.08
    assert found.value[1:] == pytest.approx(estimates[1:], abs=0.07)
    assert np.sqrt(np.diag(found.covariance))[1:] == pytest.approx(0.3, rel=0.05)


def test_many_interleaved_surveys_are_tied_despite_blunders():
    rng = np.random.default_rng(1)
    lat, lon, survey, bias = *rng.uniform(0, 2, (2, 8000)), rng.integers(0, 200, 8000), rng.normal(0, 2, 200)
    terrain = np.column_stack([rng.normal(0, 10, 8000), np.zeros((8000, 2))])
    value = 20 * np.sin(8 * lat) * np.cos(6 * lon) + bias[survey] + 0.07 * terrain[:, 0] + rng.normal(0, 0.5, 8000)
    value[::100] += 50
    ties = tie_surveys(make_sites(lat, lon, value, np.zeros(8000)), survey, 200, terrain, 10.0)
    assert np.std(ties.bias - bias) < 0.2
    assert ties.density_share == pytest.approx(0.07, abs=0.003)
