"""Local least-squares collocation of scattered values about zero."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoidcore.gravity.sites import Sites
from geoidcore.reference.arrays import Floats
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
    """At each target, in the order of the columns of `geoidkernels.collocation.collocate`."""

    estimate: Floats  # mGal
    error_variance: Floats  # mGal²
    passed_noise: Floats  # the part of that which is the sites' noise
    site_noise: Floats  # the mean noise variance of the sites that carry weight
    nearest: Floats  # the distance to the nearest site, m
    area_per_site: Floats  # m²


class PointTree:
    """Points by x, y and z, in a k-d tree."""

    def __init__(self, position: Floats) -> None:
        from scipy.spatial import KDTree

        self.tree = KDTree(position, balanced_tree=False)

    def distance(self, targets: Floats, most: float = math.inf) -> Floats:
        """To the nearest point; infinite beyond `most`."""
        blocks = spans(len(targets), 4 * _BLOCK)
        found = map_blocks(lambda part: self.tree.query(targets[part], distance_upper_bound=most)[0], blocks)
        return np.concatenate([np.empty(0), *found])


class Network(PointTree):
    """Sites from which values are predicted at targets, given by x, y and z. One not `usable` is nobody's neighbour."""

    def __init__(self, sites: Sites) -> None:
        super().__init__(sites.position)
        self.sites, self.usable = sites, np.ones(len(sites), bool)
        self._packed = kernels.pack(sites.position, sites.value, sites.noise_variance)

    def neighbours(self, targets: Floats, apart: float = 0.0) -> Indices:
        """The sites from which each target is predicted, none nearer than `apart` metres; padded with −1."""
        chosen = np.empty((len(targets), kernels.NEIGHBOURS), np.int32)

        def block(part: slice) -> None:
            points = np.ascontiguousarray(targets[part])
            _, candidates = self.tree.query(points, _CANDIDATES)
            kernels.select(self._packed, self.usable, points, candidates, apart, chosen[part])

        map_blocks(block, spans(len(targets), _BLOCK))
        return chosen

    def predict(self, targets: Floats, chosen: Indices, covariance: Covariance) -> Prediction:
        """ŝ = cᵀ(C + D)⁻¹ℓ, with the error variance C₀ − cᵀ(C + D)⁻¹c (Moritz 1980, Advanced Physical Geodesy).

        ℓ holds the values of the chosen sites, C their covariances, D their noise, and c their covariances with the
        target.
        """
        out = np.empty((len(targets), len(Prediction._fields)))

        def block(part: slice) -> None:
            kernels.collocate(self._packed, np.ascontiguousarray(targets[part]), chosen[part], *covariance, out[part])

        map_blocks(block, spans(len(targets), _BLOCK // 4))
        return Prediction(*out.T)

    def leave_one_out(self, rows: NDArray[np.intp], chosen: Indices, covariance: Covariance) -> tuple[Floats, Floats]:
        """These sites' values less their prediction from `chosen`, and the variance of that."""
        sites = self.sites[rows]
        predicted = self.predict(sites.position, chosen, covariance)
        return sites.value - predicted.estimate, predicted.error_variance + sites.noise_variance + covariance.nugget
