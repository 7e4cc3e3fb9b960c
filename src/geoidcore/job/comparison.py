"""`compare`."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoidcore.errors import warn
from geoidcore.io.layers import Layer
from geoidcore.job.plan.plan import Plan
from geoidcore.job.run import execute
from geoidcore.job.spec.jobfile import JobSource, load_job
from geoidcore.job.stages.data_graph import DataStages
from geoidcore.job.stages.graph import Stages
from geoidcore.job.stages.restore import Solution
from geoidcore.job.studies import integral_of, study_plan
from geoidcore.lattice.sampling import sample_values
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.statistics import statistics
from geoidcore.points.columns import with_columns
from geoidcore.points.positions import locate
from geoidcore.stokes.stencils import stokes_stencil
from geoidcore.system.progress import Progress, following

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_PAIRS = (("fft1d", "summation"), ("fft_planar", "summation"), ("fft_planar", "fft1d"))


@dataclass(frozen=True, eq=False)
class Comparison:
    """Stokes's integral by `summation`, `fft_planar` and `fft1d`. Heights are in metres."""

    nodes: tuple[int, int]  # rows and columns
    seconds: dict[str, float]  # by method
    differences: dict[str, dict[str, float]]  # count, min, max, mean, std and rms, for each pair of methods
    grids: xr.Dataset = field(repr=False)  # each method's integral
    points: pd.DataFrame | None = field(repr=False)
    inputs: list[Path] = field(repr=False)  # the files that the job read

    def plot(self, path: str | Path | None = None) -> Figure:
        """The times, and maps of the differences. With a path, it is also written as .png, .pdf, .svg or .jpg."""
        from geoidcore.report.figures import offered
        from geoidcore.report.studies import comparison_figure

        maps = {f"{one} − {other}": self.grids[one] - self.grids[other] for one, other in _PAIRS[:2]}
        return offered(comparison_figure(self.seconds, maps), path, self.inputs)


def compare(
    job: JobSource,
    settings: Iterable[str] = (),
    *,
    points: pd.DataFrame | None = None,
    crs: str | int | None = None,
    progress: Progress = False,
) -> Comparison:
    """Time the three methods of Stokes's integral on a job's residual anomalies, and find how they differ.

    points: where to compare them too. A copy is returned, with `geoid_residual_M` and `geoid_M` for each method M, and
        `summation_minus_planar`. `crs` is the projection of their `east` and `north`.

    The other arguments are those of `compute`. None of the job's outputs is written.
    """
    place = None if points is None else locate(points, crs).geographic("A comparison")
    with following(progress):
        plan, stages, data = study_plan(load_job(job, settings))
        solution, heights, seconds = _by_each_method(plan, stages, data)
    differences = {f"{one} - {other}": statistics(heights[one] - heights[other]) for one, other in _PAIRS}
    if points is not None and place:
        columns = _at_points(plan, solution, heights, data.integration.stated.method, *place)
        differences["summation - fft_planar, at the points"] = statistics(columns["summation_minus_planar"])
        points = with_columns(points, columns)
    nodes = plan.setup.nodes
    grids = nodes.dataset({method: (values, {"units": "m"}) for method, values in heights.items()})
    return Comparison(nodes.shape, seconds, differences, grids, points, plan.inputs.files.paths)


def _by_each_method(
    plan: Plan, stages: Stages, data: DataStages
) -> tuple[Solution, dict[str, Floats], dict[str, float]]:
    """The job's solution, and each method's integral and seconds."""
    heights, seconds = {}, {}
    with execute(plan, stages) as running:
        running.run_through(stages.solution)
        solution = stages.solution.read(plan.setup.nodes.whole)
        stencil = stokes_stencil(data.kernel.whole(), data.integration.reach)
        anomaly = data.residual.read(data.residual.domain, lambda residual: residual.anomaly)
        for method in ("summation", "fft_planar", "fft1d"):
            # A small cap first, so that loading and compiling are not timed.
            integral_of(plan, anomaly, replace(stencil, cap=math.radians(2 * plan.setup.nodes.dlat)), method)
            start = time.perf_counter()
            heights[method] = integral_of(plan, anomaly, stencil, method)
            seconds[method] = time.perf_counter() - start
    return solution, heights, seconds


def _at_points(
    plan: Plan, solution: Solution, integrals: dict[str, Floats], own_method: str, lat: Floats, lon: Floats
) -> dict[str, Floats]:
    """The layers `geoid_residual` and `geoid` as each method would give them, in metres. NaN beyond the region."""
    own, grids = integrals[own_method], dict[str, Floats]()
    for layer, values in ((Layer.GEOID_RESIDUAL, solution.geoid_residual), (Layer.GEOID, solution.geoid)):
        grids |= {f"{layer}_{method}": values + integral - own for method, integral in integrals.items()}
    grids["summation_minus_planar"] = integrals["summation"] - integrals["fft_planar"]
    columns = {name: sample_values(plan.setup.nodes, values, lat, lon) for name, values in grids.items()}
    if outside := int(np.isnan(columns["summation_minus_planar"]).sum()):
        warn(f"{outside:,} of {lat.size:,} points lie outside the region, {plan.setup.nodes.describe()}.")
    return columns
