"""What `compare` and `sweep` share: Stokes's integral in several ways, on a residual grid that is computed once."""

from __future__ import annotations

from geoidcore.geoid.integration import residual_geoid
from geoidcore.job.plan.plan import Plan, make_plan
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.job.stages.data_graph import DataStages
from geoidcore.job.stages.graph import Stages, make_stages
from geoidcore.numerics.arrays import Floats
from geoidcore.stokes.convolution import Stencil


def study_plan(source: JobFile) -> tuple[Plan, Stages, DataStages]:
    if not source.job.gravity:
        raise source.refusal(("gravity",), "The job has no gravity, so it has no Stokes's integral to study.")
    stages = make_stages(plan := make_plan(source))
    assert stages.data
    return plan, stages, stages.data


def integral_of(plan: Plan, anomaly: Floats, stencil: Stencil, method: str) -> Floats:
    """At all the job's nodes, of a residual anomaly on all its integrated cells."""
    nodes, cells = plan.setup.nodes, plan.setup.extents.integrated
    window = nodes.whole.relative_to(cells)
    (heights,) = residual_geoid(
        [anomaly], nodes.part(cells), window, stencil, method, plan.setup.ellipsoid, nodes.centre_lat
    )
    return heights
