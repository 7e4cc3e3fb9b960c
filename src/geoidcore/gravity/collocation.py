"""Local least-squares collocation of scattered values about zero."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from geoidcore.gravity.sites import Sites
from geoidcore.lattice.neighbours import PointTree
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.system.threads import map_blocks, spans
from geoidkernels import collocation as kernels

Indices = NDArray[np.int32]
_BLOCK = 4096
NUDGE = np.array([0.3, 0.7, 1.1])  # m, so that rounding does not choose between sites that are equally near


class Covariance(NamedTuple):
    """C(s) = variance · (1 + s/length) · exp(−s/length), and white noise `nugget`, in mGal² and metres."""

    variance: float
    length: float
    nugget: float

    def at(self, distance: Floats) -> Floats:
        return self.variance * (1 + distance / self.length) * np.exp(-distance / self.length)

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


class Predictor(Protocol):
    """What gridding asks of a `Network`."""

    def neighbours(self, targets: Floats) -> Indices: ...

    def predict(self, targets: Floats, chosen: Indices, covariance: Covariance) -> Prediction: ...


class Network(PointTree):
    """Sites from which values are predicted at targets, given by x, y and z. One not `usable` is nobody's neighbour."""

    def __init__(self, sites: Sites) -> None:
        super().__init__(sites.position)
        self.sites, self.usable = sites, np.ones(len(sites), bool)
        self._packed = kernels.pack(sites.position, sites.value, sites.noise_variance)

    def set_noise(self, noise_variance: Floats) -> None:
        self.sites = Sites(self.sites.position, self.sites.value, noise_variance)
        self._packed = kernels.pack(self.sites.position, self.sites.value, noise_variance)

    def neighbours(self, targets: Floats, apart: float = 0.0) -> Indices:
        """The sites from which each target is predicted, none nearer than `apart` metres; padded with −1."""
        return self.nearest(targets, apart, kernels.NEIGHBOURS, math.inf)

    def nearest(self, targets: Floats, apart: float, count: int, most: float) -> Indices:
        """So many of them, by quadrant among twice as many, and none farther than `most` metres."""
        chosen = np.empty((len(targets), count), np.int32)

        def block(part: slice) -> None:
            points = np.ascontiguousarray(targets[part])
            _, candidates = self.query(points + NUDGE, 2 * count, most)
            # Nor may rounding choose the quadrant of a site that lies on the target.
            kernels.select(
                self._packed, self.usable, points if apart else points + NUDGE, candidates, apart, chosen[part]
            )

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


def ordinary_weights(
    sites: Sites, targets: Floats, chosen: Integers, usable: Mask, covariance: Covariance
) -> tuple[Floats, Floats]:
    """The weights, with a sum of one, that predict each target from its usable chosen sites; and the error variance.

    With Γ the covariances of the sites' differences from the target, w = Γ⁻¹1/(1ᵀΓ⁻¹1) and σ² = 1/(1ᵀΓ⁻¹1).
    """
    offsets, diagonal = sites.position[chosen] - targets[:, None], np.arange(chosen.shape[1])
    squares = (offsets**2).sum(axis=2)
    between = np.sqrt(np.maximum(squares[:, None] + squares[:, :, None] - 2 * offsets @ offsets.swapaxes(1, 2), 0))
    to_target = covariance.at(np.sqrt(squares))
    matrix = covariance.at(between) - to_target[:, None] - to_target[:, :, None] + covariance.variance
    matrix[:, diagonal, diagonal] += sites.noise_variance[chosen] + covariance.nugget
    matrix = np.where(usable[:, None] & usable[:, :, None], matrix, np.eye(diagonal.size))
    weights = np.linalg.solve(matrix, usable[..., None].astype(float))[..., 0]
    variance = 1 / np.where(usable.any(axis=1), weights.sum(axis=1), 1)
    return weights * variance[:, None], variance
