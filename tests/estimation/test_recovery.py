"""Known variances and biases come back, within errors that are neither too small nor too large."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from estimation.drawn import Field, problem, rms, spectrum
from geoidcore.estimation.components import DEGREE, model_errors
from geoidcore.estimation.estimate import estimate
from geoidcore.estimation.observations import Source
from geoidcore.stokes.spectra import Spectra

SIDE = 400e3


def surveyed(seed, count=2500, model=1.0, omitted=1.0):
    rng = np.random.default_rng(seed)
    return rng, Field(spectrum(model, omitted), rng), rng.uniform(0, SIDE, (count, 2))


@pytest.fixture(scope="module")
def surveys():
    """Six draws, each with eight surveys side by side that share 4 mGal, and have 1.5 mGal of their own."""
    draws = []
    for seed in range(6):
        rng, field, position = surveyed(seed)
        survey, bias, noise = KDTree(position[:8]).query(position)[1], rng.normal(4, 1.5, 8), np.repeat([0.5, 1.5], 4)
        effect = rng.normal(0, 8, len(position))
        value = field(position) + bias[survey] + 0.06 * effect + noise[survey] * rng.standard_normal(len(position))
        found = estimate(problem(position, value, 8, survey_bias=survey, noise_group=survey, density_effect=effect))
        targets = rng.uniform(0, SIDE, (500, 2))
        draws.append((found, survey, bias, noise, field(targets), *found.signal.at(targets)))
    return draws


def test_biases(surveys):
    errors, sigmas = np.array(
        [(found.biases.value - bias, found.biases.sigma) for found, _, bias, *_ in surveys]
    ).swapaxes(0, 1)
    assert rms(sigmas) < 0.7 and 0.6 < rms(errors / sigmas) < 1.4


def test_the_density(surveys):
    scores = [(found.figures.density_share - 0.06) / found.figures.density_sigma for found, *_ in surveys]
    assert 0.4 < rms(scores) < 1.7 and surveys[0][0].figures.density_sigma < 0.01


def test_the_noise_of_each_survey():
    rng, field, position = surveyed(1, count=4000)
    survey, noise = (position[:, 0] // (SIDE / 3)).astype(int), np.array([0.4, 1.0, 2.5])
    value = field(position / 6) + noise[survey] * rng.standard_normal(4000)
    found = estimate(problem(position / 6, value, 3, survey_bias=survey, noise_group=survey)).tested.noise_variance
    assert np.sqrt(np.bincount(survey, found) / np.bincount(survey)) == pytest.approx(noise, rel=0.15)


def test_the_signal(surveys):
    truth, value, variance = np.array([draw[4:] for draw in surveys]).swapaxes(0, 1)
    assert rms(value - truth) < 0.25 * rms(truth)
    assert 0.85 < rms((value - truth) / np.sqrt(variance)) < 1.15


def test_good_stations_are_kept(surveys):
    assert np.mean([found.tested.weight == 0 for found, *_ in surveys]) < 0.001


@pytest.mark.parametrize(("model", "omitted"), [(0.5, 1.5), (2.0, 0.6)])
def test_the_sizes_of_the_model_errors_and_of_the_omitted_field(model, omitted):
    ratios = []
    for seed in range(3):
        rng, field, position = surveyed(seed, model=model, omitted=omitted)
        found = estimate(problem(position, field(position) + rng.normal(0, 0.5, len(position)))).errors.spectrum
        bands = (150, 290), (450, 1500)
        true = spectrum(model, omitted)
        ratios.append(
            [found[slice(*DEGREE.searchsorted([low, high]))].sum() / true[low:high].sum() for low, high in bands]
        )
    assert np.sqrt(np.mean(ratios, axis=0)) == pytest.approx([1, 1], rel=0.3)


def test_correlated_errors_are_taken_off_one_end_of_a_country_and_the_other_is_left_alone():
    rng = np.random.default_rng(1)
    field, position = Field(spectrum(), rng), rng.uniform(0, (300e3, 1500e3), (5000, 2))
    east = position[:, 1] > 1000e3
    error = east * rng.normal(0, 3, 40)[KDTree(position[:40]).query(position)[1]]
    found = estimate(problem(position, field(position) + error + rng.normal(0, 0.3, east.size)))
    left = found.signal.at(position)[0] - field(position)
    assert rms(left[east]) < 0.7 * rms(error[east]) and rms(left[position[:, 1] < 500e3]) < 0.5


def test_blunders_side_by_side_are_caught_and_their_neighbours_kept():
    rng, field, position = surveyed(2, count=5000)
    value, spoiled = field(position) + rng.normal(0, 0.3, 5000), KDTree(position).query(position[3], 4)[1][[0, 3]]
    value[spoiled] += [60, -40]
    tested = estimate(problem(position, value)).tested
    assert set(np.flatnonzero(tested.weight == 0)) == set(spoiled)
    assert tested.misfit[spoiled] == pytest.approx([60, -40], abs=5)


def test_sharp_true_anomalies_in_a_quiet_field_are_kept():
    rng, field, position = surveyed(2, count=12_000, model=0.1, omitted=0.1)
    centres = rng.uniform(50e3, 350e3, (12, 2))
    domes = (60 / (1 + ((position[:, None] - centres) ** 2).sum(axis=2) / 7e3**2) ** 1.5).sum(axis=1)
    found = estimate(problem(position, field(position) + domes + rng.normal(0, 0.3, domes.size)))
    assert (found.tested.weight == 0).sum() < 0.05 * (domes > 10).sum()
    assert np.median(found.signal.at(centres)[0] - field(centres)) == pytest.approx(60, rel=0.15)


def test_flight_lines_with_biases_and_filtered_noise_are_continued_to_the_ground():
    scores, errors = [], []
    for seed in range(3):
        rng, field, targets = surveyed(seed, count=500)
        line, step = np.divmod(np.arange(25 * 60), 60)
        position, bias = np.column_stack([5e3 * line, 3e3 * step]), rng.normal(0, 2, 25)
        noise = gaussian_filter1d(rng.standard_normal(line.size), 1.0)
        value = field(position, 3000.0) + bias[line] + 0.5 * noise / noise.std()
        columns = {"height": 3000.0, "line_bias": 1 + line, "noise_group": line, "place": 1e7 * line + step}
        found = estimate(problem(position, value, 26, source=Source.FLIGHT, **columns))
        targets = 10e3 + targets / 4
        estimated, variance = found.signal.at(targets)
        errors.append((estimated - field(targets)) / np.sqrt(variance))
        scores.append((found.biases.value[1:] - bias) / found.biases.sigma[1:])
        assert rms(estimated - field(targets)) < 0.9 * rms(field(targets, 3000.0) - field(targets))
    assert 0.75 < rms(errors) < 1.25 and 0.6 < rms(scores) < 1.4


def test_formal_sigmas_that_collapse_are_not_believed():
    stated = np.where(np.arange(2191) < 371, 0.017, 0.00005)
    believed, beyond = model_errors(Spectra(stated)), (DEGREE > 400) & (DEGREE < 2000)
    assert believed[beyond].sum() == pytest.approx(0.3 * 0.017 * 1600, rel=0.03)
    assert model_errors(Spectra(np.full(2191, 0.003))).sum() == pytest.approx(0.003 * 2191)


def test_a_continent_is_wider_than_any_covariance():
    rng = np.random.default_rng(1)
    field, position = Field(spectrum(), rng), rng.uniform(0, (100e3, 3000e3), (600, 2))
    found = estimate(problem(position, field(position) + 3 + rng.normal(0, 0.5, 600)))
    assert found.biases.value == pytest.approx(3, abs=3 * found.biases.sigma[0]) and found.biases.sigma < 0.5
