"""Observations drawn from a known model, and its dense solution. Neither shares code with the estimation."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import j0

from geoidcore.estimation.estimate import Problem
from geoidcore.estimation.observations import Observations
from geoidcore.stokes.spectra import Spectra

RADIUS, TOP = 6371008.8, 360
DEGREE = np.arange(12_000.0)
MODEL_ERRORS = 0.03 * np.minimum(DEGREE[: TOP + 1] / 200, 1) ** 6
GEOLOGY = 6.8e7 / (DEGREE + 0.5) ** 3.09 * (DEGREE > TOP)  # Flury (2006)


def spectrum(model=1.0, omitted=1.0):
    """Degree variances, for factors on the amplitudes."""
    return model**2 * np.pad(MODEL_ERRORS, (0, DEGREE.size - TOP - 1)) + omitted**2 * GEOLOGY


def covariance(variances, one, other, degree=DEGREE):
    distance = np.linspace(0, 700e3**0.5, 1500) ** 2
    return np.interp(cdist(one, other), distance, variances @ j0(np.outer(degree + 0.5, distance / RADIUS)))


class Field:
    """A sum of plane waves with these degree variances, in mGal."""

    def __init__(self, variances, rng, waves=3000):
        chance = np.sqrt(variances) / np.sqrt(variances).sum()
        degree = rng.choice(DEGREE, waves, p=chance)
        self.k, azimuth = degree / RADIUS, rng.uniform(0, 2 * np.pi, waves)
        self.vector, self.phase = self.k * [np.cos(azimuth), np.sin(azimuth)], rng.uniform(0, 2 * np.pi, waves)
        self.amplitude = np.sqrt(2 * (variances / np.maximum(chance, 1e-300))[degree.astype(int)] / waves)

    def __call__(self, position, height=0.0):
        return np.cos(position @ self.vector + self.phase) @ (self.amplitude * np.exp(-self.k * height))


def problem(position, value, biases=1, **given):
    """Stations of one survey with a bias, unless other columns are given."""
    observed = Observations.of(position, value, **{"survey_bias": 0} | given)
    survey_of_bias = np.where(np.isin(np.arange(biases), observed.line_bias), 0, -1)

    def nothing(position):
        return np.zeros(len(position))

    outline = np.array([position.min(axis=0), position.max(axis=0)])
    return Problem(observed, survey_of_bias, Spectra(MODEL_ERRORS), 100.0, 1850.0, outline, nothing, nothing)


def with_values(given, value):
    return given._replace(observed=replace(given.observed, value=value))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
