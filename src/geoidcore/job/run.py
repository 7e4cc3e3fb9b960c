"""A job from its file to its result."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from geoidcore.errors import recorded_warnings
from geoidcore.io.result import Result
from geoidcore.job.plan.plan import Plan, make_plan
from geoidcore.job.results.assembly import assemble
from geoidcore.job.results.writing import write_outputs
from geoidcore.job.spec.jobfile import load_job
from geoidcore.job.stages.graph import Stages, make_stages
from geoidcore.tiling.execution import Execution, Progress, execution

if TYPE_CHECKING:
    import xarray as xr


def run(
    job: str | Path | Mapping[str, Any],
    output: str | Path | Literal[False] | None = None,
    settings: Iterable[str] = (),
) -> xr.Dataset:
    """Run a job, write its result file, exports and report, and return the result's layers.

    job: the path of a job file, or its keys as a mapping, whose paths are relative to the working folder. In a
        mapping a DataFrame, a DataArray or a loaded model may stand wherever a file is named.
    output: the result file, in place of the job's. False writes nothing, as `output: false` in the job does.
    settings: changes to the job, such as "stokes.cap=1.5".
    """
    settings = [settings] if isinstance(settings, str) else list(settings)
    if output is False:
        output, settings = None, [*settings, "output.file=false", "output.report=false", "output.exports=[]"]
    _, result = run_job(job, output, settings)
    return result.grids


def run_job(
    job: str | Path | Mapping[str, Any],
    output: str | Path | None = None,
    settings: Iterable[str] = (),
    progress: Progress | None = None,
) -> tuple[Plan, Result]:
    start = time.perf_counter()
    with recorded_warnings() as warnings:
        spec = load_job(job, settings)
        plan = make_plan(spec, None if output is None else Path(output))
        stages = make_stages(plan)
        with execute(plan, stages, progress) as running:
            running.times["reading and planning"] = time.perf_counter() - start
            running.run_through(stages.deflections or stages.solution)
            result = assemble(plan, stages, running, warnings)
    write_outputs(plan.outputs, result)
    return plan, result


def execute(plan: Plan, stages: Stages, progress: Progress | None) -> AbstractContextManager[Execution]:
    """The context in which the stages run and their tiles can be read."""
    return execution(stages.work, plan.source.job.compute.scheduler, plan.resources.workers, progress)
