"""The means of the blocks, solved in patches so that the work grows as the area.

Each patch has sizes θ of its own, so the model may be good in one part of a country and poor in another. For the
likelihood the patches are independent. For the fields each takes in a margin, and neighbours are blended.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geoidcore.estimation.blocks import Blocks, Means
from geoidcore.estimation.covariance import Places
from geoidcore.estimation.likelihood import Groups, expected_sizes
from geoidcore.estimation.screening import Screened
from geoidcore.numerics.arrays import Floats, Integers, Reals, Wholes
from geoidcore.numerics.matrices import inverse, solve_definite
from geoidcore.numerics.records import take
from geoidcore.system.threads import spans

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SIDE, _MARGIN, _BLEND = 28, 6, 2  # blocks
_ROUNDS = 6


class Patch(NamedTuple):
    """Its limits to the south and west, and to the north and east, in blocks. The outermost have none."""

    low: Floats
    high: Floats

    def members(self, blocks: Blocks, margin: int = 0) -> Integers:
        return np.flatnonzero(((blocks.cell >= self.low - margin) & (blocks.cell < self.high + margin)).all(axis=1))

    def weight(self, place: Floats) -> Floats:
        """At places that are counted in blocks. The weights of all patches add up to one."""
        inside = np.minimum(place - self.low, self.high - place) / _BLEND
        return (np.sin(math.pi / 4 * (1 + inside.clip(-1, 1))) ** 2).prod(axis=-1)


def lay_out(blocks: Blocks) -> list[Patch]:
    strips = []
    for low, high in zip(blocks.cell.min(axis=0), blocks.cell.max(axis=0) + 1, strict=True):
        inner = np.linspace(low, high, math.ceil((high - low) / _SIDE) + 1)[1:-1].round()
        strips.append(list(zip([-math.inf, *inner], [*inner, math.inf], strict=True)))
    return [Patch(*np.array(limits).T) for limits in product(*strips)]


@dataclass(frozen=True)
class Fitted:
    patch: Patch
    sizes: Floats  # θ of the fields
    own: Integers  # its blocks
    columns: Integers  # the parameters that those have
    gain: Floats  # XᵀC⁻¹ of their means


class MeansModel:
    def __init__(self, blocks: Blocks, means: Means) -> None:
        self.blocks, self.means, self.components = blocks, means, blocks.components

    def _between(self, spectra: Floats, one: Places, rows: Integers) -> Floats:
        """The covariances of fields at places with their means in some blocks."""
        other = take(self.means.places, rows[None])
        return self.blocks.covariances.between(spectra, Places(one.position[None], one.shape[None]), other)[:, 0]

    def _parts(self, spectra: Floats, field: Integers, unevenness: Floats, rows: Integers) -> Floats:
        parts = self._between(spectra, take(self.means.places, rows), rows)
        parts[:, np.arange(rows.size), np.arange(rows.size)] += unevenness[rows].T
        for part, amplitude in zip(parts, self.means.amplitude[:, rows][field], strict=True):
            part *= np.outer(amplitude, amplitude)
        return parts

    def covariance(self, sizes: Floats, rows: Integers) -> Floats:
        fields = self.components.fields
        unevenness = self.means.unevenness * sizes @ (self.components.field[:, None] == fields)
        parts = self._parts(self.components.summed(sizes)[fields], fields, unevenness, rows)
        return parts.sum(axis=0) + np.diag(self.means.noise_variance[rows])

    def fit(self, patch: Patch, screened: Screened, value: Floats, design: csr_array) -> Fitted:
        """value: the observations less the parameters that the ties give. design: that of the means."""
        blocks, means, components, count = self.blocks, self.means, self.components, len(self.components)
        own, terms = patch.members(blocks), []
        columns = np.unique(design[own].indices)
        for parts, known, values in blocks.sample(value, screened.noise, own):
            terms.append(Groups(parts[:count], known + np.tensordot(screened.noise.sizes, parts[count:], 1), values))
        # Flight lines are smooth, so one of their blocks in two is enough for the sizes.
        if (rows := own[~blocks.flown[own] | (blocks.cell[own].sum(axis=1) % 2 == 0)]).size:
            effects = design[rows][:, columns]
            known = effects @ (effects @ screened.tied.covariance[np.ix_(columns, columns)]).T
            parts = self._parts(components.spectra, components.field, means.unevenness, rows)
            known += np.diag(means.noise_variance[rows])
            terms.append(Groups(parts[:, None], known[None], (means.of[rows] @ value)[None]))
        sizes = expected_sizes(terms, components.prior.first(count), screened.sizes[:count], _ROUNDS)
        gain = design[own][:, columns].T @ inverse(self.covariance(sizes, own)) if own.size else np.empty((0, 0))
        return Fitted(patch, sizes, own, columns, gain)

    def long_waves(self, fitted: Fitted, spectra: Floats, values: Reals, targets: Places) -> tuple[Wholes, Reals]:
        """The targets that a patch serves, and its share of the fields with these spectra there: Cₛ C⁻¹ r.

        values: by block and column. The fields lie by field, target and column.
        """
        weight = fitted.patch.weight(targets.position / self.blocks.covariances.side)
        served, rows = np.flatnonzero(weight), fitted.patch.members(self.blocks, _MARGIN)
        found = np.zeros((len(spectra), served.size, values.shape[1]), np.float32)
        if rows.size:
            solved = solve_definite(self.covariance(fitted.sizes, rows), values[rows])
            solved = self.means.amplitude[:, rows][self.components.fields, :, None] * solved
            for part in spans(served.size, 256):
                between = self._between(spectra, take(targets, served[part]), rows)
                found[:, part] = weight[served[part], None] * (between @ solved)
        return served, found
