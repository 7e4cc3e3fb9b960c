"""The nodes on which to grid a fitted surface."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from geoidcore.errors import GeoidError
from geoidcore.lattice.lattice import SIDES, Lattice, Limits, region_limits
from geoidcore.lattice.sampling import method_for
from geoidcore.numerics.statistics import round_step
from geoidcore.points.positions import limits_around, locate

if TYPE_CHECKING:
    import xarray as xr

_NODES_A_SIDE = 400  # at most, where no spacing is given
_FEWEST_CELLS = 20  # across a grid, where the spacing follows the reference's
_PARTS_OF_CURVED = 30  # of a cell that is not interpolated bilinearly: the loss falls with their square
_MOST_NODES = 100_000_000


def _refined(reference: xr.DataArray, limits: Limits) -> Lattice:
    """Its nodes, and more between them where a bilinear grid would lose the fit or the reference's own curvature."""
    (south, north, west, east), own = limits, Lattice.of(reference)
    cells = max((north - south) / own.dlat, (east - west) / own.dlon)
    parts = math.ceil(_FEWEST_CELLS / cells) if cells > 1e-3 else 1
    if method_for(reference, None) != "bilinear":
        parts = max(parts, min(_PARTS_OF_CURVED, int(_NODES_A_SIDE / max(cells, 1))))
    columns = own.period * parts if own.period else (own.columns - 1) * parts + 1
    return Lattice(own.south, own.west, own.dlat / parts, own.dlon / parts, (own.rows - 1) * parts + 1, columns)


def nodes_for(
    used: pd.DataFrame,
    crs: str | None,
    reference: xr.DataArray | None,
    is_level: bool,
    region: Mapping[str, float] | None,
    spacing: float | None,
) -> Lattice:
    """Nodes that cover the region, or else the benchmarks. Without a spacing they follow the reference grid's.

    is_level: whether the fit only shifts that grid.
    """
    if region is None:
        south, north, west, east = limits_around(*locate(used, crs).geographic("A grid"))
    else:
        south, north, west, east = region_limits(region)
    if spacing is None and reference is not None:
        lattice = Lattice.of(reference)
        if not is_level or method_for(reference, None) != "bilinear":
            lattice = _refined(reference, (south, north, west, east))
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
