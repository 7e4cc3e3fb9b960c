"""A table that has been read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoidcore.io.tables.body import Body
from geoidcore.io.tables.column import Column
from geoidcore.io.tables.frames import FrameBody
from geoidcore.io.tables.layout import Layout
from geoidcore.numerics.arrays import Integers
from geoidcore.points.columns import HEIGHT_COLUMNS
from geoidcore.reference.projections import AXES
from geoidcore.reference.units import METRE

ANGLES = {"lat": ("NS", -90, 90), "lon": ("EW", -360, 540)}


@dataclass
class Table:
    """A table as understood (`points`) and as written (`cells`). Both have the same rows, numbered from 0."""

    path: Path
    points: pd.DataFrame
    headers: dict[str, str]  # the file's own header for each known column
    delimiter: str
    decimal: str
    columns: dict[str, Column]  # the known ones
    _body: Body = field(repr=False)
    _labels: list[str] = field(repr=False)  # in place of a header

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Every column as the user's own text, under the user's own headers."""
        frame = self._body.parse((), ".")
        if frame is None or len(frame) != len(self.points):
            frame = self._body.cells(0)
        return frame.set_axis(self.titles, axis=1)

    @property
    def titles(self) -> list[str]:
        """The headers of the `cells`."""
        return self._body.layout.headers or self._labels

    @property
    def titles_with_units(self) -> list[str]:
        """For a copy that lacks the lines above the header, and with them a unit other than the metre."""
        restated = (column for column in self.columns.values() if column.unit_is_in_preamble and column.unit != METRE)
        units = {column.positions[0]: column.stated.unit for column in restated}
        return [f"{title} ({units[place]})" if place in units else title for place, title in enumerate(self.titles)]

    @property
    def layout(self) -> Layout:
        return self._body.layout

    def bare_rows(self) -> str | None:
        """The `cells` as the file's own lines, if those hold nothing else."""
        rows = self._body.bare_rows()
        return rows if rows and rows.count("\n") == len(self.points) else None

    @cached_property
    def lines(self) -> Integers:
        """The line of the file in which each row begins."""
        first, text = self._body.layout.first_line, self._body.text
        if text and text.rstrip().count("\n") + 2 - first == len(self.points):
            return np.arange(first, first + len(self.points))
        return np.array([row.line for row in self._body.rows])

    def position(self, crs: str | int | None) -> tuple[str, str]:
        """The columns that place its points."""
        return AXES if crs is not None and "east" in self.headers else ("lat", "lon")

    def account(self, used: Mapping[str, str], units: Mapping[str, str] | None = None) -> dict[str, Any]:
        """`read`, how each column that plays a part was taken, by its header; and the headers that are `unused`.

        used: what each known column stands for. units: those that are assumed where a header has none.
        """
        assumed = dict.fromkeys(ANGLES, "degrees") | dict.fromkeys(HEIGHT_COLUMNS, "m") | dict(units or {})
        titles = [title or label for title, label in zip(self.titles, self._labels, strict=True)]
        columns = [column for name, column in self.columns.items() if name in used]
        read = {}
        for column in columns:
            header = " + ".join(titles[at] for at in column.positions)
            unit = column.stated.unit or assumed.get(column.name)
            read[header] = used[column.name] + (f", in {unit.strip('()[] ')}" if unit else "")
        places = {place for column in columns for place in column.positions}
        return {"read": read, "unused": [title for place, title in enumerate(titles) if place not in places]}

    def where(self, row: int, name: str | None = None) -> str:
        """The start of a message about a row, or about its cell in a known column."""
        place = self._body.place(row) if isinstance(self._body, FrameBody) else f"{self.path}, line {self.lines[row]}"
        return place + (f", column '{self.headers[name]}'" if name else "")
