"""The job's gravity files, each read as a grid or as stations and checked for its unit."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError, warn
from geoidcore.gravity.plausibility import flown_in_feet, likely_offset, plausible
from geoidcore.gravity.reductions import Convention
from geoidcore.io.grids import is_grid
from geoidcore.io.grids.description import Request, unit_of_values
from geoidcore.io.grids.sources import GridSource, open_grid, table_as_grid
from geoidcore.io.held import Held, path_of
from geoidcore.job.plan.gravity_kind import settle_kind, suits_kind
from geoidcore.job.plan.review import Use, adopt_exported, uses_in
from geoidcore.job.spec.schema import Gravity
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.points.columns import has_plain_height, lat_lon
from geoidcore.reference.ellipsoid import ELLIPSOIDS
from geoidcore.reference.limits import FLIGHT_HEIGHTS, HEIGHTS
from geoidcore.reference.quantities import GRAVITY
from geoidcore.reference.statements import Statement
from geoidcore.reference.units import words
from geoidcore.reference.void_codes import is_depth_code

if TYPE_CHECKING:
    import pandas as pd

    from geoidcore.io.tables import Table

_HEIGHTS = ("orthometric_height", "normal_height", "height", "ellipsoidal_height")


@dataclass(frozen=True)
class GravityGrid:
    """`entry` has its `kind` settled, here and in `StationFile`."""

    entry: Gravity
    path: Path
    source: GridSource
    stated: Statement
    columns: dict[str, Any] | None = None  # of a table, as `Table.account` gives them


@dataclass(frozen=True)
class StationFile:
    """Stations as the file gives them. `height` is NaN if it has none, and `sigma` zero.

    A row that lacks anything it needs has NaN as its `value`.
    """

    entry: Gravity
    path: Path
    stated: Statement  # of its values
    ids: NDArray[Any]
    lat: Floats
    lon: Floats
    height: Floats
    height_name: str
    value: Floats
    sigma: Floats
    labels: list[str]  # of its surveys, in the order in which they first appear; one empty label if it names none
    survey: Integers  # which of them
    has_value: Mask  # that gravity can have
    possible: Mask  # whether each station's value and height can be on Earth at all
    use: NDArray[np.int8]  # a `Use`
    usable: Mask  # whether it is possible, and not excluded
    track: Integers  # which of its lines each station lies on; −1 for none
    line_labels: list[str]
    line_survey: Integers
    columns: dict[str, Any]  # as `Table.account` gives them


def convention(item: GravityGrid | StationFile) -> Convention:
    """Of a file whose kind is settled."""
    entry, heights = item.entry, item.height_name if isinstance(item, StationFile) else "height"
    ellipsoid = item.stated.ellipsoid if item.stated.ellipsoid in ELLIPSOIDS else None
    return Convention(str(entry.kind), entry.offset, entry.tide_system, entry.atmosphere, heights, ellipsoid)


def height_column(table: Table, order: tuple[str, ...] = _HEIGHTS) -> str | None:
    """The first of these that is not much emptier than another."""
    names = [name for name in order if name in table.headers and (name != "height" or has_plain_height(table.points))]
    filled = {name: table.points[name].count() for name in names}
    return next((name for name in names if filled[name] > 0.9 * max(filled.values())), None)


def holds_grid(entry: Gravity, origin: Path | Held) -> bool:
    """Whether it can only be one."""
    return bool(entry.layer) or is_grid(origin, **entry.table_options)


def read_gravity(entry: Gravity, origin: Path | Held) -> GravityGrid | StationFile:
    """A table is a grid if its points fill a lattice and have no heights, sigmas or surveys of their own."""
    options, path = entry.table_options, path_of(origin)
    if holds_grid(entry, origin):
        grid = open_grid(origin, quantity=GRAVITY, **entry.grid_options)
        return GravityGrid(entry, path, grid, grid.stated)
    table = read_gravity_table(entry, origin)
    heights = height_column(table)
    several = "survey" in table.points and table.points["survey"].str.strip().nunique() > 1
    has_stations = (
        heights or {"sigma", "use"} & set(table.headers) or several or (entry.crs and "east" in table.headers)
    )
    request = Request(GRAVITY, entry.unit, entry.crs)
    if not has_stations and (source := table_as_grid(table, origin, request, options)):
        return GravityGrid(entry, path, source, source.stated, _account(entry, table, None, ()))
    return stations_of(entry, table, heights)


def read_gravity_table(entry: Gravity, origin: Path | Held) -> Table:
    from geoidcore.io.tables import VALUE_HEADER, is_exported, read_table

    table = read_table(
        origin,
        required=("lat", "lon", "value"),
        archive=True,
        projected=entry.crs is not None,
        suits_value=partial(suits_kind, entry.kind),
        airborne=entry.airborne,
        **_with_value(entry.table_options),
    )
    if entry.kind is None and (header := table.points.attrs.get(VALUE_HEADER)):
        table.headers["value"], column = header, table.columns["value"]
        column.stated = replace(column.stated, names=(header,))
        warn(
            f"{table.path} was read from a column headed '{header}', which tells its kind. If its values have been "
            "converted since, give their `kind`."
        )
    if is_exported(table.titles):
        adopt_exported(entry, table)
    return table


def stations_of(entry: Gravity, table: Table, heights: str | None) -> StationFile:
    """heights: the column to take."""
    points, path, factor = table.points, table.path, _factor(table, entry)
    use, stated = uses_in(table), table.columns["value"].stated
    lat, lon = lat_lon(points, entry.crs)
    placed = points[list(table.position(entry.crs))].notna().all(axis=1).to_numpy()
    if (lost := np.isnan(lat) & placed).any():
        raise GeoidError(f"{table.where(int(lost.argmax()))}: the point lies nowhere in the projection {entry.crs}.")
    height = (
        points[heights].to_numpy(float) if heights else np.full(len(points), 0.0 if table.layout.is_mgd77t else np.nan)
    )
    value = np.where(_complete(entry, table, heights, placed, use), factor * points["value"].to_numpy(float), np.nan)
    sigma, (survey, labels) = _sigmas(table, entry, factor), _surveys(table, placed)
    if entry.airborne and flown_in_feet(value + entry.offset, lat, height):
        raise GeoidError(
            f"{path}: the flight heights seem to be in feet. State that in their header or in `columns`, as in "
            "'ellipsoidal_height (ft)'."
        )
    entry = settle_kind(entry, path, value, stated, likely_offset(value + entry.offset, lat, height))
    if np.isnan(height).all() and entry.kind == "observed":
        raise GeoidError(f"{path}: observed gravity needs each station's height. Name its column in `columns`.")
    ids = (
        _compact(points["id"].to_numpy(object))
        if "id" in points and points["id"].iloc[:1000].any()
        else np.arange(1, len(points) + 1)
    )
    has_value = plausible(entry.kind, value + entry.offset) & ~np.isin(value, GRAVITY.void_codes())
    possible = has_value & ~is_depth_code(height)
    if heights:
        possible &= (FLIGHT_HEIGHTS if entry.airborne else HEIGHTS).holds(height)
    if (impossible := (use == Use.YES) & ~possible).any():
        raise GeoidError(
            f"{table.where(int(impossible.argmax()), 'use')}: this station has no value and height that can be on "
            "Earth, so it cannot be used. Correct them, or empty this cell."
        )
    track, line_labels, line_survey = _tracks(
        points["line"] if "line" in points and not entry.airborne else None, survey
    )
    return StationFile(
        *(entry, path, stated, ids, lat, lon, height, heights or "height", value, sigma, labels, survey),
        has_value=has_value,
        possible=possible,
        use=use,
        usable=possible & (use != Use.NO),
        track=track,
        line_labels=line_labels,
        line_survey=line_survey,
        columns=_account(entry, table, heights, ("id", "sigma", "survey", "line", "use")),
    )


def _account(entry: Gravity, table: Table, heights: str | None, further: tuple[str, ...]) -> dict[str, Any]:
    """further: the columns that count beside position, height and value."""
    used = {name: name for name in (*table.position(entry.crs), *further, heights) if name}
    if heights == "height":
        used["height"] = "ellipsoidal_height" if entry.airborne else "height above sea level"
    used["value"] = f"value ({entry.kind})" if entry.kind else "value"
    return table.account(used, {"value": entry.unit or "mGal", "sigma": "the values' unit"})


def _surveys(table: Table, placed: Mask) -> tuple[Integers, list[str]]:
    """Each row's number, and the labels. A row without a position, such as a stray line of text, makes no survey."""
    if "survey" not in (points := table.points):
        return np.zeros(len(points), int), [""]
    names = points["survey"].str.strip()
    survey, labels = (names if placed.all() else names.where(placed | names.isin(names[placed]))).factorize()
    spelt = {tuple(words(label.casefold())): label for label in labels}
    if alike := next((label for label in labels if spelt[tuple(words(label.casefold()))] != label), None):
        other = spelt[tuple(words(alike.casefold()))]
        warn(f"{table.path}: '{alike}' and '{other}' are taken as two surveys. If they are one, spell them alike.")
    return survey.clip(min=0), list(labels)


