"""`geoidcore compare`."""

from pathlib import Path
from typing import Annotated

import typer

from geoidcore.cli.job_options import JobArgument, SetOption
from geoidcore.cli.printing import JsonOption, print_json, print_table
from geoidcore.cli.progress import progress
from geoidcore.cli.survey import CrsOption, check_outputs
from geoidcore.cli.table_options import TableOptions, with_table_options
from geoidcore.errors import GeoidError, options_spelt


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
    from geoidcore.fitting.statistics import statistics
    from geoidcore.io.tables import write_extended
    from geoidcore.job.plan.plan import make_plan
    from geoidcore.job.spec.jobfile import load_job
    from geoidcore.job.studies import PAIRS, compare_methods, figure_path, methods_at_points
    from geoidcore.report.figures import save_figure
    from geoidcore.report.studies import comparison_figure

    if bool(points) != bool(output):
        raise GeoidError("--points and --output go together: name the table of points, and the table to write.")
    table = reading.read(points, required=("lat", "lon"), crs=crs) if points else None
    with options_spelt({name: f"the job's key {name}" for name in (*TableOptions._fields, "crs")}), progress():
        plan = make_plan(load_job(job, settings or []))
    figure = figure_path(plan, figure, "compare")
    check_outputs([output, figure], [points, job, *plan.inputs.files.paths])
    with progress() as tell:
        solution, heights, figures = compare_methods(plan, tell)
    differences = {f"{one} − {other}": plan.setup.nodes.grid(heights[one] - heights[other]) for one, other in PAIRS[:2]}
    save_figure(comparison_figure(figures["seconds"], differences), figure)
    if table and output:
        columns = methods_at_points(
            plan, solution, heights, *(table.points[name].to_numpy(float) for name in ("lat", "lon"))
        )
        write_extended(table, columns, output, decimals=6)
        figures["table"] = str(output)
        figures["differences"]["summation - fft_planar, at the points"] = statistics(columns["summation_minus_planar"])
    if as_json:
        return print_json(figures | {"figure": str(figure)})
    print_table(["method", "seconds"], ([method, f"{seconds:.3f}"] for method, seconds in figures["seconds"].items()))
    typer.echo()
    names = ("min", "max", "mean", "std")
    rows = ([pair, *(f"{1000 * row[name]:z.3f}" for name in names)] for pair, row in figures["differences"].items())
    print_table(["difference, mm", *names], rows)
    typer.echo(f"\nWrote {figure}" + (f" and {output}" if output else ""))
    return None
