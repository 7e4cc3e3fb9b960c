"""Between ellipsoidal and levelled heights: h = H + N."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError, choose, listing, warn
from geoidcore.fitting.benchmarks import LEVELLED
from geoidcore.fitting.surface import Surface
from geoidcore.heights.geoids import Geoid, as_geoid, check_kind, geoid_at, geoid_kind, result_behind
from geoidcore.points.columns import has, numbers, point_ids, with_columns
from geoidcore.points.lookup import incomplete
from geoidcore.points.positions import locate
from geoidcore.reference.surfaces import geoid_name
from geoidcore.reference.void_codes import warn_of_heights

if TYPE_CHECKING:
    import xarray as xr

_TARGETS = ("orthometric", "normal", "ellipsoidal")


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
) -> pd.DataFrame:
    """A copy of `points` with two more columns, in metres: the geoid, and the height of the kind `to`.

    geoid: a grid, a fitted surface, a result, or the file of any of them. Of a result, `layer` is by default `hybrid`
        if there is one, and otherwise `geoid`.
    to: orthometric or normal (from `ellipsoidal_height`), or ellipsoidal (from `orthometric_height` or
        `normal_height`); by default it follows from the columns. A plain `height` may stand for the source.
    sigma: add `geoid_sigma`, the geoid's standard deviation, which holds no error of the point's own height.
    extrapolated: add whether the point lies beyond the benchmarks or the gravity data.

    A new column whose name is taken ends in `_computed`. A point that the geoid misses gets NaN, with a warning.
    """
    surface = as_geoid(geoid, layer)
    source, target, kind = direction(points, surface, to)
    if source == "height" and to is None:
        warn("`height` is taken for the ellipsoidal height. Confirm or reverse the direction with the `to` option.")
    check_kind(surface, kind)
    separation, given = geoid_at(surface, points, method, crs), numbers(points, source)
    incomplete(given, locate(points), point_ids(points))
    warn_of_heights(given, point_ids(points), source)
    added = {kind: separation, target: given + separation if target == "ellipsoidal_height" else given - separation}
    if sigma or extrapolated:
        from geoidcore.heights.accuracy import accuracy_at

        found, missed = accuracy_at(surface, result_behind(geoid), points, crs), np.isnan(separation)
        if sigma:
            added["geoid_sigma"] = np.where(missed, np.nan, found.sigma if found else _stated_sigma(surface))
        if extrapolated:
            if not found:
                raise _untold("extrapolated", surface)
            added["extrapolated"] = np.where(missed, np.array(None), found.extrapolated.astype(object))
    return with_columns(points, added)


def direction(points: pd.DataFrame, geoid: xr.DataArray | Surface, to: str | None) -> tuple[str, str, str]:
    """The column to start from, the height to compute, and what lies between: geoid_height or height_anomaly."""
    levelled = [name for name in LEVELLED.values() if has(points, name)]
    kind = geoid_kind(geoid) or "geoid_height"
    if to is not None:
        target = choose(str(to).removesuffix("_height"), _TARGETS, "kind of height") + "_height"
    else:
        target = "ellipsoidal_height" if levelled and not has(points, "ellipsoidal_height") else LEVELLED[kind]
    upwards = target == "ellipsoidal_height"
    sources = sorted(LEVELLED.values(), key=LEVELLED[kind].__ne__) if upwards else ["ellipsoidal_height"]
    source = next((name for name in [*sources, "height"] if has(points, name)), None)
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
