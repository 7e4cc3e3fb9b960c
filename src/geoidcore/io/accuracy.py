"""What a geoid's file knows of its own error."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from geoidcore.io.layers import Layer
from geoidcore.io.result import Result, stored_json
from geoidcore.reference.lattice import grid_values
from geoidcore.reference.sampling import sample_grid, sample_values

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from geoidcore.fitting.accuracy import Accuracy
    from geoidcore.fitting.surface import Surface

_GRAVIMETRIC = (Layer.GEOID, Layer.QUASIGEOID)


def delivery_notes(result: Result, layer: str) -> dict[str, Any]:
    """For a layer's export: one figure for its error, in metres, and the credit that its inputs ask for."""
    grids, notes = result.grids, dict[str, Any]()
    if layer == Layer.HYBRID:
        notes["accuracy"] = stored_json(grids, "summary", {}).get("fit", {}).get("leave_one_out_rms")
    elif layer in _GRAVIMETRIC and Layer.GEOID_SIGMA in grids:
        notes["accuracy"] = float(np.sqrt(np.nanmean(grids[Layer.GEOID_SIGMA].values ** 2)))
    notes["credit"] = " ".join(source["credit"] for source in stored_json(grids, "sources", []))
    return {name: note for name, note in notes.items() if note}


def accuracy_at(
    geoid: xr.DataArray | Surface, result: Result | None, points: pd.DataFrame, crs: str | None
) -> Accuracy:
    """result: the one whose layer the geoid is, if it is one."""
    from geoidcore.fitting.accuracy import Accuracy, accuracy_of_fit, accuracy_of_surface
    from geoidcore.fitting.coordinates import locate
    from geoidcore.fitting.surface import Surface
    from geoidcore.gravity.gridding import NEAREST_FADE

    if isinstance(geoid, Surface):
        return accuracy_of_surface(geoid, points, crs)
    if result is None or geoid.name not in (Layer.HYBRID, *_GRAVIMETRIC):
        stated = geoid.attrs.get("accuracy")
        return Accuracy(np.full(len(points), stated) if stated else None, None)
    grids, (lat, lon) = result.grids, locate(points, crs).geographic("A geoid grid")
    if geoid.name == Layer.HYBRID:
        fit = stored_json(grids, "summary", {})["fit"]
        found = accuracy_of_fit(fit["surface"], fit["residuals"], result.tables["benchmarks"], None, points, crs)
        has_own = Layer.HYBRID_SIGMA in grids
        return found._replace(sigma=sample_grid(grids[Layer.HYBRID_SIGMA], lat, lon)) if has_own else found
    nodes, distance = grid_values(grids[Layer.DATA_DISTANCE])
    without_data = sample_values(nodes, ~(distance <= NEAREST_FADE), lat, lon) > 0.5
    return Accuracy(sample_grid(grids[Layer.GEOID_SIGMA], lat, lon), without_data)
