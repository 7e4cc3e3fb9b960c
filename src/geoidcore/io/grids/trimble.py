"""Trimble's .ggf. Its maker publishes no description: the layout is the one on which open readers agree."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.grids.export import Export
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import Axis, axis_between, check_bytes, make_lattice
from geoidcore.io.grids.raster import LoadedRaster
from geoidcore.lattice.sampling import prescribed

_MARK = b"TNL GRID FILE\0"
_LAYOUT = struct.Struct("<H14s32s6d2I4dH6B2x")
_FOOTER = 16  # bytes in version 1: the least and the greatest value
_SCALED, _HAS_VOIDS, _PROJECTED, _CROSSED, _WGS84 = 2, 4, 32, 64, 128
_UNITS = {1: "mm", 2: "cm", 4: "m", 16: "usft", 64: "ft"}
_TYPES = {2: "<i2", 4: "<i4", 8: "<f4", 16: "<f8"}
_ORDERS = {1: 1, 2: -1}
_METRES, _FLOAT32, _ASCENDING, _BILINEAR, _BIQUADRATIC = 4, 8, 1, 2, 8
# Flag 4 is a spline.
_METHODS = {0: None, 1: None, _BILINEAR: None, 4: "bicubic", _BIQUADRATIC: "biquadratic", 16: "biquadratic"}
_VOID = -9999.0


class _Header(NamedTuple):
    version: int
    mark: bytes
    name: bytes
    south: float
    north: float
    west: float
    east: float
    dlat: float
    dlon: float
    rows: int
    columns: int
    north_pole: float
    south_pole: float
    void: float
    scale: float
    window: int  # nodes a side of the interpolation
    flags: int
    unit: int
    interpolation: int
    type: int
    row_order: int
    column_order: int


def recognise(file: GridFile) -> bool:
    return file.head.startswith(_MARK, 2) and len(file.head) >= _LAYOUT.size


def _scale(header: _Header) -> float | None:
    """Readers disagree on whether it multiplies or divides. Integers leave no doubt: they are finer than the unit."""
    if not header.flags & _SCALED or header.scale == 1:
        return 1.0
    is_whole = "i" in _TYPES.get(header.type, "")
    return min(header.scale, 1 / header.scale) if is_whole and 1e-9 < header.scale < 1e9 else None


def _axis(file: GridFile, first: float, last: float, step: float, size: int) -> Axis:
    if not (abs(first) < 1e3 and abs(last) < 1e3 and abs(first + step * (size - 1) - last) < step / 4):
        raise GeoidError(f"{file.path} has limits that do not agree with its spacing and its size. Copy it again.")
    return axis_between(first, last, size)


def read(file: GridFile) -> LoadedRaster:
    header = _Header._make(_LAYOUT.unpack_from(file.head))
    scale, unit = _scale(header), _UNITS.get(header.unit or _METRES)
    unread = {
        f"version {header.version}": header.version > 1,
        "axes other than latitude and longitude": header.flags & (_PROJECTED | _CROSSED),
        "a unit": unit is None,
        "a type of number": header.type not in _TYPES,
        "an order of the nodes": not {header.row_order, header.column_order} <= set(_ORDERS),
        "a scale": scale is None,
    }
    if what := next((what for what, applies in unread.items() if applies), None):
        raise GeoidError(
            f"{file.path} is a Trimble grid with {what} that is not read. Use the grid from which it was made, or "
            "have its maker's software export it as text."
        )
    east = header.east + 360 * (header.east < header.west)
    rows = _axis(file, header.south, header.north, header.dlat, header.rows)
    lattice = make_lattice(file.path, rows, _axis(file, header.west, east, header.dlon, header.columns))
    stored, count = np.dtype(_TYPES[header.type]), lattice.whole.size
    check_bytes(file.path, lattice, _LAYOUT.size + stored.itemsize * count + _FOOTER * header.version, file.size)
    values = np.frombuffer(file.content, stored, count, _LAYOUT.size).reshape(lattice.shape)
    # Of scaled values, the void may be given before the scale or after it.
    voids = (header.void, header.void / (scale or 1)) if header.flags & _HAS_VOIDS else ()
    return LoadedRaster(
        path=file.path,
        lattice=lattice,
        values=values[:: _ORDERS[header.row_order], :: _ORDERS[header.column_order]],
        voids=tuple(round(void, 6) if stored.kind == "i" else void for void in voids),
        scale=scale or 1.0,
        attrs={
            "title": header.name.partition(b"\0")[0].decode("cp1252", "replace").strip(),
            "units": unit,
            "interpolation": prescribed(_METHODS.get(header.interpolation, f"flag {header.interpolation}")),
        },
    )


def write(export: Export) -> Iterator[bytes]:
    export.refuse_other_than_metres("Trimble's grid")
    values, lattice = export.values.astype("<f4"), export.eastward_lattice
    export.refuse_values(values == _VOID, "that is the code for a void")
    biquadratic = export.attrs.get("interpolation") == "biquadratic"
    header = _Header(
        *(0, _MARK, export.ascii_title[:31], *lattice.limits, lattice.dlat, lattice.dlon, *lattice.shape),
        north_pole=0.0,
        south_pole=0.0,
        void=_VOID,
        scale=1.0,
        window=3 if biquadratic else 2,
        flags=_WGS84 | _HAS_VOIDS * bool(np.isnan(values).any()),
        unit=_METRES,
        interpolation=_BIQUADRATIC if biquadratic else _BILINEAR,
        type=_FLOAT32,
        row_order=_ASCENDING,
        column_order=_ASCENDING,
    )
    yield _LAYOUT.pack(*header)
    yield np.nan_to_num(values, nan=_VOID).tobytes()
