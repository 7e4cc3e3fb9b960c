"""A simulated survey of a mountainous island whose true geoid is known."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.examples.frames import Plane
from geoidcore.examples.island import island_heights, scatter, station_clearance
from geoidcore.examples.masses import Masses, compensate, random_bodies
from geoidcore.examples.survey import SEED, Survey
from geoidcore.examples.survey_files import write_survey
from geoidcore.examples.world import World, air_potential, atmosphere
from geoidcore.io.models import load_model
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.angles import near_longitude
from geoidcore.reference.constants import W0
from geoidcore.reference.ellipsoid import GRS80

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

__all__ = ["Survey", "simulate", "write_survey"]

BENCHMARKS = 40
_GRAVITY = 9.8  # m/s², for the few millimetres of the air
_MARGIN = 1.1  # degrees of arc that the data reaches beyond the region


def simulate(
    south: float = 43.25, west: float = 6.75, *, seed: int = SEED, noise: float = 0.3, blunders: int = 0
) -> Survey:
    """Survey a region of 1° by 1.5° at 1′, given its south-western node.

    Towards the poles the span and the spacings in longitude widen by a whole factor, to keep their size in km.
    """
    import pandas as pd

    if not (-82 <= south <= 81 and -360 <= west <= 360):
        raise GeoidError(f"Cannot simulate a survey at {south}°, {west}°. Keep it within 82° of the equator.")
    rng = np.random.default_rng([seed, 0])
    cells, window = _lattice(south, west)
    plane = Plane(south + 0.5, cells.centre_lon)
    lat, lon = np.meshgrid(cells.lat, cells.lon, indexing="ij")
    x, y = plane.project(lat, lon)
    heights = island_heights(x, y, rng)
    land = heights > 0
    world, near = _world(cells, heights, plane, rng)

    def sites(allowed: np.ndarray, clearance: Floats) -> tuple[np.ndarray, ...]:
        chosen = scatter(x[allowed], y[allowed], clearance[allowed], rng)
        return tuple(index[chosen] for index in np.nonzero(allowed))

    def table(at: tuple[np.ndarray, ...], prefix: str, **columns: Floats) -> pd.DataFrame:
        ids = [f"{prefix}{number:0{len(str(at[0].size))}}" for number in range(1, at[0].size + 1)]
        return pd.DataFrame({"id": ids, "lat": lat[at], "lon": near_longitude(lon[at], 0.0), **columns})

    def surface(at: tuple[np.ndarray, ...]) -> Floats:
        return heights[at] + world.geoid(lat[at], lon[at], near[at])

    at = sites(land, station_clearance(heights))
    gravity = world.gravity(lat[at], lon[at], surface(at)) - atmosphere(heights[at])
    stations = table(at, "G", height=heights[at], gravity=gravity)

    inside = np.zeros_like(land)
    inside[window.grow(-4, -4).within(cells.whole)] = True
    at = sites(land & inside, np.full(land.shape, 10e3))
    kept = np.sort(rng.permutation(at[0].size)[:BENCHMARKS])
    at = tuple(index[kept] for index in at)
    benchmarks = table(
        at,
        "B",
        ellipsoidal_height=surface(at) - air_potential(heights[at])[1] / _GRAVITY,
        orthometric_height=heights[at],
    )

    nodes = window.within(cells.whole)
    truth = _truth(world, _thinned(cells.part(window), 2), heights[nodes][::2, ::2], near[nodes][::2, ::2])
    marine = _marine(world, _thinned(cells, 4), ~land[::4, ::4])
    dem = cells.grid(heights, "elevation", units="m")
    return Survey(stations, marine, dem, benchmarks, truth, world).observed(noise, blunders, seed)


def _lattice(south: float, west: float) -> tuple[Lattice, Window]:
    """The DEM's nodes, and the region's window among them."""
    widening = max(1, round(math.cos(math.radians(43.75)) / math.cos(math.radians(south + 0.5))))
    dlat, dlon = 1 / 120, widening / 120
    poleward = math.radians(max(abs(south), abs(south + 1)))
    reach = math.degrees(math.asin(math.sin(math.radians(_MARGIN)) / math.cos(poleward)))
    rows, columns = 4 * round(_MARGIN / dlat / 4), 4 * math.ceil(reach / dlon / 4)
    cells = Lattice(south - rows * dlat, west - columns * dlon, dlat, dlon, 121 + 2 * rows, 181 + 2 * columns)
    return cells, cells.whole.grow(-rows, -columns)


def _thinned(lattice: Lattice, step: int) -> Lattice:
    rows, columns = ((count - 1) // step + 1 for count in lattice.shape)
    return Lattice(lattice.south, lattice.west, lattice.dlat * step, lattice.dlon * step, rows, columns)


def _world(cells: Lattice, heights: Floats, plane: Plane, rng: np.random.Generator) -> tuple[World, Floats]:
    """The world, and at each node a height near the geoid: on land the columns' base, within a few centimetres."""
    lat, lon = np.meshgrid(cells.lat, cells.lon, indexing="ij")
    land = heights > 0
    model = load_model("EGM96")
    coarse_lat, coarse_lon = lat[::4, ::4], lon[::4, ::4]
    coarse = World(model).model_geoid(coarse_lat.ravel(), coarse_lon.ravel()).reshape(coarse_lat.shape)
    cell = cells.dlat, cells.dlon
    masses = Masses(lat[land], lon[land], _refined(coarse)[land], heights[land], cell, random_bodies(plane, rng))
    masses = compensate(masses, plane)
    # The columns stand on a geoid that they raise themselves. Moving them onto it changes it by under 0.1 mm.
    ashore = np.lib.stride_tricks.sliding_window_view(np.pad(land, 3), (7, 7))[::4, ::4].any(axis=(2, 3))
    coarse[ashore] = World(model, masses).geoid(coarse_lat[ashore], coarse_lon[ashore], coarse[ashore])
    near = _refined(coarse)
    return World(model, replace(masses, base=near[land])), near


