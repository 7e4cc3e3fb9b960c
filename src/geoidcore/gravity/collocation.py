"""Local least-squares collocation of scattered values about zero."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoidcore.reference.arrays import Floats, Integers
from geoidcore.reference.sphere import on_sphere
from geoidcore.reference.threads import map_blocks, spans
from geoidkernels import collocation as kernels

Indices = NDArray[np.int32]
_CANDIDATES = 2 * kernels.NEIGHBOURS
_BLOCK = 4096


class Covariance(NamedTuple):
    """C(s) = variance · (1 + s/length) · exp(−s/length), and white noise `nugget`, in mGal² and metres."""

    variance: float
    length: float
    nugget: float

    @property
    def half_length(self) -> float:
        """The distance at which the covariance has halved."""
        return 1.678 * self.length

    @property
    def area(self) -> float:
        """∬ C dx dy / C(0)."""
        return 6 * math.pi * self.length**2


class Prediction(NamedTuple):
    """The columns of `geoidkernels.collocation.collocate`."""

    estimate: Floats
    error: Floats
    passed: Floats
    noise: Floats
    nearest: Floats
    area: Floats


def make_sites(lat: Floats, lon: Floats, value: Floats, noise: Floats) -> Floats:
    """Rows of x, y, z, value and noise variance."""
    return np.column_stack([on_sphere(lat, lon), value, noise])


def block_means(sites: Floats, cell: Integers, nugget: float) -> Floats:
    """One site for each cell number: the weighted mean of those in it, with the nugget in its noise."""
    _, group = np.unique(cell, return_inverse=True)
    weights = 1 / (sites[:, 4] + nugget)
    total = np.bincount(group, weights)
    return np.column_stack([*(np.bincount(group, weights * column) / total for column in sites.T[:4]), 1 / total])


class Network:
    """Sites and their k-d tree. A site that is not `usable` is nobody's neighbour."""

    def __init__(self, sites: Floats) -> None:
        from scipy.spatial import KDTree

        self.sites, self.usable = np.ascontiguousarray(sites), np.ones(len(sites), bool)
        self.tree = KDTree(sites[:, :3], balanced_tree=False)

    def neighbours(self, targets: Floats, apart: float = 0.0) -> Indices:
        """The sites from which each target is predicted, none nearer than `apart` metres; padded with −1."""
        chosen = np.empty((len(targets), kernels.NEIGHBOURS), np.int32)

        def block(part: slice) -> None:
            points = np.ascontiguousarray(targets[part, :3])
            kernels.select(
                self.sites, self.usable, points, self.tree.query(points, _CANDIDATES)[1], apart, chosen[part]
            )

        map_blocks(block, spans(len(targets), _BLOCK))
        return chosen

    def predict(self, targets: Floats, chosen: Indices, covariance: Covariance) -> Prediction:
        out = np.empty((len(targets), len(Prediction._fields)))

        def block(part: slice) -> None:
            points = np.ascontiguousarray(targets[part, :3])
            kernels.collocate(self.sites, points, chosen[part], *covariance, out[part])

        map_blocks(block, spans(len(targets), _BLOCK // 4))
        return Prediction(*out.T)

    def leave_one_out(self, rows: NDArray[np.intp], chosen: Indices, covariance: Covariance) -> tuple[Floats, Floats]:
        """These sites' values less their prediction from `chosen`, and the variance of that."""
        sites = self.sites[rows]
        predicted = self.predict(sites, chosen, covariance)
        return sites[:, 3] - predicted.estimate, predicted.error + sites[:, 4] + covariance.nugget

    def distance(self, targets: Floats, most: float = math.inf) -> Floats:
        """To the nearest site; infinite beyond `most`."""
        blocks = spans(len(targets), 4 * _BLOCK)
        found = map_blocks(lambda part: self.tree.query(targets[part], distance_upper_bound=most)[0], blocks)
        return np.concatenate([np.empty(0), *found])
