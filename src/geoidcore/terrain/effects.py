"""Terrain effects of a DEM in memory."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from geoidcore.errors import GeoidError, choose, warn
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.values import values_as
from geoidcore.lattice.windowed import HeldGrid
from geoidcore.numerics.arrays import Floats
from geoidcore.points.columns import has_plain_height, lat_lon, metres_of_column
from geoidcore.reference.angles import place_text
from geoidcore.reference.constants import DENSITY
from geoidcore.reference.ellipsoid import GRS80, bruns
from geoidcore.reference.limits import HEIGHTS
from geoidcore.reference.quantities import DENSITY as ROCK
from geoidcore.reference.quantities import ELEVATION
from geoidcore.reference.void_codes import HIGHEST_DEPTH_CODE, is_depth_code, warn_of_heights
from geoidcore.system.machine import require_memory
from geoidcore.terrain.cells import EVERYWHERE, VOID_RULES, Cells, Density
from geoidcore.terrain.quality import doubt_of_heights
from geoidcore.terrain.relief import METHODS, Surroundings, Terrain

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

MAX_RADIUS_KM = 500.0
ABOVE_SEA_LEVEL = ("height", "orthometric_height", "normal_height")  # a station's height is the first that it has


def terrain_correction(
    dem: xr.DataArray,
    radius_km: float = 20,
    method: str = "auto",
    region: Mapping[str, float] | None = None,
    stations: pd.DataFrame | None = None,
    density: float | xr.DataArray = DENSITY,
    curvature: bool = True,
    voids: str = "refuse",
    land_below_sea_level: bool = False,
    *,
    crs: str | int | None = None,
) -> xr.DataArray | Floats:
    """The terrain correction in mGal: a grid at the DEM's nodes in `region`, or one value for each of `stations`.

    Each node is the centre of a flat-topped cell, which counts if its centre is within the radius.

    dem: heights in metres. A negative height is sea, at height 0, unless `land_below_sea_level`.
    method: `prism` (exact), `mass_line`, or `auto` (prisms near, then mass lines, then blocks of cells).
    stations: columns `height`, and `lat` and `lon` or else `east` and `north` in the projection `crs`. The nearest
        cells are bent to pass through each station.
    density: in kg/m³, a number or a grid.
    curvature: lower a column at distance s by s²/2R.
    voids: `refuse`, `fill` (interpolate them) or `sea`.
    """
    method = choose(method, METHODS, "terrain method")
    terrain = _terrain(_cells(dem, density, voids, land_below_sea_level), radius_km, method)
    if stations is None:
        return _on_nodes(
            terrain, region, "terrain_correction", "mGal", lambda near, *point: near.correction(*point, curvature)
        )
    if region is not None:
        raise GeoidError("Give either `region` or `stations`, not both.")
    lat, lon, height = _station_columns(stations, crs)
    if not lat.size:
        return np.empty(0)
    off = ~terrain.holds(lat, lon)
    if off.any():
        raise GeoidError(
            f"{off.sum():,} stations lie outside the DEM ({terrain.lattice.describe()}), the first at "
            f"{place_text(lat[off][0], lon[off][0], 'g')}. Leave them out or extend the DEM."
        )
    near = _surroundings(terrain, lat, lon)
    if (on_land := height > 0).any() and (
        doubt := doubt_of_heights(height[on_land], near.heights(lat, lon).height[on_land])
    ):
        warn(doubt)
    return near.correction(lat, lon, height if land_below_sea_level else np.maximum(height, 0), curvature)


def indirect_effect(
    dem: xr.DataArray,
    radius_km: float = 20,
    region: Mapping[str, float] | None = None,
    density: float | xr.DataArray = DENSITY,
    voids: str = "refuse",
    land_below_sea_level: bool = False,
) -> xr.DataArray:
    """The indirect effect of Helmert's second condensation on the geoid, in metres, at the DEM's nodes in `region`.

    N_T = (Gρ/γ) ∬ [asinh(H/s) − H/s] dx dy, with no series in H/s, so that it holds on steep, fine DEMs. Beyond the
    radius the terrain stands at the node's height, which makes N_T = −πGρH²/γ on a plateau. The effect on gravity is
    0.3086 N_T mGal. The other arguments are those of `terrain_correction`.
    """

    def effect(near: Surroundings, lat: Floats, lon: Floats, height: Floats) -> Floats:
        potentials, _ = near.condensation(lat, lon, height, cells.density.at(lat, lon))
        return bruns(potentials.at_sea_level, GRS80.normal_gravity(lat))

    cells = _cells(dem, density, voids, land_below_sea_level)
    return _on_nodes(_terrain(cells, radius_km, "auto"), region, "indirect_effect", "m", effect)


def _named(what: str, grid: Any) -> str:
    source = grid.source if isinstance(grid, HeldGrid) else getattr(grid, "encoding", {}).get("source", "")
    return f"{what} {source}".strip()


def _terrain(cells: Cells, radius_km: float, method: str) -> Terrain:
    if not (isinstance(radius_km, numbers.Real) and 0 < radius_km <= MAX_RADIUS_KM):
        raise GeoidError(f"radius_km is {radius_km}. Give it in kilometres, above 0 and up to {MAX_RADIUS_KM:g}.")
    return Terrain(cells, 1000.0 * float(radius_km), method, cells.lattice.centre_lon)


def _cells(dem: Any, density: Any, voids: str, land: bool) -> Cells:
    if isinstance(density, str):
        raise GeoidError(f"The density is '{density}'. Give it in kg/m³, as a number or a grid.")
    name = _named("The DEM", dem)
    grid = dem if isinstance(dem, HeldGrid) else HeldGrid(*values_as(ELEVATION, dem, name))
    if isinstance(density, numbers.Real):
        rock = Density(float(density))
    else:
        title = _named("The density grid", density)
        rock = Density(HeldGrid(*values_as(ROCK, density, title)), title)
    if np.count_nonzero(is_depth_code(grid.values)) > np.count_nonzero(grid.values < HIGHEST_DEPTH_CODE) / 2:
        warn(f"{name} holds a code such as −9999 that it does not declare. Holes of it are voids, and wide areas sea.")
    return Cells(grid, rock, choose(voids, VOID_RULES, "rule for voids"), EVERYWHERE if land else (), name)


def _surroundings(terrain: Terrain, lat: Floats, lon: Floats) -> Surroundings:
    near = terrain.around(lat, lon)
    if share := terrain.short_of_radius(lat, lon).mean():
        warn(
            f"The DEM ends short of the {terrain.radius / 1000:g} km radius for {math.ceil(100 * share)}% of the "
            "points. Terrain beyond its edge is left out."
        )
    return near


def _on_nodes(
    terrain: Terrain, region: Mapping[str, float] | None, name: str, units: str, effect: Callable[..., Floats]
) -> xr.DataArray:
    nodes: Lattice = terrain.lattice.part(terrain.lattice.select(region, "DEM"))
    require_memory(
        200 * nodes.whole.size, f"A grid of {nodes.rows:,} × {nodes.columns:,} nodes", "Give a smaller `region`."
    )
    lat, lon = nodes.places()
    near = _surroundings(terrain, lat, lon)
    return nodes.grid(effect(near, lat, lon, near.heights(lat, lon).height).reshape(nodes.shape), name, units=units)


def _station_columns(stations: Any, crs: str | int | None) -> Floats:
    try:
        height = next((name for name in ABOVE_SEA_LEVEL if name in stations), "height")
        if height == "height" and "ellipsoidal_height" in stations and not has_plain_height(stations):
            raise GeoidError("The heights of `stations` are ellipsoidal. Give heights above sea level, as the DEM has.")
        place = (stations["lat"], stations["lon"]) if crs is None else lat_lon(stations, crs)
        columns = np.stack([np.asarray(column, dtype=float).ravel() for column in (*place, stations[height])])
        columns[2] *= metres_of_column(stations, height)
    except (KeyError, TypeError, ValueError, IndexError):
        raise GeoidError("`stations` must be a table with numbers in the columns lat, lon and height.") from None
    wrong = ~np.isfinite(columns).all(axis=0)
    if wrong.any():
        raise GeoidError(f"Row {wrong.argmax()} of `stations` lacks its lat, lon or height.")
    *_, heights = columns
    wrong = HEIGHTS.excludes(heights)
    if wrong.any():
        raise GeoidError(f"Row {wrong.argmax()} of `stations` has the height {heights[wrong][0]:g}. Give it in metres.")
    warn_of_heights(heights, np.arange(heights.size), "height in row")
    return columns
