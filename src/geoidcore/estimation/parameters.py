"""The parameters β: their design X, and their solution under priors that have heavy tails."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geoidcore.estimation.observations import Observations
from geoidcore.estimation.priors import PRIORS, Family
from geoidcore.numerics.arrays import Floats, Integers, Wholes
from geoidcore.numerics.matrices import inverse
from geoidcore.numerics.statistics import rms

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SIGMAS = np.linspace(-4, 4, 33)  # the nodes at which a prior is integrated


class Common(IntEnum):
    """The parameters that come before the biases of surveys and lines."""

    SHARED_BIAS = 0
    DENSITY = 1
    DEM_SLOPE = 2  # times |m|: the terrain correction that the DEM lacks at a station
    DEM_OFFSET = 3  # times `dem_offset`


def dem_offset(observed: Observations) -> float:
    """The size of the offset that the DEM may cause at all stations, mGal.

    Its mean error is in the floor's Bouguer anomaly, though stations in valleys overstate that. And every station
    lacks the terrain correction of the terrain that the DEM lacks.
    """
    if not (counted := (amplitude := observed.dem_doubt * observed.corrected) > 0).any():
        return 0.0
    return math.hypot(observed.dem_plate[counted].mean(), PRIORS.dem_slope.usual.median * 2 * rms(amplitude[counted]))


class Biases(NamedTuple):
    """What each survey and line reads too high in all, mGal."""

    value: Floats
    sigma: Floats


class Solved(NamedTuple):
    value: Floats
    covariance: Floats
    prior_variance: Floats  # with which a normal prior gives this solution


@dataclass(frozen=True)
class Parameters:
    design: csr_array
    families: list[tuple[Family, Integers]]
    taken: Floats  # the share of each that is taken off the data. The rest may as well be a real anomaly

    @staticmethod
    def of(observed: Observations, biases: int, nearest: Wholes) -> Parameters:
        """nearest: a few neighbours of each observation."""
        from scipy.sparse import csr_array

        biased, plate = observed.survey_bias >= 0, abs(observed.dem_plate) * observed.corrected
        offset = dem_offset(observed) * (observed.dem_doubt * observed.corrected > 0)
        entries = [biased, observed.density_effect, plate, offset, biased, observed.line_bias >= 0]
        columns = np.broadcast_arrays(*Common, len(Common) + observed.survey_bias, len(Common) + observed.line_bias)
        indices, starts = (
            np.column_stack(columns).astype(np.int32),
            len(entries) * np.arange(len(observed) + 1, dtype=np.int32),
        )
        design = csr_array(
            (np.column_stack(entries).ravel(), indices.ravel(), starts), (len(observed), len(Common) + biases)
        )
        design.eliminate_zeros()
        of_line = np.isin(np.arange(biases), observed.line_bias)
        common = PRIORS.shared_bias, PRIORS.density_error, PRIORS.dem_slope, PRIORS.dem_offset
        families = [(family, np.array([index])) for index, family in enumerate(common)]
        for family, members in ((PRIORS.survey_bias, ~of_line), (PRIORS.line_bias, of_line)):
            families.append((family, len(Common) + np.flatnonzero(members)))
        taken = 1 / (1 + np.pad(_doubt(observed, biases, nearest) * ~of_line, (len(Common), 0)))
        return Parameters(design, families, taken)

    def taken_off(self, values: Floats, solved: Solved) -> Floats:
        return values - self.design @ (self.taken * solved.value)

    def total_biases(self, solved: Solved, survey_of_bias: Integers, with_dem: bool = False) -> Biases:
        """Each bias with the shared one, and that of a line with its survey's too. with_dem: and the DEM's offset."""
        own, design = len(Common) + np.arange(survey_of_bias.size), self.design
        of_dem = (design.T @ design[:, [Common.DEM_OFFSET]]).toarray()[own, 0] / np.maximum(design.sum(axis=0)[own], 1)
        terms = np.column_stack(
            np.broadcast_arrays(Common.SHARED_BIAS, Common.DEM_OFFSET, own, len(Common) + survey_of_bias)
        )
        counted = np.column_stack(np.broadcast_arrays(1.0, with_dem * of_dem, 1.0, survey_of_bias >= 0))
        taken, value = counted * self.taken[terms], solved.value[terms]
        variance = np.einsum("bi,bij,bj->b", counted, solved.covariance[terms[..., None], terms[:, None]], counted)
        # What is left in the data, or put down to the DEM, may be a bias all the same.
        variance += ((counted - taken) * value).sum(axis=1) ** 2 + ((not with_dem) * of_dem * value[:, 1]) ** 2
        return Biases((taken * value).sum(axis=1), np.sqrt(variance))

    def broad_variance(self) -> Floats:
        """Two sigmas above the usual, which hides no bias before the data is seen."""
        variance = np.empty(self.design.shape[1])
        for family, members in self.families:
            variance[members] = (family.usual.median * family.usual.factor**2) ** 2
        return variance

    def solve(self, normal: Floats, right_side: Floats, prior_variance: Floats, rounds: int) -> Solved:
        """In each round the prior variances become those that the last solution bears out."""
        for remaining in range(rounds, -1, -1):
            covariance = inverse(normal + np.diag(1 / prior_variance))
            solved = Solved(covariance @ right_side, covariance, prior_variance)
            if remaining:
                prior_variance = prior_variance.copy()
                for family, members in self.families:
                    prior_variance[members] = _borne_out(family, solved, members)
        return solved


def _doubt(observed: Observations, biases: int, nearest: Wholes) -> Floats:
    """A survey that is no wider than a salt dome, and meets no other, has a bias or stands on one: no data can tell.

    It takes a chance anomaly in each place that the survey covers, and at each contact with another, to feign a bias.
    """
    own, counted = observed.survey_bias, observed.survey_bias >= 0

    def summed(values: Floats) -> Floats:
        return np.bincount(own[counted], values[counted], biases).astype(float)

    count = np.maximum(summed(np.ones(own.size)), 1)
    spread = sum(summed(axis**2) / count - (summed(axis) / count) ** 2 for axis in observed.position.T)
    contacts = summed(((own[nearest] != own[:, None]) & (nearest >= 0)).mean(axis=1))
    return (2 / (0.5 + spread / PRIORS.anomaly_radius**2 + contacts)) ** 4


def _borne_out(family: Family, solved: Solved, members: Integers) -> Floats:
    """The prior variances that shrink each member as the mean over the family's own prior does.

    The data alone gives a member the weight p and the value u/p. With the prior variance v its likelihood is
    (1 + pv)^−½ exp(u²v/2(1 + pv)), and its estimate is uv/(1 + pv).
    """
    variance = solved.covariance.diagonal()[members, None]
    weight = np.maximum(1 / variance - 1 / solved.prior_variance[members, None], 0)
    usual, own = np.log(family.usual.factor), np.log(family.factor)
    logs = (usual + own) * np.linspace(-4, 4, 129)
    trial = (family.usual.median * np.exp(logs)) ** 2
    left = trial / (1 + weight * trial)
    score = ((solved.value[members, None] / variance) ** 2 * left + np.log(left / trial)) / 2
    likelihood = np.exp(score - score.max(axis=1, keepdims=True)) + 1e-200
    given_usual = np.exp(-(((logs - usual * _SIGMAS[:, None]) / own) ** 2) / 2)
    evidence = likelihood @ given_usual.T
    of_usual = np.log(evidence / given_usual.sum(axis=1)).sum(axis=0) - _SIGMAS**2 / 2
    posterior = likelihood * (np.exp(of_usual - of_usual.max()) / evidence @ given_usual)
    return (posterior * left).sum(axis=1) / (posterior * left / trial).sum(axis=1)
