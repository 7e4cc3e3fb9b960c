"""Natural Resources Canada's BYN: an 80-byte header, then scaled integers in rows from the north."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.grids.export import Export
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import Axis, check_bytes, make_lattice
from geoidcore.io.grids.raster import LoadedRaster

_LAYOUT = "4i4hd2h4x6h2d2hfh2x"
_SIZE = 80
_FACTOR = 10_000.0  # tenths of a millimetre
_VOID, _SHORT_VOID = 9999, 32767
_ELLIPSOIDS = ("GRS80", "WGS84")
_TIDE_SYSTEMS = ("tide_free", "mean_tide", "zero_tide")
_SURFACES = ("geoid", "quasigeoid", "hybrid")
_VERTICAL_DATUMS = {5713: 1, 6647: 2, 5703: 3}  # CGVD28, CGVD2013 and NAVD 88 by EPSG code


class _Header(NamedTuple):
    south: int  # arc-seconds, like the next five
    north: int
    west: int
    east: int
    dlat: int
    dlon: int
    is_global: int
    kind: int  # 1: a surface above the ellipsoid
    factor: float
    value_size: int
    vertical_datum: int
    is_error: int
    surface: int
    frame: int  # 0: ITRF or WGS84, 1: NAD83(CSRS)
    ellipsoid: int
    little_endian: int  # of the values; the header has its own order
    in_thousandths: int  # of an arc-second
    w0: float
    gm: float
    tide_system: int
    realisation: int = 0
    epoch: float = 0.0
    is_mean: int = 0


def _header(head: bytes) -> _Header | None:
    for order in "<>" if len(head) >= _SIZE else "":
        header = _Header(*struct.unpack_from(order + _LAYOUT, head))
        flags = {header.is_global, header.little_endian, header.in_thousandths}
        if header.value_size in (2, 4) and flags <= {0, 1} and min(header.dlat, header.dlon) > 0:
            return header if 1e-9 < header.factor < 1e15 else None
    return None


def recognise(file: GridFile) -> bool:
    return _header(file.head) is not None


def read(file: GridFile) -> LoadedRaster:
    header = _header(file.head)
    assert header is not None
    degree = 3_600_000 if header.in_thousandths else 3600
    axes = []
    for first, last, step in ((header.south, header.north, header.dlat), (header.west, header.east, header.dlon)):
        if (last - first) % step:
            raise GeoidError(f"{file.path} has limits that are no whole number of spacings apart. Copy it again.")
        axes.append(Axis(first / degree, step / degree, (last - first) // step + 1))
    lattice = make_lattice(file.path, *axes)
    check_bytes(file.path, lattice, _SIZE + header.value_size * lattice.whole.size, len(file.content))
    values = np.frombuffer(file.content, f"{'><'[header.little_endian]}i{header.value_size}", offset=_SIZE)
    attrs: dict[str, object] = {
        "ellipsoid": dict(enumerate(_ELLIPSOIDS)).get(header.ellipsoid, f"number {header.ellipsoid}")
    }
    if 6.2e7 < header.w0 < 6.3e7:  # without it, a tide system of 0 is a field left empty
        attrs |= {"w0": header.w0, "tide_system": dict(enumerate(_TIDE_SYSTEMS)).get(header.tide_system)}
    is_surface = header.kind == 1 and not header.is_error
    return LoadedRaster(
        path=file.path,
        lattice=lattice,
        values=values.reshape(lattice.shape)[::-1],
        name=dict(enumerate(_SURFACES)).get(header.surface) if is_surface else None,
        attrs=attrs,
        voids=(_SHORT_VOID if header.value_size == 2 else _VOID * header.factor,),
        scale=1 / header.factor,
    )


def write(export: Export) -> Iterator[bytes]:
    lattice, name = export.lattice, export.name or ""
    seconds = 3600 * np.array([lattice.south, lattice.north, lattice.west, lattice.east, lattice.dlat, lattice.dlon])
    south, north, west, east, dlat, dlon = whole = [round(second) for second in seconds]
    spans = (north - south, east - west) == (dlat * (lattice.rows - 1), dlon * (lattice.columns - 1))
    if np.abs(seconds - whole).max() > 0.005 or not spans or max(dlat, dlon) >= 2**15:
        raise GeoidError(
            f"Cannot write {export.path}: BYN needs nodes on whole arc-seconds, at most 9° apart, and this grid starts "
            f"at {seconds[0]:.3f}″, {seconds[2]:.3f}″ with spacings of {seconds[4]:.3f}″, {seconds[5]:.3f}″. "
            "Change the region and spacing, or choose another format."
        )
    integers = np.round(export.values * _FACTOR)
    export.refuse_values(np.abs(integers) >= _VOID * _FACTOR, f"BYN is written with values below {_VOID}")
    surface = "quasigeoid" if export.is_quasigeoid else name.removesuffix("_sigma")
    is_error = name.endswith("_sigma") and surface in _SURFACES
    tide_system = export.attrs.get("tide_system")
    header = _Header(
        south, north, west, east, dlat, dlon,
        is_global=int(lattice.period is not None and north - south + dlat >= 180 * 3600),
        kind=int(export.is_surface or is_error),
        factor=_FACTOR,
        value_size=4,
        vertical_datum=_VERTICAL_DATUMS.get(export.vertical_crs.to_epsg() or 0, 0) if export.vertical_crs else 0,
        is_error=int(is_error),
        surface=_SURFACES.index(surface) if surface in _SURFACES else 0,
        frame=int(export.crs is not None and "CSRS" in export.crs.name),
        ellipsoid=_ELLIPSOIDS.index(export.ellipsoid.name),
        little_endian=1,
        in_thousandths=0,
        w0=float(export.attrs.get("w0") or 0),
        gm=export.ellipsoid.gm,
        tide_system=_TIDE_SYSTEMS.index(tide_system) if tide_system in _TIDE_SYSTEMS else 0,
    )  # fmt: skip
    yield struct.pack("<" + _LAYOUT, *header)
    yield np.nan_to_num(integers[::-1], nan=_VOID * _FACTOR).astype("<i4").tobytes()