def _tracks(names: pd.Series | None, survey: Integers) -> tuple[Integers, list[str], Integers]:
    """Of ships, by the column `line`. Surveys may use the same names. A name of under three points is no line."""
    if names is None:
        return np.full(survey.size, -1), [], np.empty(0, np.int64)
    name, labels = names.str.strip().factorize(sort=True)
    _, first, line, count = np.unique(survey * len(labels) + name, True, True, True)
    is_line = (count > 2) & (labels[name[first]] != "")
    number = np.where(is_line, np.cumsum(is_line) - 1, -1)
    return number[line], list(labels[name[first[is_line]]]), survey[first[is_line]]


def _compact(ids: NDArray[Any]) -> NDArray[Any]:
    """Short names take a third of the memory in an array of their own."""
    return ids.astype(str) if max(map(len, ids), default=0) <= 12 else ids


def _factor(table: Table, entry: Gravity) -> float:
    """From the values as they were read to mGal."""
    column = table.columns["value"]
    unit = unit_of_values(table.path, column.stated.unit, Request(GRAVITY, entry.unit))
    return unit.factor / (column.unit.factor if column.unit else 1) if unit else 1.0


def _with_value(options: dict[str, Any]) -> dict[str, Any]:
    """In a gravity file, a column named `gravity` is its `value`."""

    def renamed(name: object) -> str:
        return re.sub(r"(?i)(^|,)(\s*)gravity(?=\s*(?:$|[,=(\[]))", r"\1\2value", str(name))

    columns = options.get("columns")
    if isinstance(columns, dict):
        return options | {"columns": columns if "value" in columns else {renamed(k): v for k, v in columns.items()}}
    if columns:
        return options | {"columns": renamed(columns) if isinstance(columns, str) else list(map(renamed, columns))}
    return options


