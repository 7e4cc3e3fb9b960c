"""`geoidcore sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import geoidcore
from geoidcore.cli.job_options import JobArgument, SetOption, figure_path
from geoidcore.cli.printing import JsonOption, fields_of, print_json, print_table
from geoidcore.errors import options_spelt
from geoidcore.system.progress import on_standard_error

_FIGURES = ("mean", "std", "std_after_fit", "leave_one_out")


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
    figure = figure_path(figure, job, settings, "sweep")
    with options_spelt({name: f"--{name}" for name in ("kernels", "degrees", "caps")}), on_standard_error():
        found = geoidcore.sweep(job, settings or [], kernels=kernels, degrees=degrees, caps=caps)
    found.plot(figure)
    if as_json:
        return print_json(fields_of(found, "inputs") | {"figure": figure})
    typer.echo(f"{found.benchmarks} benchmarks − {found.layer}, in cm; {found.left_out} left out\n")
    header = ["kernel", "degree", "cap", "mean", "std", f"std after {found.surface}", "leave-one-out"]
    rows = found.results.to_dict("records")
    print_table(header, ([*_setting(row), *(f"{100 * row[name]:z.2f}" for name in _FIGURES)] for row in rows))
    (kernel, degree, cap), best = _setting(found.best), found.best["std_after_fit"]
    typer.echo(
        f"\nBest: {kernel}{f' of degree {degree}' if degree else ''} with a {cap}° cap, {100 * best:.2f} cm.\n"
        "Choosing on the benchmarks flatters that figure. Cross-validated, with each benchmark left out of the choice "
        f"and the fit: {100 * found.cross_validated_rms:.2f} cm rms.\nWrote {figure}"
    )
    return None
