"""The search for neighbours among points in space."""

import math
from typing import NamedTuple

import numpy as np

from geoidcore.reference.arrays import Floats, Integers, Mask
from geoidcore.reference.threads import map_blocks, spans
from geoidkernels import neighbours as kernels
from geoidkernels.lanes import DOUBLES

_BLOCK = 8192  # targets


class Neighbours(NamedTuple):
    """A row for each target, the nearest first. Where there are too few, it ends in infinity and the tree's size."""

    distance: Floats
    rows: Integers


class PointTree:
    """Points by x, y and z, in a k-d tree. A search is fastest if each target lies close to the one before it."""

    def __init__(self, position: Floats) -> None:
        count = len(position)
        nodes = (2 << max(math.ceil(math.log2(max(count, 1) / kernels.LEAF)), 0)) - 1
        points, self._order = np.zeros((3, count + DOUBLES)), np.arange(count)
        points[:, :count] = position.T
        self._tree = points, self._order, np.empty((nodes, 6)), np.empty((nodes, 2), np.int64)
        kernels.build(*self._tree)

    def in_order(self, marked: Mask | None = None) -> Integers:
        """The rows of the points, or of the marked ones, in an order in which each lies close to the one before it."""
        return self._order if marked is None else self._order[marked[self._order]]

    def query(self, targets: Floats, count: int, most: float = math.inf) -> Neighbours:
        """So many of the points that are nearer than `most`."""
        targets = np.array(targets, float, order="C")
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
