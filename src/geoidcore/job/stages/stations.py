"""Stations, reduced and screened."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoidcore.geoid.global_model import ModelField, unresolved_terrain
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.noise import station_noise
from geoidcore.gravity.reductions import Convention, Reduction, normal_height
from geoidcore.gravity.screening import Reason, Rules, height_misfit, screen_stations
from geoidcore.gravity.stations import (
    Stations,
    dem_plate,
    sea_depth,
    station_anomalies,
    station_spacing,
    surface_height,
)
from geoidcore.gravity.ties import Ties, tie_surveys
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.job.stages.sampling import sample
from geoidcore.reference.arrays import Floats, Integers, Mask
from geoidcore.reference.lattice import Lattice, Limits
from geoidcore.reference.sampling import sample_values
from geoidcore.reference.sphere import arc_length, cell_sides
from geoidcore.reference.window import Window
from geoidcore.reference.windowed import Windowed
from geoidcore.terrain.cells import Density
from geoidcore.terrain.places import terrain_at_stations
from geoidcore.terrain.relief import Terrain
from geoidcore.tiling.records import in_order
from geoidcore.tiling.stage import Stage, shared
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class ReducedStations:
    index: Integers  # among the job's `Stations`
    residual: Floats  # the Bouguer anomaly less the model's, mGal
    terrain_effects: Floats  # the two parts of that which rest on the density, mGal
    relief_gradient: Floats  # D[H_m − H_s]
    height: Floats  # at which it was reduced, m
    height_error: Floats  # how far it lies above the DEM, and beyond the DEM above the smooth terrain, m
    height_misfit: Floats  # beyond the range of the DEM's nodes around it, m
    above_dem: Floats  # as the file gives it, m; NaN at sea and off the DEM
    at_sea: Mask  # whether its height was taken as a depth
    on_dem: Mask
    lacks_given_correction: Mask

    @staticmethod
    def none() -> "ReducedStations":
        real, flags = np.empty(0), np.empty(0, bool)
        return ReducedStations(
            np.empty(0, np.int64), real, np.empty((0, 2)), real, real, real, real, real, flags, flags, flags
        )


@dataclass(frozen=True)
class ScreenedStations:
    """In the order of the job's `Stations`."""

    reduced: ReducedStations
    reason: NDArray[np.int8]  # a `Reason`
    misfit: Floats  # of a rejected station: metres from the DEM, or mGal from its duplicate or its prediction
    ties: Ties
    value: Floats  # the residual, without the parts that the ties have put down to the terrain, mGal
    noise_variance: Floats  # of a station that is kept, mGal²

    @property
    def kept(self) -> Mask:
        return self.reason == Reason.KEPT


