"""`export_grid`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from geoidcore.io.grids import check_output_format, write_grid
from geoidcore.io.grids.reading import TextOptions, load, open_raster, region_window, warn_of_unit
from geoidcore.io.result import refuse_to_replace
from geoidcore.lattice.lattice import region_limits
from geoidcore.system.progress import Progress, following

if TYPE_CHECKING:
    import xarray as xr

    from geoidcore.io.tables import Columns


def export_grid(
    source: str | Path,
    path: str | Path,
    layer: str | None = None,
    *,
    format: str | None = None,
    title: str | None = None,
    crs: int | str | None = None,
    vertical_crs: int | str | None = None,
    metadata: Mapping[str, str] | None = None,
    region: Mapping[str, float] | None = None,
    columns: Columns | None = None,
    unit: str | None = None,
    source_crs: int | str | None = None,
    progress: Progress = False,
    **table_options: Unpack[TextOptions],
) -> xr.DataArray:
    """Write one layer of a result file, or any other grid file, in another format. Returns that grid.

    This is `read_grid`, whose `crs` is `source_crs` here, and then `write_grid`. But it refuses to replace the source,
    one of the inputs that the source was computed from, a result or a saved surface.
    """
    format, limits = check_output_format(Path(path), format), region_limits(region) if region else None
    with following(progress):
        raster = open_raster(source, layer, columns, unit=unit, crs=source_crs, needed=limits, **table_options)
    warn_of_unit(raster)
    refuse_to_replace(Path(path), raster.files)
    grid = load(raster, region_window(raster, limits) if limits else None)
    write_grid(grid, path, format=format, title=title, crs=crs, vertical_crs=vertical_crs, metadata=metadata)
    return grid
