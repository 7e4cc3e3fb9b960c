"""`run_demo`."""

from pathlib import Path
from typing import NamedTuple

from geoidcore.examples.simulation import simulate
from geoidcore.examples.survey_files import write_survey
from geoidcore.job.run import compute
from geoidcore.numerics.statistics import statistics
from geoidcore.results.result import Result
from geoidcore.system.progress import Progress, current_display, following

_BIAS = 2.0  # mGal


class Demo(NamedTuple):
    job: Path
    result: Result
    planted_bias: float  # mGal, by which the survey `north` was made to read too high
    errors: dict[str, dict[str, float]]  # statistics against the truth, m: of `geoid`, `quasigeoid` and `EGM96 alone`


def run_demo(folder: str | Path = "demo", *, progress: Progress = False) -> Demo:
    """Simulate a survey of a mountainous coast, write its files and its job to a folder, and run it. It is offline."""
    with following(progress):
        current_display().say("Simulating a survey of a mountainous coast.")
        survey = simulate().observed(bias=_BIAS)
        result = compute(job := write_survey(survey, folder))
    truth = {name: layer.values for name, layer in survey.truth.items()}
    errors = {name: statistics(result[name].values - truth[name]) for name in ("geoid", "quasigeoid")}
    return Demo(job, result, _BIAS, errors | {"EGM96 alone": statistics(truth["model_geoid"] - truth["geoid"])})
