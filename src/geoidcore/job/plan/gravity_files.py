"""The job's gravity files, each read as a grid or as stations and checked for its unit."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError, warn
from geoidcore.gravity.plausibility import likely_unit, plausible
from geoidcore.gravity.reductions import Convention
from geoidcore.io.grids import is_grid, points_to_grid
from geoidcore.io.grids.sources import open_grid
from geoidcore.job.spec.schema import Gravity
from geoidcore.reference.arrays import Floats, Integers, Mask
from geoidcore.reference.lattice import grid_values
from geoidcore.reference.limits import HEIGHTS
from geoidcore.reference.windowed import HeldGrid, Windowed

if TYPE_CHECKING:
    from geoidcore.io.tables import Table

_HEIGHTS = ("orthometric_height", "normal_height", "height", "ellipsoidal_height")
_HEADER_KINDS = {
    "simple.?b|^sba\\b": "simple_bouguer",
    "bouguer|^c?ba\\b": "bouguer",
    "faye": "faye",
    "free|^faa?\\b": "free_air",
}


@dataclass(frozen=True)
class GravityGrid:
    """`entry` has its `kind` settled, here and in `StationFile`."""

    entry: Gravity
    path: Path
    source: Windowed
    files: tuple[Path, ...]


@dataclass(frozen=True)
class StationFile:
    """Stations as the file gives them. `height` is NaN if it has none, and `sigma` zero."""

    entry: Gravity
    path: Path
    ids: NDArray[Any]
    lat: Floats
    lon: Floats
    height: Floats
    height_name: str
    value: Floats
    sigma: Floats
    labels: list[str]  # of its surveys, in the order in which they first appear; one empty label if it names none
    survey: Integers  # which of them

    @property
    def usable(self) -> Mask:
        """Whether each station's value and height can be on Earth at all."""
        return plausible(self.entry.kind, self.value + self.entry.offset) & ~HEIGHTS.excludes(self.height)

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path,)


def convention(entry: Gravity, heights: str = "height") -> Convention:
    """Of an entry whose kind is settled."""
    return Convention(str(entry.kind), entry.offset, entry.tide_system, entry.atmosphere, heights)


def settle_kind(entry: Gravity, path: Path, values: NDArray[np.floating], header: str = "") -> Gravity:
    """The entry with its kind, which the values must fit. Unless it is given, header and size tell it."""
    named = next((kind for pattern, kind in _HEADER_KINDS.items() if re.search(pattern, header.lower())), None)
    if named and entry.kind and named not in entry.kind:
        warn(f"{path}: the column headed '{header}' is taken as {entry.kind}, as the job's `kind` says.")
    values = values[np.isfinite(values)]
    typical = float(np.median(values)) + entry.offset if values.size else 0.0
    entry = entry.model_copy(update={"kind": entry.kind or ("observed" if typical > 9e5 else named or "free_air")})
    if not values.size:
        return entry
    mend = None
    if likely := likely_unit(entry.kind, values):
        mend = "They seem to be in {}: multiply them by {:g}.".format(*likely)
    elif plausible(entry.kind, values + entry.offset).mean() < 0.8:
        mend = "Check the unit and the columns."
        if 9e5 < typical < 1e6:
            mend = "For observed gravity set `kind: observed`."
        elif entry.kind == "observed":
            mend = "For anomalies set their `kind`; add a constant that was left off as `offset`."
    if mend:
        what = "observed gravity" if entry.kind == "observed" else "anomalies"
        raise GeoidError(f"{path}: values from {values.min():.7g} to {values.max():.7g} are not {what} in mGal. {mend}")
    return entry


def read_gravity(entry: Gravity, path: Path) -> GravityGrid | StationFile:
    """A table is a grid if its points fill a lattice and have no heights, sigmas or surveys of their own."""
    options = entry.table_options
    if entry.layer or is_grid(path, **options):
        source = open_grid(path, entry.layer, **options)
        return GravityGrid(entry, path, source, source.files)
    from geoidcore.io.tables import read_table

    table = read_table(path, required=("lat", "lon", "value"), voids=("value",), **_with_value(options))
    points = table.points
    heights = [name for name in _HEIGHTS if name in table.headers]
    survey, labels = (
        points["survey"].str.strip().factorize() if "survey" in points else (np.zeros(len(points), int), [""])
    )
    grid = None if heights or "sigma" in table.headers or len(labels) > 1 else points_to_grid(points, "value", path)
    values = points["value"].to_numpy(float) if grid is None else grid.values
    entry = settle_kind(entry, path, values, table.headers["value"])
    if grid is not None:
        return GravityGrid(entry, path, HeldGrid(*grid_values(grid)), (path,))
    if not heights and entry.kind == "observed":
        raise GeoidError(f"{path}: observed gravity needs each station's height. Name its column in `columns`.")
    ids = points["id"].to_numpy(object) if "id" in points else np.arange(1, len(points) + 1)
    lat, lon = (points[name].to_numpy(float) for name in ("lat", "lon"))
    height = _complete(table, heights[0]) if heights else np.full(len(points), np.nan)
    name = heights[0] if heights else "height"
    value, sigma = _complete(table, "value"), _sigmas(table, entry)
    return StationFile(entry, path, ids, lat, lon, height, name, value, sigma, list(labels), survey)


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


def _complete(table: Table, name: str) -> Floats:
    values = table.points[name].to_numpy(float)
    if (empty := np.isnan(values)).any():
        where = table.where(int(empty.argmax()), name)
        raise GeoidError(f"{where}: the cell has no value ({empty.sum():,} in all). Fill it in or remove the row.")
    return values


def _sigmas(table: Table, entry: Gravity) -> Floats:
    if "sigma" not in table.headers:
        return np.full(len(table.points), entry.sigma or 0.0)
    sigma = table.points["sigma"].to_numpy(float)
    if (wrong := (sigma < 0) | (sigma > 1000)).any():
        row = int(wrong.argmax())
        raise GeoidError(f"{table.where(row, 'sigma')}: {sigma[row]:g} is no standard deviation in mGal. Correct it.")
    return np.nan_to_num(sigma, nan=entry.sigma or 0.0)
