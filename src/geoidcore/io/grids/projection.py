"""Rasters in a map projection, resampled to latitude and longitude window by window."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoidcore.errors import GeoidError, warn
from geoidcore.io.grids.geometry import Axis, make_lattice
from geoidcore.io.grids.raster import Raster
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Mask
from geoidcore.reference.angles import near_longitude
from geoidcore.reference.projections import get_projection, parse_crs

_BLOCK = 1024  # nodes a side resampled at a time


@dataclass(frozen=True, kw_only=True, eq=False)
class _Resampled(Raster):
    source: Raster
    crossed: bool  # as in `Projection`

    @property
    def files(self) -> tuple[Path, ...]:
        return self.source.files

    @property
    def in_memory(self) -> bool:
        return self.source.in_memory

    def stored(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        return self._sample(window, lambda part: self.source.read(part, dtype), np.full(window.shape, np.nan, dtype))

    def covered(self, window: Window) -> Mask:
        return self._sample(window, lambda part: 1.0 - self.source.covered(part), np.ones(window.shape)) == 0

    def _sample(self, window: Window, read: Any, result: NDArray[Any]) -> NDArray[Any]:
        """Fill `result` by bilinear interpolation in what `read` gives for windows of the source."""
        from scipy.ndimage import map_coordinates

        assert self.source.crs
        source, projection = self.source.lattice, replace(get_projection(self.source.crs), crossed=self.crossed)
        for block in window.tiles(_BLOCK, _BLOCK):
            lon, lat = np.meshgrid(self.lattice.lon[block.col0 : block.col1], self.lattice.lat[block.row0 : block.row1])
            east, north = projection.from_geographic(lat, lon)
            if parse_crs(self.source.crs).is_geographic:
                east = near_longitude(east, source.centre_lon)
            row, column = (north - source.south) / source.dlat, (east - source.west) / source.dlon
            inside = (row >= 0) & (row <= source.rows - 1) & (column >= 0) & (column <= source.columns - 1)
            if inside.any():
                row, column = row[inside], column[inside]
                part = Window(int(row.min()), int(row.max()) + 2, int(column.min()), int(column.max()) + 2)
                places = (row - part.row0, column - part.col0)
                values = map_coordinates(read(part.clip(source.whole)), places, order=1, mode="nearest")
                result[block.within(window)][inside] = values
        return result


def resample(raster: Raster) -> Raster:
    """A projected raster on nodes of latitude and longitude that are as dense as its own at its centre."""
    assert raster.crs
    source, name = raster.lattice, parse_crs(raster.crs).name
    east, north = source.centre_lon, (source.south + source.north) / 2
    try:
        projection = get_projection(raster.crs).oriented_for(np.array([east]), np.array([north]))
        south, far_north, west, far_east = projection.geographic_limits(
            source.south, source.north, source.west, source.east
        )
        lat, lon = projection.to_geographic(np.full(2, east), np.array([north, north + min(source.dlat, source.dlon)]))
        parallel = max(math.cos(math.radians(lat[0])), 0.1)
        cell = math.hypot(lat[1] - lat[0], math.remainder(lon[1] - lon[0], 360) * parallel)
        rows = _axis(south, far_north, cell)
        columns = _axis(west, far_east + 360 * (far_east < west), cell / parallel)
    except (GeoidError, ArithmeticError, ValueError):
        raise GeoidError(f"{raster.path} cannot be placed on the Earth in '{name}'. Check its CRS.") from None
    lattice = make_lattice(raster.path, rows, columns)
    warn(
        f"{raster.path} is in '{name}'. It is resampled bilinearly to latitude and longitude, at "
        f"{3600 * lattice.dlat:.4g}″ × {3600 * lattice.dlon:.4g}″."
    )
    return _Resampled(
        path=raster.path,
        lattice=lattice,
        name=raster.name,
        attrs=raster.attrs,
        source=raster,
        crossed=projection.crossed,
    )


def _axis(low: float, high: float, cell: float) -> Axis:
    per_degree = math.ceil(1 / cell - 1e-3)
    first, last = math.ceil(low * per_degree), math.floor(high * per_degree)
    return Axis(first / per_degree, 1 / per_degree, last - first + 1)
