"""`write_grid`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.io.grids.export import Export, checked_metadata
from geoidcore.io.grids.formats import FORMATS, check_output_format, format_module
from geoidcore.io.grids.geometry import geographic
from geoidcore.lattice.lattice import Lattice, grid_values
from geoidcore.lattice.sampling import METHODS, NOTABLE_LOSS, cell_centres, sample_values
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.crs import epsg_crs
from geoidcore.reference.surfaces import in_metres
from geoidcore.system.atomic import atomic_path

if TYPE_CHECKING:
    import xarray as xr


def write_grid(
    grid: xr.DataArray,
    path: str | Path,
    *,
    format: str | None = None,
    title: str | None = None,
    crs: int | str | None = None,
    vertical_crs: int | str | None = None,
    metadata: Mapping[str, str] | None = None,
    sigma: xr.DataArray | None = None,
) -> None:
    """Write a grid, whole or not at all, in the format of the path's suffix unless `format` names another.

    `crs` is the EPSG code of the geographic CRS in which latitude, longitude and ellipsoidal height are given, and
    `vertical_crs` that of the heights that the surface leads to. They label the grid and transform nothing. Each
    format keeps what it can hold of these, of `title`, and of the grid's name and its attributes `title`, `units`,
    `ellipsoid`, `tide_system` and `w0`. GGXF also takes the attributes `credit` and `accuracy`, in metres, and
    `metadata` on the publisher, such as {"institution": "…", "country": "…"}. A result's layers have all those
    attributes. GeoTIFF, GGXF and netCDF keep `institution`, `creator_name`, `summary`, `license`, `reference_frame` and
    `vertical_datum`, and ISG the last two.

    `sigma` is a surface's standard deviation on the same nodes, for GeoTIFF and GGXF.
    """
    path, name = Path(path), check_output_format(path, format, sigma is not None)
    lattice, values = grid_values(grid, f"The grid for {path}")
    export = Export(
        path=path,
        format=name,
        lattice=geographic(f"The grid for {path}", lattice),
        values=np.asarray(values, float),
        name=None if grid.name is None else str(grid.name),
        attrs=grid.attrs | checked_metadata(metadata, name) | ({} if title is None else {"title": title}),
        crs=epsg_crs(crs, "geographic"),
        vertical_crs=epsg_crs(vertical_crs, "vertical"),
    )
    if sigma is not None:
        export = replace(export, sigma=_checked_sigma(export, lattice, sigma))
    export.refuse_values(
        np.abs(export.values) >= 1e30, "a grid holds only finite values and NaN", mend="Set it to NaN."
    )
    with atomic_path(path) as partial, partial.open("wb") as file:
        file.writelines(format_module(name).write(export))
    if grid.attrs.get("height") and name != "netcdf":
        warn(f"The grid holds at a height of {grid.attrs['height']} m, which only a .nc file can state.")
    if (method := grid.attrs.get("interpolation")) in METHODS and method not in FORMATS[name].interpolations:
        lat, lon = cell_centres(lattice)
        own, bilinear = (sample_values(lattice, values, lat[:, None], lon, way) for way in (method, "bilinear"))
        if (loss := np.nan_to_num(np.abs(own - bilinear)).max(initial=0)) > NOTABLE_LOSS:
            warn(
                f"The grid is meant for {method} interpolation, which this format cannot state. Bilinear values differ "
                f"from those by up to {100 * loss:.1f} cm."
            )


def _checked_sigma(export: Export, lattice: Lattice, sigma: xr.DataArray) -> Floats:
    """Void wherever the surface is."""
    nodes, values = grid_values(sigma, "`sigma`")
    if not export.is_surface:
        raise GeoidError(f"Cannot write {export.path}: `sigma` goes with a geoid in metres, and this grid is none.")
    if nodes.shape != lattice.shape or not np.allclose(nodes.limits, lattice.limits, rtol=0, atol=1e-7):
        raise GeoidError(
            f"`sigma` must have the grid's nodes: {lattice.rows} × {lattice.columns}, {lattice.describe()}."
        )
    if not in_metres(sigma.attrs) or (values < 0).any() or np.isinf(values).any():
        raise GeoidError("`sigma` must hold standard deviations in metres, which are finite and not negative.")
    return np.where(np.isnan(export.values), np.nan, values)
