"""GRASS's text grids: the edges of the cells, then rows from the north. GDAL would read their void, `*`, as zero."""

import re
from contextlib import suppress
from pathlib import Path

from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import axis_of_cells, make_lattice
from geoidcore.io.grids.numbers import as_rows, header_count, header_number, parse_numbers
from geoidcore.io.grids.raster import LoadedRaster, Raster
from geoidcore.io.grids.sidecars import read_prj, with_prj

_ENTRY = re.compile(r"\s*(proj|zone|north|south|east|west|rows|cols|null|type|multiplier):[ \t]*(\S+)", re.IGNORECASE)


def recognise(file: GridFile) -> bool:
    return _ENTRY.match(file.opening) is not None and re.search(r"(?im)^cols:", file.opening) is not None


def _limit(path: Path, header: dict[str, str], key: str, hemispheres: str) -> float:
    """A number, or an angle such as 45:07:30N."""
    from geoidcore.io.tables.numbers import degrees

    if header.get(key, "").endswith(tuple(hemispheres)):
        with suppress(ValueError):
            return degrees(header[key], hemispheres)
    return header_number(path, header, key)


def read(file: GridFile) -> Raster:
    path, header, start = file.path, {"multiplier": "1", "null": "*"}, 0
    while entry := _ENTRY.match(file.text, start):
        header[entry[1].lower()], start = entry[2], entry.end()
    south, north = (_limit(path, header, key, "NS") for key in ("south", "north"))
    west, east = (_limit(path, header, key, "EW") for key in ("west", "east"))
    rows = axis_of_cells(south, north, header_count(path, header, "rows"))
    columns = axis_of_cells(west, east + 360 * (east < west), header_count(path, header, "cols"))
    lattice, void = make_lattice(path, rows, columns), re.escape(header["null"])
    text = file.text[:start] + re.sub(rf"(?<!\S){void}(?:\.0*)?(?!\S)", "nan", file.text[start:])
    values = as_rows(path, parse_numbers(path, text, start), lattice)[::-1]
    raster = LoadedRaster(path=path, lattice=lattice, values=values, scale=header_number(path, header, "multiplier"))
    return with_prj(raster, read_prj(file.unpacked_path))
