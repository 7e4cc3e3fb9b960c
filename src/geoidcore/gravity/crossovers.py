"""Where flight lines and ships' tracks cross, and how far their values differ there."""

from typing import NamedTuple

import numpy as np

from geoidcore.lattice.neighbours import PointTree
from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.system.threads import map_blocks, spans

_LEAST_SINE = 0.3  # of the angle between two lines: at less, they run side by side
_LONGEST_LEG = 10e3  # m: after a longer one a ship's track begins anew
_BLOCK = 50_000  # pairs of legs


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
    legs = _legs_that_may_meet(position, line, np.flatnonzero(np.diff(stretch) == 0))
    found = map_blocks(lambda part: _meeting(position, legs[:, part]), spans(max(legs.shape[1], 1), _BLOCK))
    return Crossovers(*(np.concatenate(parts, axis=1) for parts in zip(*found, strict=True)))


def _legs_that_may_meet(position: Floats, line: Integers, starts: Integers) -> Integers:
    """Their first points, along a first axis. Long legs are sought in pieces, so that none widens the whole search."""
    leg = position[starts + 1] - position[starts]
    length = np.linalg.norm(leg, axis=1)
    piece = 1.2 * length.sum() / max(length.size, 1) + 1e-3  # m: a usual leg stays whole
    count = (length // piece + 1).astype(np.intp)
    own = np.repeat(np.arange(starts.size), count)
    share = (np.arange(own.size) - (np.cumsum(count) - count)[own] + 0.5) / count[own]
    one, other = starts[own][PointTree(position[starts[own]] + share[:, None] * leg[own]).pairs(piece)].T
    return np.array(np.divmod(np.unique((one * line.size + other)[line[one] != line[other]]), line.size))


def _meeting(position: Floats, legs: Integers) -> Crossovers:
    (one, other), up = position[legs + 1] - position[legs], position[legs[0]]
    between = position[legs[1]] - up

    def area(first: Floats, second: Floats) -> Floats:
        return (np.cross(first, second) * up).sum(axis=1)

    spanned = area(one, other)
    steep = np.abs(spanned) > _LEAST_SINE * np.linalg.norm([one, other, up], axis=2).prod(axis=0)
    share = np.array([area(between, other), area(between, one)]) / np.where(steep, spanned, np.nan)
    meet = ((share >= -1e-6) & (share < 1 - 1e-6)).all(axis=0)
    return Crossovers(legs[:, meet], share[:, meet])


def stretches_of_tracks(position: Floats, line: Integers) -> tuple[Integers, Floats]:
    """Of ships' points in the order sailed: the number of each one's stretch, and its step from the last one, m."""
    step = np.linalg.norm(np.diff(position, axis=0, prepend=position[:1]), axis=1)
    begins = (np.diff(line, prepend=-1) != 0) | (step > _LONGEST_LEG)
    return np.cumsum(begins) - 1, step * ~begins
