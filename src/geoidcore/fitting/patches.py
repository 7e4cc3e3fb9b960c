"""Prediction from a covariance function, exact for a few hundred benchmarks and in blended patches for more."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geoidcore.fitting.coordinates import Positions
from geoidcore.reference.arrays import Floats
from geoidcore.reference.threads import map_blocks, spans

MOST_AT_ONCE = 500  # benchmarks that are solved as one system
_CLUSTER = 20  # benchmarks for each patch
_MEMBERS = 120  # benchmarks that a patch draws on, at least
_BLENDED = 3  # patches that share a target
_BLOCK = 32_000  # covariances at a time: they stay in the cache
_TARGETS = 100_000  # at a time


def clusters(space: Floats, most: int) -> list[np.ndarray]:
    """The rows of compact groups of at most `most` points, by halving along the longest axis."""
    groups = [np.arange(len(space))]
    while max(map(len, groups)) > most:
        ordered = (
            rows[np.argsort(space[rows, np.ptp(space[rows], axis=0).argmax()], kind="stable")] for rows in groups
        )
        groups = [half for rows in ordered for half in np.array_split(rows, 2)]
    return groups


def mean_spacing(space: Floats) -> float:
    """The mean distance from a benchmark to the nearest other one, in metres."""
    places = np.unique(space, axis=0)
    return float(KDTree(places).query(places, 2)[0][:, 1].mean()) if len(places) > 1 else 1.0


class _Patch(NamedTuple):
    members: np.ndarray  # ascending rows of the benchmarks
    inverse: Floats  # of their covariance matrix; with a free level, of that matrix bordered with ones


class Patches:
    """s(P) = cᵀ(C + D)⁻¹v for a covariance function of distance and the noise variances D.

    With `free_level`, an unknown constant is solved for too, and the function need only be a generalised covariance.
    Each patch is solved alone. Their blending weights fall to zero continuously, so the surface has no steps.
    """

    def __init__(
        self, space: Floats, covariance: Callable[[Floats], Floats], noise: Floats, free_level: bool = False
    ) -> None:
        self.space, self.covariance, self.noise, self.free_level = space, covariance, noise, free_level
        self.centres = None
        members = [np.arange(len(space))]
        if len(space) > MOST_AT_ONCE:
            self.centres = KDTree([space[rows].mean(axis=0) for rows in clusters(space, _CLUSTER)])
            nearest = KDTree(space).query(self.centres.data, _MEMBERS)[1]
            members = [np.union1d(near, rows) for near, (rows, _) in zip(nearest, self._blend(space), strict=True)]
        self.patches = [self._solve(rows) for rows in members]

    def _solve(self, members: np.ndarray) -> _Patch:
        matrix = self.covariance(cdist(self.space[members], self.space[members])) + np.diag(self.noise[members])
        if self.free_level:
            matrix = np.pad(matrix, (0, 1), constant_values=1.0)
            matrix[-1, -1] = 0.0
        return _Patch(members, np.linalg.inv(matrix))

    def _blend(self, space: Floats) -> list[tuple[np.ndarray, Floats]]:
        """For each patch, the targets that it serves and its share in them."""
        if self.centres is None:
            return [(np.arange(len(space)), np.ones(len(space)))]
        distance, patch = self.centres.query(space, _BLENDED + 1)
        distance = np.maximum(distance, 1e-3)
        shares = (distance[:, -1:] / distance[:, :-1] - 1) ** 2 + 1e-30
        shares /= shares.sum(axis=1, keepdims=True)
        patch = patch[:, :-1].ravel()
        served = np.split(
            np.argsort(patch, kind="stable"), np.cumsum(np.bincount(patch, minlength=self.centres.n))[:-1]
        )
        return [(pairs // _BLENDED, shares.ravel()[pairs]) for pairs in served]

    def _carry(self, space: Floats, values: Floats, with_variance: bool) -> Floats:
        """The interpolated columns, followed by the variance cᵀ(C + D)⁻¹c that the benchmarks explain."""

        def carry(targets: slice) -> Floats:
            total = np.zeros((len(space[targets]), values.shape[1] + 1))
            for (members, inverse), (rows, shares) in zip(self.patches, self._blend(space[targets]), strict=True):
                if not rows.size:
                    continue
                amounts, sources = inverse[:, : len(members)] @ values[members], self.space[members]
                level = amounts[-1] if self.free_level else 0.0
                for block in spans(len(rows), _BLOCK // len(members) + 1):
                    cross = self.covariance(cdist(space[targets][rows[block]], sources))
                    total[rows[block], :-1] += shares[block, None] * (cross @ amounts[: len(members)] + level)
                    if with_variance:
                        total[rows[block], -1] += shares[block] * np.einsum("tm,tm->t", cross @ inverse, cross)
            return total

        return np.vstack(map_blocks(carry, spans(len(space), _TARGETS)))

    def interpolate(self, targets: Positions, values: Floats) -> Floats:
        """Columns of values at the benchmarks, carried to the targets."""
        return self._carry(targets.space, values, False)[:, :-1]

    def from_others(self, values: Floats) -> Floats:
        """Columns of values, carried to each benchmark from all the others."""
        carried = values.copy()
        for (members, inverse), (rows, shares) in zip(self.patches, self._blend(self.space), strict=True):
            own = np.searchsorted(members, rows)
            carried[rows] -= (shares / inverse[own, own])[:, None] * (inverse[own, : len(members)] @ values[members])
        return carried
