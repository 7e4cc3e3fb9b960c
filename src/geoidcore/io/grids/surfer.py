"""Surfer grids, with rows from the south: text, Surfer 6 binary and Surfer 7 binary in, text out."""

import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError
from geoidcore.io.grids.export import Export
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import Axis, axis_between, check_bytes, make_lattice, unrounded
from geoidcore.io.grids.numbers import as_rows, degrees_text, format_rows, parse_numbers
from geoidcore.io.grids.raster import LoadedRaster, Raster
from geoidcore.io.grids.sidecars import read_prj, warn_of_prj, with_prj
from geoidcore.lattice.lattice import Lattice

_TEXT = re.compile(r"\s*DSAA\s", re.IGNORECASE)
_VERSION_6 = struct.Struct("<4x2h4d16x")
_VERSION_7 = struct.Struct("<12x4s4x2i4d16x2d4s4x")
_BLANK = "1.70141e+38"


def recognise(file: GridFile) -> bool:
    return file.head.startswith((b"DSBB", b"DSRB")) or _TEXT.match(file.opening) is not None


def _damaged(file: GridFile) -> GeoidError:
    return GeoidError(f"{file.path} has an incomplete or damaged Surfer header. Copy it again.")


def _lattice(file: GridFile, header: list[float]) -> Lattice:
    if len(header) < 6 or not all(float(count).is_integer() for count in header[:2]):
        raise _damaged(file)
    columns, rows, west, east, south, north = header
    return make_lattice(file.path, axis_between(south, north, int(rows)), axis_between(west, east, int(columns)))


def _binary(file: GridFile, lattice: Lattice, start: int, dtype: str, more_may_follow: bool) -> NDArray[Any]:
    stop = start + np.dtype(dtype).itemsize * lattice.whole.size
    check_bytes(file.path, lattice, stop, stop if more_may_follow else len(file.content))
    return np.frombuffer(file.content, dtype, lattice.whole.size, start).reshape(lattice.shape)


def read(file: GridFile) -> Raster:
    voids: tuple[float, ...] = ()
    if mark := _TEXT.match(file.opening):
        numbers = parse_numbers(file.path, file.text, mark.end())
        lattice = _lattice(file, numbers[:6].tolist())
        values = as_rows(file.path, numbers[8:], lattice)
    elif file.head.startswith(b"DSBB") and len(file.head) >= _VERSION_6.size:
        lattice = _lattice(file, list(_VERSION_6.unpack_from(file.head)))
        values = _binary(file, lattice, _VERSION_6.size, "<f4", False)
    elif len(file.head) >= _VERSION_7.size:
        grid, rows, columns, west, south, dlon, dlat, _, blank, data = _VERSION_7.unpack_from(file.head)
        if (grid, data) != (b"GRID", b"DATA"):
            raise _damaged(file)
        lattice = make_lattice(file.path, Axis(south, unrounded(dlat), rows), Axis(west, unrounded(dlon), columns))
        has_faults = file.content.startswith(b"FLTI", _VERSION_7.size + 8 * rows * columns)
        values, voids = _binary(file, lattice, _VERSION_7.size, "<f8", has_faults), (blank,)
    else:
        raise _damaged(file)
    raster = LoadedRaster(path=file.path, lattice=lattice, values=values, voids=voids)
    return with_prj(raster, read_prj(file.unpacked_path))


def write(export: Export) -> Iterator[bytes]:
    warn_of_prj(export.path, read_prj(export.path))
    lattice = export.lattice
    low, high = np.nan_to_num([np.fmin.reduce(export.values, None), np.fmax.reduce(export.values, None)])
    west, east, south, north = map(degrees_text, (lattice.west, lattice.east, lattice.south, lattice.north))
    yield f"DSAA\n{lattice.columns} {lattice.rows}\n{west} {east}\n{south} {north}\n{low:.6f} {high:.6f}\n".encode()
    yield from format_rows(export.values, _BLANK, per_line=10, after_row="\n")
