"""The one table reader."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError, warn
from geoidcore.gravity.kinds import named_kind
from geoidcore.io.foreign import refuse_foreign_text
from geoidcore.io.held import Held, is_frame, path_of
from geoidcore.io.tables.body import Body, open_body
from geoidcore.io.tables.checks import check_cells, refuse_mixed_remarks, warn_of_packed_angles
from geoidcore.io.tables.column import Column
from geoidcore.io.tables.frames import FrameBody, frame_body
from geoidcore.io.tables.geojson import read_geojson
from geoidcore.io.tables.headers import Columns, Wanted, assign_columns, list_or_mapping, required_columns
from geoidcore.io.tables.headless import evident_columns
from geoidcore.io.tables.numbers import Notation, degrees
from geoidcore.io.tables.remarks import REMARKED, remark_columns, remark_of
from geoidcore.io.tables.table import ANGLES, Table
from geoidcore.io.tables.vocabulary import COLUMNS
from geoidcore.io.text import is_geojson
from geoidcore.numerics.arrays import Floats
from geoidcore.points.columns import HEIGHT_COLUMNS, stated_units, warn_of_unstated_heights
from geoidcore.reference.projections import AXES, MetresAsRead
from geoidcore.reference.units import FOOT, METRE, PACKED, SEXAGESIMAL, US_FOOT

VALUE_HEADER = "value_header"  # in a DataFrame's attrs: what its file called the column `value`
_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


def _notation(body: Body, numeric: list[Column], decimal: str | None) -> Notation:
    """The decimal mark of the table as a whole."""
    if decimal is not None:
        if str(decimal).lower() not in _MARKS:
            raise GeoidError(f"Unknown decimal mark '{decimal}'. Choose from: point, comma.")
        return Notation.stated(_MARKS[decimal.lower()])
    sample = [
        cell + "0" * (column.name in ANGLES and cell[-1:].isdigit())  # an angle has no thousands
        for column in numeric
        for row in body.layout.sample[:50]
        for cell in row.cells[column.positions[0] :][:1]
    ]
    shown = Notation.shown_by(sample)
    commas = body.delimiter == ";" and not any("." in cell for cell in sample)
    return Notation(shown.decimal or frozenset("," if commas and "," in "".join(sample) else "."), shown.thousands)


def _names(cells: pd.Series) -> pd.Series:
    """Ids that look alike must be equal, however their accents and blanks were typed."""
    return cells.str.normalize("NFC").str.replace("\xa0", " ")


def _is_sexagesimal(column: Column) -> bool:
    return column.unit is not None and column.unit.kind in (SEXAGESIMAL.kind, PACKED.kind)


def _converted(values: Any, column: Column, where: str) -> Any:
    if column.unit is None:
        return values
    factor = column.unit.factor
    if factor < 0 and not (values > 0).any():
        warn(f"{where} says south or west, and its values are negative too. They are taken as south or west.")
        factor = -factor
    return values * factor + column.unit.offset


def _note_units(table: Table) -> None:
    """Where east and north may be in feet, it matters later which lengths have been converted to metres."""
    columns, points = table.columns, table.points
    heights = [name for name in HEIGHT_COLUMNS if name in columns]
    units: dict[str, str] = {
        name: MetresAsRead.of(points[name].to_numpy()) for name in AXES if name in columns and columns[name].unit
    }
    if "east" in columns and columns["east"].unit in (FOOT, US_FOOT):
        unstated = [name for name in heights if not columns[name].unit]
        warn_of_unstated_heights(unstated, f"{table.path}: east and north are in feet")
    elif "east" in columns and not units:
        units = {name: "m" for name in heights if columns[name].unit}
    if units:
        points.attrs["units"] = units


def _carry_notes(table: Table, frame: pd.DataFrame) -> None:
    """What `read_points` or a user has noted of a DataFrame, and its headers do not say."""
    points, noted = table.points, stated_units(frame)
    unstated = [axis for axis in AXES if axis in table.columns and not table.columns[axis].unit]
    if axes := {axis: noted[table.headers[axis]] for axis in unstated if table.headers[axis] in noted}:
        points.attrs["units"] = {**stated_units(points), **axes}
    if table.headers.get("value") == "value" and VALUE_HEADER in frame.attrs:
        points.attrs[VALUE_HEADER] = frame.attrs[VALUE_HEADER]


def _numbers(body: Body, frame: pd.DataFrame, column: Column, notation: Notation, header: str) -> Floats:
    parts = (frame[place].tolist() for place in column.positions)
    cells = [" ".join(row).strip() for row in zip(*parts, strict=True)]
    read: Callable[[str], float] = notation.number
    if column.name in ANGLES:
        kind = column.unit.kind if column.unit else None
        read = partial(
            degrees,
            hemispheres=ANGLES[column.name][0],
            sexagesimal=kind == SEXAGESIMAL.kind,
            packed=kind == PACKED.kind,
        )
    elif len(notation.decimal) > 1:  # the columns differ, so each must speak for itself
        own = Notation.shown_by(cells)
        read = Notation(own.decimal, own.thousands | notation.thousands).number
    values: list[float] = []
    faults, unread = [], iter(cells)
    while len(values) < len(cells):
        try:
            values.extend(map(read, unread))
        except ValueError as error:
            row = len(values)
            faults.append(f"{body.place(row)}, column '{header}': '{cells[row][:40]}' {error}.")
            if not column.by_longer_name:
                raise GeoidError(faults[0]) from None
            values.append(np.nan)
    if faults:  # in a column that the work may not need
        warn(f"{faults[0]} It is taken as empty{f', like {len(faults) - 1} more' * (len(faults) > 1)}.")
    return np.array(values)


def read_table(
    source: str | Path | Held,
    columns: Columns | None = None,
    *,
    required: Collection[str] = (),
    voids: Collection[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    projected: bool = False,
    suits_value: Callable[[str], bool] | None = None,
    airborne: bool = False,
    archive: bool = False,
) -> Table:
    """Like `read_points`, with the line of each row and the user's own cells. For the last four, see `Wanted`."""
    path, wanted = path_of(source), Wanted(required, projected, suits_value, airborne, archive)
    listed = list_or_mapping(columns or {})
    named = None if isinstance(listed, Mapping) else len(listed)
    if isinstance(source, Held) or is_geojson(path):
        body: Body = frame_body(source.value if isinstance(source, Held) else read_geojson(path), path, named)
    else:
        body = open_body(path, encoding, sheet, named)
    try:
        return _understood(body, columns, wanted, voids, decimal)
    except GeoidError:
        refuse_foreign_text(path, body.text)
        raise


