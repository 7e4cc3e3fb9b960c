"""Blocks, patches and neighbours are ways to compute collocation, so they must give what one dense system gives."""

import numpy as np
import pytest

from estimation.drawn import Field, covariance, problem, rms, spectrum
from geoidcore.estimation import estimate as module
from geoidcore.estimation.components import DEGREE
from geoidcore.estimation.components import Field as Part
from geoidcore.estimation.plane import Plane
from geoidcore.lattice.sphere import on_sphere


@pytest.mark.parametrize("count", [300, 1500])
def test_the_solution_is_near_the_dense_one_and_has_its_errors(count, monkeypatch):
    rng, seen, solution = np.random.default_rng(count), [], module.Solution
    monkeypatch.setattr(module, "Solution", lambda *given: seen.append(solution(*given)) or seen[0])
    field, position = Field(spectrum(), rng), rng.uniform(0, 240e3, (count, 2))
    survey = (position[:, 0] > 120e3).astype(int)
    value = field(position) + 2 * survey + rng.standard_normal(count)
    found = module.estimate(problem(position, value, 2, survey_bias=survey, noise_group=survey))

    # The same model, with the variances that were estimated.
    (solved,), targets = seen, rng.uniform(20e3, 220e3, (400, 2))
    observed, noise, spectra = (
        solved.blocks.observed,
        solved.screened.noise,
        solved.blocks.components.summed(solved.sizes),
    )

    def signal(one, other):
        amplitudes = (np.sqrt(solved.screened.roughness.at(places)) for places in (one, other))
        even, rough = (covariance(spectra[part], one, other, DEGREE - 0.5) for part in (Part.SIGNAL, Part.ROUGH))
        return even + rough * np.outer(*amplitudes)

    design, places, prior = solved.parameters.design.toarray(), observed.position, solved.solved.prior_variance
    total = signal(places, places) + covariance(spectra[Part.ERROR], places, places, DEGREE - 0.5)
    weight = np.linalg.inv(total + design * prior @ design.T + np.diag(noise.white + noise.added))
    between = signal(targets, places)
    sigma = np.sqrt(signal(targets, targets).diagonal() - np.sum(between @ weight * between, axis=1))
    estimated, variance = found.signal.at(targets)
    apart = rms((estimated - between @ weight @ observed.value) / sigma)
    assert apart < 0.15  # which makes the error 1.1% larger than the least that can be
    assert rms(np.sqrt(variance) / sigma) == pytest.approx(1, abs=0.05)

    of_biases = np.array([[1, 0, 0, 0, 1, 0], [1, 0, 0, 0, 0, 1]])  # the shared one, and each survey's
    gain = of_biases * prior @ design.T
    bias_sigma = np.sqrt(of_biases @ prior - np.sum(gain @ weight * gain, axis=1))
    assert found.biases.sigma == pytest.approx(bias_sigma, rel=0.1)
    assert (np.abs(found.biases.value - gain @ weight @ observed.value) < 0.6 * bias_sigma).all()
    if apart > 0.1:
        pytest.xfail(f"the anomalies are {apart:.2f} sigma from the dense solution")


@pytest.mark.parametrize("lat", [-60.0, 0.0, 45.0, 80.0])
def test_the_plane_keeps_distances_and_gives_its_places_back(lat):
    rng, plane = np.random.default_rng(1), Plane(lat, 179.0)
    places = lat + rng.uniform(-2, 2, 50), 179 + rng.uniform(-5, 5, 50)
    position = plane.position(*places)
    np.testing.assert_allclose(plane.place(position), places, rtol=0, atol=1e-9)
    chords = np.linalg.norm(np.diff(on_sphere(*places), axis=0), axis=1)
    assert np.linalg.norm(np.diff(position, axis=0), axis=1) == pytest.approx(chords, rel=0.002)
