"""NOAA's GTX: a big-endian header, then float32 rows from the south."""

import struct
from collections.abc import Iterator

import numpy as np

from geoidcore.io.grids.export import Export
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import Axis, check_bytes, make_lattice, unrounded
from geoidcore.io.grids.raster import LoadedRaster

_HEADER = ">4d2i"
_VOID = np.float32(-88.8888)


def is_header(head: bytes, layout: str) -> bool:
    """Whether the bytes could be a corner, two spacings and two counts in this `struct` layout."""
    if len(head) < struct.calcsize(layout):
        return False
    south, west, dlat, dlon, rows, columns, *_ = struct.unpack_from(layout, head)
    spacings = all(1e-7 < step <= 180 for step in (dlat, dlon))
    return spacings and abs(south) <= 91 and abs(west) <= 361 and min(rows, columns) > 0


def read_rows(file: GridFile, layout: str, voids: tuple[float, ...] = (), marks: int = 0) -> LoadedRaster:
    """The grid under a header of this layout, with so many words of four bytes at each end of a row."""
    south, west, dlat, dlon, rows, columns, *_ = struct.unpack_from(layout, file.head)
    lattice = make_lattice(file.path, Axis(south, unrounded(dlat), rows), Axis(west, unrounded(dlon), columns))
    start = struct.calcsize(layout)
    check_bytes(file.path, lattice, start + 4 * rows * (columns + 2 * marks), len(file.content))
    values = np.frombuffer(file.content, f"{layout[0]}f4", offset=start).reshape(rows, -1)[:, marks : marks + columns]
    return LoadedRaster(path=file.path, lattice=lattice, values=values, voids=voids)


def recognise(file: GridFile) -> bool:
    return is_header(file.head, _HEADER)


def read(file: GridFile) -> LoadedRaster:
    # National grids also mark voids with the other numbers, which PROJ takes for voids too.
    return read_rows(file, _HEADER, (float(_VOID), -2147479936.0, -9999.0, 9999.0))


def write(export: Export) -> Iterator[bytes]:
    lattice = export.lattice
    yield struct.pack(_HEADER, lattice.south, lattice.west, lattice.dlat, lattice.dlon, *lattice.shape)
    values = export.values.astype(">f4")
    values[values == _VOID] = np.nextafter(_VOID, np.float32(0))  # a real geoid height south of India
    values[np.isnan(values)] = _VOID
    yield values.tobytes()
