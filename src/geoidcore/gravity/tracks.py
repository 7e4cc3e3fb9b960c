"""The tracks of an airborne survey: its lines, and their points at an even spacing.

A line is what has one bias. A stretch is a part of a line that was flown without a gap.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geoidcore.lattice.sphere import on_sphere
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.numerics.records import only

_STEP = 400.0  # m: denser points are averaged, and the terrain is summed at their means
_GAP, _GAP_STEPS = 1000.0, 5  # a gap is longer than so many metres, and than so many of the usual steps
_CHORD = 3000.0  # m, over which a heading is taken
_TURN, _SHARP, _REVERSAL = np.radians([15, 30, 90])
_SCATTERED = 0.3  # the share of sharp turns that no aircraft flies


@dataclass(frozen=True)
class Tracks:
    """The points of all airborne files, line by line and in the order flown."""

    file: Integers  # which of those files
    survey: Integers  # which of the job's surveys
    line: Integers  # which of the job's lines
    stretch: Integers
    count: Integers  # of the file's points in each mean
    row: Integers  # of the result's cell that holds the point
    column: Integers
    lat: Floats
    lon: Floats
    height: Floats  # m, as the file gives it
    value: Floats  # mGal
    sigma: Floats  # mGal; zero where none is stated

    @staticmethod
    def none() -> "Tracks":
        whole, real = np.empty(0, np.int64), np.empty(0)
        return Tracks(whole, whole, whole, whole, whole, whole, whole, real, real, real, real, real)

    def __len__(self) -> int:
        return self.lat.size

    def places(self) -> "Tracks":
        """Only where the points are, and in which file."""
        return only(self, "file", "lat", "lon", "height")

    def as_observed(self) -> "Tracks":
        """Only what a reduction takes, so that a new sigma or survey does not repeat it."""
        return only(self, "file", "row", "column", "lat", "lon", "value")


class Course(NamedTuple):
    """How a file's points were flown."""

    order: Integers  # of its points
    group: Integers  # for each in that order, the mean that it belongs to
    line: Integers  # of each mean
    stretch: Integers
    scattered: bool  # whether the points lie along no lines at all


def numbered(starts: Mask) -> Integers:
    """Runs counted from zero, given the place where each but the first starts."""
    return np.append(0, np.cumsum(starts))


def runs(number: Integers) -> list[slice]:
    """The slices over which a number stays the same."""
    edges = [0, *(np.flatnonzero(np.diff(number)) + 1).tolist(), number.size]
    return [slice(start, stop) for start, stop in pairwise(edges) if stop > start]


def group_means(group: Integers, values: Floats) -> Floats:
    """Of values or of rows of them."""
    if values.ndim > 1:
        return np.column_stack([group_means(group, column) for column in values.T])
    return np.bincount(group, values) / np.bincount(group)


def first_of(group: Integers) -> Integers:
    """The first row of each run of `numbered`."""
    return np.searchsorted(group, np.arange(group[-1] + 1))


def distance_along(position: Floats) -> Floats:
    """From the first of some positions through each of the others, in metres."""
    return np.append(0.0, np.cumsum(np.linalg.norm(np.diff(position, axis=0), axis=1)))


def even_groups(along: Floats, stretch: Integers, step: float) -> Integers:
    """The points of each stretch in groups that are so many metres long. Stretches are `numbered`."""
    return numbered((np.diff(stretch) != 0) | (np.diff((along - along[first_of(stretch)][stretch]) // step) != 0))


def _thinned(position: Floats, line: Integers) -> tuple[Integers, Integers]:
    """The mean that each point belongs to, and the stretch of each mean."""
    along = distance_along(position)
    steps, same_line = np.diff(along), np.diff(line) == 0
    usual = float(np.median(moved)) if (moved := steps[same_line & (steps > 0)]).size else 0.0
    stretch = numbered(~same_line | (steps > max(_GAP, _GAP_STEPS * usual)))
    group = even_groups(along, stretch, _STEP)
    return group, stretch[first_of(group)]


def _turns(position: Floats, stretch: Integers) -> Floats:
    """The angle between the chords behind and ahead of each point, in radians; zero at the ends of a stretch."""
    along, here = distance_along(position), np.arange(stretch.size)
    first, last = np.searchsorted(stretch, stretch), np.searchsorted(stretch, stretch, "right") - 1
    behind = position - position[np.maximum(np.minimum(np.searchsorted(along, along - _CHORD), here - 1), first)]
    ahead = position[np.minimum(np.maximum(np.searchsorted(along, along + _CHORD) - 1, here + 1), last)] - position
    return np.arctan2(np.linalg.norm(np.cross(behind, ahead), axis=1), (behind * ahead).sum(axis=1) + 1e-9)


def _cut_at_turns(turns: Floats, stretch: Integers) -> Integers:
    """New stretches begin halfway through each turn."""
    starts, turning = np.diff(stretch) != 0, turns > _TURN
    for turn in (run for run in runs(turning.astype(np.int64)) if turning[run.start]):
        done = np.cumsum(turns[turn])
        if turns[turn].max() > _SHARP or done[-1] > math.pi:
            starts[turn.start + np.abs(done - done[-1] / 2).argmin()] = True
    return numbered(starts)


def _in_order(position: Floats, line: Integers) -> Integers:
    """Line by line. One whose points jump to and fro is sorted along its longest axis."""
    order = np.argsort(line, kind="stable")
    position, line = position[order], line[order]
    group, stretch = _thinned(position, line)
    reverses = _turns(group_means(group, position), stretch) > _REVERSAL
    for run in runs(line):
        if reverses[group[run.start] : group[run.stop - 1] + 1].mean() > _SCATTERED / 2:
            centred = position[run] - position[run].mean(axis=0)
            order[run] = order[run][np.argsort(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1], kind="stable")]
    return order


def find_course(position: Floats, survey: Integers, line: Integers | None) -> Course:
    """position: rows of x, y and z in metres. Without a `line` for each, a line ends at each gap and each turn."""
    order = np.argsort(survey, kind="stable") if line is None else _in_order(position, line)
    label = (survey if line is None else line)[order]
    group, stretch = _thinned(position[order], label)
    turns = _turns(group_means(group, position[order]), stretch)
    scattered = bool(np.mean(turns > _SHARP) > _SCATTERED or stretch[-1] > _SCATTERED * order.size)
    if line is None:
        stretch = _cut_at_turns(turns, stretch)
    return Course(order, group, stretch if line is None else label[first_of(group)], stretch, scattered)


def for_clearance(course: Course, lat: Floats, lon: Floats, clearance: float) -> Course:
    """With means over a third of the least height above the terrain, in metres: gravity has no shorter waves there."""
    if clearance < 6 * _STEP:
        return course
    rows = course.order[first_of(course.group)]
    merged = even_groups(distance_along(on_sphere(lat[rows], lon[rows])), course.stretch, clearance / 3)
    first = first_of(merged)
    return course._replace(group=merged[course.group], line=course.line[first], stretch=course.stretch[first])
