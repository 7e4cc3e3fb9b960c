"""Tables with one node in each row, in any order: xyz text, CSV and workbooks."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.gravity.kinds import named_kind
from geoidcore.io.grids.export import Export
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import geographic
from geoidcore.io.grids.nodes import arrange_nodes
from geoidcore.io.grids.numbers import refuse_cut
from geoidcore.io.grids.raster import LoadedRaster, Raster
from geoidcore.io.grids.sidecars import Prj, read_prj, warn_of_prj, with_prj
from geoidcore.io.held import Held
from geoidcore.reference.crs import is_geographic
from geoidcore.reference.statements import REFERENCE_SURFACE, Above, Statement

if TYPE_CHECKING:
    from geoidcore.io.tables import Table

_POSITION, _ON_MAP = ("lat", "lon"), ("north", "east")
_LEAST_SHARE = 0.05  # of the nodes, in a file that is said to be a grid: an island state clipped to its coast
_LEAST_SHARE_UNSAID = 0.51  # any two points are half the nodes of a lattice
# Text has no place to declare its code for voids, and these are the ones in use.
_VOID_CODES = (-99999, -32768, -9999, 9999, 99999)


def _raster(path: Path, table: Table, column: str, least_share: float, position: tuple[str, str]) -> LoadedRaster:
    """With the values as the file has them, and the unit that it states."""
    points, stated = table.points[[*position, column]].dropna(subset=list(position)), table.columns.get(column)
    north, east, values = (points[name].to_numpy(float) for name in (*position, column))
    values = values / stated.unit.factor if stated and stated.unit else values
    raster = arrange_nodes(path, north, east, values, least_share, position == _POSITION)
    if (coded := np.isin(raster.values.round(6), _VOID_CODES)).any():
        warn(f"{path}: {coded.sum():,} nodes with the value {raster.values[coded][0]:g} are taken for voids.")
        raster.values[coded] = np.nan
    if (absent := raster.lattice.whole.size - len(points)) > 0:
        warn(f"{path} lacks {absent:,} of its {raster.lattice.whole.size:,} nodes. They are voids.")
    in_metres = position != _POSITION and table.columns["east"].unit is not None
    said = stated.stated if stated else Statement((table.headers[column],))
    names = sorted((name for name in said.names if name not in (column, "z")), key=lambda name: not named_kind(name))
    attrs = {
        "units": said.unit,
        "long_name": next(iter(names), None),
        "ellipsoid": said.ellipsoid,
        REFERENCE_SURFACE: str(said.above or Above.SEA_LEVEL) if column == "ellipsoidal_height" else None,
    }
    return replace(raster, attrs=attrs, axis_unit=1.0 if in_metres else None)


def grid_in_table(table: Table) -> LoadedRaster | None:
    """The grid of `value`, if a table's points are more than half the nodes of a lattice in degrees."""
    try:
        raster = _raster(table.path, table, "value", _LEAST_SHARE_UNSAID, _POSITION)
        return replace(raster, lattice=geographic(table.path, raster.lattice))
    except GeoidError:
        return None


def _value_column(file: GridFile, table: Table) -> str:
    points = table.points
    others = [str(name) for name in points if name not in (*_POSITION, *_ON_MAP, "id")]
    known = [name for name in others if points[name].dtype == float and name != "sigma"]
    likely = ["value"] if "value" in others else known or others
    if file.layer is None and len(likely) != 1:
        raise GeoidError(
            f"{file.path}: cannot tell which column holds the grid's values. Name it `value` in the `columns` option."
        )
    by_name = {table.headers.get(name, name): name for name in others} | {name: name for name in others}
    return by_name[file.choose_layer(by_name) or likely[0]]


def read(file: GridFile) -> Raster:
    prj = read_prj(file.path if file.is_workbook else file.unpacked_path, shared=True)
    # A header may call the values anything; bare numbers can only be a position and a value.
    is_bare = not (file.is_workbook or "columns" in file.table_options or re.search(r"(?i)[b-df-mo-z]", file.opening))
    return _read(file, file.path, prj, is_bare)


def read_frame(file: GridFile, frame: Held) -> Raster:
    return _read(file, frame, None, is_bare=False)


def _read(file: GridFile, source: Path | Held, prj: Prj | None, is_bare: bool) -> Raster:
    from geoidcore.io.tables import read_table

    crs = file.crs or (prj.crs if prj else None)
    options: dict[str, Any] = file.table_options | {"projected": crs is not None and not is_geographic(crs)}
    table = read_table(source, required=(*_POSITION, "value") if is_bare else _POSITION, voids=["value"], **options)
    position = _ON_MAP if options["projected"] and set(_ON_MAP) <= set(table.headers) else _POSITION
    if options["projected"] and position == _POSITION:
        if file.crs:
            raise GeoidError(
                f"{file.path} has no `east` and `north` for its `crs`. Name them with the `columns` option."
            )
        prj = None
    column = name = _value_column(file, table)
    if table.points[column].dtype != float:  # under a header that means nothing to the table reader
        options["columns"] = {axis: table.headers[axis] for axis in position} | {"value": column}
        table, column = read_table(source, **options), "value"
    if table.points[column].isna().all():
        raise GeoidError(f"{file.path} has no value in its column '{name}'. Name the right one as the `layer`.")
    if isinstance(source, Path) and not file.is_workbook and not file.text[-1:].isspace():
        refuse_cut(file.path, re.findall(r"[^\s,;]+$", file.text[-2000:], re.MULTILINE)[-12:])
    raster = _raster(file.path, table, column, _LEAST_SHARE, position)
    return with_prj(replace(raster, name=None if name == "value" else name), prj)


def write(export: Export) -> Iterator[bytes]:
    """Longitude first and the northern row first, as GDAL and GMT expect."""
    export.refuse_values(np.isin(export.values.round(6), _VOID_CODES), "in a table that stands for a void")
    warn_of_prj(export.path, read_prj(export.path, shared=True))
    gap = "," if export.format == "csv" else " "
    # GDAL accepts NaN among the first lines only under a header that it knows.
    header = "z" if export.format == "xyz" and np.isnan(export.values).any() else "value"
    yield f"lon{gap}lat{gap}{header}\n".encode()
    template = "".join(f"{lon:.9f}{gap}@{gap}%.6f\n" for lon in export.lattice.lon)
    for lat, row in zip(export.lattice.lat[::-1], export.values[::-1], strict=True):
        yield (template.replace("@", f"{lat:.9f}") % tuple(row.tolist())).replace("nan", "NaN").encode()
