"""Where points are: geographic and projected coordinates, and distances."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoidcore.errors import GeoidError, listing
from geoidcore.lattice.lattice import Limits
from geoidcore.lattice.sphere import on_sphere
from geoidcore.numerics.arrays import Floats
from geoidcore.points.columns import east_north, has, lat_lon, on_map, point_ids
from geoidcore.points.slips import SWAPPED
from geoidcore.reference.angles import near_longitude
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.reference.projections import NEEDS_CRS


@dataclass(frozen=True)
class Positions:
    """Points by x and y (longitude and latitude, or east and north), and by latitude and longitude where known."""

    x: Floats
    y: Floats
    lat: Floats | None
    lon: Floats | None

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Any) -> Positions:
        if self.lat is None or self.lon is None:
            return Positions(self.x[rows], self.y[rows], None, None)
        return Positions(self.x[rows], self.y[rows], self.lat[rows], self.lon[rows])

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.x + self.y + (0.0 if self.lat is None else self.lat))

    def columns(self, projected: bool) -> dict[str, Floats | None]:
        """The coordinates as the columns of a table."""
        plane = {"east": self.x, "north": self.y} if projected else {}
        return {**plane} if self.lat is None else {**plane, "lat": self.lat, "lon": self.lon}

    def geographic(self, purpose: str) -> tuple[Floats, Floats]:
        if self.lat is None or self.lon is None:
            raise GeoidError(f"{purpose} needs latitudes and longitudes. {NEEDS_CRS}")
        return self.lat, self.lon

    @property
    def space(self) -> Floats:
        """Cartesian coordinates in metres, one row a point: on the mean sphere, or else in the plane."""
        if self.lat is None or self.lon is None:
            return np.column_stack([self.x, self.y])
        return on_sphere(self.lat, self.lon)

    def arc(self, chord: Floats) -> Floats:
        """The distance along the ground, from the straight one in `space`."""
        return chord if self.lat is None else 2 * MEAN_RADIUS * np.arcsin(np.minimum(chord / (2 * MEAN_RADIUS), 1))


def unbroken_longitudes(lon: Floats) -> Floats:
    """The same meridians without a jump among them: the cut lies in their widest gap."""
    ring = np.sort(lon % 360)
    gaps = np.diff(ring, append=ring[0] + 360)
    return near_longitude(lon, float(near_longitude(ring[gaps.argmax()] + gaps.max() / 2 + 180, 0)))


def limits_around(lat: ArrayLike, lon: ArrayLike) -> Limits:
    """The box around those points that have a position."""
    lat, lon = np.asarray(lat, dtype=float), np.asarray(lon, dtype=float)
    if not (known := np.isfinite(lat + lon)).any():
        raise GeoidError("No point has a position. Check the columns, and the `crs` option.")
    lat, lon = lat[known], unbroken_longitudes(lon[known])
    return float(lat.min()), float(lat.max()), float(lon.min()), float(lon.max())


def is_projected(points: pd.DataFrame, crs: str | int | None = None) -> bool:
    """Whether a table is placed by `east` and `north`: if it has no `lat` and `lon`, or a projection is named."""
    return has(points, "east", "north") and (crs is not None or not has(points, "lat", "lon"))


def locate(points: pd.DataFrame, crs: str | int | None = None) -> Positions:
    """The positions in a table. `crs` is the projection of its `east` and `north`."""
    if is_projected(points, crs):
        return Positions(*east_north(points, None), None, None) if crs is None else Positions(*on_map(points, crs))
    if "lat" not in points or "lon" not in points:
        raise GeoidError(
            f"Points need `lat` and `lon`, or `east` and `north`. Found: {listing(points.columns, 12)}. "
            "Name them with `read_points(columns=…)`."
        )
    lat, lon = lat_lon(points, crs)
    if (wrong := (np.abs(lat) > 90) | (np.abs(lon) > 360)).any():
        cause = "Projected coordinates belong in `east` and `north`." if (np.abs(lon) > 360).any() else SWAPPED
        first = f"lat {lat[wrong][0]:g}, lon {lon[wrong][0]:g}"
        raise GeoidError(f"The position of {listing(point_ids(points)[wrong])} is not on Earth ({first}). {cause}")
    return Positions(lon, lat, lat, lon)
