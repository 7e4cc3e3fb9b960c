"""Values of a grid between its nodes, and its means over other cells."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoidcore.errors import GeoidError, choose
from geoidcore.lattice.lattice import Lattice, grid_values
from geoidcore.numerics.arrays import Floats
from geoidcore.system.threads import map_blocks, spans

if TYPE_CHECKING:
    import xarray as xr

METHODS = {"bilinear": 2, "biquadratic": 3, "bicubic": 4}  # nodes a side
_NOT_OFFERED = "not offered: "
NOTABLE_LOSS = 0.005  # m, between the nodes of a delivered grid
_ON_NODE = 1e-6  # of a cell
_BLOCK = 15_000  # points, whose arrays stay in the cache

_Stencil = list[tuple[NDArray[np.intp], Floats]]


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
    if method is None and stated.startswith(_NOT_OFFERED):
        raise GeoidError(
            f"{grid.encoding.get('source', 'The grid')} asks for an interpolation that is {stated[:60]}. Choose a "
            f"`method` ({', '.join(METHODS)}), or export it to a format that asks for none."
        )
    return method if method is not None else stated if stated in METHODS else "bilinear"


def prescribed(method: object) -> str | None:
    """A grid's attribute `interpolation`, for the method that its format prescribes."""
    if method is None:
        return None
    return name if (name := str(method).lower()) in METHODS else f"{_NOT_OFFERED}{method}"


def cell_centres(lattice: Lattice) -> tuple[Floats, Floats]:
    """The latitudes and longitudes of up to 100 × 100 of them, where interpolation errs most."""
    lat, lon = lattice.lat[:-1] + lattice.dlat / 2, lattice.lon[:-1] + lattice.dlon / 2
    return lat[:: 1 + lat.size // 100], lon[:: 1 + lon.size // 100]


def sample_values(
    lattice: Lattice, values: NDArray[Any], lat: ArrayLike, lon: ArrayLike, method: str = "bilinear"
) -> Floats:
    """`sample_grid` on a bare array, or on a stack of them along its first axes."""
    size = METHODS[choose(method, METHODS, "interpolation")]
    try:
        row, column = map(np.asarray, lattice.position(lat, lon))
        shape = np.broadcast_shapes(row.shape, column.shape)
    except ValueError as error:
        raise GeoidError(f"Latitudes and longitudes must be numbers of matching shapes: {error}") from None

    def stencils(row: Floats, column: Floats) -> tuple[_Stencil, _Stencil]:
        return _stencil(row, lattice.rows, size, None), _stencil(column, lattice.columns, size, lattice.period)

    if row.shape[1:] == (1,) and column.ndim == 1 and column.size > lattice.columns / size:  # the nodes of a grid
        along, across = stencils(row, column)
        rows = _weighted(along, lambda i: values[..., i[:, 0], :])
        return _weighted(across, lambda j: rows.take(j, axis=-1))
    row, column = (np.broadcast_to(position, shape).ravel() for position in (row, column))
    found = np.empty((*values.shape[:-2], row.size))

    def block(part: slice) -> None:
        along, across = stencils(row[part], column[part])
        found[..., part] = _weighted(along, lambda i: _weighted(across, lambda j: values[..., i, j]))

    map_blocks(block, spans(row.size, _BLOCK))
    return found.reshape((*values.shape[:-2], *shape))


def _weighted(stencil: _Stencil, pick: Callable[[NDArray[np.intp]], NDArray[Any]]) -> Floats:
    """Σ weight × value. A void without weight does not count."""
    terms = (
        weight * (pick(index) if weight.all() else np.where(weight == 0, 0.0, pick(index))) for index, weight in stencil
    )
    return reduce(operator.iadd, terms)


def _stencil(position: Floats, count: int, size: int, period: int | None) -> _Stencil:
    """Indices and Lagrange weights along one axis. The weights are NaN off the axis."""
    size = min(size, count)
    with np.errstate(invalid="ignore"):
        position = np.where(np.abs(position - np.round(position)) < _ON_NODE, np.round(position), position)
    usable = np.isfinite(position) if period else (position >= 0) & (position <= count - 1)
    first = np.floor(np.where(usable, position, 0) + size % 2 / 2).astype(np.intp) - (size - 1) // 2
    if not period:
        first = np.clip(first, 0, count - size)
    known = np.where(usable, 1.0, np.nan)
    offsets, stencil = [known * position - (first + k) for k in range(size)], []
    for k in range(size):
        others = [other for other in range(size) if other != k]
        weight = reduce(operator.mul, (offsets[other] for other in others), known) / math.prod(k - o for o in others)
        stencil.append(((first + k) % period if period else first + k, weight))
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
