"""A table's names, and its east, north and heights in the units that it states. Every route to the map passes here."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoidcore.errors import GeoidError, warn
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.crs import is_geographic, lies_off_wgs84
from geoidcore.reference.projections import AXES, Projection, map_projection, metres_in

if TYPE_CHECKING:
    import pandas as pd

_OF_STATED_KIND = ("ellipsoidal_height", "orthometric_height", "normal_height")
POINT_HEIGHTS = ("height", *_OF_STATED_KIND)
HEIGHT_COLUMNS = (*POINT_HEIGHTS, "geoid_height", "height_anomaly")


class MapPoints(NamedTuple):
    east: Floats  # in the projection's own unit, like north
    north: Floats
    lat: Floats
    lon: Floats


def point_ids(points: pd.DataFrame) -> NDArray[np.object_]:
    """The `id` column, or else the row numbers from 1."""
    return points["id"].to_numpy(dtype=object) if "id" in points else np.arange(1, len(points) + 1).astype(object)


def has(table: pd.DataFrame, *columns: str) -> bool:
    """Whether each of the columns is there and holds something."""
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise GeoidError(f"Points must be a pandas.DataFrame, not {type(table).__name__}. Read them with read_points.")
    return all(column in table and table[column].notna().any() for column in columns)


def has_plain_height(table: pd.DataFrame) -> bool:
    """Whether `height` is there, and is more than the copy that `read_points` keeps of a height of a stated kind."""
    named = (name for name in _OF_STATED_KIND if name in table)
    return has(table, "height") and not any(table["height"].equals(table[name]) for name in named)


def stated_units(points: pd.DataFrame) -> Mapping[str, Any]:
    units = getattr(points, "attrs", {}).get("units")
    return units if isinstance(units, Mapping) else {}


def metres_of_column(table: pd.DataFrame, column: str) -> float:
    """In the unit of a column of heights; one for any other."""
    units = stated_units(table)
    return metres_in(units[column], f"The column `{column}`") if column in HEIGHT_COLUMNS and column in units else 1.0


def numbers(table: pd.DataFrame, column: str) -> Floats:
    """A column as floats, NaN where it is empty or absent. Heights are in metres."""
    if column not in table:
        return np.full(len(table), np.nan)
    try:
        values = table[column].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise GeoidError(f"The column `{column}` must hold numbers: {error}.") from None
    return np.where(np.isfinite(values), values * metres_of_column(table, column), np.nan)


def east_north(points: pd.DataFrame, crs: str | int | None) -> tuple[Floats, Floats]:
    """A table's `east` and `north` in the projection's own unit; as they stand if no projection is named."""
    east, north = (numbers(points, axis) for axis in AXES)
    return (east, north) if crs is None else map_projection(crs).coordinates(east, north, stated_units(points))


def warn_of_unstated_heights(names: list[str], reason: str) -> None:
    if names:
        warn(
            f"{reason}, and {' and '.join(names)} state{'s' * (len(names) == 1)} no unit. Heights are then taken as "
            f"metres. State the unit in the header, as in '{names[0]} (usft)' or '{names[0]} (m)'; with "
            f"`read_points(columns=…)`, as in '{names[0]} (usft)=HEADER'; or in a DataFrame's attrs['units']."
        )


def check_height_units(points: pd.DataFrame, projection: Projection) -> None:
    """Where the map is in feet, heights usually are too. The table reader judges a file that states its map's unit."""
    units = stated_units(points)
    if projection.metres_per_unit != 1 and str(units.get("east")) != "m":
        warn_of_unstated_heights(
            [name for name in HEIGHT_COLUMNS if name in points and name not in units],
            f"The unit of the projection {projection.definition} is the {projection.unit_name}",
        )


def on_map(points: pd.DataFrame, crs: str | int) -> MapPoints:
    """The points of a table that has `east` and `north` in the projection `crs`."""
    (east, north), named = east_north(points, crs), map_projection(crs)
    projection = named.oriented_for(east, north)
    if projection is not named:
        warn(
            f"The points lie in the area of the projection {crs} only if `east` is its southing and `north` its "
            "westing, and are taken so. Name the westing `east` and the southing `north`."
        )
    lat, lon = projection.locate(east, north)
    projection.warn_of_slips(east, north, "east" in stated_units(points))
    check_height_units(points, projection)
    return MapPoints(east, north, lat, lon)


def lat_lon(points: pd.DataFrame, crs: str | int | None) -> tuple[Floats, Floats]:
    """From `east` and `north` if the table has them and their projection is named; otherwise `lat` and `lon`."""
    if crs is not None and all(np.isfinite(numbers(points, axis)).any() for axis in AXES):
        return on_map(points, crs)[2:]
    if crs is not None and is_geographic(str(crs)) and lies_off_wgs84(str(crs)):
        warn(f"The `crs` option describes only east and north. Latitudes and longitudes are not moved from {crs}.")
    return numbers(points, "lat"), numbers(points, "lon")


def with_columns(table: pd.DataFrame, added: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """A copy of the table with more columns, none of which replaces one of its own."""
    table = table.copy()
    for name, values in added.items():
        while name in table:
            name += "_computed"
        table[name] = values
    return table


def added_columns(extended: pd.DataFrame, table: pd.DataFrame) -> dict[str, NDArray[Any]]:
    """What `with_columns` added to a table, under the names that it was given."""
    added = {}
    for name, column in extended.iloc[:, table.shape[1] :].items():
        while (shorter := name.removesuffix("_computed")) != name and shorter in table:
            name = shorter
        added[name] = column.to_numpy()
    return added


def respelt_columns(table: pd.DataFrame, names: Iterable[str]) -> dict[str, str]:
    """The header that spells each of these names, as `Dynamic height` does `dynamic_height`, if there is one."""
    spelt = {re.sub(r"[\s_-]+", "_", str(header).strip().lower()): header for header in table}
    return {name: name if name in table else spelt[name] for name in names if name in spelt}


def with_names(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The table with its `respelt_columns` under those names."""
    return table.rename(columns={header: name for name, header in respelt_columns(table, names).items()})
