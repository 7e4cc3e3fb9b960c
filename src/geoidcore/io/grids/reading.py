"""Any grid file, folder, pattern or name as one raster in degrees, and `read_grid`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.fitting.options import ERRORS
from geoidcore.io.grids.description import Request, described
from geoidcore.io.grids.ellipsoidal import above_sea_level
from geoidcore.io.grids.file import GridFile, forget_unpacked
from geoidcore.io.grids.formats import read_as, recognise
from geoidcore.io.grids.geometry import check_size, geographic
from geoidcore.io.grids.memory import read_held
from geoidcore.io.grids.mosaic import join_tiles
from geoidcore.io.grids.named import open_named
from geoidcore.io.grids.projection import resample
from geoidcore.io.grids.raster import Raster, gather
from geoidcore.io.grids.regridding import evenly_spaced
from geoidcore.io.grids.tiles import find_tiles, names_tiles, open_tile
from geoidcore.io.held import Held, is_labelled_grid, path_of
from geoidcore.io.layers import GRAVIMETRIC
from geoidcore.io.text import is_geojson
from geoidcore.lattice.lattice import Lattice, Limits, region_limits
from geoidcore.lattice.sampling import sample_grid
from geoidcore.lattice.window import Window
from geoidcore.lattice.windowed import HeldGrid, extent
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.angles import area_text
from geoidcore.reference.quantities import ELEVATION, Quantity, states_unit
from geoidcore.reference.statements import REFERENCE_SURFACE, Above
from geoidcore.reference.units import unit_among_words, words
from geoidcore.system.files import note_read
from geoidcore.system.machine import taking_memory
from geoidcore.system.progress import Progress, following

if TYPE_CHECKING:
    import xarray as xr

    from geoidcore.io.tables import Columns

_SIGMA = "sigma"  # in the `encoding` of a grid whose file has one: a function that reads its standard deviation
_VOID = np.float64(np.nan)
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
    region: Mapping[str, float] | None = None,
    progress: Progress = False,
    **table_options: Unpack[TextOptions],
) -> xr.DataArray:
    """One grid from a file of any supported format, or from a folder or pattern of tiles.

    `layer` is a variable of a netCDF or HDF5 file, a band of a GeoTIFF, the number of one of a GRAVSOFT file's
    grids, or a column of a table. A result file gives `hybrid` if it has one and otherwise `geoid`. `columns` and
    the other options are those of `read_points`, for xyz text. `unit` and `crs` are for a file that states none, or
    a wrong one. `region` reads only the nodes that cover it.

    In place of a path, "EGM96" is NGA's grid of that geoid, which is built in. "copernicus90" and "copernicus30" are
    DEMs that are downloaded, and need a `region`. `progress` shows that download, as in `compute`.

    The values are float64, with NaN for voids, lengths in metres, gravity in mGal and densities in kg/m³. `lat`
    ascends, and `lon` ascends from a western node between −180° and 180°. The attributes hold whichever of `units`,
    `long_name`, `standard_name`, `title`, `ellipsoid`, `tide_system`, `w0`, `interpolation`, `reference_surface` and
    `height` the file states. A result's layer also has its `accuracy`, its `credit` and what the job says `about` it.
    """
    limits = None if region is None else region_limits(region)
    with following(progress):
        raster = open_raster(path, layer, columns, unit=unit, crs=crs, needed=limits, **table_options)
    warn_of_unit(raster)
    return load(raster, None if limits is None else region_window(raster, limits))


def region_window(raster: Raster, limits: Limits) -> Window:
    """The fewest nodes with which every point of a region can be interpolated, as far as the raster has them."""
    lattice = raster.lattice
    wanted = lattice.covering(*limits)
    window = wanted.clip(extent(lattice))
    if min(window.shape) < 2:
        raise GeoidError(
            f"The region, {area_text(*limits)}, holds no cell of {raster.path}, which covers {lattice.describe()}. "
            "Give it as south, north, west and east."
        )
    west, east = limits[2:]
    if _runs_the_long_way(lattice, west, east):
        raise GeoidError(
            f"The region runs from {west:g}° east round the Earth to {east - 360:g}°. West and east seem to be swapped."
        )
    if window != wanted:
        warn(f"The region reaches beyond {raster.path}, and is cut to {lattice.part(window).describe()}.")
    return window


def _runs_the_long_way(lattice: Lattice, west: float, east: float) -> bool:
    """Whether both longitudes lie on a regional lattice, and the way from one to the other goes round the Earth."""
    width = lattice.east - lattice.west
    on_lattice = all((lon - lattice.west) % 360 < width for lon in (west, east))
    return on_lattice and not lattice.period and width < 180 < east - west < 360


def load_around(raster: Raster, limits: Limits) -> xr.DataArray:
    """The part that any interpolation within these limits takes; all of it if they lie elsewhere."""
    known = extent(raster.lattice)
    window = raster.lattice.covering(*limits).grow(3, 3).clip(known)
    is_part = min(window.shape) >= 4 and limits[3] - limits[2] < 90 and window.size < raster.lattice.whole.size
    return load(raster, window if is_part else None)


def warn_of_unit(raster: Raster) -> None:
    """For a grid that is wanted as nothing in particular. Whatever computes with it later refuses such a unit."""
    stated = str(raster.attrs.get("units", ""))
    if states_unit(stated) and not unit_among_words(stated) and not _OTHER_UNITS.fullmatch("".join(words(stated))):
        warn(f"{raster.path} has the unit '{stated[:40]}', which is not known. Its values are left as they are.")


def load(raster: Raster, window: Window | None = None) -> xr.DataArray:
    held = hold(raster, window)
    grid = held.lattice.grid(held.values, raster.name, **raster.attrs)
    grid.encoding["source"] = held.source  # where xarray keeps it too
    if raster.sigma_layer:
        grid.encoding[_SIGMA] = partial(read_grid, raster.path.absolute(), raster.sigma_layer)
    if raster.of_result and raster.name in GRAVIMETRIC:
        from geoidcore.io.result import errors_in_file

        grid.encoding[ERRORS] = partial(errors_in_file, raster.path.absolute(), str(raster.name))
    return grid


def carried_sigma(grid: xr.DataArray, lat: Floats, lon: Floats) -> Floats | None:
    """The standard deviation that a grid's file holds beside it, at points; None if it has none."""
    return sample_grid(grid.encoding[_SIGMA](), lat, lon, "bilinear") if _SIGMA in grid.encoding else None


