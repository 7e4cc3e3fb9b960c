"""The bias of each survey, from its normal equations and from what is known of surveys in general."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.numerics.matrices import inverse

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Half of all surveys are on their datum. Most others are off by 1 to 3 mGal, and a few by an old datum or a slip.
_SIGMAS = np.array([0.02, 2.0, 14.0, 100.0])  # mGal
_SHARES = np.array([0.5, 0.45, 0.045, 0.005])
_ROUNDS = 5


class Biases(NamedTuple):
    value: Floats  # what each survey reads too high, mGal
    covariance: Floats  # mGal²

    @property
    def sigma(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def by_unknown(values: Floats, unknown: Integers) -> Floats:
    """For each survey, line or point, the value of its unknown. One that has none, marked −1, gets zero."""
    return np.append(values, 0.0)[unknown]


def bias_design(unknown: Integers, count: int) -> csr_array:
    """X: a row for each observation, with a one in the column of its unknown, if it has any."""
    from scipy.sparse import csr_array

    biased = np.flatnonzero(unknown >= 0)
    return csr_array((np.ones(biased.size), (biased, unknown[biased])), shape=(unknown.size, count))


def shrunk(estimate: Floats, variance: Floats, floor: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """The share of each estimate that its posterior mean keeps, and the posterior variance.

    The prior is a mixture of normal distributions. So an estimate that is within its own error is taken for little,
    and a clear one is kept whole. floor: the standard deviation of an offset that a survey on its datum has too.
    """
    prior = _SIGMAS**2 + np.square(floor)[..., None]
    total = prior + variance[:, None]
    logs = np.log(_SHARES) - (np.log(total) + estimate[:, None] ** 2 / total) / 2
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    shares = prior / total
    kept = (chances * shares).sum(axis=1)
    return kept, kept * variance + (chances * (shares - kept[:, None]) ** 2).sum(axis=1) * estimate**2


def estimate_biases(normal: Floats, right_side: Floats, floor: Floats | float = 0.0, lines: int = 0) -> Biases:
    """b = (N + Λ⁻¹)⁻¹u, with a prior variance in Λ for each survey that shrinks it as the mixture would.

    lines: so many of the last biases are those of flight lines, whose prior N holds already.
    """
    surveys = slice(right_side.size - lines)
    prior, floor = np.full(surveys.stop, _SIGMAS[2] ** 2), np.broadcast_to(floor, right_side.shape)[surveys]
    # With the lines' biases eliminated, each round inverts only the surveys' part.
    of_lines = normal[surveys, surveys.stop :] @ inverse(normal[surveys.stop :, surveys.stop :])
    reduced = normal[surveys, surveys] - of_lines @ normal[surveys.stop :, surveys]
    reduced_side = right_side[surveys] - of_lines @ right_side[surveys.stop :]
    for _ in range(_ROUNDS):
        covariance = inverse(reduced + np.diag(1 / prior))
        value, variance = covariance @ reduced_side, np.diag(covariance)
        # Each survey's estimate without its own prior.
        alone = 1 / np.maximum(1 / variance - 1 / prior, 1e-8)
        kept, posterior = shrunk(alone * value / variance, alone, floor)
        prior = alone * kept / np.maximum(1 - kept, 1e-9)
    covariance = inverse(normal + np.diag(np.pad(1 / prior, (0, lines))))
    # Where it is doubtful whether a survey has a bias at all, that doubt adds to its variance, and to its lines'.
    doubt, follow = (
        np.maximum(posterior - np.diag(covariance)[surveys], 0),
        np.vstack([np.eye(surveys.stop), -of_lines.T]),
    )
    return Biases(covariance @ right_side, covariance + (follow * doubt @ follow.T if lines else np.diag(doubt)))
