"""Where flight lines cross, and how far their values differ there."""

from typing import NamedTuple

import numpy as np

from geoidcore.lattice.neighbours import PointTree
from geoidcore.numerics.arrays import Floats, Integers

_LEAST_SINE = 0.3  # of the angle between two lines: at less, they run side by side
_LONGEST_LEG = 10e3  # m: after a longer one a ship's track begins anew


class Crossovers(NamedTuple):
    """For the two lines of each, along a first axis: the point before it, and its share of the way to the next."""

    point: Integers
    share: Floats

    def at(self, values: Floats) -> Floats:
        """The values of both lines, between their points."""
        return values[self.point] + self.share * (values[self.point + 1] - values[self.point])

    def differences(self, values: Floats) -> Floats:
        first, second = self.at(values)
        return first - second


def find_crossovers(position: Floats, line: Integers, stretch: Integers) -> Crossovers:
    """position: rows of x, y and z, in the order flown. The line with the lower number is the first."""
    starts = np.flatnonzero(np.diff(stretch) == 0)
    leg = position[starts + 1] - position[starts]
    longest = float(np.linalg.norm(leg, axis=1).max(initial=0))
    pairs = PointTree(position[starts] + leg / 2).pairs(longest)
    pairs = pairs[line[starts[pairs[:, 0]]] != line[starts[pairs[:, 1]]]]
    one, other = pairs[np.lexsort(pairs.T[::-1])].T
    up, between = position[starts[one]], position[starts[other]] - position[starts[one]]

    def area(first: Floats, second: Floats) -> Floats:
        return (np.cross(first, second) * up).sum(axis=1)

    spanned = area(leg[one], leg[other])
    steep = np.abs(spanned) > _LEAST_SINE * np.linalg.norm([leg[one], leg[other], up], axis=2).prod(axis=0)
    share = np.array([area(between, leg[other]), area(between, leg[one])]) / np.where(steep, spanned, np.nan)
    meet = ((share >= -1e-6) & (share < 1 - 1e-6)).all(axis=0)
    return Crossovers(starts[np.array([one[meet], other[meet]])], share[:, meet])


def stretches_of_tracks(position: Floats, line: Integers) -> tuple[Integers, Floats]:
    """Of ships' points in the order sailed: the number of each one's stretch, and its step from the last one, m."""
    step = np.linalg.norm(np.diff(position, axis=0, prepend=position[:1]), axis=1)
    begins = (np.diff(line, prepend=-1) != 0) | (step > _LONGEST_LEG)
    return np.cumsum(begins) - 1, step * ~begins
