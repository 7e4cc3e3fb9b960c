"""What a table of benchmarks says: names, numbers and the observed geoid."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoidcore.errors import GeoidError, warn
from geoidcore.reference.arrays import Floats

# What h minus each kind of levelled height is.
LEVELLED = {"geoid_height": "orthometric_height", "height_anomaly": "normal_height"}
_ROUNDING = 0.0151  # m: three figures printed to the centimetre may disagree by this much
_LARGEST_GEOID_HEIGHT = 200.0  # m


def listing(names: Iterable[object], most: int = 5) -> str:
    """The first few names, for a message."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def point_ids(points: pd.DataFrame) -> NDArray[np.object_]:
    """The `id` column, or else the row numbers from 1."""
    return points["id"].to_numpy(dtype=object) if "id" in points else np.arange(1, len(points) + 1).astype(object)


def numbers(table: pd.DataFrame, column: str) -> Floats:
    """A column as floats, NaN where it is empty or absent."""
    if column not in table:
        return np.full(len(table), np.nan)
    try:
        values = table[column].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise GeoidError(f"The column `{column}` must hold numbers: {error}.") from None
    return np.where(np.isfinite(values), values, np.nan)


def has(table: pd.DataFrame, *columns: str) -> bool:
    """Whether each of the columns is there and holds something."""
    if not isinstance(table, pd.DataFrame):
        raise GeoidError(f"Points must be a pandas.DataFrame, not {type(table).__name__}. Read them with read_points.")
    return all(column in table and table[column].notna().any() for column in columns)


def gives_geoid(table: pd.DataFrame) -> bool:
    """Whether `observed_geoid` has anything to go on."""
    return any(has(table, kind) or has(table, "ellipsoidal_height", levelled) for kind, levelled in LEVELLED.items())


def observed_geoid(benchmarks: pd.DataFrame) -> tuple[str, Floats]:
    """`geoid_height` or `height_anomaly`, whichever the benchmarks give, and its values in metres.

    The difference of two heights is preferred to a column that states it, and is checked against that column.
    """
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
            if (absurd := np.abs(values) > _LARGEST_GEOID_HEIGHT).any():
                raise GeoidError(
                    f"The {kind} at {listing(point_ids(benchmarks)[absurd])} is {values[absurd][0]:g} m, which is "
                    "nowhere on Earth. Check the columns and that they are in metres; leave a missing value empty."
                )
            return kind, values
    raise GeoidError(
        "Benchmarks need geoid_height, or ellipsoidal_height with orthometric_height; or height_anomaly, or "
        f"ellipsoidal_height with normal_height. This table has: {listing(benchmarks.columns, 12)}."
    )