class ReduceStations(Stage[ReducedStations]):
    """Each tile has the stations in its cells."""

    label = "station reductions"
    nodes: Lattice
    stations: Stations
    conventions: tuple[Convention, ...]  # of each file
    reduction: Reduction
    model_gm: float
    w0: float
    density: Density
    depressions: tuple[Limits, ...]
    terrain: Terrain | None
    given_correction: Windowed | None
    smooth: Tiles[SmoothTerrain]
    model: Tiles[ModelField]

    @shared
    def _by_row(self) -> tuple[Integers, Integers]:
        """The stations' order from south to north, and their rows in it."""
        order = np.argsort(self.stations.row, kind="stable")
        return order, self.stations.row[order]

    def compute(self, window: Window) -> ReducedStations:
        order, rows = self._by_row
        index = order[slice(*np.searchsorted(rows, [window.row0, window.row1]))]
        index = index[window.holds(self.stations.row[index], self.stations.column[index])]
        if not index.size:
            return ReducedStations.none()
        stations = self.stations[index]
        lat, lon = stations.lat, stations.lon
        ellipsoidal = np.array([convention.ellipsoidal for convention in self.conventions])[stations.file]
        separation = self._separation(stations)
        stated = np.where(ellipsoidal, normal_height(stations.height, separation), stations.height)
        height = surface_height(stated, lat, lon, self.depressions)
        terrain = terrain_at_stations(self.terrain, self.given_correction, lat, lon, height)
        depth = sea_depth(stated, height, ellipsoidal)
        density = self.density.at(lat, lon)
        bouguer = station_anomalies(self.reduction, self.conventions, stations, terrain, density, depth, separation)
        smooth = sample(self.nodes, self.smooth, lambda smooth: smooth, lat, lon)
        return ReducedStations(
            index=index,
            residual=bouguer - sample(self.nodes, self.model, lambda model: model.bouguer_anomaly, lat, lon),
            height=terrain.height,
            terrain_effects=smooth.terrain_effects(terrain.height, terrain.correction, density, self.density.reference),
            relief_gradient=smooth.relief_gradient,
            height_error=terrain.height - np.where(terrain.on_dem, terrain.dem.height, smooth.height),
            height_misfit=height_misfit(terrain.height, terrain.dem.lowest, terrain.dem.highest),
            above_dem=np.where(terrain.dem.height > 0, stated - terrain.dem.height, np.nan),
            at_sea=depth != 0,
            on_dem=terrain.on_dem,
            lacks_given_correction=terrain.lacks_given,
        )

    def _separation(self, stations: Stations) -> Floats:
        """h − H by the model, if there are ellipsoidal heights or disturbances, which alone need it."""
        if not any(convention.ellipsoidal or convention.kind == "disturbance" for convention in self.conventions):
            return np.zeros(len(stations))
        geoid, height_anomaly = sample(
            self.nodes,
            self.model,
            lambda model: (model.terrain_geoid, model.terrain_height_anomaly),
            stations.lat,
            stations.lon,
        )
        orthometric = np.array([convention.orthometric for convention in self.conventions])[stations.file]
        zero = zero_degree(self.model_gm, self.reduction.ellipsoid, stations.lat, self.w0)
        return zero.geoid + np.where(orthometric, geoid, height_anomaly)


class ScreenStations(Stage[ScreenedStations]):
    label = "screening"
    nodes: Lattice
    stations: Stations
    unknown: Integers  # which bias each survey has; −1 for none
    rules: Rules
    dem_spacing: float | None  # degrees
    reduced: Tiles[ReducedStations]
    model: Tiles[ModelField]

    def compute(self, window: Window) -> ScreenedStations:
        reduced = in_order(self.reduced.each())
        sites, apart = self.stations.sites(reduced.residual), self.rules.duplicate_distance
        unknown = self.unknown[self.stations.survey]
        terrain = np.column_stack([reduced.terrain_effects, self._unresolved(window)])
        # Between surveys of different datums every station would look like a blunder, so they are tied first.
        ties = tie_surveys(sites, unknown, self.unknown.max() + 1, terrain, apart)
        sites = self.stations.sites(ties.corrected(reduced.residual, unknown, terrain))
        reason, misfit = screen_stations(sites, reduced.height_misfit, self.dem_spacing, self.rules)
        kept, noise_variance = reason == Reason.KEPT, np.zeros(len(sites))
        plate = dem_plate(reduced.height_error, reduced.on_dem)
        noise_variance[kept] = station_noise(sites[kept], self.stations.survey[kept], plate[kept], apart)
        value = ties.without_terrain(reduced.residual, terrain, reduced.on_dem)
        return ScreenedStations(reduced, reason, misfit, ties, value, noise_variance)

    def _unresolved(self, window: Window) -> Floats:
        cell, lattice = cell_sides(self.nodes), self.nodes.part(window)
        resolution = arc_length(self.dem_spacing) if self.dem_spacing else station_spacing(self.stations, cell)
        grid = unresolved_terrain(self.model.read(window, lambda model: model.bouguer_anomaly), resolution, cell)
        lat, lon = (
            self.stations.lat.clip(lattice.south, lattice.north),
            self.stations.lon.clip(lattice.west, lattice.east),
        )
        return sample_values(lattice, grid, lat, lon, "bicubic")