def _understood(
    body: Body, columns: Columns | None, wanted: Wanted, voids: Collection[str], decimal: str | None
) -> Table:
    path, layout = body.path, body.layout
    remark = remark_of(layout)
    if not columns and not layout.headers:
        columns = evident_columns(layout, wanted, path)
    known, skipped = assign_columns(layout.headers, layout.numeric, layout.width, columns, wanted, remark, path)
    owners = {place: column for column in known for place in column.positions}
    labels = [owners[place].name if place in owners else f"column_{place + 1}" for place in range(layout.width)]
    titles = [header or label for header, label in zip(layout.headers or labels, labels, strict=True)]

    numeric = [column for column in known if not column.is_text]
    notation = _notation(body, numeric, decimal)
    mark, first = min(notation.decimal), layout.sample[0].cells
    plain = [
        place
        for column in numeric
        if len(column.positions) == 1 and not _is_sexagesimal(column)
        for place in column.positions
        if all(re.fullmatch(r"[-+.,\deE]*|NaN|nan", cell) for cell in first[place : place + 1])
    ]
    decimals = list(plain)
    frame = body.parse(plain, mark) if len(first) == layout.width else None
    if frame is None:
        frame, plain = body.cells(max(owners, default=0) + 1, wanted.archive), []

    points: dict[str, Any] = {}
    for place, title in enumerate(titles):
        column = owners.get(place)
        if column is None:
            if place not in skipped:
                points[f"{title}_{place + 1}" if title in points or title in COLUMNS else title] = frame[place]
        elif column.is_text:
            points[column.name] = frame[place] if body.text and body.text.isascii() else _names(frame[place])
        elif place == column.positions[0]:
            values = frame[place] if place in plain else _numbers(body, frame, column, notation, title)
            points[column.name] = _converted(values, column, f"{path}: the header '{title}'")
    headers = {column.name: titles[column.positions[0]] for column in known}
    by_name = {column.name: column for column in known}
    table = Table(path, pd.DataFrame(points, copy=False), headers, body.delimiter, mark, by_name, body, labels)
    _note_units(table)
    if isinstance(body, FrameBody):
        _carry_notes(table, body.frame)
    plain_height = next((column.name for column in known if column.is_plain_height), "height")
    required = [name for name in required_columns(wanted, by_name) if name not in voids and not wanted.archive]
    check_cells(table, [plain_height if name == "height" else name for name in required])
    refuse_mixed_remarks(table, frame, remark)
    warn_of_packed_angles(table, decimals)
    return table


