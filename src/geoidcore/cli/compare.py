"""`geoidcore compare`."""

from pathlib import Path
from typing import Annotated

import typer

from geoidcore.cli.job_options import JobArgument, SetOption
from geoidcore.cli.printing import JsonOption, print_json, print_table
from geoidcore.cli.progress import progress


def command(
    job: JobArgument,
    figure: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The figure. By default RESULT-compare.png.")
    ] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Time summation, planar FFT and 1D FFT on a job's residual grid, and show how they differ."""
    from geoidcore.job.plan.plan import make_plan
    from geoidcore.job.spec.jobfile import load_job
    from geoidcore.job.studies import PAIRS, compare_methods, figure_path
    from geoidcore.report.figures import save_figure
    from geoidcore.report.studies import comparison_figure

    plan = make_plan(load_job(job, settings or []))
    figure = figure_path(plan, figure, "compare")
    with progress() as tell:
        heights, figures = compare_methods(plan, tell)
    differences = {f"{one} − {other}": plan.setup.nodes.grid(heights[one] - heights[other]) for one, other in PAIRS[:2]}
    save_figure(comparison_figure(figures["seconds"], differences), figure)
    if as_json:
        return print_json(figures | {"figure": str(figure)})
    print_table(["method", "seconds"], ([method, f"{seconds:.3f}"] for method, seconds in figures["seconds"].items()))
    typer.echo()
    names = ("min", "max", "mean", "std")
    rows = ([pair, *(f"{1000 * row[name]:z.3f}" for name in names)] for pair, row in figures["differences"].items())
    print_table(["difference, mm", *names], rows)
    typer.echo(f"\nWrote {figure}")
    return None
