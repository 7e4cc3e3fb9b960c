"""ESRI ASCII grids: a few keys, then rows from the north. A .prj file beside one gives its CRS."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.io.grids.export import Export
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import Axis, axis_between, make_lattice, rounding_of, unrounded
from geoidcore.io.grids.numbers import (
    as_rows,
    degrees_text,
    format_rows,
    header_count,
    header_number,
    parse_numbers,
    to_number,
)
from geoidcore.io.grids.raster import LoadedRaster, Raster
from geoidcore.io.grids.sidecars import read_prj, with_prj
from geoidcore.reference.crs import esri_wkt
from geoidcore.system.atomic import atomic_path

_KEYS = "ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|d[xy]|nodata_value"
_ENTRY = re.compile(rf"(?:\s|#.*\n)*+({_KEYS})[ \t]+([^\s=:]+)", re.IGNORECASE)
_USUAL_VOID, _VOID = "-9999", "-99999"  # the sea is deeper than the first


def recognise(file: GridFile) -> bool:
    return _ENTRY.match(file.opening) is not None


def _axis(path: Path, header: dict[str, str], name: str, count: str) -> Axis:
    size = header_count(path, header, count)
    step = unrounded(header_number(path, header, f"d{name}" if f"d{name}" in header else "cellsize"))
    is_centre = f"{name}llcenter" in header
    written = header_number(path, header, f"{name}llcenter" if is_centre else f"{name}llcorner")
    first = written if is_centre else written + step / 2
    return axis_between(first, first + step * (size - 1), size, rounding_of(written))


def read(file: GridFile) -> Raster:
    path, header, start = file.path, {}, 0
    while entry := _ENTRY.match(file.text, start):
        header[entry[1].lower()], start = entry[2], entry.end()
    lattice = make_lattice(path, _axis(path, header, "y", "nrows"), _axis(path, header, "x", "ncols"))
    void = to_number(header.get("nodata_value", _USUAL_VOID))
    raster = LoadedRaster(
        path=path,
        lattice=lattice,
        values=as_rows(path, parse_numbers(path, file.text, start), lattice)[::-1],
        voids=(header_number(path, header, "nodata_value") if void is None else void,),
    )
    return with_prj(raster, read_prj(file.unpacked_path))


def write(export: Export) -> Iterator[bytes]:
    export.refuse_values(np.abs(export.values - float(_VOID)) < 1e-6, "that is the code for a void")
    lattice = export.lattice
    spacings = {"cellsize": lattice.dlon}
    if abs(lattice.dlat - lattice.dlon) * lattice.rows > 1e-9:
        spacings = {"dx": lattice.dlon, "dy": lattice.dlat}
        warn(f"The cells of {export.path} are not square. GDAL and QGIS read that, ArcGIS does not: give it a .tif.")
    corner = {"xllcorner": lattice.west - lattice.dlon / 2, "yllcorner": lattice.south - lattice.dlat / 2}
    place = {key: degrees_text(degrees) for key, degrees in (corner | spacings).items()}
    header = {"ncols": lattice.columns, "nrows": lattice.rows, **place, "NODATA_value": _VOID}
    yield "".join(f"{key:13}{value}\n" for key, value in header.items()).encode()
    yield from format_rows(export.values[::-1], f"{_VOID}.000000")
    # A .prj file that is already there may belong to another grid, so it is never replaced.
    prj = read_prj(export.path)
    if prj and prj.changes_a_grid:
        raise GeoidError(f"{prj.path} would misplace or scale {export.path}, which is in degrees. Choose another name.")
    if not prj:
        with atomic_path(export.path.with_suffix(".prj")) as partial:
            partial.write_text(esri_wkt(export.crs_wkt), "utf-8")
