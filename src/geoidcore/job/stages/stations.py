"""Stations, reduced and screened."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoidcore.geoid.global_model import ModelField
from geoidcore.gravity.collocation import Covariance, Network
from geoidcore.gravity.covariance import fit_covariance
from geoidcore.gravity.reductions import Convention, Reduction, normal_height
from geoidcore.gravity.screening import Reason, Rules, height_misfit, screen_stations
from geoidcore.gravity.stations import Stations, sea_depth, station_anomalies, surface_height
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.job.stages.sampling import sample
from geoidcore.reference.arrays import Floats, Integers, Mask
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.window import Window
from geoidcore.reference.windowed import Windowed
from geoidcore.terrain.cells import Density, Limits
from geoidcore.terrain.places import terrain_at_stations
from geoidcore.terrain.relief import Terrain
from geoidcore.tiling.records import concatenate, take
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class ReducedStations:
    index: Integers  # among the job's `Stations`
    residual: Floats  # the Bouguer anomaly less the model's, mGal
    height: Floats  # at which it was reduced, m
    height_misfit: Floats  # beyond the range of the DEM's nodes around it, m
    above_dem: Floats  # as the file gives it, m; NaN at sea and off the DEM
    at_sea: Mask  # whether its height was taken as a depth
    on_dem: Mask
    lacks_given_correction: Mask

    @staticmethod
    def none() -> "ReducedStations":
        real, flags = np.empty(0), np.empty(0, bool)
        return ReducedStations(np.empty(0, np.int64), real, real, real, real, flags, flags, flags)


@dataclass(frozen=True)
class ScreenedStations:
    """In the order of the job's `Stations`."""

    reduced: ReducedStations
    reason: NDArray[np.int8]  # a `Reason`
    misfit: Floats  # of a rejected station: metres from the DEM, or mGal from its twin or its prediction
    covariance: Covariance  # of those that are kept

    @property
    def kept(self) -> Mask:
        return self.reason == Reason.KEPT


class ReduceStations(Stage[ReducedStations]):
    """Each tile has the stations in its cells."""

    label = "station reductions"
    nodes: Lattice
    stations: Stations
    conventions: tuple[Convention, ...]  # of each survey
    reduction: Reduction
    model_gm: float
    w0: float
    density: Density
    depressions: tuple[Limits, ...]
    terrain: Terrain | None
    given_correction: Windowed | None
    model: Tiles[ModelField]

    def compute(self, window: Window) -> ReducedStations:
        index = np.flatnonzero(window.holds(self.stations.row, self.stations.column))
        if not index.size:
            return ReducedStations.none()
        stations = self.stations[index]
        lat, lon = stations.lat, stations.lon
        ellipsoidal = np.array([convention.ellipsoidal for convention in self.conventions])[stations.survey]
        stated = self._above_sea_level(stations, ellipsoidal)
        height = surface_height(stated, lat, lon, self.depressions)
        terrain = terrain_at_stations(self.terrain, self.given_correction, lat, lon, height)
        depth = sea_depth(stated, height, ellipsoidal)
        bouguer = station_anomalies(
            self.reduction, self.conventions, stations, terrain, self.density.at(lat, lon), depth
        )
        return ReducedStations(
            index=index,
            residual=bouguer - sample(self.nodes, self.model, lambda model: model.bouguer_anomaly, lat, lon),
            height=terrain.height,
            height_misfit=height_misfit(terrain.height, terrain.dem.lowest, terrain.dem.highest),
            above_dem=np.where(terrain.dem.height > 0, stated - terrain.dem.height, np.nan),
            at_sea=depth != 0,
            on_dem=terrain.on_dem,
            lacks_given_correction=terrain.lacks_given,
        )

    def _above_sea_level(self, stations: Stations, ellipsoidal: Mask) -> Floats:
        if not ellipsoidal.any():
            return stations.height
        geoid = sample(self.nodes, self.model, lambda model: model.geoid, stations.lat, stations.lon)
        geoid += zero_degree(self.model_gm, self.reduction.ellipsoid, stations.lat, self.w0).geoid
        return np.where(ellipsoidal, normal_height(stations.height, geoid), stations.height)


class ScreenStations(Stage[ScreenedStations]):
    label = "screening"
    stations: Stations
    rules: Rules
    dem_spacing: float | None  # degrees
    reduced: Tiles[ReducedStations]

    def compute(self, window: Window) -> ScreenedStations:
        by_tile = concatenate(self.reduced.each())
        reduced = take(by_tile, np.argsort(by_tile.index))
        sites = self.stations.sites(reduced.residual)
        reason, misfit = screen_stations(sites, reduced.height_misfit, self.dem_spacing, self.rules)
        kept = Network(sites[reason == Reason.KEPT])
        return ScreenedStations(
            reduced, reason, misfit, fit_covariance(kept, self.rules.duplicate_distance, robust=False)
        )
