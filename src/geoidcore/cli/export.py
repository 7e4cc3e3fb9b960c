"""`geoidcore export`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geoidcore.cli import survey
from geoidcore.cli.progress import progress
from geoidcore.cli.table_options import TableOptions, with_table_options
from geoidcore.errors import GeoidError, warn

if TYPE_CHECKING:
    import xarray as xr


@with_table_options
def command(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result file, or a grid in any format.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The grid to write.")],
    layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The layer. By default hybrid if there is one, otherwise geoid.")
    ] = None,
    format: Annotated[
        str | None, typer.Option(metavar="NAME", help="The format, where the suffix does not tell it.")
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The model's name. By default the job's.")] = None,
    crs: Annotated[
        str | None, typer.Option(metavar="EPSG", help="Label the grid with the geographic CRS of the GNSS positions.")
    ] = None,
    vertical_crs: Annotated[
        str | None, typer.Option(metavar="EPSG", help="Label the grid with the CRS of the heights that it gives.")
    ] = None,
    region: Annotated[
        str | None, typer.Option(metavar="S,N,W,E", help="Write only the nodes that cover this region.")
    ] = None,
    metadata: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=TEXT", help="For GGXF, as in institution=… or country=…. May be repeated."),
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="Of a grid that states none, such as ft, mm or um/s2.")
    ] = None,
    source_crs: Annotated[
        str | None, typer.Option(metavar="EPSG", help="The projection or datum of a grid that states none.")
    ] = None,
    *,
    reading: TableOptions,
) -> None:
    """Write one layer of a result for PROJ, a GIS or a GNSS controller.

    The suffix of FILE chooses the format: .tif (geotiff, for PROJ), .gtx, .ggxf, .ggf (trimble), .gsf (carlson), .isg,
    .byn, .bin (ngs), .gri (gravsoft), .grd (surfer), .asc (esri), .xyz, .csv or .nc (netcdf).
    """
    from geoidcore.io.accuracy import delivery_notes
    from geoidcore.io.atomic import refuse_overwrite
    from geoidcore.io.grids import check_output_format, write_grid
    from geoidcore.io.grids.formats import FORMATS
    from geoidcore.io.grids.reading import load, open_raster, region_window, warn_of_unit
    from geoidcore.io.result import refuse_job_input, refuse_result, result_in
    from geoidcore.reference.lattice import Lattice, parse_region, region_limits

    format, limits = check_output_format(file, format), region_limits(parse_region(region)) if region else None
    if bare := next((entry for entry in metadata or [] if "=" not in entry), None):
        raise GeoidError(f"--metadata {bare}: write it as key=text, such as country=France.")
    with progress():
        raster = open_raster(result, layer, unit=unit, crs=source_crs, needed=limits, **reading._asdict())
    warn_of_unit(raster)
    refuse_overwrite(file, raster.files)
    refuse_job_input(file, result)
    refuse_result(file)
    grid = load(raster, region_window(raster, limits) if limits else None)
    if format == "ggxf" and (whole := result_in(result)):
        grid = grid.assign_attrs(delivery_notes(whole, str(grid.name)))
    stated = dict(entry.split("=", 1) for entry in metadata or [])
    write_grid(grid, file, format=format, title=title, crs=crs, vertical_crs=vertical_crs, metadata=stated)
    _warn_of_interpolation(grid, FORMATS[format].interpolations)
    lattice = Lattice.of(grid)
    typer.echo(
        f"Wrote {raster.name or 'the grid'} to {file} as {FORMATS[format].title}: "
        f"{lattice.rows} × {lattice.columns} nodes, {lattice.describe()}."
    )
    survey.print_controller_caution(format)


def _warn_of_interpolation(grid: xr.DataArray, statable: tuple[str, ...]) -> None:
    """If the grid is meant for another interpolation than its readers will take."""
    import numpy as np

    from geoidcore.reference.lattice import Lattice
    from geoidcore.reference.sampling import cell_centres, method_for, sample_grid

    method = method_for(grid, None)
    if method in statable:
        return
    lat, lon = cell_centres(Lattice.of(grid))
    own, bilinear = (sample_grid(grid, lat[:, None], lon, name) for name in (method, "bilinear"))
    if (loss := np.nan_to_num(np.abs(own - bilinear)).max(initial=0)) > survey.NOTABLE_LOSS:
        warn(
            f"The grid is meant for {method} interpolation, which this format cannot state. Bilinear values differ "
            f"from those by up to {100 * loss:.1f} cm."
        )
