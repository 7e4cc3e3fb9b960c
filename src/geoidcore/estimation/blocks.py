"""The observations by square blocks: the differences within each, and the means of all.

    p(r) ≈ p(the means) · Π p(the differences within a block)

The differences tell the noise and the short waves. The means tell the long waves, where the model's errors, the data's
and the biases meet. Ground data and flight lines have blocks of their own.
"""

from __future__ import annotations

import math
from copy import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from geoidcore.estimation.components import Components, along_line, amplitudes
from geoidcore.estimation.covariance import ROUNDING, Covariances, Places
from geoidcore.estimation.likelihood import Groups
from geoidcore.estimation.nearest import Local
from geoidcore.estimation.noise import ALONG_KINDS, Noise
from geoidcore.estimation.observations import Observations, hashed
from geoidcore.estimation.plane import Spline
from geoidcore.numerics.arrays import Floats, Integers, Mask, Wholes
from geoidcore.numerics.records import take
from geoidcore.system.threads import map_blocks, spans
from geoidkernels.estimation import distances_within

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_PARTS = 8  # along a block's side, within each of which the points count as one
_GROUP, _GROUPS = 24, 256  # the sample of differences: points of a block, and blocks of a job
_ANY_MEAN = 100.0**2  # mGal², which leaves only the differences in a group


def _order_within(group: Floats | Integers, keys: Wholes) -> Integers:
    """By group, and then by key. Three plain sorts are faster than one stable sort."""
    return np.argsort(group.astype(np.int64) * keys.size + np.argsort(np.argsort(keys)))


def block_order(observed: Observations, side: float, keys: Wholes) -> Integers:
    """Block by block, and within each part by part."""
    (block_row, block_column), (row, column) = np.divmod(np.floor(observed.position.T * _PARTS / side), _PARTS)
    width = np.ptp(block_column) + 1
    block = (block_row * width + block_column) * 2 + observed.flown
    return _order_within((block * _PARTS + row) * _PARTS + column, keys)


def _runs(*columns: Floats | Mask) -> Integers:
    """The number of each row's run of equal rows."""
    return np.append(0, np.cumsum(np.diff(columns).any(axis=0)))


def weighted_means(group: Integers, weight: Floats) -> csr_array:
    """The matrix that takes values to Σ pℓ/Σ p in each group."""
    from scipy.sparse import csr_array

    return csr_array((weight / np.bincount(group, weight)[group], (group, np.arange(group.size))))


