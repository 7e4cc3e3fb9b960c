"""`geoidcore demo`."""

from pathlib import Path
from typing import Annotated

import typer

import geoidcore
from geoidcore.cli.printing import JsonOption, print_json
from geoidcore.cli.run import print_summary, summary_with_files
from geoidcore.cli.survey import print_statistics
from geoidcore.system.progress import on_standard_error


def command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put the files.")] = Path("demo"),
    as_json: JsonOption = False,
) -> None:
    """Simulate a survey of a mountainous coast, write its files and job, and run it. Needs no network."""
    with on_standard_error():
        job, result, bias, errors = geoidcore.run_demo(folder)
    if as_json:
        return print_json(summary_with_files(result) | {"simulated": True, "planted_bias": bias, "errors": errors})
    print_summary(result)
    typer.echo(
        f"\nThe data is simulated. The survey `north` was made to read {bias:g} mGal too high, with twice the noise."
    )
    typer.echo("The true geoid is known. Errors against it:")
    print_statistics(errors)
    typer.echo(f"\nOpen {result.files[-1]} in a browser. {job} is a job to start your own from.")
    return None
