"""How well a geoid agrees with GNSS/levelling, at points and over baselines."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError
from geoidcore.fitting.benchmarks import observed_geoid
from geoidcore.fitting.plausibility import check_benchmarks
from geoidcore.fitting.surface import Surface
from geoidcore.heights.baselines import baseline_table
from geoidcore.heights.geoids import Geoid, as_geoid, check_kind, elevation_behind, geoid_at
from geoidcore.numerics.statistics import class_edges, statistics
from geoidcore.points.columns import point_ids
from geoidcore.points.lookup import incomplete
from geoidcore.points.positions import is_projected, locate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Validation:
    """Benchmark minus geoid, in metres."""

    statistics: dict[str, float]  # count, min, max, mean, std, rms
    left_out: int  # benchmarks without a difference
    tolerance: float
    share_within: float  # of the differences within ± tolerance, from 0 to 1
    share_within_about_mean: float
    frequencies: pd.DataFrame = field(repr=False)  # lower, upper, count, share
    baselines: pd.DataFrame = field(repr=False)  # from_km, to_km, pairs, mean_km, rms, ppm
    differences: pd.DataFrame = field(repr=False)  # id, coordinates, observed, geoid, difference
    _geoid: Geoid = field(repr=False)

    def plot(self, path: str | Path | None = None) -> Figure:
        """A histogram and a map. With a path, it is also written as .png, .pdf, .svg or .jpg."""
        from geoidcore.report.benchmarks import validation_figure
        from geoidcore.report.figures import offered

        return offered(validation_figure(self.differences, elevation_behind(self._geoid)), path)


def validate_geoid(
    geoid: Geoid,
    benchmarks: pd.DataFrame,
    tolerance: float = 0.1,
    *,
    method: str | None = None,
    crs: str | int | None = None,
    layer: str | None = None,
) -> Validation:
    """Compare a geoid with benchmarks. Nothing is fitted and nothing is rejected.

    `geoid` and `layer` are as in `convert_heights`.
    """
    if not 0 < tolerance < math.inf:
        raise GeoidError(f"The tolerance is {tolerance}. It must be a positive number of metres, such as 0.1.")
    kind, observed = observed_geoid(benchmarks)
    check_kind(surface := as_geoid(geoid, layer), kind)
    positions, ids = locate(benchmarks, crs), point_ids(benchmarks)
    incomplete(observed, positions, ids)
    modelled = geoid_at(surface, benchmarks, method, crs)
    used = np.isfinite(observed - modelled)
    check_benchmarks(positions, observed, observed - modelled, None if isinstance(surface, Surface) else surface)
    if not used.any():
        raise GeoidError("No benchmark lies where the geoid has values. Check the coordinates and the grid's limits.")
    differences = (observed - modelled)[used]
    place = positions.columns(is_projected(benchmarks, crs))
    edges = class_edges(differences)
    counts = np.histogram(differences, edges)[0]
    return Validation(
        statistics=statistics(differences),
        left_out=int((~used).sum()),
        tolerance=tolerance,
        share_within=float(np.mean(np.abs(differences) <= tolerance + 1e-9)),
        share_within_about_mean=float(np.mean(np.abs(differences - differences.mean()) <= tolerance + 1e-9)),
        frequencies=pd.DataFrame(
            {"lower": edges[:-1], "upper": edges[1:], "count": counts, "share": counts / used.sum()}
        ),
        baselines=baseline_table(positions[used], differences),
        differences=pd.DataFrame(
            {"id": ids, **place, "observed": observed, "geoid": modelled, "difference": observed - modelled}
        ),
        _geoid=geoid,
    )
