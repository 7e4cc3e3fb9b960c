"""Between ellipsoidal and levelled heights: h = H + N."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError, choose, listing, recorded_warnings, warn
from geoidcore.fitting.benchmarks import LEVELLED
from geoidcore.fitting.datums import datum_labels
from geoidcore.fitting.surface import Surface
from geoidcore.heights.geoids import Geoid, as_geoid, check_kind, datums_of, geoid_at, geoid_kind, moved, result_behind
from geoidcore.numerics.arrays import Floats
from geoidcore.points.columns import has, has_plain_height, numbers, point_ids, with_columns
from geoidcore.points.lookup import incomplete
from geoidcore.points.positions import locate
from geoidcore.reference.surfaces import geoid_name
from geoidcore.reference.units import FOOT
from geoidcore.reference.void_codes import warn_of_heights

if TYPE_CHECKING:
    import xarray as xr

_TARGETS = ("orthometric", "normal", "ellipsoidal")
_FROM_ABOVE = ("ellipsoidal_height", "height", *LEVELLED.values())
_FEET = 1 / FOOT.factor
_LEAST_GEOID = 3.0  # m: datums differ by less


def convert_heights(
    points: pd.DataFrame,
    geoid: Geoid,
    to: str | None = None,
    *,
    method: str | None = None,
    crs: str | int | None = None,
    layer: str | None = None,
    sigma: bool = False,
    extrapolated: bool = False,
    relative_to: str | int | tuple[float, float] | None = None,
    datum: str | None = None,
) -> pd.DataFrame:
    """A copy of `points` with two more columns, in metres: the geoid, and the height of the kind `to`.

    geoid: a grid, a fitted surface, a result, or the file of any of them. Of a result, `layer` is by default `hybrid`
        if there is one, and otherwise `geoid`.
    to: orthometric or normal (from `ellipsoidal_height`), or ellipsoidal (from `orthometric_height` or
        `normal_height`); by default it follows from the columns. A plain `height` may stand for the source.
    sigma: add `geoid_sigma`, the geoid's standard deviation, which holds no error of the point's own height.
    extrapolated: add whether the point lies beyond the benchmarks or the gravity data.
    relative_to: the id of one of the points, or a latitude and longitude. It adds `relative_sigma`, the geoid's part of
        the standard deviation of the height difference from there.
    datum: the levelling datum of the heights, for a hybrid that was fitted to several. By default its reference.

    A new column whose name is taken ends in `_computed`. A point that the geoid misses gets NaN, with a warning.
    """
    surface = as_geoid(geoid, layer)
    needs_result = sigma or extrapolated or relative_to is not None or datum is not None
    result = result_behind(geoid) if needs_result else None
    if datum is None:
        _warn_of_datums(points, surface, geoid)
    else:
        surface, result = moved(surface, result, datum)
    separation = geoid_at(surface, points, method, crs)
    source, target, kind = direction(points, surface, to, separation)
    _warn_of_other_heights(points, source, to, separation)
    check_kind(surface, kind)
    given = numbers(points, source)
    incomplete(given, locate(points), point_ids(points))
    warn_of_heights(given, point_ids(points), source)
    added = {kind: separation, target: given + separation if target == "ellipsoidal_height" else given - separation}
    missed = np.isnan(separation)
    if sigma or extrapolated:
        from geoidcore.heights.accuracy import accuracy_at

        told = accuracy_at(surface, result, points, crs)
    if sigma:
        added["geoid_sigma"] = np.where(missed, np.nan, _stated_sigma(surface) if told.sigma is None else told.sigma)
    if relative_to is not None:
        from geoidcore.heights.accuracy import base_point, relative_sigma

        base = base_point(points, relative_to)
        with recorded_warnings(shown=False):
            if np.isnan(geoid_at(surface, base, method, crs)[0]):
                raise GeoidError(f"`relative_to`: the geoid has no value at {relative_to}. Choose a point within it.")
            relative = relative_sigma(surface, result, points, base, crs)
        if relative is None:
            raise _untold("relative_to", surface)
        added["relative_sigma"] = np.where(missed, np.nan, relative)
    if extrapolated:
        if told.extrapolated is None:
            raise _untold("extrapolated", surface)
        added["extrapolated"] = np.where(missed, np.array(None), told.extrapolated.astype(object))
    return with_columns(points, added)


def _warn_of_datums(points: pd.DataFrame, surface: xr.DataArray | Surface, geoid: Geoid) -> None:
    """If the points name other datums than the one that a hybrid is known to lead to."""
    with recorded_warnings(shown=False):
        labels = datum_labels(points)
    if labels is None:
        return
    known = datums_of(surface, result_behind(geoid)).index
    if others := [name for name in known[1:] if name in labels]:
        warn(
            f"Some points name the datum {listing(others)}, but all are converted on {known[0]}. Convert them apart, "
            "with the `datum` option."
        )


def _ratio(upper: Floats, lower: Floats, separation: Floats) -> float:
    """(h − H)/N of two columns of heights; NaN where the geoid is too near the ellipsoid to tell."""
    known = np.isfinite(upper - lower) & (np.abs(separation) > _LEAST_GEOID)
    return float(np.median((upper - lower)[known] / separation[known])) if known.any() else np.nan


def _is_near(ratio: float, *expected: float) -> bool:
    return any(abs(ratio / value - 1) < 0.3 for value in expected)


def _warn_of_other_heights(points: pd.DataFrame, source: str, to: str | None, separation: Floats) -> None:
    """A table with two heights shows what each is, and in which unit, by their difference."""
    names = [name for name in _FROM_ABOVE if has(points, name) and (name != "height" or has_plain_height(points))]
    if len(names) < 2:
        if source == "height" and to is None:
            warn("`height` is taken for the ellipsoidal height. Confirm or reverse the direction with the `to` option.")
        return
    upper, lower = names[:2]
    ratio, pair = _ratio(numbers(points, upper), numbers(points, lower), separation), f"`{upper}` less `{lower}`"
    if _is_near(ratio, _FEET):
        warn(
            f"{pair} is {ratio:.2f} times the geoid height, so both seem to be in feet. They are taken as metres: "
            "state their unit in each header, as in 'Elevation (usft)' or '(ft)'."
        )
    elif upper == "ellipsoidal_height" and _is_near(ratio, -1):
        warn(
            f"{pair} is minus the geoid height, so the two seem to be swapped. Name them with `read_points(columns=…)`."
        )
    elif upper == "height" and to is None and not abs(ratio) < 0.3:
        taken = "is taken for the ellipsoidal height" if source == "height" else "is not used"
        warn(
            f"The points have `height` and `{lower}`, and `height` {taken}. Confirm or reverse that with the `to` "
            "option."
        )


def direction(
    points: pd.DataFrame, geoid: xr.DataArray | Surface, to: str | None, separation: Floats
) -> tuple[str, str, str]:
    """The column to start from, the height to compute, and what lies between: geoid_height or height_anomaly.

    separation: the geoid at the points. A plain height that lies so far above a levelled one is ellipsoidal.
    """
    levelled = [name for name in LEVELLED.values() if has(points, name)]
    kind, plain = geoid_kind(geoid) or "geoid_height", ["height"] * has_plain_height(points)
    if to is not None:
        target = choose(str(to).removesuffix("_height"), _TARGETS, "kind of height") + "_height"
    elif levelled and not has(points, "ellipsoidal_height"):
        ratio = _ratio(numbers(points, "height"), numbers(points, levelled[0]), separation)
        target = LEVELLED[kind] if _is_near(ratio, 1, _FEET) else "ellipsoidal_height"
    else:
        target = LEVELLED[kind]
    upwards = target == "ellipsoidal_height"
    sources = sorted(LEVELLED.values(), key=LEVELLED[kind].__ne__) if upwards else ["ellipsoidal_height"]
    source = next((name for name in [*sources, *plain] if has(points, name)), None)
    if source is None:
        raise GeoidError(
            f"To compute {target}, the points need {' or '.join(sources)}. Found: {listing(points.columns, 12)}. "
            "Name the column with `read_points(columns=…)`."
        )
    return source, target, next((key for key, name in LEVELLED.items() if name in (source, target)), kind)


def _stated_sigma(geoid: xr.DataArray | Surface) -> float:
    if not (stated := getattr(geoid, "attrs", {}).get("accuracy")):
        raise _untold("sigma", geoid)
    warn(
        f"{geoid_name(geoid) or 'The grid'} states one standard deviation, {100 * stated:.1f} cm, which every point "
        "gets. A whole result or a fitted surface gives each point its own."
    )
    return stated


def _untold(option: str, geoid: xr.DataArray | Surface) -> GeoidError:
    source = getattr(geoid, "encoding", {}).get("source", "The grid")
    return GeoidError(
        f"`{option}`: {source} does not tell that. A job's whole result does, and so does a fitted surface."
    )
