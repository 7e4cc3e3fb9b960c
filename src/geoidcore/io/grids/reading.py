"""Any grid file, folder or pattern as one raster in degrees, and `read_grid`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.grids.file import GridFile, forget_unpacked
from geoidcore.io.grids.formats import read_as, recognise
from geoidcore.io.grids.geometry import check_size, geographic
from geoidcore.io.grids.mosaic import join_tiles
from geoidcore.io.grids.projection import resample
from geoidcore.io.grids.raster import Raster
from geoidcore.io.grids.tiles import find_tiles, names_tiles, open_tile
from geoidcore.reference.ellipsoid import ELLIPSOIDS
from geoidcore.reference.tides import TIDE_SYSTEMS
from geoidcore.reference.units import METRE, MILLIGAL, find_unit

if TYPE_CHECKING:
    import xarray as xr

    from geoidcore.io.tables import Columns


class TextOptions(TypedDict, total=False):
    """The options of `read_points` that a grid in text takes."""

    decimal: str | None
    encoding: str | None
    sheet: str | None


def read_grid(
    path: str | Path,
    layer: str | int | None = None,
    columns: Columns | None = None,
    **table_options: Unpack[TextOptions],
) -> xr.DataArray:
    """One grid from a file of any supported format, or from a folder or pattern of tiles.

    `layer` is a variable of a netCDF or HDF5 file, a band of a GeoTIFF, the number of one of a GRAVSOFT file's
    grids, or a column of a table. A result file gives `hybrid` if it has one and otherwise `geoid`. `columns` and
    the other options are those of `read_points`, for xyz text.

    The values are float64, with NaN for voids and lengths in metres. `lat` ascends, and `lon` ascends from a
    western node between −180° and 180°. The attributes hold whichever of `units`, `long_name`, `title`,
    `ellipsoid`, `tide_system` and `w0` the file states.
    """
    return load(open_raster(path, layer, columns, **table_options))


def load(raster: Raster) -> xr.DataArray:
    lattice = raster.lattice
    check_size(raster.path, lattice.whole.size)
    try:
        return lattice.grid(raster.read(lattice.whole, np.float64), raster.name, **raster.attrs)
    except MemoryError:
        raise GeoidError(f"{raster.path} does not fit in memory. Cut out the part you need.") from None
    finally:
        forget_unpacked()


def open_raster(
    path: str | Path, layer: str | int | None = None, columns: Columns | None = None, **table_options: Any
) -> Raster:
    """The raster that `read_grid` would load."""
    path, layer = Path(path), None if layer is None else str(layer)
    if names_tiles(path):
        raster: Raster = join_tiles(path, [_described(open_tile(tile, layer)) for tile in find_tiles(path)])
    else:
        file = _file(path, layer, columns=columns, **table_options)
        raster = _described(read_as(recognise(file), file))
    if raster.projection:
        raster = resample(raster)
    return replace(raster, lattice=geographic(path, raster.lattice))


def is_grid(path: str | Path, columns: Columns | None = None, **table_options: Any) -> bool:
    """Whether a path can only be a grid, to judge by its beginning. A table may be one too: see `points_to_grid`."""
    path = Path(path)
    return names_tiles(path) or recognise(_file(path, None, columns=columns, **table_options)) != "xyz"


def _file(path: Path, layer: str | None, **table_options: Any) -> GridFile:
    return GridFile(path, layer, {name: value for name, value in table_options.items() if value is not None})


def _letters(text: object) -> str:
    return "".join(filter(str.isalnum, str(text))).lower()


def _described(raster: Raster) -> Raster:
    """The raster with lengths in metres, and with those of its attributes that are understood, in our spelling."""
    attrs = {name: value for name, value in raster.attrs.items() if isinstance(value, str | float) and value}
    for name, known in (("ellipsoid", ELLIPSOIDS), ("tide_system", TIDE_SYSTEMS)):
        stated = _letters(attrs.pop(name, ""))
        if option := next((option for option in known if _letters(option) == stated), None):
            attrs[name] = option
    unit = find_unit(str(attrs.get("units", "")))
    if unit and unit.kind == METRE.kind:
        scale, offset = raster.scale * unit.factor, raster.offset * unit.factor
        return replace(raster, attrs=attrs | {"units": "m"}, scale=scale, offset=offset)
    return replace(raster, attrs=attrs | ({"units": "mGal"} if unit == MILLIGAL else {}))
