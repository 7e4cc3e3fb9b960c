"""The covariance that predicts each site best from the others."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from geoidcore.gravity.collocation import Covariance, Network
from geoidcore.numerics.arrays import even_sample

FEWEST = 12  # stations from which a covariance can be told
_SAMPLE = 2048
_LENGTHS = (500.0, 300e3)  # m
_NUGGETS = (1e-4, 1e3)  # mGal²
FREEDOM = 4.0  # of Student's t, with which a blunder does not steer the fit


class Stated(NamedTuple):
    """The parts of a `Covariance` that a job sets."""

    variance: float | None = None
    length: float | None = None
    nugget: float | None = None


def fit_covariance(
    network: Network, apart: float, robust: bool, stated: Stated | None = None, rough: bool = False
) -> Covariance:
    """The variance is the mean square less the noise. Length and nugget maximise the leave-one-out likelihood.

    rough: from fewer sites and to a quarter, which is enough where the covariance only weighs neighbours.
    """
    usable, stated = np.flatnonzero(network.usable), stated or Stated()
    squares = network.sites.value[usable] ** 2
    if robust:
        squares = np.minimum(squares, 100 * np.median(squares))
    mean_square, noise = float(squares.mean()), float(np.median(network.sites.noise_variance[usable]))
    variance = stated.variance or max(mean_square - noise, mean_square / 10, 1e-2)

    def covariance(*logs: float) -> Covariance:
        nugget = math.exp(logs[1]) if stated.nugget is None else stated.nugget
        return Covariance(variance, stated.length or math.exp(logs[0]), nugget)

    best = np.log([10e3, 1.0])
    if usable.size < FEWEST:
        return covariance(*best)
    rows = usable[even_sample(usable.size, _SAMPLE // 4 if rough else _SAMPLE)]
    chosen = network.neighbours(network.sites.position[rows], apart)
    limits = np.log([_LENGTHS, _NUGGETS])

    @cache
    def misfit(*logs: float) -> float:
        errors, variances = network.leave_one_out(rows, chosen, covariance(*logs))
        scores = errors**2 / variances
        return float(np.mean(np.log(variances) + ((FREEDOM + 1) * np.log1p(scores / FREEDOM) if robust else scores)))

    # A compass search ends on a lattice, so that rounding in the values cannot move the result.
    least, steps = misfit(*best), np.array([1.0, 2.0])
    while steps[0] > (0.2 if rough else 0.03):
        for move in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            trial = np.clip(best + steps * move, *limits.T).round(9)
            if (value := misfit(*trial)) < least - 1e-4:
                best, least = trial, value
                break
        else:
            steps /= 2
    return covariance(*best)


def short_wave_covariance(whole: Covariance, longest: float, stated: Stated) -> Covariance:
    """What is left of a covariance if its length is `longest` at most. The power of the short waves, C₀/a³, stays."""
    length = min(whole.length, longest)
    nugget = whole.nugget if stated.nugget is None else stated.nugget
    return Covariance(stated.variance or whole.variance * (length / whole.length) ** 3, stated.length or length, nugget)
