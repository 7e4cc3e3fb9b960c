"""A fitted surface at control points, and the nodes on which to grid it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError
from geoidcore.fitting.benchmarks import gives_geoid, in_use, observed_geoid, point_ids
from geoidcore.fitting.coordinates import limits_around, locate
from geoidcore.fitting.heights import check_kind
from geoidcore.fitting.statistics import round_step
from geoidcore.fitting.surface import Surface
from geoidcore.reference.arrays import Floats
from geoidcore.reference.lattice import SIDES, Lattice, Limits, region_limits
from geoidcore.reference.sampling import cell_centres, method_for, sample_values

if TYPE_CHECKING:
    import xarray as xr

_NODES_A_SIDE = 400  # at most, where no spacing is given
_FEWEST_CELLS = 20  # across a grid, where the spacing follows the reference's
_PARTS_OF_CURVED = 30  # of a cell that is not interpolated bilinearly: the loss falls with their square
_MOST_NODES = 100_000_000


def compare(surface: Surface, points: pd.DataFrame) -> pd.DataFrame:
    """The prediction at each point, with `observed` and `difference` (observed − predicted) where they are known."""
    table = pd.DataFrame({"id": point_ids(points), **surface.frame.locate(points).columns(surface.frame.projected)})
    table["predicted"] = surface.predict(points)
    if surface.residual_model == "collocation":
        table["sigma"] = surface.error(points)
    if gives_geoid(points):
        kind, table["observed"] = observed_geoid(points)
        check_kind(surface, kind)
        table["difference"] = table["observed"] - table["predicted"]
    table["extrapolated"] = surface.extrapolated(points)
    return table


def correction_on(surface: Surface, nodes: Lattice) -> tuple[Floats, Floats | None]:
    """What the surface adds to its reference grid at these nodes, and collocation's standard deviation of that."""
    grids = surface.grid(nodes.lat, nodes.lon)
    return grids["correction"].values, grids["sigma"].values if "sigma" in grids else None


def loss_by_gridding(surface: Surface, nodes: Lattice, values: Floats) -> float:
    """The most by which the bilinear values of a grid of the surface miss it among the benchmarks, in metres."""
    used = in_use(surface.benchmarks)
    at_benchmarks = sample_values(nodes, values, used["lat"], used["lon"]) - (used["observed"] - used["residual"])
    lat, lon = cell_centres(nodes)
    exact = surface.grid(lat, lon, with_error=False)
    between = sample_values(nodes, values, lat[:, None], lon) - exact[surface.kind].values
    misses = np.concatenate([at_benchmarks, between[~exact["extrapolated"].values]])
    return float(np.nan_to_num(np.abs(misses)).max())


def _refined(reference: xr.DataArray, limits: Limits) -> Lattice:
    """Its nodes, and more between them where a bilinear grid would lose the fit or the reference's own curvature."""
    (south, north, west, east), own = limits, Lattice.of(reference)
    cells = max((north - south) / own.dlat, (east - west) / own.dlon)
    parts = math.ceil(_FEWEST_CELLS / cells) if cells > 1e-3 else 1
    if method_for(reference, None) != "bilinear":
        parts = max(parts, min(_PARTS_OF_CURVED, int(_NODES_A_SIDE / max(cells, 1))))
    columns = own.period * parts if own.period else (own.columns - 1) * parts + 1
    return Lattice(own.south, own.west, own.dlat / parts, own.dlon / parts, (own.rows - 1) * parts + 1, columns)


def nodes_for(surface: Surface, region: Mapping[str, float] | None, spacing: float | None) -> Lattice:
    """Nodes that cover the region, or else the benchmarks. Without a spacing they follow the reference grid's."""
    if region is None:
        used = in_use(surface.benchmarks)
        south, north, west, east = limits_around(*locate(used, surface.frame.crs).geographic("A grid"))
    else:
        south, north, west, east = region_limits(region)
    if spacing is None and surface.reference is not None:
        lattice, is_level = Lattice.of(surface.reference), (surface.name, surface.residual_model) == ("bias", "none")
        if not is_level or method_for(surface.reference, None) != "bilinear":
            lattice = _refined(surface.reference, (south, north, west, east))
        window = lattice.inside(south, north, west, east).grow(*[int(region is None)] * 2)
        nodes = lattice.part(window if lattice.period else window.clip(lattice.whole))
    else:
        step = spacing or round_step(max(north - south, east - west, 1e-3) / _NODES_A_SIDE)
        if region is None:
            south, west = max(south // step * step, -90), west // step * step
        rows, columns = (math.ceil(span / step - 1e-3) + 1 for span in (north - south, east - west))
        nodes = Lattice(south, west, step, step, rows, columns)
    if min(nodes.shape) < 2 or nodes.whole.size > _MOST_NODES:
        raise GeoidError(
            f"The grid would have {nodes.rows:,} × {nodes.columns:,} nodes. It needs from 2 × 2 to {_MOST_NODES:,}, "
            f"where the geoid has values: check the spacing and the order of the region ({', '.join(SIDES)})."
        )
    return nodes
