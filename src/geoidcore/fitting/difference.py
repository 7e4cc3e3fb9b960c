"""The difference of two geoids, or of any two grids."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.fitting.heights import geoid_kind
from geoidcore.fitting.prediction import nodes_for
from geoidcore.fitting.surface import Surface
from geoidcore.reference.arrays import Floats
from geoidcore.reference.lattice import Lattice, grid_values
from geoidcore.reference.sampling import sample_grid
from geoidcore.reference.surfaces import DIFFERENCE, is_part_or_error
from geoidcore.reference.threads import spans

if TYPE_CHECKING:
    import xarray as xr

_BLOCK = 500_000  # nodes that are sampled at a time
_CONVENTIONS = {"tide_system": "tide system", "ellipsoid": "ellipsoid", "w0": "W₀"}


def _at_nodes(geoid: xr.DataArray | Surface, nodes: Lattice, method: str | None) -> Floats:
    """A fitted surface counts only among its benchmarks, unless it rests on a geoid grid."""
    if isinstance(geoid, Surface):
        layers = geoid.grid(nodes.lat, nodes.lon, with_error=False)
        return np.where(layers["extrapolated"].values & (geoid.reference is None), np.nan, layers[geoid.kind].values)
    strips = spans(nodes.rows, _BLOCK // nodes.columns + 1)
    return np.concatenate([sample_grid(geoid, nodes.lat[strip, None], nodes.lon, method) for strip in strips])


def _common_unit(a: xr.DataArray | Surface, b: xr.DataArray | Surface) -> str:
    """With a warning of each convention in which the two differ, since none is converted."""
    of_a, of_b = (getattr(geoid, "attrs", {}) for geoid in (a, b))
    if (units := of_a.get("units", "m")) != (other := of_b.get("units", "m")):
        raise GeoidError(f"A is in {units}, and B in {other}. Name layers of one kind.")
    names = [getattr(geoid, "name", None) for geoid in (a, b)]
    if names[0] != names[1] and any(map(is_part_or_error, names)):
        warn(f"A and B are different quantities: {' and '.join(str(name or 'a grid') for name in names)}.")
    stated = {title: (of_a.get(key), of_b.get(key)) for key, title in _CONVENTIONS.items()}
    for title, (own, other) in (stated | {"kind of surface": (geoid_kind(a), geoid_kind(b))}).items():
        if own and other and own != other:
            warn(f"A and B differ in their {title}: {own} and {other}. That is part of the difference.")
    return str(units)


def difference_of(a: xr.DataArray | Surface, b: xr.DataArray | Surface, method: str | None = None) -> xr.DataArray:
    """A − B on A's nodes, with NaN where either has no value. A fitted surface is given nodes around its benchmarks."""
    units = _common_unit(a, b)
    if isinstance(a, Surface):
        nodes = nodes_for(a, None, None)
        values = _at_nodes(a, nodes, method)
    else:
        nodes, values = grid_values(a)
    difference = values - _at_nodes(b, nodes, method)
    if np.isnan(difference).all():
        other = "" if isinstance(b, Surface) else f", and B {Lattice.of(b).describe()}"
        raise GeoidError(
            f"A and B have no node with a value in common. A covers {nodes.describe()}{other}. If B lies between A's "
            "nodes, exchange the two."
        )
    return nodes.grid(difference, DIFFERENCE, units=units, long_name="A − B")


def largest_at(difference: xr.DataArray) -> tuple[float, float]:
    """The latitude and longitude of the node that departs most from the mean."""
    nodes, values = grid_values(difference)
    row, column = np.unravel_index(np.nanargmax(np.abs(values - np.nanmean(values))), values.shape)
    return float(nodes.lat[row]), float(nodes.lon[column])
