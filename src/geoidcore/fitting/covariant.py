"""Prediction from a covariance function, exact for a few hundred benchmarks and in blended patches for more."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.distance import cdist

from geoidcore.lattice.patches import Patch, PatchesOfPoints
from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.points.positions import Positions
from geoidcore.system.threads import map_blocks, spans

MOST_AT_ONCE = 500  # benchmarks that are solved as one system
_BLOCK = 32_000  # covariances at a time: they stay in the cache
_TARGETS = 100_000  # at a time


class CovariantModel:
    """s(P) = cᵀ(C + D)⁻¹v for a covariance function of distance and the noise variances D.

    With `free_level`, an unknown constant is solved for too, and the function need only be a generalised covariance.
    """

    def __init__(
        self, space: Floats, covariance: Callable[[Floats], Floats], noise: Floats, free_level: bool = False
    ) -> None:
        self.space, self.covariance, self.noise, self.free_level = space, covariance, noise, free_level
        self.patches = PatchesOfPoints(space, MOST_AT_ONCE)
        self.inverses = [self._inverse(members) for members in self.patches.members]

    def _inverse(self, members: Integers) -> Floats:
        """Of their covariance matrix; with a free level, of that matrix bordered with ones."""
        matrix = self.covariance(cdist(self.space[members], self.space[members])) + np.diag(self.noise[members])
        if self.free_level:
            matrix = np.pad(matrix, (0, 1), constant_values=1.0)
            matrix[-1, -1] = 0.0
        return np.linalg.inv(matrix).astype(float, copy=False)

    def _systems(self, targets: Floats) -> Iterator[tuple[Patch, Floats]]:
        return zip(self.patches.over(targets), self.inverses, strict=True)

    def _carry(self, space: Floats, values: Floats, with_variance: bool) -> Floats:
        """The interpolated columns, followed by the variance cᵀ(C + D)⁻¹c that the benchmarks explain."""

        def carry(targets: slice) -> Floats:
            total = np.zeros((len(space[targets]), values.shape[1] + 1))
            for (members, rows, shares), inverse in self._systems(space[targets]):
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
        for (members, rows, shares), inverse in self._systems(self.space):
            own = np.searchsorted(members, rows)
            carried[rows] -= (shares / inverse[own, own])[:, None] * (inverse[own, : len(members)] @ values[members])
        return carried
