"""A DataFrame as the body of a table, so that its headers, units and cells are understood as a file's are."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError
from geoidcore.io.tables.body import Body
from geoidcore.io.tables.layout import Layout
from geoidcore.io.tables.rows import SAMPLE_ROWS, Row
from geoidcore.io.tables.vocabulary import heading
from geoidcore.points.columns import stated_units
from geoidcore.reference.projections import AXES


def _holds_numbers(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _text(column: pd.Series) -> pd.Series:
    """Whole numbers have no decimals, though one empty cell makes pandas hold them all as floats."""
    known = column.notna().to_numpy()
    if column.dtype.kind == "f" and (np.abs(values := column[known].to_numpy(float)) < 1e15).all():
        column = column.fillna(0).astype(np.int64) if (values == np.round(values)).all() else column
    cells = pd.Series([str(cell).strip() for cell in column.tolist()], dtype=str)
    return cells.where(known, "")


@dataclass
class FrameBody(Body):
    frame: pd.DataFrame

    def place(self, row: int) -> str:
        return f"{self.path}, row {self.frame.index[row]}"

    def parse(self, numeric: Collection[int], mark: str) -> pd.DataFrame | None:
        """Numbers stay the very numbers that they are."""
        columns = {}
        for place in range(self.layout.width):
            column = self.frame.iloc[:, place]
            if place not in numeric:
                columns[place] = _text(column)
            elif not _holds_numbers(column) or np.isinf(values := column.to_numpy(float, na_value=np.nan)).any():
                return None
            else:
                columns[place] = pd.Series(values, copy=True)
        return pd.DataFrame(columns)

    def cells(self, needed: int, archive: bool = False) -> pd.DataFrame:
        return _cells(self.frame)


def _cells(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({place: _text(frame.iloc[:, place]) for place in range(frame.shape[1])})


def _rows(frame: pd.DataFrame) -> Iterator[Row]:
    return (Row(line, list(cells)) for line, cells in enumerate(_cells(frame).itertuples(index=False), 1))


def _header(label: object, frame: pd.DataFrame) -> str:
    """With the unit that `attrs` notes for it. That of east and north stays a note, which the projection reads."""
    header = " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label).strip()
    name, unit, *_ = heading(header)
    noted = stated_units(frame).get(header)
    return f"{header} ({noted})" if noted and name and name not in AXES and not unit else header


def frame_body(frame: pd.DataFrame, path: Path, named: int | None) -> FrameBody:
    """named: how many columns the user has listed. An index that has a name is a column, unless that list omits it."""
    if not frame.size:
        raise GeoidError(f"{path} is empty: it has {len(frame)} rows and {frame.shape[1]} columns.")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if levels and named != frame.shape[1]:
        frame = frame.reset_index(levels).set_axis(frame.index)
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    headers = [] if numbered else [_header(label, frame) for label in frame.columns]
    layout = Layout(headers, frame.shape[1], list(_rows(frame.head(SAMPLE_ROWS))))
    return FrameBody(path, "", "", layout, lambda: _rows(frame), frame)
