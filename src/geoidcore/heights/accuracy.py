"""What a geoid knows of its own error at points."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geoidcore.fitting.accuracy import Accuracy, accuracy_of_fit, accuracy_of_surface
from geoidcore.fitting.surface import Surface
from geoidcore.gravity.gridding import NEAREST_FADE
from geoidcore.io.layers import GRAVIMETRIC, Layer
from geoidcore.lattice.lattice import grid_values
from geoidcore.lattice.sampling import sample_grid, sample_values
from geoidcore.points.positions import locate
from geoidcore.results.result import Result

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def accuracy_at(
    geoid: xr.DataArray | Surface, result: Result | None, points: pd.DataFrame, crs: str | int | None
) -> Accuracy | None:
    """result: the one whose layer the geoid is, if it is one. None if the geoid does not tell it point by point."""
    if isinstance(geoid, Surface):
        return accuracy_of_surface(geoid, points, crs)
    if result is None:
        return None
    lat, lon = locate(points, crs).geographic("A geoid grid")
    if geoid.name == Layer.HYBRID and "benchmarks" in result.tables:
        fit = result.summary["fit"]
        found = accuracy_of_fit(fit["surface"], fit["residuals"], result.tables["benchmarks"], None, points, crs)
        has_own = Layer.HYBRID_SIGMA in result
        return found._replace(sigma=sample_grid(result[Layer.HYBRID_SIGMA], lat, lon)) if has_own else found
    if geoid.name in GRAVIMETRIC and Layer.GEOID_SIGMA in result and Layer.DATA_DISTANCE in result:
        nodes, distance = grid_values(result[Layer.DATA_DISTANCE])
        without_data = sample_values(nodes, ~(distance <= NEAREST_FADE), lat, lon) > 0.5
        return Accuracy(sample_grid(result[Layer.GEOID_SIGMA], lat, lon), without_data)
    return None
