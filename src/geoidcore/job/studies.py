"""What `compare` and `sweep` share: Stokes's integral in several ways, on a residual grid that is computed once."""

from __future__ import annotations

from geoidcore.geoid.integration import residual_geoid
from geoidcore.job.plan.plan import Plan
from geoidcore.numerics.arrays import Floats
from geoidcore.stokes.convolution import Stencil


def integral_of(plan: Plan, anomaly: Floats, stencil: Stencil, method: str) -> Floats:
    """At all the job's nodes, of a residual anomaly on all its integrated cells."""
    nodes, cells = plan.setup.nodes, plan.setup.extents.integrated
    window = nodes.whole.relative_to(cells)
    (heights,) = residual_geoid(
        [anomaly], nodes.part(cells), window, stencil, method, plan.setup.ellipsoid, nodes.centre_lat
    )
    return heights
