"""`geoidcore export`."""

from pathlib import Path
from typing import Annotated

import typer

from geoidcore.cli.table_options import TableOptions, with_table_options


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

    The suffix of FILE chooses the format: .tif (geotiff, for PROJ), .gtx, .isg, .byn, .bin (ngs), .gri (gravsoft),
    .grd (surfer), .asc (esri), .xyz, .csv or .nc (netcdf).
    """
    from geoidcore.io.atomic import refuse_overwrite
    from geoidcore.io.grids import check_output_format, write_grid
    from geoidcore.io.grids.formats import FORMATS
    from geoidcore.io.grids.reading import load, open_raster, warn_of_unit
    from geoidcore.io.result import refuse_job_input, refuse_result

    format = check_output_format(file, format)
    raster = open_raster(result, layer, unit=unit, crs=source_crs, **reading._asdict())
    warn_of_unit(raster)
    refuse_overwrite(file, raster.files)
    refuse_job_input(file, result)
    refuse_result(file)
    write_grid(load(raster), file, format=format, title=title, crs=crs, vertical_crs=vertical_crs)
    lattice = raster.lattice
    typer.echo(
        f"Wrote {raster.name or 'the grid'} to {file} as {FORMATS[format].title}: "
        f"{lattice.rows} × {lattice.columns} nodes, {lattice.describe()}."
    )
