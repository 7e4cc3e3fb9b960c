"""The geometry of regular latitude-longitude grids.

Longitudes of one grid ascend without a jump, so a grid across the antimeridian runs past 180°.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoidcore.errors import GeoidError
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.reference.angles import area_text, near_longitude, parse_angle
from geoidcore.reference.limits import MAX_GRID_NODES

if TYPE_CHECKING:
    import xarray as xr

SNAP = 1e-3  # of a cell: a coordinate this near to a node is on it
SIDES = ("south", "north", "west", "east")
Limits = tuple[float, float, float, float]  # degrees, in the order of SIDES


def cell_of(position: Floats) -> Integers:
    """The cell that holds a fractional row or column. A point on an edge must not change sides with its rounding.

    One without a position lies far off any lattice.
    """
    return np.floor(np.fmax(position + 0.5 + 1e-9, -(2.0**40))).astype(np.int64)


def parse_region(text: str) -> dict[str, float]:
    """A region from south, north, west and east, between commas or slashes."""
    try:
        return dict(zip(SIDES, map(parse_angle, re.split("[,/]", text)), strict=True))
    except (ValueError, GeoidError):
        raise GeoidError(f"'{text}' is not a region. Give south,north,west,east in degrees: 45,47,1.5,4.5.") from None


def region_limits(region: Mapping[str, float]) -> Limits:
    """South, north, west and east of a region, with east ≥ west also across the antimeridian."""
    try:
        south, north, west, east = (float(region[side]) for side in SIDES)
    except (KeyError, TypeError, ValueError):
        raise GeoidError("A region is a mapping of south, north, west and east to degrees.") from None
    if not -90 <= south <= north <= 90:
        raise GeoidError(f"The region runs from {south}° to {north}° north. It needs −90 ≤ south ≤ north ≤ 90.")
    if east < west:
        east += 360
    if not 0 <= east - west <= 360:
        raise GeoidError(f"The region's longitudes {region['west']}° and {region['east']}° must span 0° to 360°.")
    return south, north, west, east


@dataclass(frozen=True)
class Lattice:
    """The nodes of a regular grid: the south-western one, the spacings in degrees, and the counts."""

    south: float
    west: float
    dlat: float
    dlon: float
    rows: int
    columns: int

    @classmethod
    def of(cls, grid: xr.DataArray | xr.Dataset, what: str = "The grid") -> Lattice:
        """The lattice of a grid, which must have evenly spaced, ascending `lat` and `lon`."""
        axes = []
        for name in ("lat", "lon"):
            if name not in getattr(grid, "dims", ()) or name not in grid.coords:
                raise GeoidError(f"{what} must be an xarray.DataArray with `lat` and `lon` coordinates.")
            nodes = np.asarray(grid[name].values, dtype=float)
            if nodes.size < 2:
                raise GeoidError(f"{what} needs at least two nodes in `{name}`.")
            step = float(nodes[-1] - nodes[0]) / (nodes.size - 1)
            if not step > 0:
                raise GeoidError(f"{what} must have ascending `{name}`. Sort it with .sortby('{name}').")
            if not np.abs(nodes - nodes[0] - step * np.arange(nodes.size)).max() <= 0.02 * step:
                raise GeoidError(f"{what} is not evenly spaced in `{name}`. Resample it to a regular grid.")
            axes.append((float(nodes[0]), step, nodes.size))
        (south, dlat, rows), (west, dlon, columns) = axes
        return cls(south, west, dlat, dlon, rows, columns)

    @classmethod
    def spanning(cls, region: Mapping[str, float], dlat: float, dlon: float) -> Lattice:
        """The nodes from a region's south-western corner, as far as they lie within it."""
        south, north, west, east = region_limits(region)
        if not (dlat > 0 and dlon > 0):
            raise GeoidError("The spacing must be above zero. Write degrees as 0.02, minutes as 1m and seconds as 30s.")
        rows, columns = (north - south) / dlat + SNAP + 1, (east - west) / dlon + SNAP + 1
        if min(rows, columns) < 2 or rows * columns > MAX_GRID_NODES:
            raise GeoidError(
                f"The region holds {rows // 1:,.0f} × {columns // 1:,.0f} nodes at this spacing. A grid needs at least "
                f"2 × 2, and at most {MAX_GRID_NODES:,} in all. Change the region or the spacing."
            )
        return cls(south, west, dlat, dlon, int(rows), int(columns))

    @property
    def north(self) -> float:
        return self.south + (self.rows - 1) * self.dlat

    @property
    def east(self) -> float:
        return self.west + (self.columns - 1) * self.dlon

    @property
    def limits(self) -> Limits:
        return self.south, self.north, self.west, self.east

    @property
    def centre_lat(self) -> float:
        return (self.south + self.north) / 2

    @property
    def centre_lon(self) -> float:
        return (self.west + self.east) / 2

    @property
    def lat(self) -> Floats:
        return self.south + self.dlat * np.arange(self.rows)

    @property
    def lon(self) -> Floats:
        return self.west + self.dlon * np.arange(self.columns)

    def place(self, row: ArrayLike, column: ArrayLike) -> tuple[Floats, Floats]:
        """The latitude and longitude of fractional rows and columns."""
        return self.south + self.dlat * np.asarray(row, float), self.west + self.dlon * np.asarray(column, float)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def whole(self) -> Window:
        return Window(0, self.rows, 0, self.columns)

    @property
    def period(self) -> int | None:
        """The number of columns in 360° if the lattice goes round the Earth."""
        count = round(360 / self.dlon)
        return count if count <= self.columns and abs(count - 360 / self.dlon) < 0.02 else None

    def part(self, window: Window) -> Lattice:
        """The lattice of a window's nodes."""
        south, west = self.south + window.row0 * self.dlat, self.west + window.col0 * self.dlon
        return Lattice(south, west, self.dlat, self.dlon, *window.shape)

    def turned_to(self, centre_lon: float) -> Lattice:
        """The same nodes, with their longitudes counted in the turn that lies nearest to this one."""
        turn = float(near_longitude(self.centre_lon, centre_lon)) - self.centre_lon
        return replace(self, west=self.west + turn)

    def position(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """Fractional row and column of points, in either longitude range."""
        row = (np.asarray(lat, dtype=float) - self.south) / self.dlat
        return row, (near_longitude(lon, self.centre_lon) - self.west) / self.dlon

    def cells_at(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Integers, Integers]:
        """The row and column of the cell that holds each point, on the lattice or beyond it."""
        row, column = self.position(lat, lon)
        return cell_of(row), cell_of(column)

    def cells_in(self, other: Lattice) -> Window:
        """The nodes that lie in the cells of another lattice, not clipped to this one."""
        north, east = other.dlat / 2, other.dlon / 2
        window = self.inside(other.south - north, other.north + north, other.west - east, other.east + east)
        turn = math.ceil(360 / self.dlon)
        return window._replace(col0=-turn, col1=self.columns + turn) if other.period else window

    def nearest_within(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Each place, or the nearest one on the edge if it lies beyond the outer nodes."""
        return lat.clip(self.south, self.north), near_longitude(lon, self.centre_lon).clip(self.west, self.east)

    def places(self) -> tuple[Floats, Floats]:
        """The latitude and longitude of every node, row by row."""
        return np.repeat(self.lat, self.columns), np.tile(self.lon, self.rows)

    def sample_places(self, side: int) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of side × side places, spread evenly over the lattice."""
        lat, lon = np.meshgrid(np.linspace(self.south, self.north, side), np.linspace(self.west, self.east, side))
        return lat.ravel(), lon.ravel()

    def inside(self, south: float, north: float, west: float, east: float) -> Window:
        """The window of the nodes within these limits, not clipped to the lattice."""
        middle = (west + east) / 2
        origin = self.west - (float(near_longitude(middle, self.centre_lon)) - middle)
        return Window(
            math.ceil((south - self.south) / self.dlat - SNAP),
            math.floor((north - self.south) / self.dlat + SNAP) + 1,
            math.ceil((west - origin) / self.dlon - SNAP),
            math.floor((east - origin) / self.dlon + SNAP) + 1,
        )

    def covering(self, south: float, north: float, west: float, east: float) -> Window:
        """The smallest window between whose nodes these limits lie, not clipped to the lattice."""
        rows, columns = (1 - 2 * SNAP) * self.dlat, (1 - 2 * SNAP) * self.dlon
        return self.inside(south - rows, north + rows, west - columns, east + columns)

    def select(self, region: Mapping[str, float] | None, what: str) -> Window:
        """The window of a region that must lie on this lattice; all of it for None."""
        if region is None:
            return self.whole
        window = self.inside(*region_limits(region))
        if window.size == 0 or window.clip(self.whole) != window:
            raise GeoidError(f"The region must hold nodes of the {what} and lie within it: {self.describe()}.")
        return window

    def grid(self, values: NDArray[Any], name: str | None = None, **attrs: Any) -> xr.DataArray:
        """Values at these nodes as a grid of the public interface."""
        return self.dataset({"values": (values, attrs)})["values"].rename(name)

    def dataset(self, layers: Mapping[str, tuple[NDArray[Any], Mapping[str, Any]]]) -> xr.Dataset:
        """Layers at these nodes, each given as its values and attributes."""
        import pandas as pd
        import xarray as xr

        # Built this way, xarray does not import dask.array to ask whether the values are lazy.
        variables = {name: xr.Variable(("lat", "lon"), *layer, fastpath=True) for name, layer in layers.items()}
        return xr.Dataset(variables, {"lat": pd.Index(np.round(self.lat, 12)), "lon": pd.Index(np.round(self.lon, 12))})

    def describe(self) -> str:
        return area_text(*self.limits)


def grid_values(grid: xr.DataArray, what: str = "The grid") -> tuple[Lattice, NDArray[Any]]:
    """The lattice of a grid and its values by row and column."""
    lattice = Lattice.of(grid, what)
    if getattr(grid, "ndim", 0) != 2:
        raise GeoidError(f"{what} must be one layer with the dimensions `lat` and `lon`.")
    return lattice, np.asarray(grid.transpose("lat", "lon").values)
