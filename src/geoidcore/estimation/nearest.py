"""Collocation of each target from the few observations that are nearest to it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geoidcore.estimation.components import Field
from geoidcore.estimation.covariance import LEVEL, ROUNDING, Covariances
from geoidcore.lattice.neighbours import PointTree
from geoidcore.numerics.arrays import Floats, Integers, Mask, Reals, Wholes
from geoidcore.system.threads import map_blocks, spans
from geoidkernels.estimation import ALONG_STEPS, NEIGHBOURS, SITE, select, weigh

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ALONG = np.arange(16 * ALONG_STEPS) / ALONG_STEPS  # the steps along a line for which its noise is tabulated
_BLOCK = 8192  # targets


def sites_of(
    position: Floats,
    roughness: Floats,
    shape: Integers | int = 0,
    exposed: Mask | bool = False,
    white: Floats | float = 0.0,
    along: Floats | float = 0.0,
    place: Floats | float = 0.0,
) -> Floats:
    """The rows that the kernel takes. By default they are targets: the signal alone, on the ground.

    white, along: the variances of the noise that is white, and of that which is correlated along a flight line.
    """
    sites = np.empty((len(position), SITE))
    for column, values in enumerate((*position.T, shape // LEVEL, roughness, exposed, white, np.sqrt(along), place)):
        sites[:, column] = values
    return sites


def in_space(position: Floats, height: Floats | float = 0.0) -> Floats:
    """Where neighbours are looked for. A height counts twice, as a point aloft sees a wide area."""
    return np.column_stack([position, np.broadcast_to(2 * height, len(position))])


class Local(NamedTuple):
    """A covariance as the kernel takes it."""

    tables: Reals  # with the errors of ground data, then by the sum of two levels; by distance; even and rough
    scale: float
    along: Reals  # the correlation of the noise along a flight line, twice

    @staticmethod
    def of(covariances: Covariances, spectra: Floats, highest_shape: int, along: Floats) -> Local:
        """spectra: by `Field`."""
        damping = covariances.damping(np.arange(-LEVEL, 2 * highest_shape + 1, LEVEL).clip(0))
        aloft = spectra[[Field.SIGNAL, Field.ROUGH], None] * damping
        aloft[0, 0] += spectra[Field.ERROR]
        tables = np.stack([*aloft @ covariances.bessel], axis=-1, dtype=np.float32)
        return Local(tables, covariances.scale, np.stack([along, along], axis=-1, dtype=np.float32))

    def variance(self, roughness: Floats) -> Floats:
        """Of the signal on the ground."""
        return self.tables[1, 0, 0] + roughness**2 * self.tables[1, 0, 1]

    def weights(self, sites: Floats, targets: Floats, chosen: Wholes) -> tuple[csr_array, Floats]:
        """The matrix that predicts the targets from the sites, and the variance that it leaves of each."""
        from scipy.sparse import csr_array

        weights, variance = np.empty(chosen.shape, np.float32), np.empty(len(chosen))

        def block(part: slice) -> None:
            weigh(sites, targets[part], chosen[part], *self, ROUNDING, weights[part], variance[part])

        map_blocks(block, spans(len(chosen), _BLOCK))
        starts = NEIGHBOURS * np.arange(len(chosen) + 1, dtype=np.int32)
        return csr_array((weights.ravel(), chosen.clip(0).ravel(), starts), (len(chosen), len(sites))), variance


def surrounding(tree: PointTree, space: Floats, targets: Floats, most: float) -> Wholes:
    """For each target the sites nearer than `most`, from all sides if it can be. Rows are padded with −1."""
    chosen = np.empty((len(targets), NEIGHBOURS), np.int32)

    def block(part: slice) -> None:
        nudged = in_space(targets[part] + (0.0123, 0.0071))  # so that rounding does not choose among a grid's nodes
        select(space, nudged, tree.query(nudged, 2 * NEIGHBOURS, most).rows, chosen[part])

    map_blocks(block, spans(len(targets), _BLOCK))
    return chosen


def _first_allowed(tree: PointTree, space: Floats, rows: Integers, rank: Integers, own: Integers, out: Wholes) -> None:
    """For each of the `own` points, the nearest in the tree of those `rows` that have a lower rank than it."""

    def block(part: slice) -> None:
        found = rows[tree.query(space[own[part]], 3 * NEIGHBOURS // 2).rows]
        allowed = (found >= 0) & (rank[found] < rank[own[part], None])
        first = np.argsort(~allowed, axis=1, kind="stable")[:, :NEIGHBOURS]
        out[own[part]] = np.take_along_axis(np.where(allowed, found, -1), first, 1)

    map_blocks(block, spans(own.size, _BLOCK))


def earlier(space: Floats, rank: Integers) -> Wholes:
    """For each point the nearest of lower rank, padded with −1. The first lie far apart, so all scales are compared."""
    chosen, count = np.empty((len(space), NEIGHBOURS), np.int32), len(space)
    while count:
        among = np.flatnonzero(rank < count)
        tree, count = PointTree(space[among]), 2 * count // 3 if count > NEIGHBOURS else 0
        _first_allowed(tree, space, np.append(among, -1), rank, among[tree.in_order(rank[among] >= count)], chosen)
    return chosen


def others(space: Floats) -> Wholes:
    """The nearest to each point, padded with −1. Of points in one place, itself need not come first."""
    tree, chosen = PointTree(space), np.empty((len(space), NEIGHBOURS), np.int32)

    def block(part: slice) -> None:
        found = tree.query(space[part], NEIGHBOURS + 1).rows
        found = np.where(found == np.arange(part.start, part.stop)[:, None], found[:, :1], found)[:, 1:]
        chosen[part] = np.where(found < len(space), found, -1)

    map_blocks(block, spans(len(space), _BLOCK))
    return chosen
