"""Any grid file, folder or pattern as one raster in degrees, and `read_grid`."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.io.grids.description import Request, described
from geoidcore.io.grids.file import GridFile, forget_unpacked
from geoidcore.io.grids.formats import read_as, recognise
from geoidcore.io.grids.geometry import check_size, geographic
from geoidcore.io.grids.mosaic import join_tiles
from geoidcore.io.grids.projection import resample
from geoidcore.io.grids.raster import Raster
from geoidcore.io.grids.regridding import evenly_spaced
from geoidcore.io.grids.tiles import find_tiles, names_tiles, open_tile
from geoidcore.reference.quantities import Quantity, states_unit
from geoidcore.reference.units import unit_among_words, words

if TYPE_CHECKING:
    import xarray as xr

    from geoidcore.io.tables import Columns

_OTHER_UNITS = re.compile(r"(?i)m2s2|arcs(?:ec(?:ond)?s?)?|eotvos")  # of potentials, deflections and gradients


class TextOptions(TypedDict, total=False):
    """The options of `read_points` that a grid in text takes."""

    decimal: str | None
    encoding: str | None
    sheet: str | None


def read_grid(
    path: str | Path,
    layer: str | int | None = None,
    columns: Columns | None = None,
    *,
    unit: str | None = None,
    crs: str | int | None = None,
    **table_options: Unpack[TextOptions],
) -> xr.DataArray:
    """One grid from a file of any supported format, or from a folder or pattern of tiles.

    `layer` is a variable of a netCDF or HDF5 file, a band of a GeoTIFF, the number of one of a GRAVSOFT file's
    grids, or a column of a table. A result file gives `hybrid` if it has one and otherwise `geoid`. `columns` and
    the other options are those of `read_points`, for xyz text. `unit` and `crs` are for a file that states none, or
    a wrong one.

    The values are float64, with NaN for voids, lengths in metres, gravity in mGal and densities in kg/m³. `lat`
    ascends, and `lon` ascends from a western node between −180° and 180°. The attributes hold whichever of `units`,
    `long_name`, `standard_name`, `title`, `ellipsoid`, `tide_system` and `w0` the file states.
    """
    raster = open_raster(path, layer, columns, unit=unit, crs=crs, **table_options)
    warn_of_unit(raster)
    return load(raster)


def warn_of_unit(raster: Raster) -> None:
    """For a grid that is wanted as nothing in particular. Whatever computes with it later refuses such a unit."""
    stated = str(raster.attrs.get("units", ""))
    if states_unit(stated) and not unit_among_words(stated) and not _OTHER_UNITS.fullmatch("".join(words(stated))):
        warn(f"{raster.path} has the unit '{stated[:40]}', which is not known. Its values are left as they are.")


def load(raster: Raster) -> xr.DataArray:
    lattice = raster.lattice
    check_size(raster.path, lattice.whole.size)
    try:
        grid = lattice.grid(raster.read(lattice.whole, np.float64), raster.name, **raster.attrs)
        grid.encoding["source"] = str(raster.path)  # where xarray keeps it too
        return grid
    except MemoryError:
        raise GeoidError(f"{raster.path} does not fit in memory. Cut out the part you need.") from None
    finally:
        forget_unpacked()


def open_raster(
    path: str | Path,
    layer: str | int | None = None,
    columns: Columns | None = None,
    *,
    quantity: Quantity | None = None,
    unit: str | None = None,
    crs: str | int | None = None,
    **table_options: Any,
) -> Raster:
    """The raster that `read_grid` would load. If it is wanted as a `quantity`, its unit must be one of that."""
    path, layer = Path(path), None if layer is None else str(layer)
    request = Request(quantity, unit, None if crs is None else str(crs))
    if names_tiles(path):
        tiles = (open_tile(tile, layer, request.crs) for tile in find_tiles(path))
        raster: Raster = join_tiles(path, [evenly_spaced(described(tile, request)) for tile in tiles])
    else:
        file = replace(_file(path, layer, columns=columns, **table_options), crs=request.crs)
        raster = evenly_spaced(described(read_as(recognise(file), file), request))
    if raster.crs:
        raster = resample(raster)
    return replace(raster, lattice=geographic(path, raster.lattice))


def is_grid(path: str | Path, columns: Columns | None = None, **table_options: Any) -> bool:
    """Whether a path can only be a grid, to judge by its beginning. A table may be one too: see `grid_in_table`."""
    path = Path(path)
    return names_tiles(path) or recognise(_file(path, None, columns=columns, **table_options)) != "xyz"


def _file(path: Path, layer: str | None, **table_options: Any) -> GridFile:
    return GridFile(path, layer, {name: value for name, value in table_options.items() if value is not None})
