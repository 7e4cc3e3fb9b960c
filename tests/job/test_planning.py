"""A plan opens the inputs, settles the extents, checks the coverage and sizes the tiles: once each, in that order."""

import sys
from itertools import groupby
from pathlib import Path

import pytest

from geoidcore.job.plan import plan
from geoidcore.job.spec.jobfile import load_job

STEPS = {
    "outputs": "outputs",
    "inputs": "inputs gravity_files flight_files review",
    "extents": "extents integration",
    "coverage": "coverage benchmarks terrain platforms sea_level surveys dem_quality",
    "tiles": "resources",
}
# The kind of a grid is settled from the part of it that the job reaches.
SHARED = {"memory", "__init__", "plan", "setup", "gravity_kind"}


@pytest.mark.filterwarnings("ignore::geoidcore.GeoidWarning")
def test_no_step_is_returned_to(survey_files):
    step_of = {module: step for step, modules in STEPS.items() for module in modules.split()}
    folder, source, called = Path(plan.__file__).parent, load_job(survey_files / "job.yaml"), []
    assert {path.stem for path in folder.glob("*.py")} == {*step_of, *SHARED}

    def note(frame, event, _):
        if event == "call" and frame.f_code.co_filename.startswith(str(folder)):
            called.append(Path(frame.f_code.co_filename).stem)

    sys.setprofile(note)
    try:
        plan.make_plan(source)
    finally:
        sys.setprofile(None)
    assert [step for step, _ in groupby(step_of[module] for module in called if module not in SHARED)] == list(STEPS)
