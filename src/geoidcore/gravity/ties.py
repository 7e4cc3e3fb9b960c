"""What neighbouring stations say of the biases between surveys, and of the part of gravity that follows their heights.

    ℓ = s + b_survey + δ₁x₁ + δ₂x₂ − αq + noise

ℓ is a station's residual Bouguer anomaly and s the smooth field. x₁ is what its reduction took off for its height above
the mean terrain, so δ₁ is the share by which the density is too low. x₂ is the same for wider relief, which geology
follows too. q holds the model's waves that are too short for the DEM, and α is the share of them that is terrain.

Each station is compared with a prediction from others whose weights sum to one. That removes the long waves, on which
the global model constrains them separately.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geoidcore.gravity.biases import bias_design, by_unknown
from geoidcore.gravity.collocation import Covariance, Network, ordinary_weights
from geoidcore.gravity.covariance import FEWEST, FREEDOM, fit_covariance
from geoidcore.gravity.sites import Sites
from geoidcore.lattice.neighbours import PointTree
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.system.threads import map_blocks, spans

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_CANDIDATES, _NEIGHBOURS = 24, 8
_SAMPLE, _PER_SURVEY = 4000, 400  # stations that are compared: of all, and of each survey where it meets others
# For δ₁, δ₂ and −α. The density of rock varies by 250 kg/m³, and by no more than 800.
_SHARE_SIGMAS, _SHARE_LIMITS = np.array([0.1, 0.1, 0.5]), ([-0.3, -0.3, -1.0], [0.3, 0.3, 0.0])
_APPARENT = 0.03  # of δ₁: masses beneath the terrain follow it a little even at the stations' own scale
BROAD_BIAS = 20.0  # mGal: a prior standard deviation that leaves any bias to the data


@dataclass(frozen=True)
class Ties:
    """The normal equations N b = u of the biases, in mGal. N is sparse, and given by its entries."""

    row: Integers
    column: Integers
    entry: Floats
    right_side: Floats
    bias: Floats  # their solution, with the mean of each group of tied surveys near zero
    shares: Floats  # δ₁, δ₂ and −α
    density_sigma: float  # of δ₁
    mean_plate: Floats  # each survey's mean x₁, which is far from zero for stations in valleys
    lines: int = 0  # the last biases are those of flight lines. Their prior is in N, as a tie to their survey

    @staticmethod
    def none(count: int) -> Ties:
        nothing = np.empty(0, np.int64)
        return Ties(nothing, nothing, np.empty(0), np.zeros(count), np.zeros(count), np.zeros(3), 0.0, np.zeros(count))

    @property
    def density_share(self) -> float:
        """δ₁."""
        return float(self.shares[0])

    @property
    def clear_density_share(self) -> float:
        """The size of δ₁ beyond twice its standard deviation, and beyond what geology can mimic."""
        return math.sqrt(max(self.density_share**2 - (2 * self.density_sigma) ** 2 - _APPARENT**2, 0))

    @property
    def offset_sigma(self) -> Floats:
        """Of each survey, from the error of δ₁."""
        return self.density_sigma * np.abs(self.mean_plate)

    def corrected(self, value: Floats, unknown: Integers, terrain: Floats) -> Floats:
        """ℓ − b − δ₁x₁ − δ₂x₂ + αq."""
        return value - by_unknown(self.bias, unknown) - terrain @ self.shares

    def without_terrain(self, value: Floats, terrain: Floats, on_dem: Mask) -> Floats:
        """ℓ − δ₁x₁ + αq. δ₂ holds only at the stations' own scale, so it serves only to compare neighbours."""
        local, _, unresolved = (terrain * self.shares).T
        return value - local * on_dem - unresolved

    def broad_prior(self) -> Floats:
        """The precision of each bias that leaves it to the data."""
        return (np.arange(self.bias.size) < self.bias.size - self.lines) / BROAD_BIAS**2

    def normal_matrix(self) -> Floats:
        matrix = np.zeros((self.bias.size, self.bias.size))
        matrix[self.row, self.column] = self.entry
        return matrix


def shuffled_rank(count: int) -> Integers:
    """An order of the stations that is the same in every run, and has nothing to do with their places."""
    return np.random.default_rng(0).permutation(count)


