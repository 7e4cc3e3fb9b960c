"""`geoidcore compare`."""

from pathlib import Path
from typing import Annotated

import typer

import geoidcore
from geoidcore.cli.job_options import JobArgument, SetOption, figure_path
from geoidcore.cli.printing import JsonOption, fields_of, print_json, print_table
from geoidcore.cli.survey import CrsOption, check_outputs
from geoidcore.cli.table_options import TableOptions, with_table_options
from geoidcore.errors import GeoidError, options_spelt
from geoidcore.system.progress import on_standard_error


@with_table_options
def command(
    job: JobArgument,
    figure: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The figure. By default RESULT-compare.png.")
    ] = None,
    points: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of lat and lon, to compare them there.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="TABLE", help="The points with each method's heights.")
    ] = None,
    settings: SetOption = None,
    crs: CrsOption = None,
    *,
    reading: TableOptions,
    as_json: JsonOption = False,
) -> None:
    """Time summation, planar FFT and 1D FFT on a job's residual grid, and show how they differ."""
    from geoidcore.io.tables import write_extended
    from geoidcore.points.columns import added_columns

    if bool(points) != bool(output):
        raise GeoidError("--points and --output go together: name the table of points, and the table to write.")
    table = reading.read(points, required=("lat", "lon"), crs=crs) if points else None
    figure = figure_path(figure, job, settings, "compare")
    check_outputs([output, figure], [points, job])
    with options_spelt({name: f"the job's key {name}" for name in (*TableOptions._fields, "crs")}), on_standard_error():
        found = geoidcore.compare(job, settings or [], points=table.points if table else None)
    check_outputs([output], found.inputs)
    found.plot(figure)
    if table and output:
        write_extended(table, added_columns(found.points, table.points), output, decimals=6)
    if as_json:
        written = {"figure": figure} | ({"table": output} if output else {})
        return print_json(fields_of(found, "grids", "points", "inputs") | written)
    print_table(["method", "seconds"], ([method, f"{seconds:.3f}"] for method, seconds in found.seconds.items()))
    typer.echo()
    names = ("min", "max", "mean", "std")
    rows = ([pair, *(f"{1000 * row[name]:z.3f}" for name in names)] for pair, row in found.differences.items())
    print_table(["difference, mm", *names], rows)
    typer.echo(f"\nWrote {figure}" + (f" and {output}" if output else ""))
    return None
