"""The job's last step: the surface through its benchmarks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geoidcore.errors import GeoidError, recorded_warnings
from geoidcore.job.inputs import Inputs
from geoidcore.job.jobfile import JobFile
from geoidcore.job.schema import Fit
from geoidcore.reference.arrays import Floats
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.tides import crust_shift, geoid_shift

if TYPE_CHECKING:
    import pandas as pd

    from geoidcore.fitting.surface import Surface


class Fitted(NamedTuple):
    layers: dict[str, Floats]
    table: pd.DataFrame
    summary: dict[str, Any]


def compared_layer(benchmarks: pd.DataFrame) -> str:
    """The quasigeoid for benchmarks with normal heights, and otherwise the geoid."""
    from geoidcore.fitting.benchmarks import observed_geoid

    with recorded_warnings(shown=False):
        return "quasigeoid" if observed_geoid(benchmarks)[0] == "height_anomaly" else "geoid"


def to_benchmark_tide(fit: Fit, tide_system: str, lat: Floats) -> Floats:
    """What to add to a surface in the given tide system to make it h − H of the benchmarks."""
    levelled = fit.benchmarks.tide_system or tide_system
    return geoid_shift(lat, tide_system, levelled) + crust_shift(
        lat, levelled, fit.benchmarks.gnss_tide_system or levelled
    )


def fit_to(fit: Fit, benchmarks: pd.DataFrame, nodes: Lattice, heights: Floats) -> Surface:
    from geoidcore.fitting.surface import fit_surface

    options = fit.model_dump(exclude={"benchmarks"})
    return fit_surface(benchmarks, reference=nodes.grid(heights), crs=fit.benchmarks.crs, **options)


def check_fit(source: JobFile, inputs: Inputs, nodes: Lattice) -> None:
    """Try the trend on a flat geoid, so that unfit benchmarks are refused before the long work."""
    if (fit := source.job.fit) is None:
        return
    from geoidcore.fitting.options import RULES
    from geoidcore.fitting.residuals import check_settings

    plain = {"residuals": "none", "reject_outliers": False, "neighbours": None, "local_degree": None, "tension": None}
    trial = fit.model_copy(update=plain | ({"surface": "bias"} if fit.surface in RULES else {}))
    try:
        check_settings(fit.residuals, neighbours=fit.neighbours, local_degree=fit.local_degree, tension=fit.tension)
        with recorded_warnings(shown=False):
            fit_to(trial, inputs.benchmarks, nodes, np.zeros(nodes.shape))
    except GeoidError as error:
        raise source.refusal(("fit",), f"{source.locate(fit.benchmarks.file)}: {error}") from None


def fit_benchmarks(fit: Fit, inputs: Inputs, nodes: Lattice, layers: dict[str, Floats]) -> Fitted:
    layer = compared_layer(inputs.benchmarks)
    heights = layers[layer] + to_benchmark_tide(fit, inputs.tide_system, nodes.lat[:, None])
    surface = fit_to(fit, inputs.benchmarks, nodes, heights)
    grids, figures, points = surface.grid(nodes.lat, nodes.lon), surface.summary(), surface.benchmarks
    found = {"hybrid": heights + grids["correction"].values}
    if "sigma" in grids:
        found["hybrid_sigma"] = grids["sigma"].values
    table = points[["id", "lat", "lon", "observed"]].assign(
        computed=points["observed"] - points["difference"],
        difference=points["difference"],
        residual=points["residual"],
        leave_one_out=points["leave_one_out"],
        rejected=points["status"] != "used",
        status=points["status"],
    )
    summary = {
        "surface": surface.name,
        "residuals": surface.residual_model,
        "layer": layer,
        "before": figures["statistics"]["difference"],
        "after": figures["statistics"]["residual"],
        "leave_one_out_rms": surface.loo_rms,
        "left_out": figures["left_out"],
        "outliers": [str(name) for name in surface.rejected],
    }
    return Fitted(found, table, summary)
