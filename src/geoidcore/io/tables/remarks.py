"""What a table says of its heights elsewhere than in their header: in a line above it, or in a column of text."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from geoidcore.io.tables.rows import Row
from geoidcore.reference.statements import Above, one_surface, surfaces_in
from geoidcore.reference.units import FOOT, METRE, US_FOOT, find_unit, unit_among_words, words

_HEIGHT = r"(?:(?:height|elev(?:ation)?|altitude)s?|vert(?:ical)?|z)"
_PROPERTY = r"(?:datum|system|type|reference|crs|units?)"
# Only a line that begins so is sure to describe the table, and not what is to become of it.
_LINE = re.compile(rf"(?i)\W*(?:all )?{_HEIGHT}(?: {_PROPERTY})?\s*(?:[:=,]|(?=(?:are|is|in|above|refer)\b))(.*)")
_COLUMN = re.compile(rf"{_HEIGHT} ?{_PROPERTY}|(units?)|(cs name|crs|coordinate system)")
_RTKLIB = re.compile(r"lat/lon/height=[^/]*/(ellipsoidal|geodetic)")  # to RTKLIB, a geodetic height is above the geoid


class Remark(NamedTuple):
    unit: str = ""
    above: Above | None = None
    column: str = ""  # the header of the one that states the unit


def _said(text: str) -> Remark:
    found, rest = surfaces_in(text)
    rest = re.sub(r"(?i)\b(?:are|is|in|and|refer|given|units?)\b", "", rest).strip()
    unit = unit_among_words(rest)
    conflict = Above.ELLIPSOID in found and len(found - {Above.FRAME}) > 1
    return Remark(unit=rest if unit and unit.kind == METRE.kind else "", above=None if conflict else one_surface(found))


def remark_of_cell(header: str, cell: str) -> Remark:
    """Of a column such as `VERT_DATUM` or `Units`. In the name of a whole CRS, the part after + is about heights."""
    if not (found := _COLUMN.fullmatch(" ".join(words(header)).lower())):
        return Remark()
    if found[1]:  # which may also be a geological unit
        return Remark(unit=cell if find_unit(cell) in (METRE, FOOT, US_FOOT) else "")
    return _said(cell.rpartition("+")[2] * ("+" in cell) if found[2] else cell)


def remark_columns(headers: Sequence[str]) -> list[int]:
    return [place for place, header in enumerate(headers) if _COLUMN.fullmatch(" ".join(words(header)).lower())]


def _of_line(line: str) -> Remark:
    if found := _RTKLIB.search(line):
        return Remark(above=Above.SEA_LEVEL if found[1] == "geodetic" else Above.ELLIPSOID)
    return _said(found[1]) if (found := _LINE.match(line[:200])) else Remark()


def remark_of(headers: Sequence[str], sample: Sequence[Row], preamble: Sequence[str]) -> Remark:
    """The first unit and the surest surface that a table's first rows and the lines above them name."""
    remarks = [
        remark_of_cell(headers[place], cell)._replace(column=headers[place])
        for place in remark_columns(headers)
        for cell in dict.fromkeys(cell for row in sample for cell in row.cells[place : place + 1])
    ]
    remarks += map(_of_line, preamble)
    with_unit = next((remark for remark in remarks if remark.unit), Remark())
    return with_unit._replace(above=one_surface({remark.above for remark in remarks if remark.above}))
