"""The geoid along a line of benchmarks or a route, and the outliers among its points."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError, listing, warn
from geoidcore.fitting.benchmarks import LEVELLED, gives_geoid, observed_geoid, with_heights_named
from geoidcore.fitting.plausibility import check_benchmarks
from geoidcore.heights.geoids import Geoid, as_geoid, check_kind, geoid_at
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.statistics import rms
from geoidcore.points.columns import east_north, has, numbers, point_ids, with_names
from geoidcore.points.positions import Positions, is_projected, locate
from geoidcore.reference.angles import near_longitude
from geoidcore.reference.constants import SIGMA_PER_MAD

_NEIGHBOURS = 4
_FEWEST = 6  # points among which one can be singled out
_LIMIT = 4.0  # robust standard deviations
_SIGNIFICANCE = 0.01
_LEAST_TOLERANCE = 0.03  # m: a GNSS height is seldom better
_STEPS, _MOST_STEPS = 200, 1_000_000


def geoid_profile(
    points: pd.DataFrame,
    geoid: Geoid | None = None,
    *,
    step_km: float | None = None,
    tolerance: float | None = None,
    crs: str | int | None = None,
) -> pd.DataFrame:
    """A table along the rows of `points`, in their order. Heights are in metres.

    Benchmarks give their h, H and N, the `offset` of N from the straight line through the four nearest along the
    profile, and `flagged` where it exceeds `tolerance` (by default from the line's scatter, at least 3 cm). With a
    `geoid` they also give `model` and `difference`, and the offset is that of the difference. Points without heights
    are the corners of a route, along which `geoid` is sampled at most `step_km` apart.
    """
    if not all(value is None or 0 < value < math.inf for value in (step_km, tolerance)):
        raise GeoidError("The step and the tolerance must be positive numbers.")
    measured, geoid = gives_geoid(points), None if geoid is None else as_geoid(geoid)
    if geoid is not None and (step_km is not None or not measured):
        route = _route(points, step_km, crs)
        return route.assign(model=geoid_at(geoid, route.drop(columns="id"), None, crs))
    if step_km is not None or not measured:
        raise GeoidError(
            "A profile needs benchmarks with ellipsoidal_height and orthometric_height, or geoid_height; "
            "a route needs a geoid: give it with the `geoid` option."
        )
    points = with_names(with_heights_named(points), ["distance_km"])
    kind, observed = observed_geoid(points)
    table = pd.DataFrame({"id": point_ids(points)})
    if np.isnan(observed).any():
        warn(f"No result for the points that lack a height: {listing(table['id'][np.isnan(observed)])}.")
    if has(points, "chainage") or has(points, "distance_km"):
        table["distance_km"] = np.fmax(numbers(points, "chainage") / 1000, numbers(points, "distance_km"))
        if not (np.diff(table["distance_km"]) >= 0).all():
            raise GeoidError(
                "The distance along the line must be given in every row, and ascend. Sort the rows along the line."
            )
    elif has(points, "lat", "lon") or is_projected(points):
        table["distance_km"] = _distance_km(_corners(points, crs))
    for name in ("lat", "lon", "east", "north", "ellipsoidal_height", LEVELLED[kind]):
        if has(points, name):
            table[name] = numbers(points, name)
    if has(points, "east", "north"):
        table["east"], table["north"] = east_north(points, crs)
    table[kind] = tested = observed
    if geoid is not None:
        check_kind(geoid, kind)
        table["model"] = geoid_at(geoid, points, None, crs)
        table["difference"] = tested = observed - table["model"].to_numpy()
    if has(points, "lat", "lon") or is_projected(points):
        check_benchmarks(locate(points, crs), observed, None if geoid is None else tested)
    along = table["distance_km"].to_numpy() if "distance_km" in table else np.arange(len(table), dtype=float)
    table["offset"], table["flagged"] = _outliers(along, tested, tolerance)
    return table


def _corners(points: pd.DataFrame, crs: str | int | None) -> Positions:
    positions = locate(points, crs)
    if not positions.known.all():
        raise GeoidError(f"Each point of a profile needs a position: {listing(point_ids(points)[~positions.known])}.")
    return positions


def _distance_km(positions: Positions) -> Floats:
    return np.append(0, np.cumsum(positions.arc(np.linalg.norm(np.diff(positions.space, axis=0), axis=1)))) / 1000


def _route(points: pd.DataFrame, step_km: float | None, crs: str | int | None) -> pd.DataFrame:
    """The corners, and evenly spaced points on the great circles, or the projection's straight lines, between them."""
    corners = _corners(points, crs)
    reached = _distance_km(corners)
    if not reached[-1] > 0:
        raise GeoidError("A route needs at least two different points.")
    steps = np.maximum(np.ceil(np.diff(reached) / (step_km or reached[-1] / _STEPS) - 1e-9), 1)
    if steps.sum() > _MOST_STEPS:
        raise GeoidError(f"The step gives more than {_MOST_STEPS:,} points on {reached[-1]:.0f} km. Lengthen it.")
    at_corner = np.append(0, np.cumsum(steps)).astype(int)
    progress = np.interp(np.arange(at_corner[-1] + 1), at_corner, np.arange(len(corners)))

    def between(values: Floats) -> Floats:
        return np.interp(progress, np.arange(len(corners)), values)

    if is_projected(points, crs):
        route = pd.DataFrame({"east": between(corners.x), "north": between(corners.y)})
    else:
        x, y, z = map(between, corners.space.T)
        lon = near_longitude(np.degrees(np.arctan2(y, x)), corners.x[0])
        route = pd.DataFrame({"lat": np.degrees(np.arctan2(z, np.hypot(x, y))), "lon": lon})
    ids = np.full(len(route), "", dtype=object)
    ids[at_corner] = point_ids(points)
    return pd.DataFrame({"id": ids, "distance_km": _distance_km(locate(route, crs)), **route})


def _outliers(along: Floats, values: Floats, tolerance: float | None) -> tuple[Floats, np.ndarray]:
    """Each value's offset from its neighbours, and the outliers, which are taken out one at a time, worst first."""
    flagged = np.zeros(len(values), bool)
    if np.isfinite(values).sum() < _FEWEST:
        return np.full(len(values), np.nan), flagged
    while True:
        sound = np.flatnonzero(np.isfinite(values) & ~flagged)
        offset, growth = _offsets(along, values, sound)
        scores = np.abs(offset[sound]) / growth[sound]
        limit = tolerance or np.maximum(_score_limit(along, values, sound, scores) * growth[sound], _LEAST_TOLERANCE)
        beyond = np.abs(offset[sound]) > limit
        if not beyond.any() or len(sound) < _FEWEST:
            return offset, flagged
        flagged[sound[np.argmax(scores * beyond)]] = True


def _score_limit(along: Floats, values: Floats, sound: np.ndarray, scores: Floats) -> float:
    """The lower of two limits: one from the median, for many blunders, and one from the line without its worst point.

    A blunder disturbs five offsets, which on a short line is most of them and spoils the median too.
    """
    from scipy.special import stdtrit

    limit = _LIMIT * SIGMA_PER_MAD * float(np.median(scores))
    if len(sound) < _FEWEST:
        return limit
    others = np.delete(sound, scores.argmax())
    offset, growth = _offsets(along, values, others)
    student = stdtrit(len(others) - 2, 1 - _SIGNIFICANCE / (2 * len(sound)))
    return min(limit, student * rms(offset[others] / growth[others]))


def _offsets(along: Floats, values: Floats, sound: np.ndarray) -> tuple[Floats, Floats]:
    """Offsets from the line through two `sound` points on each side, and the factor by which noise grows in them."""
    rows = np.arange(len(values))
    own = np.isin(rows, sound)[:, None]
    rank = np.searchsorted(sound, rows)[:, None]
    others = np.clip(rank - _NEIGHBOURS // 2, 0, len(sound) - own - _NEIGHBOURS) + np.arange(_NEIGHBOURS)
    neighbours = sound[others + (own & (others >= rank))]
    x = along[neighbours] - along[:, None]
    middle = x.mean(axis=1, keepdims=True)
    shares = 1 / _NEIGHBOURS - middle * (x - middle) / np.maximum(
        np.sum((x - middle) ** 2, axis=1, keepdims=True), 1e-12
    )
    return values - np.sum(shares * values[neighbours], axis=1), np.sqrt(1 + np.sum(shares**2, axis=1))