def hold(raster: Raster, window: Window | None = None) -> HeldGrid:
    """As `load`, without the cost of importing xarray."""
    window = window or raster.lattice.whole
    check_size(raster.path, window.size)
    read, size = partial(raster.read, dtype=np.float64), (8 if raster.in_memory else 12) * window.size
    try:
        with taking_memory(size, f"{raster.path}, with {window.size:,} nodes,", "Cut out the part you need."):
            values = read(window) if window == raster.lattice.whole else gather(raster.lattice, window, read, _VOID)
        return HeldGrid(geographic(raster.path, raster.lattice.part(window)), values, str(raster.path))
    finally:
        forget_unpacked()


def open_raster(
    source: str | Path | Held,
    layer: str | int | None = None,
    columns: Columns | None = None,
    *,
    quantity: Quantity | None = None,
    unit: str | None = None,
    crs: str | int | None = None,
    heights: str | None = None,
    needed: Limits | None = None,
    **table_options: Any,
) -> Raster:
    """The raster that `read_grid` would load. If it is wanted as a `quantity`, its unit must be one of that.

    heights: of a DEM, ellipsoidal or orthometric. The DEM that is returned is above sea level.
    needed: the area for which a published DEM is downloaded. Any other raster is opened whole.
    """
    path, layer = path_of(source), None if layer is None else str(layer)
    above = {"ellipsoidal": Above.ELLIPSOID, "orthometric": Above.SEA_LEVEL}.get(str(heights))
    request = Request(quantity, unit, None if crs is None else str(crs), above)
    file = replace(_file(path, layer, columns=columns, **table_options), crs=request.crs)
    if isinstance(source, Held):
        raster = _held(source, file, request)
    elif named := open_named(file, needed):
        raster = described(named, request)
    elif names_tiles(path):
        tiles = (open_tile(tile, layer, request.crs) for tile in find_tiles(path))
        raster = join_tiles(path, [evenly_spaced(described(tile, request)) for tile in tiles])
    else:
        raster = evenly_spaced(described(read_as(recognise(file), file), request))
    note_read(raster.files)
    if raster.crs:
        raster = resample(raster)
    raster = replace(raster, lattice=geographic(path, raster.lattice))
    is_ellipsoidal = quantity is ELEVATION and raster.attrs.get(REFERENCE_SURFACE) == Above.ELLIPSOID
    return above_sea_level(raster) if is_ellipsoidal else raster


def _held(held: Held, file: GridFile, request: Request) -> Raster:
    """An array's attributes may have outlived a calculation, so a conversion by them is announced."""
    stated = read_held(held, file)
    raster = described(stated, request)
    if is_labelled_grid(held.value) and request.unit is None and raster.scale != stated.scale:
        warn(
            f"{held.path} is converted to {raster.attrs.get('units', 'heights')}, as its attributes ask. If they no "
            "longer hold, remove them."
        )
    return evenly_spaced(raster)


def is_grid(source: str | Path | Held, columns: Columns | None = None, **table_options: Any) -> bool:
    """Whether a path can only be a grid, to judge by its beginning. A table may be one too: see `grid_in_table`."""
    if isinstance(source, Held):
        return is_labelled_grid(source.value)
    if is_geojson(path := Path(source)):
        return False
    return names_tiles(path) or recognise(_file(path, None, columns=columns, **table_options)) != "xyz"


def _file(path: Path, layer: str | None, **table_options: Any) -> GridFile:
    return GridFile(path, layer, {name: value for name, value in table_options.items() if value is not None})