class Blocks:
    """Of observations that are in `block_order`."""

    def __init__(self, observed: Observations, keys: Wholes, components: Components, covariances: Covariances):
        self.observed, self.components, self.covariances = observed, components, covariances
        parts = np.floor(observed.position.T * _PARTS / covariances.side)
        self.block, self.part = (_runs(*cells, observed.flown) for cells in (parts // _PARTS, parts))
        self.starts = np.searchsorted(self.block, np.arange(self.block[-1] + 2))
        self.cell = (parts // _PARTS).T[self.starts[:-1]].astype(np.int64)
        self.flown, self._by_key = observed.flown[self.starts[:-1]], _order_within(self.block, keys)
        self._keys = hashed(*self.cell.T, self.flown)

    @property
    def first(self) -> Mask:
        """The observation of each block that has the lowest key. The block's mean stands in its place."""
        first = np.zeros(self.block.size, bool)
        first[self._by_key[self.starts[:-1]]] = True
        return first

    def local(self, spectra: Floats, noise: Noise) -> Local:
        """The covariance of these observations, for the spectra of the `Field`s."""
        highest = int(self.covariances.shape(self.observed.height.max()))
        return Local.of(self.covariances, spectra, highest, noise.correlation())

    def with_roughness(self, square: Spline) -> Blocks:
        blocks = copy(self)
        blocks.observed = replace(
            self.observed, roughness=np.sqrt(square.at(self.observed.position)[:, 0], dtype=float)
        )
        return blocks

    def sample(self, value: Floats, noise: Noise, among: Integers) -> list[Groups]:
        """The `differences` in some of these blocks, by component. A patch takes its share of them, or a third."""
        most = max(_GROUPS * among.size // len(self.cell), _GROUPS // 3)
        among = among[np.diff(self.starts)[among] > 1]
        among, components = among[np.argsort(self._keys[among])[:most]], self.components
        points = round(_GROUP * math.sqrt(max(_GROUPS / len(self.cell), 1)))  # few blocks give more each
        return map_blocks(
            lambda part: self.differences(value, noise, among[part], components.spectra, components.field, points),
            spans(among.size, _GROUPS // 4),
        )

    def differences(
        self, value: Floats, noise: Noise, among: Integers, spectra: Floats, field: Integers, most: int
    ) -> Groups:
        """Of at most so many points in each of these blocks. The parts are those spectra, and the kinds of noise."""
        count = np.diff(self.starts)
        slot = np.arange(min(count[among].max(), most))
        filled = slot < count[among, None]
        rows, observed = self._by_key[self.starts[among, None] + slot * filled], self.observed
        places = Places(observed.position[rows], self.covariances.shape(observed.height[rows]))
        fields = self.covariances.between(spectra, places, places)
        amplitude = amplitudes(take(observed, rows))[field] * filled
        fields *= amplitude[..., None] * amplitude[..., None, :]
        sigma, place, unit = np.sqrt(noise.shapes[:, rows]) * filled, observed.place[rows], np.eye(slot.size)
        kinds = sigma[..., None] * sigma[..., None, :]
        kinds[:-ALONG_KINDS] *= unit
        kinds[-ALONG_KINDS:] *= along_line(place[..., None] - place[:, None])
        white = np.where(filled, noise.stated[rows] + noise.added[rows], 1.0)
        known = _ANY_MEAN * (filled[..., None] & filled[:, None]) + white[..., None] * unit
        return Groups(np.concatenate([fields * (1 + ROUNDING * unit), kinds]), known, value[rows] * filled)

    def means(self, noise: Noise, short_variance: Floats) -> Means:
        """A crowd of points counts as one for the short waves that they share, whose variance is given."""
        observed, covariances, variance = self.observed, self.covariances, noise.in_long_waves
        weight = 1 / (variance + short_variance * np.bincount(self.part)[self.part])
        mean, of_parts = weighted_means(self.block, weight), weighted_means(self.part, weight)
        centre, block = mean @ observed.position, self.block[of_parts.indptr[:-1]]
        offset, share = of_parts @ observed.position - centre[block], np.bincount(self.part, mean.data)
        # Aloft the short waves are gone, so one radius serves all blocks.
        radius_square = np.where(self.flown, covariances.side**2 / 6, np.bincount(block, share * (offset**2).sum(1)))
        shape = covariances.shape(mean @ observed.height, radius_square)

        # A mean is not quite its disc: the variance of their difference is Σ cₙ (Σ pp′J₀ − 2β Σ pJ₀ + β²).
        steps = math.ceil(covariances.scale * math.sqrt(1.5 * covariances.side))
        counts, starts = np.zeros((2, shape.size, steps)), np.searchsorted(block, np.arange(shape.size + 1))
        distances_within(offset, share, starts, covariances.scale, *counts)
        pairs, radii = counts @ covariances.bessel[:, :steps].T
        shapes, which = np.unique(shape, return_inverse=True)
        smoothing, damping = covariances.smoothing(shapes)[which], covariances.damping(shapes)[which]
        misfit = (np.maximum(pairs + smoothing * (smoothing - 2 * radii), 0) + ROUNDING) * damping**2
        amplitude = (mean @ amplitudes(observed).T).T
        return Means(
            mean,
            Places(centre, shape),
            amplitude,
            mean.power(2) @ variance,
            misfit @ self.components.spectra.T,
        )


@dataclass(frozen=True)
class Means:
    of: csr_array  # takes the observations to them
    places: Places
    amplitude: Floats  # by `Field` and block
    noise_variance: Floats
    unevenness: Floats  # by block and component: the variance that its points have beside their disc
