"""The search for neighbours among points in space."""

import math
from typing import NamedTuple

import numpy as np

from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.system.threads import map_blocks, spans
from geoidkernels import neighbours as kernels
from geoidkernels.lanes import DOUBLES

_BLOCK = 8192  # targets
_PAIRS_EACH = 16  # for which there is room at the first attempt


class Neighbours(NamedTuple):
    """A row for each target, the nearest first. Where there are too few, it ends in infinity and the tree's size."""

    distance: Floats
    rows: Integers


class PointTree:
    """Rows of x, y and z, or of x and y in a plane, in a k-d tree.

    A search is fastest if each target lies close to the one before it.
    """

    def __init__(self, position: Floats) -> None:
        count = len(position)
        nodes = (2 << max(math.ceil(math.log2(max(count, 1) / kernels.LEAF)), 0)) - 1
        points, self._order = np.zeros((3, count + DOUBLES)), np.arange(count)
        points[: position.shape[1], :count] = position.T
        self._tree = points, self._order, np.empty((nodes, 6)), np.empty((nodes, 2), np.int64)
        kernels.build(*self._tree)

    def in_order(self, marked: Mask | None = None) -> Integers:
        """The rows of the points, or of the marked ones, in an order in which each lies close to the one before it."""
        return self._order if marked is None else self._order[marked[self._order]]

    def query(self, targets: Floats, count: int, most: float = math.inf) -> Neighbours:
        """So many of the points that are nearer than `most`."""
        given, targets = targets, np.zeros((len(targets), 3))
        targets[:, : given.shape[1]] = given
        found = Neighbours(np.empty((len(targets), count)), np.empty((len(targets), count), np.int64))

        def block(part: slice) -> None:
            kernels.nearest(*self._tree, targets[part], float(most), found.distance[part], found.rows[part])

        map_blocks(block, spans(len(targets), _BLOCK))
        return found

    def distance(self, targets: Floats, most: float = math.inf) -> Floats:
        """To the nearest point; infinite beyond `most`."""
        return self.query(targets, 1, most).distance[:, 0]

    def within(self, target: Floats, radius: float) -> Integers:
        """The rows of all points that are nearer than the radius."""
        count = 8
        while np.isfinite((found := self.query(target[None], count, radius)).distance).all():
            count *= 4
        return found.rows[np.isfinite(found.distance)]

    def pairs(self, most: float) -> Integers:
        """The two rows, the lower first, of each pair of points that are at most so far apart."""

        def block(part: slice) -> Integers:
            found = np.empty((_PAIRS_EACH * (part.stop - part.start), 2), np.int64)
            while (count := kernels.close_pairs(*self._tree, part.start, part.stop, float(most), found)) > len(found):
                found = np.empty((count, 2), np.int64)
            return found[:count]

        return np.concatenate([np.empty((0, 2), np.int64), *map_blocks(block, spans(self._order.size, _BLOCK))])


def mean_spacing(space: Floats) -> float:
    """The mean distance from a point to the nearest other one."""
    places = np.unique(space, axis=0)
    return float(PointTree(places).query(places, 2).distance[:, 1].mean()) if len(places) > 1 else 1.0
