"""Finding the lattice in a list of nodes that come in any order."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError
from geoidcore.io.grids.geometry import MISFIT, ROUNDING, Axis, axis_between, check_size, make_lattice, rounding_of
from geoidcore.io.grids.raster import LoadedRaster
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.angles import place_text

_SAME = 2e-6  # degrees: two spellings of one coordinate


def fit_axis(nodes: Floats, places: NDArray[np.intp], precision: float = 0.0) -> Axis | None:
    """The axis that has these ascending coordinates at these places, if any. `precision` is that of their type."""
    first, last = float(nodes[0]), float(nodes[-1])
    axis = axis_between(first, last, int(places[-1]) + 1, max(rounding_of(first, last), precision))
    tolerance = min(max(MISFIT * axis.step, 2 * ROUNDING, 2 * precision), axis.step / 4)
    return axis if np.abs(nodes - axis.first - axis.step * places).max() <= tolerance else None


def varies_smoothly(nodes: Floats, precision: float = 0.0) -> bool:
    """Whether the steps between ascending coordinates change little from one to the next, as Mercator's and Gauss's."""
    steps = np.diff(nodes)
    return bool(steps.min() > 0 and (np.abs(np.diff(steps)) <= 0.05 * steps[1:] + 2 * precision).all())


def _is_mercator(lat: Floats) -> bool:
    """Whether ascending latitudes are evenly spaced in ψ = artanh(sin φ), with the ellipsoid's term or without."""
    if lat.size < 10 or np.abs(lat).max() >= 90:
        return False
    sine, eccentricity = np.sin(np.radians(lat)), 0.0818192
    ordinates = (np.degrees(np.arctanh(sine) - e * np.arctanh(e * sine)) for e in (0.0, eccentricity))
    return any(fit_axis(ordinate, np.arange(lat.size), ROUNDING) for ordinate in ordinates)


def _axis(path: Path, coordinates: Floats, what: str, in_degrees: bool) -> tuple[Axis, NDArray[np.intp], Floats | None]:
    """The axis of coordinates that repeat and may skip nodes, the place of each on it, and its nodes if uneven."""
    nodes, inverse = np.unique(coordinates, return_inverse=True)
    gaps = np.diff(nodes)
    steps = gaps[gaps > _SAME]
    if steps.size and np.abs(nodes).max() <= (720 if in_degrees else 1e9):
        step = steps[steps < 1.6 * steps.min()].mean()
        places = np.concatenate([[0], np.cumsum(np.round(gaps / step))]).astype(np.intp)
        if axis := fit_axis(nodes, places):
            return axis, places[inverse], None
        if what == "latitudes" and _is_mercator(nodes):
            return Axis(nodes[0], gaps.mean(), nodes.size), inverse, nodes
    raise GeoidError(
        f"{path} is not a grid: its {what} are not two or more evenly spaced {'degrees' if in_degrees else 'values'}. "
        "Check the order of its `columns`, or grid the points first."
    )


def _without_jump(lon: Floats) -> Floats:
    """Longitudes that run on across the antimeridian, or across Greenwich if they are counted from 0° to 360°."""
    nodes = np.unique(lon)
    gaps = np.diff(nodes)
    if gaps.size and gaps.max() > min(180, 1.5 * max(360 - (nodes[-1] - nodes[0]), np.median(gaps))):
        return np.where(lon <= nodes[gaps.argmax()], lon + 360, lon)
    return lon


def arrange_nodes(
    path: Path, lat: Floats, lon: Floats, values: Floats, least_share: float, in_degrees: bool = True
) -> LoadedRaster:
    """The grid of these nodes, which must fill at least `least_share` of it. Absent nodes are void.

    Unless they are `in_degrees`, lat and lon are north and east on a map.
    """
    north, east = ("latitudes", "longitudes") if in_degrees else ("northings", "eastings")
    rows, row, uneven_rows = _axis(path, lat, north, in_degrees)
    columns, column, _ = _axis(path, _without_jump(lon) if in_degrees else lon, east, in_degrees)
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
        place = place_text(lat[at], lon[at], ".9g") if in_degrees else f"north {lat[at]:.9g}, east {lon[at]:.9g}"
        raise GeoidError(
            f"{path} gives the node at {place} twice, as {values[at]:g} and {grid[row[at], column[at]]:g}. Remove one."
        )
    return LoadedRaster(path=path, lattice=lattice, values=grid, uneven_rows=uneven_rows)
