"""Residuals along flight lines, thinned to the few points that collocation needs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.gravity.track_filter import SHARPENED_NOISE, Filter, filtered, fit_filter, sharpened
from geoidcore.gravity.tracks import Tracks, distance_along, first_of, group_means, numbered
from geoidcore.lattice.sphere import on_sphere
from geoidcore.numerics.arrays import Floats, Integers

_APART = 1e7  # the places of different lines


@dataclass(frozen=True)
class ReducedTracks:
    """At the points of `Tracks`. Gravity is in mGal."""

    index: Integers  # among those
    anomaly: Floats  # Δg at flight height
    expected: Floats  # what the model and the terrain give there, unfiltered
    local_terrain: Floats  # the part of that from the terrain that is narrower than the stations' spacing
    clearance: Floats  # above the mean terrain, m
    off_dem: Floats  # one or zero

    @staticmethod
    def none() -> "ReducedTracks":
        return ReducedTracks(np.empty(0, np.int64), *np.empty((5, 0)))


@dataclass(frozen=True)
class LinePoints:
    """Means over a few kilometres of track."""

    line: Integers
    stretch: Integers
    count: Integers  # of the file's points in each
    lat: Floats
    lon: Floats
    flight_height: Floats  # m, as the file gives it
    value: Floats  # ℓ at flight height, `sharpened`, mGal
    as_observed: Floats  # the same before that
    sharpening: Floats  # by which that has raised the variance of its noise
    stated_variance: Floats  # mGal²
    height: Floats  # above the terrain, m
    place: Floats  # along its line, in steps between these points. Lines lie far apart
    step: Floats  # m
    off_dem: Floats
    density_effect: Floats  # the `local_terrain`, filtered like the value

    @staticmethod
    def none() -> "LinePoints":
        whole = np.empty(0, np.int64)
        return LinePoints(whole, whole, whole, *np.empty((12, 0)))


class Thinned(NamedTuple):
    points: LinePoints
    filter: Filter


def unseen_terrain(height: Floats, off_dem: Floats) -> Floats:
    """σ_H in metres where neither a DEM nor stations tell the terrain: it lies somewhere beneath the aircraft."""
    return off_dem * height / 4


def thin_survey(tracks: Tracks, reduced: ReducedTracks, width: float | None, cell: float) -> Thinned:
    """ℓ = Δg − F[Δg_GM + A − A_s] for the points of one file, with F the filter that its gravity has had.

    The step is the largest of the clearance, 1.5σ and the job's `cell` in metres, since no shorter wave is left or
    wanted. Within σ of a stretch's ends the filter took in gravity from beyond them, so those points are left out.
    """
    along, stretch = distance_along(on_sphere(tracks.lat, tracks.lon)), numbered(np.diff(tracks.stretch) != 0)
    found = fit_filter(reduced.anomaly, reduced.expected, along, stretch, width)
    residual = reduced.anomaly - filtered(reduced.expected, along, stretch, found.sigma)
    start, end = along[first_of(stretch)][stretch], along[np.searchsorted(stretch, stretch, "right") - 1]
    trim = found.sigma * (end - start > 4 * found.sigma)
    rows = np.flatnonzero((along - start >= trim) & (end - along >= trim))

    steps = np.diff(along)[np.diff(stretch) == 0]
    spacing = max(float(np.median(steps)), 1.0) if steps.size else cell
    each = max(1, round(max(float(np.median(reduced.clearance)), 1.5 * found.sigma, cell) / spacing))
    whole, stretch = stretch, stretch[rows]
    within = np.arange(rows.size) - np.searchsorted(stretch, stretch)
    group = numbered((np.diff(stretch) != 0) | (np.diff(within // each) != 0))
    first, step = rows[first_of(group)], each * spacing

    smoothing = math.sqrt(found.sigma**2 + (each**2 - 1) * spacing**2 / 12) or 1.0
    sharpening = max(SHARPENED_NOISE * found.sigma / smoothing, 1)

    def mean(values: Floats) -> Floats:
        return group_means(group, values[rows])

    def sharpened_mean(values: Floats) -> Floats:
        return group_means(group, sharpened(values[rows], along[rows], stretch, smoothing))

    local_terrain = filtered(reduced.local_terrain, along, whole, found.sigma)
    line, place = tracks.line[first], mean(along) / step
    points = LinePoints(
        line=line,
        stretch=tracks.stretch[first],
        count=np.bincount(group, tracks.count[rows]).astype(np.int64),
        lat=mean(tracks.lat),
        lon=mean(tracks.lon),
        flight_height=mean(tracks.height),
        value=sharpened_mean(residual),
        as_observed=mean(residual),
        sharpening=np.full(line.size, sharpening),
        stated_variance=sharpening * mean(tracks.sigma**2),
        height=np.maximum(mean(reduced.clearance), 0),
        place=_APART * (line + 1) + place - place[np.searchsorted(line, line)],
        step=np.full(line.size, step),
        off_dem=mean(reduced.off_dem),
        density_effect=sharpened_mean(local_terrain),
    )
    return Thinned(points, found)
