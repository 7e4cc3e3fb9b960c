"""Between ellipsoidal and levelled heights: h = H + N."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from geoidcore.errors import GeoidError, choose, listing, warn
from geoidcore.fitting.benchmarks import LEVELLED, has, point_ids
from geoidcore.fitting.coordinates import locate
from geoidcore.fitting.lookup import incomplete, look_up
from geoidcore.fitting.plausibility import checked_geoid
from geoidcore.fitting.surface import Surface
from geoidcore.reference.arrays import Floats
from geoidcore.reference.map_points import numbers, with_columns
from geoidcore.reference.surfaces import surface_kind
from geoidcore.reference.void_codes import warn_of_heights

if TYPE_CHECKING:
    import xarray as xr

_TARGETS = ("orthometric", "normal", "ellipsoidal")


def geoid_at(geoid: xr.DataArray | Surface, points: pd.DataFrame, method: str | None, crs: str | int | None) -> Floats:
    """A grid or a fitted surface at each row; NaN, with a warning, where it has no value."""
    if isinstance(geoid, Surface):
        return geoid.predict(points, crs=crs, method=method)
    return look_up(checked_geoid(geoid), locate(points, crs), point_ids(points), method)


def geoid_kind(geoid: xr.DataArray | Surface) -> str | None:
    """`geoid_height` or `height_anomaly`, if the surface or the grid's name tells."""
    if isinstance(geoid, Surface):
        return geoid.kind
    return surface_kind(getattr(geoid, "name", None), getattr(geoid, "attrs", {}))


def check_kind(geoid: xr.DataArray | Surface, kind: str) -> None:
    """Warn if a geoid meets normal heights, or a quasigeoid orthometric ones."""
    if geoid_kind(geoid) not in (None, kind):
        warn(
            f"The surface gives the {geoid_kind(geoid)}, but {LEVELLED[kind]} goes with the {kind}. "
            "The two differ by decimetres in mountains."
        )


def convert_heights(
    points: pd.DataFrame,
    geoid: xr.DataArray | Surface,
    to: str | None = None,
    *,
    method: str | None = None,
    crs: str | int | None = None,
) -> pd.DataFrame:
    """A copy of `points` with two more columns, in metres: the geoid, and the height of the kind `to`.

    `to` is orthometric or normal (from `ellipsoidal_height`), or ellipsoidal (from `orthometric_height` or
    `normal_height`); by default it follows from the columns. A plain `height` may stand for the source. A new column
    whose name is taken ends in `_computed`. A point that the geoid misses gets NaN, with a warning.
    """
    _, added = conversion(points, geoid, to, method, crs)
    return with_columns(points, added)


def conversion(
    points: pd.DataFrame, geoid: xr.DataArray | Surface, to: str | None, method: str | None, crs: str | int | None
) -> tuple[str, dict[str, Floats]]:
    """The name of the column that `convert_heights` starts from, and the two that it adds."""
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
            "Name the column with the `columns` option."
        )
    if source == "height" and to is None:
        warn("`height` is taken for the ellipsoidal height. Confirm or reverse the direction with the `to` option.")
    kind = next((key for key, name in LEVELLED.items() if name in (source, target)), kind)
    check_kind(geoid, kind)
    separation, given = geoid_at(geoid, points, method, crs), numbers(points, source)
    incomplete(given, locate(points), point_ids(points))
    warn_of_heights(given, point_ids(points), source)
    return source, {kind: separation, target: given + separation if upwards else given - separation}
