"""Tables out."""

import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoidcore.errors import GeoidError
from geoidcore.io.tables.numbers import VOIDS, is_number
from geoidcore.io.tables.table import Table
from geoidcore.io.tables.workbook import MAX_ROWS, write_workbook
from geoidcore.points.columns import with_columns
from geoidcore.system.atomic import atomic_path, write_atomically

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _may_hold_formulas(cells: str) -> bool:
    """Each cell follows a line end."""
    return bool(re.search(r"\n(?:[=@\t\r]|[+-](?!\d+[.,]?\d*(?:\n|\Z)))", cells))


def _safe(cells: list[str], delimiter: str) -> list[str]:
    """Text that a spreadsheet will show rather than evaluate, quoted where it must be."""
    joined = "\n" + "\n".join(cells)
    if _may_hold_formulas(joined):
        cells = [
            f"'{cell}" if cell.startswith(_FORMULA_STARTS) and cell not in VOIDS and not is_number(cell) else cell
            for cell in cells
        ]
    special = re.compile(f'[{delimiter};\t"\r\n]')  # a spreadsheet may split at any of these
    if joined.count("\n") > len(cells) or any(mark in joined for mark in f'{delimiter};\t"\r'):
        cells = ['"' + cell.replace('"', '""') + '"' if special.search(cell) else cell for cell in cells]
    return cells


def _as_text(column: pd.Series, decimals: int | None, delimiter: str, mark: str) -> list[str]:
    if column.dtype.kind != "f":
        return _safe(list(map(str, column.to_numpy(dtype=object, na_value=""))), delimiter)
    values = column.to_numpy(dtype=float, na_value=np.nan)
    layout = "%.15g " if decimals is None else f"%.{decimals}f "
    cells = (layout * values.size % tuple(values.tolist())).split()
    for row in np.flatnonzero(~np.isfinite(values)):
        cells[row] = ""
    return cells if mark == "." else [cell.replace(".", mark) for cell in cells]


def _as_values(column: pd.Series, decimals: int | None, numbers: bool, mark: str) -> list[Any]:
    if numbers and column.dtype.kind != "f":
        parsed = pd.to_numeric(column.astype(str).str.replace(mark, "."), errors="coerce")
        column = parsed.astype(object).where(parsed.notna(), column)
    elif column.dtype.kind == "f" and decimals is not None:
        column = column.round(decimals)
    return [None if pd.isna(value) or value == "" else value for value in column.tolist()]


def write_table(
    frame: pd.DataFrame, path: str | Path, *, decimals: int | Mapping[str, int] | None = None, like: Table | None = None
) -> None:
    """Write .csv, .tsv, .txt or .xlsx, whole or not at all. NaN is an empty cell, and text cannot become a formula.

    decimals: the places of every float column, or of those named. Otherwise 15 significant digits.
    like: the table whose `cells` the frame holds. Its semicolons and decimal commas are kept.
    """
    path = Path(path)
    suffix, headers = path.suffix.lower(), list(map(str, frame.columns))
    places = decimals if isinstance(decimals, Mapping) else dict.fromkeys(headers, decimals)
    columns = [(name, frame.iloc[:, place]) for place, name in enumerate(headers)]
    mark = like.decimal if like else "."
    if suffix == ".xlsx":
        if len(frame) >= MAX_ROWS:
            raise GeoidError(f"{path}: {len(frame):,} rows do not fit in a workbook. Write a .csv file.")
        numeric = _numeric_titles(like) if like else set()
        values = [_as_values(column, places.get(name), name in numeric, mark) for name, column in columns]
        with atomic_path(path) as partial:
            write_workbook([headers, *zip(*values, strict=True)], partial)
        return
    if suffix not in _DELIMITERS:
        raise GeoidError(f"Cannot tell the kind of table from the name {path}. End it in .csv, .tsv, .txt or .xlsx.")
    delimiter = _delimiter(path, like)
    cells = [_as_text(column, places.get(name), delimiter, mark) for name, column in columns]
    _write_rows(path, headers, cells, delimiter)


def _numeric_titles(table: Table) -> set[str]:
    """Of its known columns of numbers, as they were written and as `write_extended` writes them."""
    own = {header for name, header in table.headers.items() if table.points[name].dtype == float}
    return own | {new for title, new in zip(table.titles, table.titles_with_units, strict=True) if title in own}


def _delimiter(path: Path, like: Table | None) -> str:
    delimiter = _DELIMITERS.get(path.suffix.lower(), "")
    return ";" if delimiter == "," and like and (like.delimiter == ";" or like.decimal == ",") else delimiter


def _write_rows(path: Path, headers: list[str], columns: list[list[str]], delimiter: str) -> None:
    text = "\n".join(map(delimiter.join, chain([_safe(headers, delimiter)], zip(*columns, strict=True)))) + "\n"
    # Excel takes UTF-8 for the local code page unless it has a byte-order mark.
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def write_extended(table: Table, added: Mapping[str, ArrayLike], path: Path, decimals: int) -> list[str]:
    """Write a user's table as it was, with more columns. Returns their headers, none of which the table has already.

    Lines that need no change are copied, which is several times as fast as cutting them into cells.
    """
    delimiter, count = _delimiter(path, table), len(table.titles)
    titles = table.titles_with_units
    rows = table.bare_rows() if delimiter == table.delimiter else None
    if rows is None or _may_hold_formulas("\n" + rows.replace(delimiter, "\n")):
        write_table(
            frame := with_columns(table.cells.set_axis(titles, axis=1), added), path, decimals=decimals, like=table
        )
        return list(frame.columns[count:])
    headers = list(with_columns(pd.DataFrame(columns=titles), dict.fromkeys(added, 0.0)).columns)
    columns = (pd.Series(values, table.points.index) for values in added.values())
    cells = [_as_text(column, decimals, delimiter, table.decimal) for column in columns]
    _write_rows(path, headers, [rows.splitlines(), *cells], delimiter)
    return headers[count:]
