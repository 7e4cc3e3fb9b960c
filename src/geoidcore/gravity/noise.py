"""The noise of each survey, by the estimation of variance components.

    σᵢ² = σ²_stated + u_survey + κ² mᵢ²

m is the plate between a station and the DEM. Where it is large the DEM does not resolve the terrain, and the terrain
correction is wrong by an amount that grows with it.
"""

import numpy as np

from geoidcore.gravity.collocation import Network
from geoidcore.gravity.covariance import FEWEST, fit_covariance
from geoidcore.gravity.sites import Sites
from geoidcore.gravity.ties import sample_of_each, shuffled_rank
from geoidcore.numerics.arrays import Floats, Integers

_SAMPLE, _PER_SURVEY = 3000, 100  # stations
_PRIOR = 2.0  # the redundancy with which the noise of all surveys together counts for each
_FIRST_SHARE = 0.05  # κ, from which its estimate starts
_ROUNDS = 8


def station_noise(sites: Sites, survey: Integers, dem_plate: Floats, apart: float) -> Floats:
    """σᵢ² in mGal². Each component becomes its squared residuals over its redundancy.

    The residuals and redundancies are those of each station's prediction from its neighbours. dem_plate: m, mGal.
    """
    network = Network(sites)
    covariance = fit_covariance(network, apart, robust=False, rough=True)
    if len(sites) < FEWEST:
        return sites.noise_variance + covariance.nugget
    rank = shuffled_rank(len(sites))
    rows = np.union1d(np.flatnonzero(rank < _SAMPLE), sample_of_each(survey, rank, _PER_SURVEY))
    signal, count = covariance._replace(nugget=0.0), survey.max() + 1
    chosen = network.neighbours(sites.position[rows], apart)
    own, misfit = np.full(count, covariance.nugget), _FIRST_SHARE**2 * dem_plate**2
    for _ in range(_ROUNDS):
        network.set_noise(sites.noise_variance + own[survey] + misfit)
        errors, variances = network.leave_one_out(rows, chosen, signal)
        part = own[survey[rows]]
        squares = np.bincount(survey[rows], (part * errors / variances) ** 2, count)
        redundancy = np.bincount(survey[rows], part / variances, count)
        own = (squares + _PRIOR * squares.sum() / redundancy.sum()) / (redundancy + _PRIOR) + 1e-6
        if (of_misfit := misfit[rows] / variances).any():
            misfit = misfit * (of_misfit * errors**2 / variances).sum() / of_misfit.sum()
    return sites.noise_variance + own[survey] + misfit
