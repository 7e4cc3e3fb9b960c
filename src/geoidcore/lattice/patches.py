"""Patches: a least-squares system that is too large is solved in overlapping parts, so that its work grows as its area.

    s(P) = Σₖ wₖ(P) sₖ(P)          Σₖ wₖ(P) = 1

Each sₖ comes from the members of one patch alone. Each weight falls to zero continuously, so s has no steps. Data in
the cells of a lattice gets rectangles, and scattered points get a patch around each cluster.
"""

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from geoidcore.lattice.neighbours import PointTree
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Integers

Served = TypeVar("Served", Window, Integers)

_SIDE, _OVERLAP, _MARGIN = 28, 12, 4  # of a rectangle, in cells. Its margin has no weight, since it sees only one side
_CLUSTER = 20  # scattered points for each patch
_MEMBERS = 120  # that such a patch draws on, at least
_BLENDED = 3  # such patches that share a target


class Patch(NamedTuple, Generic[Served]):
    members: Integers  # the rows of its data, ascending
    served: Served  # where it has weight: a window of nodes, or rows of the targets
    weight: Floats  # wₖ there


def patches_of_cells(row: Integers, column: Integers, shape: tuple[int, int], most: int) -> list[Patch[Window]]:
    """For data in these cells of a lattice, over its nodes. Data in at most so many cells is one patch."""
    single, patches = np.unique(row * shape[1] + column).size <= most, []
    for row0, row1, along_rows in _strips(row, shape[0], single):
        for col0, col1, along_columns in _strips(column, shape[1], single):
            window = Window(row0, row1, col0, col1)
            if (members := np.flatnonzero(window.holds(row, column))).size:
                patches.append(Patch(members, window, along_rows[:, None] * along_columns))
    return patches


def _strips(occupied: Integers, length: int, single: bool) -> list[tuple[int, int, Floats]]:
    """Overlapping ranges along one axis, with weights that fade across the overlaps."""
    first, last = int(occupied.min()), int(occupied.max()) + 1
    count = 1 if single else max(1, math.ceil((last - first - _OVERLAP) / (_SIDE - _OVERLAP)))
    starts = np.linspace(first, last - _OVERLAP, count + 1).round().astype(int).tolist()
    across = (np.arange(_OVERLAP) + 0.5 - _MARGIN) / (_OVERLAP - 2 * _MARGIN)
    fade, strips = np.sin(math.pi / 2 * across.clip(0, 1)) ** 2, []
    for index in range(count):
        low, high = starts[index] if index else 0, starts[index + 1] + _OVERLAP if index < count - 1 else length
        weight = np.ones(high - low)
        if index:
            weight[:_OVERLAP] *= fade
        if index < count - 1:
            weight[-_OVERLAP:] *= fade[::-1]
        strips.append((low, high, weight))
    return strips


class PatchesOfPoints:
    """For scattered points in space. At most so many points are one patch."""

    def __init__(self, space: Floats, most: int) -> None:
        self._centres, self.members = None, [np.arange(len(space))]
        if len(space) > most:
            centres = np.array([space[rows].mean(axis=0) for rows in clusters(space, _CLUSTER)])
            self._centres, self.members = PointTree(centres), list(PointTree(space).query(centres, _MEMBERS).rows)
            self.members = [np.union1d(patch.members, patch.served) for patch in self.over(space)]

    def over(self, targets: Floats) -> list[Patch[Integers]]:
        """wₖ ∝ (d/dₖ − 1)², where dₖ is the distance to a patch's centre, and d that to the nearest one not blended."""
        if self._centres is None:
            return [Patch(self.members[0], np.arange(len(targets)), np.ones(len(targets)))]
        distance, patch = self._centres.query(targets, _BLENDED + 1)
        distance, patch = np.maximum(distance, 1e-3), patch[:, :-1].ravel()
        weight = (distance[:, -1:] / distance[:, :-1] - 1) ** 2 + 1e-30
        weight /= weight.sum(axis=1, keepdims=True)
        ends = np.cumsum(np.bincount(patch, minlength=len(self.members)))[:-1]
        return [
            Patch(members, pairs // _BLENDED, weight.ravel()[pairs])
            for members, pairs in zip(self.members, np.split(np.argsort(patch, kind="stable"), ends), strict=True)
        ]


def clusters(space: Floats, most: int) -> list[Integers]:
    """The rows of compact groups of at most `most` points, by halving along the longest axis."""
    groups = [np.arange(len(space))]
    while max(map(len, groups)) > most:
        ordered = (
            rows[np.argsort(space[rows, np.ptp(space[rows], axis=0).argmax()], kind="stable")] for rows in groups
        )
        groups = [half for rows in ordered for half in np.array_split(rows, 2)]
    return groups