def _complete(entry: Gravity, table: Table, heights: str | None, placed: Mask, use: NDArray[np.int8]) -> Mask:
    """Which rows have all that they need, with a warning that counts the others.

    Those that are excluded need none, nor do those of a result's table, which says why it could not reduce them.
    """
    from geoidcore.io.tables import is_exported

    points = table.points
    lacks = {"a position": ~placed, "a value": points["value"].isna().to_numpy()}
    if heights:
        lacks["a height"] = points[heights].isna().to_numpy()
    if entry.airborne and "line" in table.headers:
        lacks["a line"] = (points["line"] == "").to_numpy()
    lacking = np.logical_or.reduce(list(lacks.values()))
    what = " or ".join(name for name, rows in lacks.items() if rows.any())
    if lacking.all():
        raise GeoidError(
            f"{table.path}: every row lacks {what}. The values are taken from '{table.headers['value']}'; name another "
            "column in `columns`, as value=HEADER."
        )
    if (rows := np.flatnonzero(lacking & (use != Use.NO))).size and not is_exported(table.titles):
        first = table.where(int(rows[0])).removeprefix(f"{table.path}, ")
        warn(f"{table.path}: {rows.size:,} of {len(points):,} rows lack {what}, and are skipped. The first is {first}.")
    return ~lacking


def _sigmas(table: Table, entry: Gravity, factor: float) -> Floats:
    """factor: of the values, whose unit a sigma that states none shares."""
    if "sigma" not in table.headers:
        return np.full(len(table.points), entry.sigma or 0.0)
    sigma = table.points["sigma"].to_numpy(float) * (1 if table.columns["sigma"].unit else factor)
    if (wrong := (sigma < 0) | (sigma > 1000)).any():
        row = int(wrong.argmax())
        raise GeoidError(f"{table.where(row, 'sigma')}: {sigma[row]:g} is no standard deviation in mGal. Correct it.")
    return np.nan_to_num(sigma, nan=entry.sigma or 0.0)