def _refined(coarse: Floats) -> Floats:
    """Bilinear values at four times the resolution."""
    rows, columns = (np.maximum(1 - abs(np.arange(4 * n - 3)[:, None] / 4 - np.arange(n)), 0) for n in coarse.shape)
    return rows @ coarse @ columns.T


def _truth(world: World, nodes: Lattice, heights: Floats, near: Floats) -> xr.Dataset:
    lat, lon = (values.ravel() for values in np.meshgrid(nodes.lat, nodes.lon, indexing="ij"))
    geoid = world.geoid(lat, lon, near.ravel())
    quasigeoid, land = geoid.copy(), heights.ravel() > 0
    quasigeoid[land] = world.height_anomaly(lat[land], lon[land], (heights.ravel() + geoid)[land])
    air_at_ground, air_at_sea_level = air_potential(heights.ravel())
    geoid, quasigeoid = geoid - air_at_sea_level / _GRAVITY, quasigeoid - air_at_ground / _GRAVITY
    layers = {"geoid": geoid, "quasigeoid": quasigeoid, "model_geoid": world.model_geoid(lat, lon)}
    truth = nodes.dataset({name: (values.reshape(nodes.shape), {"units": "m"}) for name, values in layers.items()})
    return truth.assign_attrs(title="Truth of a simulated survey", ellipsoid="GRS80", tide_system="tide_free", w0=W0)


def _marine(world: World, nodes: Lattice, sea: np.ndarray) -> xr.DataArray:
    lat, lon = (values[sea] for values in np.meshgrid(nodes.lat, nodes.lon, indexing="ij"))
    anomaly = np.full(nodes.shape, np.nan)
    anomaly[sea] = world.sea_gravity(lat, lon) - atmosphere(np.zeros(lat.size)) - GRS80.normal_gravity(lat)
    return nodes.grid(anomaly, "free_air", units="mGal", title="Simulated free-air anomalies at sea")
