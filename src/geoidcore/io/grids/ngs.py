"""The binary grids of the US National Geodetic Survey, in either byte order.

A .bin is GTX with a kind after the counts. A .b has Fortran's record marks as well, around the header and each row.
"""

import struct
from collections.abc import Iterator

import numpy as np

from geoidcore.errors import warn
from geoidcore.io.grids import gtx
from geoidcore.io.grids.export import Export
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.raster import LoadedRaster

_LAYOUTS = ("<4d3i", ">4d3i")
_FLOAT32 = 1


def _layout(head: bytes) -> str | None:
    for layout in _LAYOUTS:
        if _has_marks(head, layout):
            layout = f"{layout[0]}4x{layout[1:]}4x"
        if gtx.is_header(head, layout) and struct.unpack_from(layout, head)[-1] == _FLOAT32:
            return layout
    return None


def _has_marks(head: bytes, layout: str) -> bool:
    return head[:4] == head[48:52] == struct.pack(f"{layout[0]}i", 44)


def recognise(file: GridFile) -> bool:
    return _layout(file.head) is not None


def read(file: GridFile) -> LoadedRaster:
    layout = _layout(file.head)
    assert layout is not None
    return gtx.read_rows(file, layout, marks=int(_has_marks(file.head, layout)))


def write(export: Export) -> Iterator[bytes]:
    lattice = export.eastward_lattice
    if np.isnan(export.values).any():
        warn(f"NGS .bin has no code for voids: {export.path} holds them as NaN, which a controller may not expect.")
    yield struct.pack(_LAYOUTS[0], lattice.south, lattice.west, lattice.dlat, lattice.dlon, *lattice.shape, _FLOAT32)
    yield export.values.astype("<f4").tobytes()
