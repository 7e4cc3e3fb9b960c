"""GeographicLib's global geoids: a 16-bit PGM picture, from the North Pole and Greenwich, scaled by its comments."""

import re

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import Axis, check_bytes, make_lattice
from geoidcore.io.grids.numbers import header_number
from geoidcore.io.grids.raster import LoadedRaster

_HEADER = re.compile(rb"P5\s+((?:#.*\n)*)\s*(\d{1,9})\s+(\d{1,9})\s+(\d{1,5})\s")


def recognise(file: GridFile) -> bool:
    return _HEADER.match(file.head) is not None


def read(file: GridFile) -> LoadedRaster:
    path, found = file.path, _HEADER.match(file.head)
    assert found
    header = dict(re.findall(r"#[ \t]*(\w+)[ \t]+(.*\S)", found[1].decode("ascii", "replace")))
    columns, rows, largest = map(int, found.groups()[1:])
    if largest != 65535 or not {"Offset", "Scale"} & set(header):
        raise GeoidError(f"{path} is a picture, not one of GeographicLib's geoids. Export the values as GeoTIFF.")
    lattice = make_lattice(path, Axis(-90, 180 / max(rows - 1, 1), rows), Axis(0, 360 / max(columns, 1), columns))
    check_bytes(path, lattice, found.end() + 2 * rows * columns, len(file.content))
    return LoadedRaster(
        path=path,
        lattice=lattice,
        values=np.frombuffer(file.content, ">u2", offset=found.end()).reshape(rows, columns)[::-1],
        name="geoid",
        attrs={"units": "m", "ellipsoid": "WGS84", "title": header.get("Description")},
        scale=header_number(path, header, "Scale"),
        offset=header_number(path, header, "Offset"),
    )
