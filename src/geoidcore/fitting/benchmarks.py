"""The geoid that a table of benchmarks observes."""

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError, listing, warn
from geoidcore.numerics.arrays import Floats
from geoidcore.points.columns import has, has_plain_height, numbers, point_ids
from geoidcore.reference.limits import GEOID_HEIGHTS
from geoidcore.reference.void_codes import warn_of_heights

# What h minus each kind of levelled height is.
LEVELLED = {"geoid_height": "orthometric_height", "height_anomaly": "normal_height"}
_ROUNDING = 0.0151  # m: three figures printed to the centimetre may disagree by this much


def on_reference_datum(table: pd.DataFrame) -> pd.Series:
    """What was `observed`, with the offset of each benchmark's datum, as the differences have it."""
    return table["observed"] + table["offset"].fillna(0.0) if "offset" in table else table["observed"]


def in_use(benchmarks: pd.DataFrame) -> pd.DataFrame:
    """The rows of a fit's table on which the surface rests."""
    return benchmarks[benchmarks["status"] == "used"]


def _names_geoid(table: pd.DataFrame) -> bool:
    return any(has(table, kind) or has(table, "ellipsoidal_height", levelled) for kind, levelled in LEVELLED.items())


def with_heights_named(table: pd.DataFrame) -> pd.DataFrame:
    """Beside the ellipsoidal height, a plain `height`, such as a surveyor's elevation, is the levelled one."""
    if _names_geoid(table) or not (has(table, "ellipsoidal_height") and has_plain_height(table)):
        return table
    return table.assign(orthometric_height=numbers(table, "height"))


def gives_geoid(table: pd.DataFrame) -> bool:
    """Whether `observed_geoid` has anything to go on."""
    return _names_geoid(with_heights_named(table))


def heights_used(table: pd.DataFrame) -> dict[str, str]:
    """The columns that `observed_geoid` takes, each with what it stands for."""
    named = with_heights_named(table)
    for kind, levelled in LEVELLED.items():
        pair = {"ellipsoidal_height": "ellipsoidal_height", levelled if named is table else "height": levelled}
        if used := ({kind: kind} if has(named, kind) else {}) | (pair if has(named, *pair.values()) else {}):
            return used
    return {}


def observed_geoid(benchmarks: pd.DataFrame) -> tuple[str, Floats]:
    """`geoid_height` or `height_anomaly`, whichever the benchmarks give, and its values in metres.

    The difference of two heights is preferred to a column that states it, and is checked against that column.
    """
    benchmarks = with_heights_named(benchmarks)
    for kind, levelled in LEVELLED.items():
        values = stated = numbers(benchmarks, kind) if has(benchmarks, kind) else None
        if has(benchmarks, "ellipsoidal_height", levelled):
            values = numbers(benchmarks, "ellipsoidal_height") - numbers(benchmarks, levelled)
            if stated is not None and (differs := np.abs(values - stated) > _ROUNDING).any():
                warn(
                    f"`{kind}` is not ellipsoidal_height − {levelled} at {listing(point_ids(benchmarks)[differs])}. "
                    "The difference of the heights is used."
                )
            if stated is not None:
                values = np.where(np.isnan(values), stated, values)
        if values is not None:
            if (absurd := GEOID_HEIGHTS.excludes(values)).any():
                raise GeoidError(
                    f"The {kind} at {listing(point_ids(benchmarks)[absurd])} is {values[absurd][0]:g} m, which is "
                    "nowhere on Earth. Check the columns and that they are in metres; leave a missing value empty."
                )
            warn_of_heights(numbers(benchmarks, levelled), point_ids(benchmarks), levelled)
            return kind, values
    raise GeoidError(
        "Benchmarks need geoid_height, or ellipsoidal_height with orthometric_height; or height_anomaly, or "
        f"ellipsoidal_height with normal_height. This table has: {listing(benchmarks.columns, 12)}. "
        "Name them with `read_points(columns=…)`."
    )
