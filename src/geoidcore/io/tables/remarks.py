"""What a table says of its heights elsewhere than in their header: in a line above it, or in a column of text."""

import re
from typing import NamedTuple

from geoidcore.io.tables.layout import Layout
from geoidcore.io.tables.vocabulary import meaning
from geoidcore.points.columns import HEIGHT_COLUMNS
from geoidcore.reference.statements import Above, one_surface, surfaces_in
from geoidcore.reference.units import FOOT, METRE, US_FOOT, find_unit, unit_among_words, without_remarks, words

# The columns whose unit a remark gives.
REMARKED = (*HEIGHT_COLUMNS, "sigma", "forward", "back", "height_difference", "ellipsoidal_difference")

_HEIGHT = r"(?:(?:height|elev(?:ation)?|altitude)s?|vert(?:ical)?|z)"
_KEY = rf"{_HEIGHT} ?(?:datum|system|type|reference|crs|units?)"
_ANY_UNIT = r"(?:linear |length )?units?"
_START = r"(?i)\W*(?:note\W+)?(?:all )?"
_KEYED_LINE = re.compile(rf"{_START}(?:{_KEY}|({_ANY_UNIT}))\s*[:=,](.*)")
_SENTENCE = re.compile(rf"{_START}{_HEIGHT}\s*(?:[:=,]|(?=(?:are|is|in|above|refer)\b))(.*)")
_COLUMN = re.compile(rf"{_KEY}|({_ANY_UNIT})|(cs name|crs|coordinate system)")
_RTKLIB = re.compile(r"lat/lon/height=[^/]*/(ellipsoidal|geodetic)")  # to RTKLIB, a geodetic height is above the geoid


class Remark(NamedTuple):
    unit: str = ""
    above: Above | None = None
    column: str = ""  # the header of the one that states the unit


def _said(text: str, is_prose: bool = False) -> Remark:
    """Prose counts only if every word is understood, since it may say what the heights are not, or are to become."""
    found, rest = surfaces_in(text)
    rest = re.sub(r"(?i)\b(?:are|is|in|and|refer|given|units?)\b", "", rest).strip()
    unit = find_unit(without_remarks(rest)) if is_prose else unit_among_words(rest)
    if (is_prose and without_remarks(rest) and not unit) or Above.GROUND in found:
        return Remark()
    conflict = Above.ELLIPSOID in found and len(found - {Above.FRAME}) > 1
    return Remark(rest if unit and unit.kind == METRE.kind else "", None if conflict else one_surface(found))


def _of_any_unit(text: str) -> Remark:
    """A `Unit` may also be a geological one, such as Km."""
    return Remark(text.strip() if find_unit(text) in (METRE, FOOT, US_FOOT) else "")


def _as_remark_column(header: str) -> re.Match[str] | None:
    """Group 1 is a unit of anything, and group 2 a whole CRS."""
    return _COLUMN.fullmatch(" ".join(words(header)).lower())


def remark_of_cell(header: str, cell: str) -> Remark:
    """Of one of the `remark_columns`. In the name of a whole CRS, the part after + is about heights."""
    found = _as_remark_column(header)
    if found and found[2]:
        cell = cell.rpartition("+")[2] * ("+" in cell)
    return (_of_any_unit if found and found[1] else _said)(cell)._replace(column=header)


def remark_columns(layout: Layout) -> list[int]:
    """Such as `VERT_DATUM`. A bare `Units` belongs to the last numbers before it, which must be ours."""
    places = []
    for place, header in enumerate(layout.headers):
        if found := _as_remark_column(header):
            before = [layout.headers[other] for other in layout.numeric if other < place]
            places += [place] * (not found[1] or all(meaning(last).name for last in before[-1:]))
    return places


def _of_line(line: str) -> Remark:
    if found := _RTKLIB.search(line):
        return Remark(above=Above.SEA_LEVEL if found[1] == "geodetic" else Above.ELLIPSOID)
    if found := _KEYED_LINE.match(line[:200]):
        return (_of_any_unit if found[1] else _said)(found[2])
    return _said(found[1], is_prose=True) if (found := _SENTENCE.match(line[:200])) else Remark()


def remark_of(layout: Layout) -> Remark:
    """The first unit and the surest surface that a table's first rows and the lines above them name."""
    remarks = [
        remark_of_cell(layout.headers[place], cell)
        for place in remark_columns(layout)
        for cell in dict.fromkeys(cell for row in layout.sample for cell in row.cells[place : place + 1])
    ]
    remarks += map(_of_line, layout.preamble)
    with_unit = next((remark for remark in remarks if remark.unit), Remark())
    return with_unit._replace(above=one_surface({remark.above for remark in remarks if remark.above}))
