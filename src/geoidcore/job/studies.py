"""Stokes's integral of one job done in several ways, on a residual grid that is computed once."""

import itertools
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.fitting.benchmarks import in_use
from geoidcore.fitting.statistics import rms, statistics
from geoidcore.fitting.surface import sample_of
from geoidcore.fitting.trend import Trend
from geoidcore.geoid.integration import residual_geoid
from geoidcore.io.atomic import refuse_overwrite
from geoidcore.io.layers import Layer
from geoidcore.job.plan.benchmarks import fit_to
from geoidcore.job.plan.outputs import result_path
from geoidcore.job.plan.plan import Plan, make_plan
from geoidcore.job.results.fit import compared_surface
from geoidcore.job.run import execute
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.job.stages.graph import make_stages
from geoidcore.job.stages.restore import Solution
from geoidcore.reference.arrays import Floats
from geoidcore.reference.sampling import sample_values
from geoidcore.report.figures import check_figure_path
from geoidcore.stokes.convolution import Stencil
from geoidcore.stokes.kernels import WITHOUT_DEGREE, make_kernel
from geoidcore.stokes.stencils import stokes_stencil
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
    result = result_path(plan.source)
    path = named or result.with_name(f"{result.stem}-{study}.png")
    check_figure_path(path)
    refuse_overwrite(path, plan.inputs.files.paths)
    return path


def compare_methods(plan: Plan, progress: Progress | None = None) -> tuple[Solution, dict[str, Floats], dict[str, Any]]:
    """The job's solution, Stokes's integral by each method, and their seconds and differences."""
    heights, seconds = {}, {}
    stages = make_stages(plan)
    with execute(plan, stages, progress) as running:
        running.run_through(stages.solution)
        solution = stages.solution.read(plan.setup.nodes.whole)
        stencil = stokes_stencil(stages.weighting.whole().kernel, plan.setup.integration.reach)
        anomaly = stages.residual.read(stages.residual.domain, lambda residual: residual.anomaly)
        for method in ("summation", "fft_planar", "fft1d"):
            # A small cap first, so that loading and compiling are not timed.
            _integral(plan, anomaly, replace(stencil, cap=math.radians(2 * plan.setup.nodes.dlat)), method)
            start = time.perf_counter()
            heights[method] = _integral(plan, anomaly, stencil, method)
            seconds[method] = time.perf_counter() - start
    differences = {f"{one} - {other}": statistics(heights[one] - heights[other]) for one, other in PAIRS}
    return solution, heights, {"nodes": plan.setup.nodes.shape, "seconds": seconds, "differences": differences}


def methods_at_points(
    plan: Plan, solution: Solution, integrals: dict[str, Floats], lat: Floats, lon: Floats
) -> dict[str, Floats]:
    """The layers `geoid_residual` and `geoid` as each method would give them, in metres. NaN beyond the region."""
    own, grids = integrals[plan.setup.integration.stated.method], dict[str, Floats]()
    for layer, values in ((Layer.GEOID_RESIDUAL, solution.geoid_residual), (Layer.GEOID, solution.geoid)):
        grids |= {f"{layer}_{method}": values + integral - own for method, integral in integrals.items()}
    grids["summation_minus_planar"] = integrals["summation"] - integrals["fft_planar"]
    columns = {name: sample_values(plan.setup.nodes, values, lat, lon) for name, values in grids.items()}
    if outside := int(np.isnan(columns["summation_minus_planar"]).sum()):
        warn(f"{outside:,} of {lat.size:,} points lie outside the region, {plan.setup.nodes.describe()}.")
    return columns


def cross_validated(differences: Floats, basis: Floats, weights: Floats) -> float:
    """The rms error at a benchmark that takes no part in the choice of the setting, nor in the surface.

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
    method, reach = setup.integration.stated.method, setup.integration.reach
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
        usual = _integral(plan, anomaly, stokes_stencil(stages.weighting.whole().kernel, reach), method)
        # The job's own setting settles which surface is fitted and which benchmarks count, once for all.
        surface = fit_to(fit, plan.inputs.benchmarks, setup.nodes, compared.heights)
        used = in_use(surface.benchmarks)
        sample = sample_of(surface.frame, used)
        for done, setting in enumerate(settings):
            if progress:
                progress("sweep", done, len(settings))
            cap = math.radians(setting["cap"])
            kernel = make_kernel(setting["kernel"], setting["degree"] or 2, cap, 0, setup.integration.spectra)
            change = _integral(plan, anomaly, stokes_stencil(kernel, reach), method) - usual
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
