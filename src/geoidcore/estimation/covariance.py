"""Covariances from spectra, between points and means over small areas, on the ground and above it.

    C(s) = Σₙ cₙ βₙ β′ₙ J₀(ks)          βₙ = exp(−kz) · 2J₁(ka)/ka          k = n/R

z is the height, and a the radius of a disc that is as wide as the points of a mean. Both are rounded, so that C comes
from a few tables. J₀ stands for Pₙ, which holds for s ≪ R.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoidcore.estimation.components import DEGREE, EDGES, WIDTH, rising
from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.reference.constants import MEAN_RADIUS
from geoidkernels.estimation import look_up

STEPS = 2048  # of a table. They are even in √s
_REACH = 75  # of a table, in blocks
_LEVELS = 64  # of height, to a block's side
_RADII = 24  # steps of the mean square radius, to a block's area
LEVEL = 16  # a shape is level · LEVEL + the step of the radius
_CONTINUED = 0.4  # of a short part's level. With this share the result comes nearest to the dense solution
ROUNDING = 2e-5  # of a variance: the white noise that covers what the tables round off


class Places(NamedTuple):
    position: Floats
    shape: Integers


class Covariances:
    """side: of the blocks that tell the long waves, m."""

    def __init__(self, side: float) -> None:
        self.side, self.scale = side, STEPS / math.sqrt(_REACH * side)
        self.distance = (np.arange(STEPS) / self.scale) ** 2

    @cached_property
    def bessel(self) -> Floats:
        """The mean of J₀(ks) over each bin's ring of wavenumbers, by bin and distance. It ends in zeros."""
        from scipy.special import j1

        phase = np.maximum(EDGES[:, None] / MEAN_RADIUS * self.distance, 1e-9)
        means = np.diff(2 * EDGES[:, None] ** 2 * j1(phase) / phase, axis=0) / np.diff(EDGES**2)[:, None]
        return means * (np.arange(STEPS) < STEPS - 2)

    def shape(self, height: Floats, radius_square: Floats | float = 0.0) -> Integers:
        level, radius = np.rint(height * _LEVELS / self.side), np.rint(radius_square * _RADII / self.side**2)
        return (LEVEL * level + radius).astype(np.int64)

    def smoothing(self, shape: Integers) -> Floats:
        """The factor of βₙ from the radius, by shape and bin."""
        from scipy.special import j1

        phase = np.maximum(DEGREE * self.side / MEAN_RADIUS * np.sqrt(2 * (shape[:, None] % LEVEL) / _RADII), 1e-9)
        return 2 * j1(phase) / phase

    def damping(self, shape: Integers) -> Floats:
        """That from the height. It stops short of the numbers that are too small to multiply fast."""
        return np.exp(-np.minimum(DEGREE * self.side / MEAN_RADIUS * (shape[:, None] // LEVEL) / _LEVELS, 100))

    def between(self, spectra: Floats, one: Places, other: Places) -> Floats:
        """A matrix for each spectrum and each group. The places lie by group along a first axis."""
        (own, row), (others, column) = (np.unique(places.shape, return_inverse=True) for places in (one, other))
        (level, radius), (other_level, other_radius) = np.divmod(own[:, None], LEVEL), np.divmod(others, LEVEL)
        pairs = ((level + other_level) * LEVEL + np.minimum(radius, other_radius)) * LEVEL
        pairs, which = np.unique(pairs + np.maximum(radius, other_radius), return_inverse=True)
        factors = self.damping(pairs // LEVEL) * self.smoothing(pairs // LEVEL) * self.smoothing(pairs)
        extent = np.ptp(np.concatenate([one.position, other.position], axis=1), axis=1)
        steps = int(self.scale * math.sqrt(np.hypot(*extent.T).max())) + 3
        tables = (spectra[:, None] * factors).reshape(-1, DEGREE.size) @ self.bessel[:, :steps]
        out = np.empty((len(spectra), *one.shape.shape, other.shape.shape[1]))
        look_up(
            one.position,
            row.reshape(one.shape.shape),
            other.position,
            column.reshape(other.shape.shape),
            which.reshape(own.size, -1),
            tables.reshape(len(spectra), pairs.size, -1),
            self.scale,
            out,
        )
        return out

    @cached_property
    def long_share(self) -> Floats:
        """Of each bin: one for the waves that blocks resolve well, and zero for those shorter than two blocks."""
        return 1 - rising(DEGREE, 0.7 * math.pi * MEAN_RADIUS / self.side, 1.5)

    def short_part(self, spectra: Floats) -> Floats:
        """What the long waves leave of these spectra, continued to degree zero as white noise.

        That covariance dies away within a few blocks, so the nearest observations are enough to predict from.
        """
        ending, white = self.long_share * (1 - self.long_share), DEGREE * WIDTH
        level = (spectra @ ending / (white @ ending))[:, None]
        return (1 - self.long_share) * spectra + self.long_share * _CONTINUED * level * white
