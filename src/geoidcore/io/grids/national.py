"""National geoids in text, each one header and a stream of numbers: NGS, GSIGEO, REDNAP, IGN and Carlson.

Carlson's is also written.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.grids.export import Export
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import Axis, axis_between, make_lattice, unrounded
from geoidcore.io.grids.numbers import as_rows, degrees_text, parse_numbers, split_numbers
from geoidcore.io.grids.raster import LoadedRaster

_REAL, _WHOLE = r"[ \t]*([-+]?\d*\.?\d+\.?(?:[eEdD][-+]?\d\d?)?)(?!\S)", r"[ \t]*(\d{1,9})(?!\S)"
_BEFORE, _END = r"(?:\s*#.*\n)*+\s*+", r"[ \t]*\n"
_IGN = _REAL * 6 + r"[ \t]+([1-4])[ \t]+([01])[ \t]+([1-9])[ \t]+([01])(?!\S)" + _REAL + r".*[^\W\d]{2}.*\n"


class _Layout(NamedTuple):
    rows: Axis
    columns: Axis
    from_north: bool = False
    void: float | None = None
    has_positions: bool = False  # whether longitude and latitude stand before each value
    has_code: bool = False  # whether a code of its precision follows it
    unread: str = ""  # what the header asks for that is not known


def _ngs(south: float, west: float, dlat: float, dlon: float, rows: float, columns: float) -> _Layout:
    return _Layout(Axis(south, unrounded(dlat), int(rows)), Axis(west, unrounded(dlon), int(columns)))


def _gsigeo(*header: float) -> _Layout:
    return _ngs(*header)._replace(void=999.0)


def _rednap(north: float, west: float, dlat: float, dlon: float, rows: float, columns: float) -> _Layout:
    """The spacings are in minutes."""
    return _ngs(north - (rows - 1) * dlat / 60, west, dlat / 60, dlon / 60, rows, columns)._replace(from_north=True)


def _ign(*header: float) -> _Layout:
    west, east, south, north, dlon, dlat, order, has_positions, per_node, has_code, shift = header
    rows, columns = (
        axis_between(first, last, round((last - first) / max(step, 1e-9)) + 1)
        for first, last, step in ((south, north, dlat), (west, east, dlon))
    )
    unread = {f"the order {order:g}": order != 2, "several values a node": per_node != 1, "a shift": shift != 0}
    reason = " and ".join(text for text, applies in unread.items() if applies)
    return _Layout(rows, columns, True, None, bool(has_positions), bool(has_code), reason)


def _carlson(south: float, west: float, north: float, east: float, across: float, up: float) -> _Layout:
    """It counts intervals, not nodes."""
    east += 360 * (east < west)
    return _Layout(axis_between(south, north, int(up) + 1), axis_between(west, east, int(across) + 1))


_HEADERS: dict[str, Callable[..., _Layout]] = {
    _REAL * 4 + _WHOLE * 2 + r"[ \t]+1" + _END: _ngs,
    _REAL * 4 + _WHOLE * 2 + r"[ \t]+1[ \t]+[A-Za-z]\S*" + _END: _gsigeo,
    _REAL * 4 + _WHOLE * 2 + _END: _rednap,
    _IGN: _ign,
    (_REAL + _END) * 6: _carlson,
}


def _header(text: str) -> tuple[_Layout, int] | None:
    """The layout, and where the values begin."""
    for pattern, layout_of in _HEADERS.items():
        if found := re.match(_BEFORE + pattern, text):
            layout = layout_of(*(float(split_numbers(word)[0]) for word in found.groups()))
            rows, columns = layout.rows, layout.columns
            on_earth = -90.01 < rows.first < rows.last < 90.01
            if on_earth and abs(columns.first) <= 360 and 0 < columns.last - columns.first < 361:
                return layout, found.end()
    return None


def _numbers_a_node(layout: _Layout) -> int:
    return 1 + 2 * layout.has_positions + layout.has_code


def is_ign(file: GridFile) -> bool:
    """Its first six numbers could also be a GRAVSOFT label."""
    return re.match(_BEFORE + _IGN, file.opening) is not None


def recognise(file: GridFile) -> bool:
    opening = re.sub(r"\n\n+", "\n", file.opening)
    if "columns" in file.table_options or not (found := _header(opening)):
        return False
    # The first row of a table can look like a header by chance. Then only the count tells.
    layout, start = found
    header = opening[:start].strip().rpartition("\n")[2]
    if any(len(line.split()) != len(header.split()) for line in opening[start:].split("\n", 50)[:-1][:50]):
        return True
    if file.suffix == ".gsf" or not (found := _header(file.text)):
        return file.suffix == ".gsf"
    return len(split_numbers(file.text[found[1] :])) == layout.rows.size * layout.columns.size * _numbers_a_node(layout)


def read(file: GridFile) -> LoadedRaster:
    path, found = file.path, _header(file.text)
    if found is None or found[0].unread:
        what = found[0].unread if found else "a header"
        raise GeoidError(f"{path} is a national grid with {what} that is not read. Use its GeoTIFF or ISG form.")
    layout, start = found
    lattice, numbers = make_lattice(path, layout.rows, layout.columns), parse_numbers(path, file.text, start)
    width = _numbers_a_node(layout)
    if numbers.size % width:
        raise GeoidError(f"{path} does not hold {width} numbers for each node. Copy it again if it is cut short.")
    lon, lat, values = (
        as_rows(path, numbers[place::width], lattice)[:: -1 if layout.from_north else 1]
        for place in ((0, 1, 2) if layout.has_positions else (0, 0, 0))
    )
    if layout.has_positions:
        row, column = lattice.position(lat, lon)
        off = np.hypot(row - np.arange(lattice.rows)[:, None], column - np.arange(lattice.columns))
        if not off.max() < 0.25:
            raise GeoidError(f"{path} lists nodes that are not where its header puts them. Copy it again.")
    return LoadedRaster(path=path, lattice=lattice, values=values, voids=(layout.void,) if layout.void else ())


def write(export: Export) -> Iterator[bytes]:
    """Carlson's .gsf: a number in each line, from the south-west."""
    export.refuse_other_than_metres("Carlson's grid")
    mend = "Cut out a region without voids, or choose another format."
    export.refuse_values(np.isnan(export.values), "the format has no code for a void", mend)
    lattice = export.eastward_lattice
    corners = map(degrees_text, (lattice.south, lattice.west, lattice.north, lattice.east))
    yield "\r\n".join([*corners, str(lattice.columns - 1), str(lattice.rows - 1), ""]).encode()
    for row in export.values:
        yield (("%.5f\r\n" * row.size) % tuple(row.tolist())).encode()
