"""Finding the lattice in a list of nodes that come in any order."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError
from geoidcore.io.grids.geometry import MISFIT, ROUNDING, Axis, axis_between, check_size, make_lattice, rounding_of
from geoidcore.io.grids.raster import LoadedRaster
from geoidcore.reference.arrays import Floats

_SAME = 2e-6  # degrees: two spellings of one coordinate


def fit_axis(nodes: Floats, places: NDArray[np.intp], precision: float = 0.0) -> Axis | None:
    """The axis that has these ascending coordinates at these places, if any. `precision` is that of their type."""
    first, last = float(nodes[0]), float(nodes[-1])
    axis = axis_between(first, last, int(places[-1]) + 1, max(rounding_of(first, last), precision))
    tolerance = min(max(MISFIT * axis.step, 2 * ROUNDING, 2 * precision), axis.step / 4)
    return axis if np.abs(nodes - axis.first - axis.step * places).max() <= tolerance else None


def _axis(path: Path, coordinates: Floats, what: str) -> tuple[Axis, NDArray[np.intp]]:
    """The axis of coordinates that repeat and may skip nodes, and the place of each on it."""
    nodes, inverse = np.unique(coordinates, return_inverse=True)
    gaps = np.diff(nodes)
    steps = gaps[gaps > _SAME]
    if steps.size and np.abs(nodes).max() <= 720:
        step = steps[steps < 1.6 * steps.min()].mean()
        places = np.concatenate([[0], np.cumsum(np.round(gaps / step))]).astype(np.intp)
        if axis := fit_axis(nodes, places):
            return axis, places[inverse]
    raise GeoidError(
        f"{path} is not a grid: its {what} are not two or more evenly spaced degrees. Check the order of its "
        "`columns`, or grid the points first."
    )


def _without_jump(lon: Floats) -> Floats:
    """Longitudes that run on across the antimeridian, or across Greenwich if they are counted from 0° to 360°."""
    nodes = np.unique(lon)
    gaps = np.diff(nodes)
    if gaps.size and gaps.max() > min(180, 1.5 * max(360 - (nodes[-1] - nodes[0]), np.median(gaps))):
        return np.where(lon <= nodes[gaps.argmax()], lon + 360, lon)
    return lon


def arrange_nodes(path: Path, lat: Floats, lon: Floats, values: Floats, least_share: float) -> LoadedRaster:
    """The grid of these nodes, which must fill at least `least_share` of it. Absent nodes are void."""
    (rows, row), (columns, column) = _axis(path, lat, "latitudes"), _axis(path, _without_jump(lon), "longitudes")
    sparse = GeoidError(
        f"{path} is not a whole grid: it lists too few of the {rows.size:,} × {columns.size:,} nodes that its "
        "coordinates span. Look for a mistyped coordinate, or grid the points first."
    )
    if values.size < least_share * rows.size * columns.size:
        raise sparse
    lattice = make_lattice(path, rows, columns)
    check_size(path, lattice.whole.size)
    grid = np.full(lattice.shape, np.nan)
    grid[row, column] = values
    clash = (grid[row, column] != values) & ~np.isnan(values)
    if clash.any():
        at = clash.argmax()
        raise GeoidError(
            f"{path} gives the node at {lat[at]:.9g}° N, {lon[at]:.9g}° E twice, as {values[at]:g} and "
            f"{grid[row[at], column[at]]:g}. Remove one."
        )
    return LoadedRaster(path=path, lattice=lattice, values=grid)