def read_points(
    path: str | Path | pd.DataFrame,
    columns: Columns | None = None,
    *,
    required: Collection[str] = (),
    voids: Collection[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table of points from CSV, TSV, aligned text, a GRAVSOFT list, a workbook or a DataFrame.

    Known columns come under their own names, as floats in degrees, metres, mGal and °C, with NaN for an empty cell.
    `id`, `from`, `to` and unknown columns are text. `east` and `north` are converted only if they state a unit, and
    `attrs["units"]` then says that they are in metres; otherwise they are taken to be in their projection's unit.
    A column that is known by one of the longer names of survey software also stays, as text, under its own header.
    One such as `Elevation (NAVD88)` is named after the surface that it states, and also stays as `height`.

    columns: the names in the file's order (`skip` ignores one), or a mapping of names to the file's headers.
        Either may be a string: "id,lat,lon" or "north=X,east=Y".
    required: columns that must be there, with a value in every row.
    voids: required columns that may have empty cells all the same.
    decimal: "point" or "comma", where the file leaves 1,234 or 1.234 ambiguous.
    encoding: the code page of text that is not in Unicode.
    sheet: the name of the sheet, where a workbook has several with numbers.
    """
    if not is_frame(path) and not isinstance(path, str | os.PathLike):
        raise GeoidError(f"Points are read from a path or a pandas.DataFrame, not from a {type(path).__name__}.")
    source = Held(path, Path("The DataFrame")) if is_frame(path) else path
    table = read_table(source, columns, required=required, voids=voids, decimal=decimal, encoding=encoding, sheet=sheet)
    names = table.columns["value"].stated.names if "value" in table.columns else ()
    if named_kind(header := next(filter(named_kind, names), None)) not in (None, "free_air", "observed"):
        table.points.attrs[VALUE_HEADER] = header
    for name, column in table.columns.items():
        if column.is_plain_height and "height" not in table.points:
            table.points["height"] = table.points[name]
        if column.by_longer_name and table.headers[name] not in table.points:
            table.points[table.headers[name]] = table.cells.iloc[:, column.positions[0]]
    if remark_columns(table.layout):  # whose unit holds no longer for what has been converted
        converted = [name for name, column in table.columns.items() if column.unit and column.unit.kind == METRE.kind]
        converted += ["height"] * any(table.columns[name].is_plain_height for name in converted)
        table.points.attrs["units"] = {
            **stated_units(table.points),
            **{name: "m" for name in converted if name in REMARKED},
        }
    return table.points
