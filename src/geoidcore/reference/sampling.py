"""Values of a grid between its nodes, and its means over other cells."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoidcore.errors import GeoidError, choose
from geoidcore.reference.arrays import Floats
from geoidcore.reference.lattice import Lattice, grid_values

if TYPE_CHECKING:
    import xarray as xr

METHODS = {"bilinear": 2, "biquadratic": 3, "bicubic": 4}  # nodes a side
_ON_NODE = 1e-6  # of a cell


def sample_grid(grid: xr.DataArray, lat: ArrayLike, lon: ArrayLike, method: str | None = None) -> Floats:
    """A grid's values at points, in degrees and either longitude range.

    `method` is `bilinear`; `biquadratic`, through the 3 × 3 nodes around the nearest one, as NGS specifies for its
    geoids; or `bicubic`, through the 4 × 4 nodes around the point. At the grid's edge the nodes move inwards. The
    default is the grid's attribute `interpolation`, and otherwise bilinear. The result is NaN outside the grid and
    wherever a node that carries weight is void.
    """
    return sample_values(*grid_values(grid), lat, lon, method_for(grid, method))


def method_for(grid: xr.DataArray, method: str | None) -> str:
    stated = str(grid.attrs.get("interpolation"))
    return method if method is not None else stated if stated in METHODS else "bilinear"


def cell_centres(lattice: Lattice) -> tuple[Floats, Floats]:
    """The latitudes and longitudes of up to 100 × 100 of them, where interpolation errs most."""
    lat, lon = lattice.lat[:-1] + lattice.dlat / 2, lattice.lon[:-1] + lattice.dlon / 2
    return lat[:: 1 + lat.size // 100], lon[:: 1 + lon.size // 100]


def sample_values(
    lattice: Lattice, values: NDArray[Any], lat: ArrayLike, lon: ArrayLike, method: str = "bilinear"
) -> Floats:
    """`sample_grid` on a bare array."""
    size = METHODS[choose(method, METHODS, "interpolation")]
    try:
        row, column = np.broadcast_arrays(*lattice.position(lat, lon))
    except ValueError as error:
        raise GeoidError(f"Latitudes and longitudes must be numbers of matching shapes: {error}") from None
    across = _stencil(column, lattice.columns, size, lattice.period)
    total = np.zeros(row.shape)
    for i, row_weight in _stencil(row, lattice.rows, size, None):
        for j, column_weight in across:
            weight = row_weight * column_weight
            total += weight * np.where(weight == 0, 0.0, values[i, j])
    return total


def _stencil(position: Floats, count: int, size: int, period: int | None) -> list[tuple[NDArray[np.intp], Floats]]:
    """Indices and Lagrange weights along one axis. The weights are NaN off the axis."""
    size = min(size, count)
    with np.errstate(invalid="ignore"):
        position = np.where(np.abs(position - np.round(position)) < _ON_NODE, np.round(position), position)
    usable = np.isfinite(position) if period else (position >= 0) & (position <= count - 1)
    first = np.floor(np.where(usable, position, 0) + size % 2 / 2).astype(np.intp) - (size - 1) // 2
    if not period:
        first = np.clip(first, 0, count - size)
    offset = np.where(usable, position - first, np.nan)
    stencil = []
    for k in range(size):
        weight = np.where(usable, 1.0, np.nan)
        for other in range(size):
            if other != k:
                weight = weight * (offset - other) / (k - other)
        stencil.append(((first + k) % (period or count), weight))
    return stencil


def area_sums(lattice: Lattice, values: NDArray[Any], target: Lattice) -> Floats:
    """The mean of finite `values` over each cell of `target`, with zero beyond the lattice.

    The last two axes are rows and columns. A cell smaller than the lattice's is widened to that size, which
    interpolates bilinearly.
    """
    row, column = lattice.position(target.south, target.centre_lon)
    row_step, column_step = target.dlat / lattice.dlat, target.dlon / lattice.dlon
    columns = column + column_step * (np.arange(target.columns) - (target.columns - 1) / 2)
    along = _box_means(values, columns, column_step).swapaxes(-1, -2)
    return _box_means(along, row + row_step * np.arange(target.rows), row_step).swapaxes(-1, -2)


def box_edges(centres: Floats, width: float) -> Floats:
    """The lower and upper edges of boxes on an axis whose cell k runs from k to k + 1. None is narrower than a cell."""
    edges = centres + max(width, 1.0) * np.array([[-0.5], [0.5]])
    return np.where(np.abs(edges - np.round(edges)) < _ON_NODE, np.round(edges), edges)


def _box_means(values: NDArray[Any], centres: Floats, width: float) -> Floats:
    count, running = values.shape[-1], np.cumsum(values, axis=-1, dtype=float)

    def up_to(edges: Floats) -> Floats:
        cell = np.minimum(edges.astype(np.intp), count - 1)
        return running[..., cell] - (cell + 1 - edges) * values[..., cell]

    lower, upper = box_edges(centres + 0.5, width).clip(0, count)
    return (up_to(upper) - up_to(lower)) / max(width, 1.0)