def sample_of_each(group: Integers, rank: Integers, most: int) -> Integers:
    """The rows of each group's members of lowest rank."""
    order = np.lexsort((rank, group))
    place = np.arange(order.size) - np.searchsorted(group[order], group[order])
    return order[place < most]


def _compared(tree: PointTree, position: Floats, survey: Integers, rank: Integers) -> Integers:
    rows = np.flatnonzero(rank < _SAMPLE)
    if rows.size == rank.size or survey.min() == survey.max():
        return rows
    own = tree.in_order()
    meeting = own[(survey[tree.query(position[own], 5).rows] != survey[own, None]).any(axis=1)]
    return np.union1d(rows, meeting[sample_of_each(survey[meeting], rank[meeting], _PER_SURVEY)])


def innovations(sites: Sites, survey: Integers, covariance: Covariance) -> csr_array:
    """The matrix that takes values to (ℓᵢ − Σ wⱼℓⱼ)/σᵢ, with the weights w of ordinary kriging.

    A station is predicted only from those of lower rank, which makes the differences independent.
    """
    from scipy.sparse import csr_array

    tree, rank = PointTree(sites.position), shuffled_rank(len(sites))
    rows = _compared(tree, sites.position, survey, rank)

    def block(part: slice) -> tuple[Integers, Floats]:
        own = rows[part, None]
        _, candidates = tree.query(sites.position[rows[part]], min(_CANDIDATES, len(sites)))
        earlier = rank[candidates] < rank[own]
        first = np.argsort(~earlier, axis=1, kind="stable")[:, :_NEIGHBOURS]
        others, usable = np.take_along_axis(candidates, first, 1), np.take_along_axis(earlier, first, 1)
        own_noise = sites.noise_variance[rows[part]] + covariance.nugget
        weights, variance = ordinary_weights(sites, sites.position[rows[part]], others, usable, covariance)
        difference = np.hstack([usable.any(axis=1, keepdims=True), -weights])
        return np.hstack([own, others]), difference / np.sqrt(variance + own_noise)[:, None]

    members, weights = (np.concatenate(parts) for parts in zip(*map_blocks(block, spans(rows.size, 2048)), strict=True))
    starts = members.shape[1] * np.arange(rows.size + 1)
    return csr_array((weights.ravel(), members.ravel(), starts), shape=(rows.size, len(sites)))


def tie_surveys(sites: Sites, unknown: Integers, count: int, terrain: Floats, apart: float) -> Ties:
    """Generalised least squares for the biases and δ, reweighted against blunders.

    unknown: which of the `count` biases each station has; −1 for none. terrain: its x₁, x₂ and q, mGal. apart: the
    distance within which stations are duplicates, m.
    """
    from scipy.sparse import diags_array, hstack
    from scipy.sparse.linalg import splu

    if len(sites) < FEWEST:
        return Ties.none(count)
    covariance = fit_covariance(Network(sites), apart, robust=True, rough=True)
    whiten, indicator = innovations(sites, unknown, covariance), bias_design(unknown, count)
    design, observed = hstack([whiten @ indicator, whiten @ terrain], format="csr"), whiten @ sites.value
    prior, weights = (
        diags_array(np.append(np.full(count, BROAD_BIAS**-2), _SHARE_SIGMAS**-2)),
        np.ones(observed.size),
    )
    for _ in range(6):
        weighted = design.T.multiply(weights).tocsr()
        factor = splu((weighted @ design + prior).tocsc())
        solution = factor.solve(weighted @ observed)
        weights = (FREEDOM + 1) / (FREEDOM + (observed - design @ solution) ** 2)
    shares = np.clip(solution[count:], *_SHARE_LIMITS)
    # Student's t holds (ν + 1)/(ν + 3) of the information of a normal distribution of its scale.
    of_biases = weighted[:count] * ((FREEDOM + 1) / (FREEDOM + 3))
    normal = (of_biases @ design[:, :count]).tocoo()
    right_side = of_biases @ (observed - whiten @ terrain @ shares)
    density_sigma = math.sqrt(factor.solve(np.eye(1, count + 3, count)[0])[count] * (FREEDOM + 3) / (FREEDOM + 1))
    mean_plate = indicator.T @ terrain[:, 0] / np.maximum(indicator.sum(axis=0), 1)
    return Ties(normal.row, normal.col, normal.data, right_side, solution[:count], shares, density_sigma, mean_plate)
