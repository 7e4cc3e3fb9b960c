from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geoidcore.gravity.collocation import Covariance, Network
from geoidcore.gravity.covariance import fit_covariance
from geoidcore.gravity.gridding import grid_residuals
from geoidcore.gravity.observations import Observations, cell_means
from geoidcore.gravity.screening import Reason, screen
from geoidcore.gravity.sites import make_sites
from geoidcore.lattice.sphere import on_sphere

TRUE = Covariance(400.0, 12e3, 1.0)


def matern(one, other):
    distance = cdist(one.position, other.position) / TRUE.length
    return TRUE.variance * (1 + distance) * np.exp(-distance)


@pytest.fixture(scope="module")
def field():
    """Sites of a Gaussian field across the antimeridian, with noise; and the field itself there."""
    random = np.random.default_rng(1)
    sites = make_sites(random.uniform(-21, -19, 2000), random.uniform(179, 181, 2000), *np.zeros((2, 2000)))
    truth = np.linalg.cholesky(matern(sites, sites) + 1e-6 * np.eye(2000)) @ random.normal(size=2000)
    sites.value[:] = truth + random.normal(0, 1, 2000)
    return sites, truth


@pytest.mark.parametrize("count", [1, 7, 20])
def test_few_sites_give_the_dense_solution(field, count):
    sites, targets = field[0][:count], field[0][100:150]
    network = Network(sites)
    found = network.predict(targets.position, network.neighbours(targets.position), TRUE)
    weights = np.linalg.solve(matern(sites, sites) + np.eye(count), matern(sites, targets))
    np.testing.assert_allclose(found.estimate, sites.value @ weights, atol=1e-6)
    np.testing.assert_allclose(
        found.error_variance, TRUE.variance - (weights * matern(sites, targets)).sum(axis=0), atol=1e-5
    )


def test_the_fit_recovers_the_covariance(field):
    fitted = fit_covariance(Network(field[0]), 10.0, robust=False)
    # Dense data fixes variance/length³ well, and each of the two poorly.
    assert fitted.variance / fitted.length**3 == pytest.approx(TRUE.variance / TRUE.length**3, rel=0.25)
    assert fitted.nugget == pytest.approx(1, rel=0.25)


def test_gridded_errors_are_as_stated_and_the_data_fades_out(field):
    sites, truth = field
    network, targets = Network(replace(sites[:1500], noise_variance=np.ones(1500))), sites.position[1500:]
    gridded = grid_residuals(network, TRUE._replace(nugget=0), targets, network.distance(targets), 25e3)
    assert np.std((gridded.value - truth[1500:]) / gridded.errors.sigma) == pytest.approx(1, abs=0.1)
    away = on_sphere(np.linspace(-19.1, -18, 100), np.full(100, 180.0))
    weight = grid_residuals(network, TRUE, away, network.distance(away), 25e3).weight
    assert (weight[0], weight[-1]) == (1, 0)
    assert -0.1 < np.diff(weight).min() <= np.diff(weight).max() <= 0


def test_the_mean_of_a_cell_is_weighted():
    row, value, noise, zeros = np.array([[0, 0.4, 3], [10, 30, 7], [1, 3, 2], [0, 0, 0]])
    means = cell_means(Observations(row, zeros, value, noise, zeros, zeros, zeros, np.zeros(3, int)))
    np.testing.assert_allclose([means.row, means.value, means.noise_variance], [[0.1, 3], [15, 7], [0.75, 2]])


def test_blunders_side_by_side_are_caught_and_their_neighbours_kept(field):
    sites = deepcopy(field[0])
    spoiled = Network(sites).query(sites.position[3:4], 4).rows[0, [0, 3]]
    sites.value[spoiled] += [60, -40]
    reasons, misfits = screen(sites, 10.0, 4.0)
    assert set(np.flatnonzero(reasons)) == set(spoiled)
    np.testing.assert_allclose(misfits[spoiled], [60, -40], atol=10)


def test_sharp_true_anomalies_in_a_quiet_field_are_mostly_reinstated(monkeypatch):
    random = np.random.default_rng(2)
    sites = make_sites(*random.uniform(0, 3, (2, 8000)), *np.zeros((2, 8000)))
    squares = cdist(sites.position, on_sphere(*random.uniform(0.5, 2.5, (2, 12)))) ** 2
    sites.value[:] = (60 / (1 + squares / 7e3**2) ** 1.5).sum(axis=1) + random.normal(0, 0.3, 8000)
    lost = np.count_nonzero(screen(sites, 10.0, 4.0)[0])
    monkeypatch.setattr("geoidcore.gravity.screening._Search.reinstate", lambda _: None)
    assert lost < np.count_nonzero(screen(sites, 10.0, 4.0)[0]) / 2


def test_of_twins_the_more_precise_or_the_better_fitting_stays(field):
    sites = field[0][np.r_[:2000, :3]]
    sites.position[2000:] += [[2, 0, 0], [0, 0, 0], [0, 3, 0]]
    sites.value[2000:] += [0.2, 0.2, 0]
    sites.noise_variance[1] = 4.0
    sites.value[2] += 50
    reasons, _ = screen(sites, 10.0, 4.0)
    assert {row: reasons[row] for row in np.flatnonzero(reasons)} == {
        2000: Reason.DUPLICATE,
        1: Reason.DUPLICATE,
        2: Reason.BLUNDER,
    }
