"""`export_grid`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from geoidcore.errors import GeoidError
from geoidcore.io.grids import check_output_format, write_grid
from geoidcore.io.grids.reading import TextOptions, carried_sigma, load, open_raster, region_window, warn_of_unit
from geoidcore.lattice.lattice import Lattice, region_limits
from geoidcore.lattice.sampling import sample_grid
from geoidcore.results.result import Result, on_datum, result_in
from geoidcore.system.guard import guard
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
    sigma: bool = False,
    datum: str | None = None,
    progress: Progress = False,
    **table_options: Unpack[TextOptions],
) -> xr.DataArray:
    """Write one layer of a result file, or any other grid file, in another format. Returns that grid.

    This is `read_grid`, whose `crs` is `source_crs` here, and then `write_grid`. But it refuses to replace the source,
    or one of the inputs that the source was computed from.

    sigma: add the surface's standard deviation, to a GeoTIFF or a GGXF file. datum: give a result's hybrid for another
    of its benchmarks' datums.
    """
    format, limits = check_output_format(Path(path), format, sigma), region_limits(region) if region else None
    with following(progress):
        raster = open_raster(source, layer, columns, unit=unit, crs=source_crs, needed=limits, **table_options)
    warn_of_unit(raster)
    guard(path, raster.files)
    grid = load(raster, region_window(raster, limits) if limits else None)
    grid, errors = delivered(grid, result_in(source) if raster.of_result and (sigma or datum) else None, datum, sigma)
    labels: dict[str, Any] = {"title": title, "crs": crs, "vertical_crs": vertical_crs, "metadata": metadata}
    write_grid(grid, path, format=format, sigma=errors, **labels)
    return grid


def delivered(
    grid: xr.DataArray, result: Result | None, datum: str | None, sigma: bool
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """A grid on that datum, and its standard deviation if that is wanted. result: the one that it is a part of."""
    if not sigma and datum is None:
        return grid, None
    import pandas as pd

    from geoidcore.results.hybrid import sigma_at

    nodes, name = Lattice.of(grid), str(grid.name)
    if datum is not None:
        result = on_datum(result, name, datum)
        grid = nodes.grid(sample_grid(result[name], nodes.lat[:, None], nodes.lon), name, **result[name].attrs)
    if not sigma:
        return grid, None
    places = pd.DataFrame(dict(zip(("lat", "lon"), nodes.places(), strict=True)))
    errors = sigma_at(result.grids, result.tables, name, places) if result else carried_sigma(grid, *nodes.places())
    if errors is None:
        raise GeoidError(
            f"`sigma`: the standard deviation of {grid.name or 'the grid'} is not known at each node. A result's "
            "geoid, quasigeoid and hybrid have one."
        )
    return grid, nodes.grid(errors.reshape(nodes.shape))
