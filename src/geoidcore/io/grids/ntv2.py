"""A geoid in NTv2, as Australia publishes its own.

The format is one for horizontal shifts. A geoid has N in metres in place of the shift in latitude, the first of each
node's four floats. Records have 16 bytes. Rows run from the south, and longitudes count westwards.
"""

import struct
from typing import NamedTuple

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.harmonics.egm96_geoid import rough_geoid
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import axis_between, make_lattice
from geoidcore.io.grids.raster import LoadedRaster
from geoidcore.reference.statements import LEVELLED, surfaces_in

_RECORD, _HEADER = 16, 176  # bytes
_PER_DEGREE = {"SECONDS": 3600, "MINUTES": 60, "DEGREES": 1}
_VOID = -999.0


class _Subgrid(NamedTuple):
    start: int  # of its nodes, in bytes
    limits: tuple[float, ...]  # south, north, east and west, and the two spacings
    nodes: int


def recognise(file: GridFile) -> bool:
    return file.head.startswith(b"NUM_OREC") and file.head[16:24] == b"NUM_SREC"


def _text(header: bytes, record: int) -> str:
    return header[_RECORD * record + 8 : _RECORD * (record + 1)].decode("ascii", "replace").strip("\0 ")


def _subgrids(file: GridFile, order: str) -> dict[str, _Subgrid]:
    content, start, found = file.content, _HEADER, {}
    while content[start : start + 8] == b"SUB_NAME" and len(header := content[start : start + _HEADER]) == _HEADER:
        *limits, count = struct.unpack_from(f"{order}{'8xd' * 6}8xI", header, 4 * _RECORD)
        found[_text(header, 0)] = _Subgrid(start + _HEADER, tuple(limits), count)
        start += _HEADER + _RECORD * count
    if not found or start > len(content) or len(found) != struct.unpack_from(f"{order}i", content, 40)[0]:
        raise GeoidError(f"{file.path} has fewer nodes than its NTv2 headers describe. Copy it again.")
    return found


def read(file: GridFile) -> LoadedRaster:
    path, order = file.path, "<" if file.head[8:9] == b"\x0b" else ">"
    subgrids, unit = _subgrids(file, order), _text(file.head, 3)
    if unit.upper() not in _PER_DEGREE:
        raise GeoidError(f"{path} has its angles in '{unit}', and NTv2 has them in seconds, minutes or degrees.")
    name = file.choose_layer(subgrids)
    if name is None and len(subgrids) > 1:
        raise GeoidError(
            f"{path} holds several grids, which are not joined. Name one as the `layer`: {', '.join(subgrids)}."
        )
    start, limits, count = subgrids[name or next(iter(subgrids))]
    south, north, east, west, dlat, dlon = (limit / _PER_DEGREE[unit.upper()] for limit in limits)
    with np.errstate(all="ignore"):
        rows, columns = np.round(np.divide([north - south, west - east], [dlat, dlon])) + 1
    if not (min(rows, columns) >= 2 and rows * columns == count):
        raise GeoidError(f"{path} has limits that do not agree with its spacing and its size. Copy it again.")
    lattice = make_lattice(path, axis_between(south, north, int(rows)), axis_between(-west, -east, int(columns)))
    values = np.frombuffer(file.content, f"{order}f4", 4 * count, start)[::4].reshape(lattice.shape)[:, ::-1].copy()
    raster = LoadedRaster(path=path, lattice=lattice, values=values, voids=(_VOID,), attrs={"units": "m"})
    systems = _text(file.head, 5), _text(file.head, 6)
    if not (surfaces_in(" ".join(systems))[0] & LEVELLED or _follows_the_geoid(raster)):
        raise GeoidError(
            f"{path} is an NTv2 grid of horizontal shifts from {' to '.join(systems)}, which is not read here. It "
            "holds no heights: name another file."
        )
    return raster


def _follows_the_geoid(raster: LoadedRaster) -> bool:
    """For a file that names no datum of heights. Where the geoid is low, shifts in arc-seconds might pass for it."""
    lattice, step = raster.lattice, 1 + max(raster.lattice.shape) // 40
    values, geoid = raster.values[::step, ::step], rough_geoid(lattice.lat[::step, None], lattice.lon[::step])
    known = values != _VOID
    return bool(known.any() and np.median(np.abs(values - geoid)[known]) < min(2.5, np.median(np.abs(geoid)) / 5))
