"""Stokes's integral of one job done in several ways, on a residual grid that is computed once."""

import itertools
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.fitting.statistics import rms, statistics
from geoidcore.fitting.surface import sample_of
from geoidcore.fitting.trend import Trend
from geoidcore.geoid.integration import residual_geoid
from geoidcore.io.atomic import refuse_overwrite
from geoidcore.job.plan.benchmarks import fit_to
from geoidcore.job.plan.integration import job_spectra, make_stencil
from geoidcore.job.plan.plan import Plan, make_plan
from geoidcore.job.results.fit import compared_surface
from geoidcore.job.run import execute
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.job.stages.graph import make_stages
from geoidcore.reference.arrays import Floats
from geoidcore.reference.sampling import sample_values
from geoidcore.report.figures import check_figure_path
from geoidcore.stokes.convolution import Stencil
from geoidcore.stokes.kernels import WITHOUT_DEGREE
from geoidcore.tiling.execution import Progress

PAIRS = (("fft1d", "summation"), ("fft_planar", "summation"), ("fft_planar", "fft1d"))
SWEPT_KERNELS = ("meissl", "wong_gore", "heck_gruninger", "vanicek_kleusberg", "featherstone", "least_squares")
SWEPT_DEGREES = (20, 50, 100, 150, 200, 250)
SWEPT_CAPS = (0.5, 1.0, 1.5, 2.0)


def _integral(plan: Plan, anomaly: Floats, stencil: Stencil, method: str) -> Floats:
    """At all the job's nodes, of a residual anomaly on all its integrated cells."""
    nodes, cells = plan.setup.nodes, plan.setup.extents.integrated
    window = nodes.whole.relative_to(cells)
    (heights,) = residual_geoid(
        [anomaly], nodes.part(cells), window, stencil, method, plan.setup.ellipsoid, nodes.centre_lat
    )
    return heights


def figure_path(plan: Plan, named: Path | None, study: str) -> Path:
    """Where a study's figure goes: beside the result unless it is named."""
    path = named or plan.outputs.result.with_name(f"{plan.outputs.result.stem}-{study}.png")
    check_figure_path(path)
    refuse_overwrite(path, plan.inputs.files.paths)
    return path


def compare_methods(plan: Plan, progress: Progress | None = None) -> tuple[dict[str, Floats], dict[str, Any]]:
    """The residual geoid by each method, and the seconds that each took with the statistics of their differences."""
    heights, seconds, stencil = {}, {}, plan.setup.integration.stencil
    stages = make_stages(plan)
    with execute(plan, stages, progress) as running:
        running.run_through(stages.residual)
        anomaly = stages.residual.read(stages.residual.domain, lambda residual: residual.anomaly)
        for method in ("summation", "fft_planar", "fft1d"):
            # A small cap first, so that loading and compiling are not timed.
            _integral(plan, anomaly, replace(stencil, cap=math.radians(2 * plan.setup.nodes.dlat)), method)
            start = time.perf_counter()
            heights[method] = _integral(plan, anomaly, stencil, method)
            seconds[method] = time.perf_counter() - start
    differences = {f"{one} - {other}": statistics(heights[one] - heights[other]) for one, other in PAIRS}
    return heights, {"nodes": plan.setup.nodes.shape, "seconds": seconds, "differences": differences}


def cross_validated(differences: Floats, basis: Floats, weights: Floats) -> float:
    """The rms error at a benchmark that has no say in the choice of the setting, nor in the surface.

    differences: observed − computed, one row for each setting. basis: of the surface, orthonormal under the weights.
    """
    residuals = differences - (differences * weights) @ basis @ basis.T
    redundancy = 1 - weights * (basis**2).sum(axis=1)
    without = (residuals**2 @ weights)[:, None] - weights * residuals**2 / redundancy
    return rms(residuals[without.argmin(axis=0), np.arange(weights.size)] / redundancy)


def sweep_plan(source: JobFile, caps: Sequence[float]) -> Plan:
    """The plan of the job with the widest cap."""
    if source.job.fit is None:
        raise source.refusal(("fit",), "A sweep needs benchmarks. Name them in a `fit` section.")
    stokes = source.job.stokes.model_copy(update={"cap": max(caps), "degree": "auto", "taper": 0})
    return make_plan(replace(source, job=source.job.model_copy(update={"stokes": stokes})))


def sweep(
    plan: Plan,
    kernels: Sequence[str],
    degrees: Sequence[int] | None,
    caps: Sequence[float],
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Each kernel, degree and cap against the benchmarks. Standard deviations are in metres."""
    setup, fit, model = plan.setup, plan.source.job.fit, plan.setup.model
    assert fit
    if degrees and max(degrees) > model.max_degree:
        raise GeoidError(f"The degree {max(degrees)} is above the model's: {model.name} ends at {model.max_degree}.")
    if min(caps) < 2 * setup.nodes.dlat:
        raise GeoidError(f"The cap {min(caps):g}° is less than two steps of the grid. Give larger `--caps`.")
    spectra = job_spectra(plan.source.job, model)
    degrees = degrees or [degree for degree in SWEPT_DEGREES if degree <= model.max_degree] or [model.max_degree]
    settings: list[dict[str, Any]] = [
        {"kernel": kernel, "degree": degree, "cap": cap}
        for kernel in kernels
        for degree, cap in itertools.product([None] if kernel in WITHOUT_DEGREE else degrees, caps)
    ]
    stages, rows, differences = make_stages(plan), [], []
    with execute(plan, stages, progress) as running:
        running.run_through(stages.solution)
        anomaly = stages.residual.read(stages.residual.domain, lambda residual: residual.anomaly)
        compared = compared_surface(fit, plan.inputs, setup.nodes, stages.solution.read(setup.nodes.whole))
        usual = _integral(plan, anomaly, setup.integration.stencil, setup.integration.settings.method)
        # The job's own setting settles which surface is fitted and which benchmarks count, once for all.
        surface = fit_to(fit, plan.inputs.benchmarks, setup.nodes, compared.heights)
        used = surface.benchmarks[surface.benchmarks["status"] == "used"]
        sample = sample_of(surface.frame, used)
        for done, setting in enumerate(settings):
            if progress:
                progress("sweep", done, len(settings))
            update = setting | {"degree": setting["degree"] or 2}
            _, stencil = make_stencil(setup.integration.settings.model_copy(update=update), spectra, setup.extents)
            change = _integral(plan, anomaly, stencil, setup.integration.settings.method) - usual
            values = sample.values - sample_values(setup.nodes, change, used["lat"], used["lon"])
            trend = Trend(surface.name, replace(sample, values=values))
            figures = {"mean": values.mean(), "std": values.std(ddof=1), "std_after_fit": trend.residuals.std(ddof=1)}
            rows.append(setting | figures | {"leave_one_out": rms(trend.leave_one_out)})
            differences.append(values)
        if progress:
            progress("sweep", len(settings), len(settings))
    return {
        "layer": compared.layer.value,
        "surface": surface.name,
        "benchmarks": len(used),
        "left_out": len(surface.benchmarks) - len(used),
        "results": rows,
        "best": min(rows, key=lambda row: row["std_after_fit"]),
        "cross_validated_rms": cross_validated(np.array(differences), trend.basis, trend.weights),
    }
