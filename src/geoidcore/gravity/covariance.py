"""The covariance that predicts each station best from the others."""

import math

import numpy as np

from geoidcore.gravity.collocation import Covariance, Network

FEWEST = 12  # stations from which a covariance can be told
_SAMPLE = 2048
_LENGTHS = (500.0, 300e3)  # m
_NUGGETS = (1e-4, 1e3)  # mGal²
_FREEDOM = 4.0  # of Student's t, with which a blunder does not steer the fit


def fit_covariance(network: Network, apart: float, robust: bool) -> Covariance:
    """The variance is the values' mean square. Length and nugget maximise the leave-one-out likelihood."""
    usable = np.flatnonzero(network.usable)
    squares = network.sites.value[usable] ** 2
    if robust:
        squares = np.minimum(squares, 100 * np.median(squares))
    variance = max(float(squares.mean()), 1e-2)
    if usable.size < FEWEST:
        return Covariance(variance, 10e3, 1.0)
    rows = usable[np.unique(np.linspace(0, usable.size - 1, _SAMPLE).astype(int))]
    chosen = network.neighbours(network.sites.position[rows], apart)
    limits = np.log([_LENGTHS, _NUGGETS])

    def covariance(logs: np.ndarray) -> Covariance:
        return Covariance(variance, math.exp(logs[0]), math.exp(logs[1]))

    def misfit(logs: np.ndarray) -> float:
        errors, variances = network.leave_one_out(rows, chosen, covariance(logs))
        scores = errors**2 / variances
        return float(np.mean(np.log(variances) + ((_FREEDOM + 1) * np.log1p(scores / _FREEDOM) if robust else scores)))

    # A compass search ends on a lattice, so that rounding in the values cannot move the result.
    best = np.log([10e3, 1.0])
    least, steps = misfit(best), np.array([1.0, 2.0])
    while steps[0] > 0.03:
        for move in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            trial = np.clip(best + steps * move, *limits.T)
            if (value := misfit(trial)) < least - 1e-4:
                best, least = trial, value
                break
        else:
            steps /= 2
    return covariance(best)
