"""GRASS's text grids: the edges of the cells, then rows from the north. GDAL would read their void, `*`, as zero."""

import re

from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import axis_between, make_lattice
from geoidcore.io.grids.numbers import as_rows, header_count, header_number, parse_numbers
from geoidcore.io.grids.raster import LoadedRaster, Raster
from geoidcore.io.grids.sidecars import read_prj, with_prj

_ENTRY = re.compile(r"\s*(proj|zone|north|south|east|west|rows|cols|null|type|multiplier):[ \t]*(\S+)", re.IGNORECASE)
_ANGLE = re.compile(r"(\d+)(?::(\d+))?(?::(\d+\.?\d*))?([NSEW])")


def recognise(file: GridFile) -> bool:
    return _ENTRY.match(file.opening) is not None and re.search(r"(?im)^cols:", file.opening) is not None


def _decimal(text: str) -> str:
    """Of a limit, which may be spelt as 45:07:30N."""
    if not (angle := _ANGLE.fullmatch(text)):
        return text
    degrees = sum(float(part or 0) / 60**place for place, part in enumerate(angle.groups()[:3]))
    return str(-degrees if angle[4] in "SW" else degrees)


def read(file: GridFile) -> Raster:
    path, header, start = file.path, {"multiplier": "1", "null": "*"}, 0
    while entry := _ENTRY.match(file.text, start):
        header[entry[1].lower()], start = _decimal(entry[2]), entry.end()
    axes = []
    for low_key, high_key, count in (("south", "north", "rows"), ("west", "east", "cols")):
        low, high = (header_number(path, header, key) for key in (low_key, high_key))
        high += 360 * (low_key == "west" and high < low)
        half = (high - low) / max(size := header_count(path, header, count), 1) / 2
        axes.append(axis_between(low + half, high - half, size))
    lattice, void = make_lattice(path, *axes), re.escape(header["null"])
    text = file.text[:start] + re.sub(rf"(?<!\S){void}(?:\.0*)?(?!\S)", "nan", file.text[start:])
    values = as_rows(path, parse_numbers(path, text, start), lattice)[::-1]
    raster = LoadedRaster(path=path, lattice=lattice, values=values, scale=header_number(path, header, "multiplier"))
    return with_prj(raster, read_prj(file.unpacked_path))
