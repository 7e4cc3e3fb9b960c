"""Between a map's east and north and latitude and longitude. Tables, rasters and saved surfaces all pass through here.

East and north are counted in the projection's own unit, which may be a foot. The table reader converts every length
with a stated unit to metres, and notes that in the table, so that `Projection.coordinates` can convert it back.
Each is the coordinate along its compass line with the projection's own sign: in Krovak's, east is the westing Y.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.reference.angles import area_text, near_longitude
from geoidcore.reference.crs import crs_named
from geoidcore.reference.units import FOOT, METRE, find_unit

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

AXES = ("east", "north")
NEEDS_CRS = "Give the projection of east and north as an EPSG code with the `crs` option."
_BEYOND_ZONE = 12.0  # degrees: some countries stretch one zone over all their land
_NEAR_ZONE = 1.0  # degrees


class MetresAsRead(str):
    """The unit "m" of a column, with the range of the values that were read.

    A program that converts such a column to the projection's unit by itself leaves the note behind. The range tells.
    """

    low: float
    high: float

    @classmethod
    def of(cls, values: Floats) -> MetresAsRead:
        unit = cls("m")
        unit.low, unit.high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        return unit

    def describes(self, values: Floats) -> bool:
        """Whether these can be the values that were read: a part of them, or they and the rows of other tables."""
        slack = 1e-5 * max(abs(self.low), abs(self.high))  # the two kinds of foot differ by 2 ppm
        within = not ((values < self.low - slack) | (values > self.high + slack)).any()
        return within or all((np.abs(values - limit) <= slack).any() for limit in (self.low, self.high))


@dataclass(frozen=True)
class Projection:
    """A system of east and north, and its transformation to WGS 84."""

    definition: str
    _transformer: Transformer
    crossed: bool = False  # whether north is given to the transformer first

    @cached_property
    def _crs(self) -> Any:
        return self._transformer.source_crs

    @property
    def metres_per_unit(self) -> float:
        return self._crs.axis_info[0].unit_conversion_factor

    @property
    def unit_name(self) -> str:
        return self._crs.axis_info[0].unit_name

    @property
    def lists_north_first(self) -> bool:
        """PROJ puts a northing after an easting, but leaves a southing before a westing."""
        first, second = (axis.direction for axis in self._crs.axis_info[:2])
        return first in ("north", "south") and second in ("east", "west")

    def oriented_for(self, east: Floats, north: Floats) -> Projection:
        """Where the order of the axes is in doubt, the one that puts these points in the area of use."""
        if not self.lists_north_first or not self._crs.area_of_use or not np.isfinite(east + north).any():
            return self
        middle, other = _middle(east, north), replace(self, crossed=not self.crossed)
        return other if other._covers(*middle) and not self._covers(*middle) else self

    def to_geographic(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Latitude and longitude; NaN where the projection has none."""
        found = self._transform(*((north, east) if self.crossed else (east, north)), "FORWARD")
        lon, lat = (np.where(np.isfinite(axis), axis, np.nan) for axis in found)
        return lat, lon

    def from_geographic(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """East and north."""
        first, second = self._transform(lon, lat, "INVERSE")
        return (second, first) if self.crossed else (first, second)

    def _transform(self, x: Floats, y: Floats, direction: str) -> list[Floats]:
        """Beside some versions of NumPy, pyproj makes a number of an array of one point, with a warning."""
        first, second = (np.ravel(axis).item() if np.size(axis) == 1 else axis for axis in (x, y))
        found = self._transformer.transform(first, second, direction=direction)
        return [np.reshape(axis, np.shape(x)) for axis in found]

    def geographic_limits(self, south: float, north: float, west: float, east: float) -> tuple[float, ...]:
        """South, north, west and east in degrees, of a rectangle on the map."""
        from pyproj.exceptions import ProjError

        bounds = (south, west, north, east) if self.crossed else (west, south, east, north)
        try:
            west, south, east, north = self._transformer.transform_bounds(*bounds, 201)
        except ProjError as error:
            raise GeoidError(f"The area cannot be placed on the Earth: {error}") from None
        return south, north, west, east

    def coordinates(self, east: Floats, north: Floats, units: Mapping[str, Any]) -> tuple[Floats, Floats]:
        """East and north in the projection's own unit. An axis that has no entry in `units` is in it already."""
        own = self.metres_per_unit
        axes = [(east, units.get("east")), (north, units.get("north"))]
        as_read = [(values, unit) for values, unit in axes if isinstance(unit, MetresAsRead)]
        unchanged = all(unit.describes(values) for values, unit in as_read)
        if not unchanged and all(unit.describes(values * own) for values, unit in as_read):
            return east, north
        east, north = (
            values if unit is None else values * metres_in(unit, "East and north") / own for values, unit in axes
        )
        return east, north

    def locate(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Latitude and longitude, unless all the points lie far from where the projection is meant for."""
        lat, lon = self.to_geographic(east, north)
        area = self._crs.area_of_use
        if area and np.isfinite(east + north).any() and not self._within_area(lat, lon, _BEYOND_ZONE).any():
            raise GeoidError(
                f"In the projection {self.definition}, no point lies near its area of use "
                f"({area_text(area.south, area.north, area.west, area.east)}). Are east and north swapped, or is the "
                "EPSG code wrong?"
            )
        return lat, lon

    def warn_of_slips(self, east: Floats, north: Floats, unit_stated: bool) -> None:
        """Warn if points lie outside the area of use, and inside it in another unit, order or sign."""
        if not np.isfinite(east + north).any() or not self._crs.area_of_use:
            return
        (x, y), own = _middle(east, north), self.metres_per_unit
        other, factor = ("feet", FOOT.factor) if own == 1 else ("metres", 1 / own)
        if self._covers(x, y, _NEAR_ZONE if own == 1 else 0.0):
            return
        if not unit_stated and self._covers(x * factor, y * factor):
            warn(
                f"East and north state no unit, so they are taken in that of the projection {self.definition}, the "
                f"{self.unit_name}. That puts them outside its area of use, and in {other} they would lie inside. "
                "State the unit in the header, as in 'east (m)', or in a DataFrame's attrs['units']."
            )
        elif not self._covers(x, y, _NEAR_ZONE):
            slips = {"swapped": (y, x), "of the other sign": (-x, -y), "swapped and of the other sign": (-y, -x)}
            if slip := next((name for name, place in slips.items() if self._covers(*place)), None):
                warn(
                    f"The points lie outside the area of use of the projection {self.definition}, and would lie "
                    f"inside it if east and north were {slip}. Check the header and the EPSG code."
                )

    def _covers(self, east: Floats, north: Floats, margin: float = 0.0) -> bool:
        return bool(self._within_area(*self.to_geographic(east, north), margin).all())

    def _within_area(self, lat: Floats, lon: Floats, margin: float = 0.0) -> Mask:
        area = self._crs.area_of_use
        width = area.east - area.west + 360 * (area.east < area.west)
        along = np.abs(near_longitude(lon - area.west - width / 2, 0)) < width / 2 + margin
        return along & (lat > area.south - margin) & (lat < area.north + margin)


def _middle(east: Floats, north: Floats) -> tuple[Floats, Floats]:
    known = np.isfinite(east + north)
    return np.median(east[known], keepdims=True), np.median(north[known], keepdims=True)


def metres_in(spelling: object, what: str) -> float:
    unit = find_unit(str(spelling))
    if unit is None or unit.kind != METRE.kind:
        raise GeoidError(f"{what}: the unit '{spelling}' is no known length. Give m, ft or usft.")
    return unit.factor


def _unknown(definition: str) -> GeoidError:
    return GeoidError(f"Unknown projection '{definition}'. Give an EPSG code, such as EPSG:32636.")


def parse_crs(definition: str) -> CRS:
    from pyproj.exceptions import ProjError

    try:
        return crs_named(definition)
    except ProjError:
        raise _unknown(definition) from None


@lru_cache
def get_projection(definition: str) -> Projection:
    """From an EPSG code, WKT or PROJ string. For a raster it may also be a geographic CRS on another datum."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    crs = parse_crs(definition)
    try:
        horizontal = crs.to_2d() if len(crs.axis_info) > 2 else crs
        return Projection(definition, Transformer.from_crs(horizontal, 4326, always_xy=True))
    except ProjError:
        raise _unknown(definition) from None


def map_projection(code: str | int) -> Projection:
    """The projection that a user names for a table's east and north."""
    crs = parse_crs(str(code))
    if not crs.is_projected:
        raise GeoidError(f"{code} ({crs.name}) is not a projection. {NEEDS_CRS} `lat` and `lon` need none.")
    projection = get_projection(str(code))
    return replace(projection, crossed=True) if projection.lists_north_first else projection
