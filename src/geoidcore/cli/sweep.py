"""`geoidcore sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from geoidcore.cli.job_options import JobArgument, SetOption
from geoidcore.cli.printing import JsonOption, print_json, print_table
from geoidcore.cli.progress import progress
from geoidcore.errors import GeoidError

_FIGURES = ("mean", "std", "std_after_fit", "leave_one_out")


def _values(text: str | None, key: str) -> list[Any]:
    """The items of a list, each checked as the key of a job's `stokes` section."""
    from pydantic import ValidationError

    from geoidcore.job.spec.schema import Stokes

    try:
        values = [getattr(Stokes.model_validate({key: item}), key) for item in (text or "").replace(",", " ").split()]
    except ValidationError as error:
        raise GeoidError(f"--{key}s: {error.errors()[0]['msg'].partition(' It may also')[0]}") from None
    if {"auto", "none"} & set(values):
        raise GeoidError(f"--{key}s: list the values to try; auto and none cannot be swept.")
    return list(dict.fromkeys(values))


def _setting(row: dict[str, Any]) -> list[object]:
    return [row["kernel"], row["degree"] or "", f"{row['cap']:g}"]


def command(
    job: JobArgument,
    kernels: Annotated[str | None, typer.Option(metavar="LIST", help="By default every modified kernel.")] = None,
    degrees: Annotated[str | None, typer.Option(metavar="LIST", help="By default 20,50,100,150,200,250.")] = None,
    caps: Annotated[str | None, typer.Option(metavar="LIST", help="In degrees. By default 0.5,1,1.5,2.")] = None,
    figure: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The heat map. By default RESULT-sweep.png.")
    ] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Try kernels, modification degrees and caps against a job's benchmarks."""
    from geoidcore.job.spec.jobfile import load_job
    from geoidcore.job.studies import SWEPT_CAPS, SWEPT_KERNELS, figure_path, sweep, sweep_plan
    from geoidcore.report.figures import save_figure
    from geoidcore.report.studies import sweep_figure

    names, numbers = _values(kernels, "kernel") or SWEPT_KERNELS, _values(degrees, "degree")
    angles = _values(caps, "cap") or SWEPT_CAPS
    with progress():
        plan = sweep_plan(load_job(job, settings or []), angles)
    figure = figure_path(plan, figure, "sweep")
    with progress() as tell:
        found = sweep(plan, names, numbers, angles, tell)
    save_figure(sweep_figure(found["results"], found["surface"]), figure)
    if as_json:
        return print_json(found | {"figure": str(figure)})
    typer.echo(f"{found['benchmarks']} benchmarks − {found['layer']}, in cm; {found['left_out']} left out\n")
    header = ["kernel", "degree", "cap", "mean", "std", f"std after {found['surface']}", "leave-one-out"]
    print_table(
        header, ([*_setting(row), *(f"{100 * row[name]:z.2f}" for name in _FIGURES)] for row in found["results"])
    )
    (kernel, degree, cap), best = _setting(found["best"]), found["best"]["std_after_fit"]
    typer.echo(
        f"\nBest: {kernel}{f' of degree {degree}' if degree else ''} with a {cap}° cap, {100 * best:.2f} cm.\n"
        "Choosing on the benchmarks flatters that figure. Cross-validated, with each benchmark left out of the choice "
        f"and the fit: {100 * found['cross_validated_rms']:.2f} cm rms.\nWrote {figure}"
    )
    return None
