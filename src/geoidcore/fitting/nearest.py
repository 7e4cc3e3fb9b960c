"""Residual models that weigh the nearest benchmarks: inverse distance and the local polynomial."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from geoidcore.fitting.trend import Sample, exponents
from geoidcore.lattice.neighbours import PointTree
from geoidcore.numerics.arrays import Floats
from geoidcore.points.positions import Positions
from geoidcore.system.threads import map_blocks, spans

_BLOCK = 40_000  # pairs of a target and a neighbour
_MOST_AMPLIFICATION = 6.0  # of the benchmarks' noise by a local polynomial


class Nearest(ABC):
    """A weighted mean of the values at the nearest benchmarks."""

    def __init__(self, sample: Sample, neighbours: int) -> None:
        self.positions, self.weights, self.neighbours = sample.positions, sample.weights, int(neighbours)
        self.tree = PointTree(sample.positions.space)

    @abstractmethod
    def _shares(self, targets: Positions, distance: Floats, rows: np.ndarray) -> Floats:
        """The share of each neighbour in each target's value."""

    def _matrix(self, targets: Positions, own_rows: np.ndarray | None = None) -> csr_array:
        count = min(self.neighbours + (own_rows is not None), len(self.positions))
        distance, rows = self.tree.query(targets.space, count)
        if own_rows is not None:
            others = np.argsort(rows == own_rows[:, None], axis=1, kind="stable")[:, :-1]
            distance, rows = np.take_along_axis(distance, others, 1), np.take_along_axis(rows, others, 1)
        starts = np.arange(0, rows.size + 1, rows.shape[1])
        shares = self._shares(targets, distance, rows)
        return csr_array((shares.ravel(), rows.ravel(), starts), shape=(len(targets), len(self.positions)))

    def _blocks(self, count: int) -> list[slice]:
        return spans(count, _BLOCK // self.neighbours + 1)

    def interpolate(self, targets: Positions, values: Floats) -> Floats:
        """Columns of values at the benchmarks, carried to the targets."""
        return np.vstack(map_blocks(lambda block: self._matrix(targets[block]) @ values, self._blocks(len(targets))))

    @cached_property
    def _from_others(self) -> list[csr_array]:
        rows = np.arange(len(self.positions))
        return map_blocks(lambda block: self._matrix(self.positions[block], rows[block]), self._blocks(len(rows)))

    def from_others(self, values: Floats) -> Floats:
        """Columns of values, carried to each benchmark from all the others."""
        return np.vstack([matrix @ values for matrix in self._from_others])


class InverseDistance(Nearest):
    """Weights of w/d²."""

    def _shares(self, targets: Positions, distance: Floats, rows: np.ndarray) -> Floats:
        shares = self.weights[rows] / np.maximum(distance, 1e-6) ** 2
        return shares / shares.sum(axis=1, keepdims=True)


class LocalPolynomial(Nearest):
    """A polynomial refitted at every target: the second stage of Kurt, Arslan and Konak's semi-dynamic fit.

    Where the neighbours lie to one side or along a road, the degree is lowered until the fit is stable.
    """

    def __init__(self, sample: Sample, neighbours: int, local_degree: float) -> None:
        super().__init__(sample, neighbours)
        self.degree = local_degree

    def _shares(self, targets: Positions, distance: Floats, rows: np.ndarray) -> Floats:
        offsets = np.stack([self.positions.x[rows] - targets.x[:, None], self.positions.y[rows] - targets.y[:, None]])
        offsets /= np.maximum(np.abs(offsets).max(axis=2, keepdims=True), 1e-12)
        return _polynomial_shares(offsets, self.weights[rows], self.degree)


def _polynomial_shares(offsets: Floats, weights: Floats, degree: float) -> Floats:
    """The shares that give the constant term of a least-squares polynomial in the offsets."""
    if degree < 1:
        return weights / weights.sum(axis=1, keepdims=True)
    powers = [np.ones_like(offsets)]
    for _ in range(int(degree)):
        powers.append(powers[-1] * offsets)
    matrix = np.stack([powers[j][0] * powers[k][1] for j, k in exponents(degree)], axis=1)
    weighted = matrix * (weights / weights.mean(axis=1, keepdims=True))[:, None]
    identity = np.eye(matrix.shape[1])
    first = np.linalg.solve(weighted @ matrix.transpose(0, 2, 1) + 1e-11 * identity, identity[0])
    shares = np.einsum("tu,tun->tn", first, weighted)
    # The cofactor of the constant is the square of the factor by which noise grows.
    unstable = ~(np.abs(first[:, 0]) <= _MOST_AMPLIFICATION**2)
    if unstable.any():
        shares[unstable] = _polynomial_shares(offsets[:, unstable], weights[unstable], degree - 0.5)
    return shares
