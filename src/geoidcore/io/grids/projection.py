"""Rasters in a map projection, resampled to latitude and longitude window by window."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoidcore.errors import GeoidError, warn
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import Axis, make_lattice
from geoidcore.io.grids.raster import Raster
from geoidcore.reference.arrays import Mask
from geoidcore.reference.window import Window

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

_BLOCK = 1024  # nodes a side resampled at a time


@lru_cache(maxsize=16)
def horizontal_crs(definition: str) -> CRS:
    from pyproj import CRS

    return CRS(definition).to_2d()


@lru_cache(maxsize=16)
def _projection(definition: str) -> str | None:
    crs = horizontal_crs(definition)
    if crs.is_geographic and crs.prime_meridian and crs.ellipsoid and not crs.is_derived:
        in_degrees = math.isclose(crs.axis_info[0].unit_conversion_factor, math.radians(1))
        # A classical datum, which has an ellipsoid of its own, lies up to hundreds of metres off.
        classical = abs(crs.ellipsoid.semi_major_metre - 6378137) > 3 and crs.ellipsoid.inverse_flattening > 0
        if in_degrees and crs.prime_meridian.longitude == 0 and not classical:
            return None
    return crs.to_wkt()


def projection_of(path: Path, definition: str) -> str | None:
    """The WKT of a CRS, or None if its coordinates can be used as they are."""
    from pyproj.exceptions import CRSError

    try:
        return _projection(definition)
    except CRSError:
        raise GeoidError(f"{path} has a CRS that PROJ cannot read. Give it an EPSG code or WKT.") from None


def projection_beside(path: Path) -> tuple[str | None, tuple[Path, ...]]:
    """The projection in the .prj file beside a grid, and that file if there is one."""
    for sidecar in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if sidecar.is_file():
            definition = GridFile(sidecar).text.strip()
            if definition.lower().split()[:2] == ["projection", "geographic"]:  # from before ESRI used WKT
                return None, (sidecar,)
            return projection_of(sidecar, definition), (sidecar,)
    return None, ()


@lru_cache(maxsize=4)
def _from_degrees(projection: str) -> Transformer:
    from pyproj import Transformer

    return Transformer.from_crs("EPSG:4326", projection, always_xy=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Resampled(Raster):
    source: Raster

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

        source = self.source.lattice
        for block in window.tiles(_BLOCK, _BLOCK):
            nodes = np.meshgrid(self.lattice.lon[block.col0 : block.col1], self.lattice.lat[block.row0 : block.row1])
            east, north = _from_degrees(self.source.projection).transform(*nodes)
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
    from pyproj.exceptions import ProjError

    source, name = raster.lattice, horizontal_crs(raster.projection).name
    east, north = source.centre_lon, (source.south + source.north) / 2
    try:
        transformer = _from_degrees(raster.projection)
        limits = (source.west, source.south, source.east, source.north)
        west, south, far_east, far_north = transformer.transform_bounds(*limits, 201, direction="INVERSE")
        lon, lat = transformer.transform(
            [east, east], [north, north + min(source.dlat, source.dlon)], direction="INVERSE"
        )
        parallel = max(math.cos(math.radians(lat[0])), 0.1)
        cell = math.hypot(lat[1] - lat[0], math.remainder(lon[1] - lon[0], 360) * parallel)
        rows = _axis(south, far_north, cell)
        columns = _axis(west, far_east + 360 * (far_east < west), cell / parallel)
    except (ProjError, ArithmeticError, ValueError):
        raise GeoidError(f"{raster.path} cannot be placed on the Earth in '{name}'. Check its CRS.") from None
    lattice = make_lattice(raster.path, rows, columns)
    warn(
        f"{raster.path} is in '{name}'. It is resampled bilinearly to latitude and longitude, at "
        f"{3600 * lattice.dlat:.4g}″ × {3600 * lattice.dlon:.4g}″."
    )
    return _Resampled(path=raster.path, lattice=lattice, name=raster.name, attrs=raster.attrs, source=raster)


def _axis(low: float, high: float, cell: float) -> Axis:
    per_degree = math.ceil(1 / cell - 1e-3)
    first, last = math.ceil(low * per_degree), math.floor(high * per_degree)
    return Axis(first / per_degree, 1 / per_degree, last - first + 1)
