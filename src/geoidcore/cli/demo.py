"""`geoidcore demo`."""

from pathlib import Path
from typing import Annotated

import typer

from geoidcore.cli.printing import JsonOption, print_json
from geoidcore.cli.run import print_summary, run_shown, summary
from geoidcore.cli.survey import print_statistics

_BIAS = 2.0  # mGal


def command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put the files.")] = Path("demo"),
    as_json: JsonOption = False,
) -> None:
    """Simulate a survey of a mountainous coast, write its files and job, and run it. Needs no network."""
    from geoidcore.examples.simulation import simulate
    from geoidcore.examples.survey_files import write_survey
    from geoidcore.fitting.statistics import statistics

    typer.echo("Simulating a survey of a mountainous coast.", err=True)
    survey = simulate().observed(bias=_BIAS)
    job = write_survey(survey, folder)
    plan, result = run_shown(job, None, [])
    truth = {name: layer.values for name, layer in survey.truth.items()}
    errors = {name: statistics(result.grids[name].values - truth[name]) for name in ("geoid", "quasigeoid")}
    errors["EGM96 alone"] = statistics(truth["model_geoid"] - truth["geoid"])
    if as_json:
        return print_json(summary(plan, result) | {"simulated": True, "planted_bias": _BIAS, "errors": errors})
    print_summary(plan, result)
    typer.echo(
        f"\nThe data is simulated. The survey `north` was made to read {_BIAS:g} mGal too high, with twice the noise."
    )
    typer.echo("The true geoid is known. Errors against it:")
    print_statistics(errors)
    typer.echo(f"\nOpen {plan.outputs.report} in a browser. {job} is a job to start your own from.")
    return None
