"""Stations less the global model: their reduction, and their screening."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoidcore.geoid.floor import Profile
from geoidcore.geoid.global_model import unresolved_terrain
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
from geoidcore.lattice.lattice import Lattice, Limits
from geoidcore.lattice.sampling import sample_values
from geoidcore.lattice.sphere import arc_length
from geoidcore.lattice.windowed import Windowed
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.terrain.cells import Density
from geoidcore.terrain.masses import AtHeights
from geoidcore.terrain.places import terrain_at_stations
from geoidcore.terrain.relief import Terrain


@dataclass(frozen=True)
class ReducedStations:
    index: Integers  # among the job's `Stations`
    residual: Floats  # the Bouguer anomaly less the model's, mGal
    terrain_effects: Floats  # the two parts of that which rest on the density, mGal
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
            np.empty(0, np.int64), real, np.empty((0, 2)), real, real, real, real, flags, flags, flags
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

    @property
    def kept_heights(self) -> Floats:
        """NaN for a station that is rejected."""
        return np.where(self.kept, self.reduced.height, np.nan)


def needs_separation(conventions: Sequence[Convention]) -> bool:
    """Only ellipsoidal heights and disturbances need h − H."""
    return any(convention.ellipsoidal or convention.kind == "disturbance" for convention in conventions)


def model_separation(
    stations: Stations, conventions: Sequence[Convention], geoid: Floats, height_anomaly: Floats
) -> Floats:
    """h − H by the model: its geoid under orthometric heights, and otherwise its height anomaly."""
    orthometric = np.array([convention.orthometric for convention in conventions])[stations.file]
    return np.where(orthometric, geoid, height_anomaly)


def reduce_stations(
    index: Integers,
    stations: Stations,
    conventions: Sequence[Convention],
    reduction: Reduction,
    relief: Terrain | None,
    given_correction: Windowed | None,
    rock: Density,
    depressions: tuple[Limits, ...],
    smooth: SmoothTerrain,
    model_bouguer: Profile,
    cover: AtHeights | None,
    separation: Floats,
) -> ReducedStations:
    """ℓ = B − B_GM, less the anomaly that the model lacks of the `cover` of water and ice.

    The smooth terrain, B_GM and the separation h − H are given at the stations.
    """
    lat, lon = stations.lat, stations.lon
    ellipsoidal = np.array([convention.ellipsoidal for convention in conventions])[stations.file]
    stated = np.where(ellipsoidal, normal_height(stations.height, separation), stations.height)
    height = surface_height(stated, lat, lon, depressions)
    terrain = terrain_at_stations(relief, given_correction, lat, lon, height)
    depth, density = sea_depth(stated, height, ellipsoidal), rock.at(lat, lon)
    bouguer = station_anomalies(reduction, conventions, stations, terrain, density, depth, separation)
    return ReducedStations(
        index=index,
        residual=bouguer - model_bouguer.at(terrain.height) - (cover(lat, lon, terrain.height) if cover else 0.0),
        height=terrain.height,
        terrain_effects=smooth.terrain_effects(terrain.height, terrain.correction, density, rock.reference),
        height_error=terrain.height - np.where(terrain.on_dem, terrain.dem.height, smooth.height),
        height_misfit=height_misfit(terrain.height, terrain.dem.lowest, terrain.dem.highest),
        above_dem=np.where(terrain.dem.height > 0, stated - terrain.dem.height, np.nan),
        at_sea=depth != 0,
        on_dem=terrain.on_dem,
        lacks_given_correction=terrain.lacks_given,
    )


def unresolved_at_stations(
    stations: Stations, model_bouguer: Floats, lattice: Lattice, cell: tuple[float, float], dem_spacing: float | None
) -> Floats:
    """The waves of B_GM that are too short for the DEM's spacing in degrees, or without one for the stations'."""
    resolution = arc_length(dem_spacing) if dem_spacing else station_spacing(stations, cell)
    lat, lon = stations.lat.clip(lattice.south, lattice.north), stations.lon.clip(lattice.west, lattice.east)
    return sample_values(lattice, unresolved_terrain(model_bouguer, resolution, cell), lat, lon, "bicubic")


def tie_and_screen(
    stations: Stations,
    reduced: ReducedStations,
    unresolved: Floats,
    unknown_of_survey: Integers,
    dem_spacing: float | None,
    rules: Rules,
) -> ScreenedStations:
    """Between surveys of different datums every station would look like a blunder, so they are tied first."""
    unknown, apart = unknown_of_survey[stations.survey], rules.duplicate_distance
    terrain = np.column_stack([reduced.terrain_effects, unresolved])
    ties = tie_surveys(stations.sites(reduced.residual), unknown, unknown_of_survey.max() + 1, terrain, apart)
    sites = stations.sites(ties.corrected(reduced.residual, unknown, terrain))
    reason, misfit = screen_stations(sites, reduced.height_misfit, dem_spacing, rules)
    kept, noise_variance = reason == Reason.KEPT, np.zeros(len(sites))
    plate = dem_plate(reduced.height_error, reduced.on_dem)
    noise_variance[kept] = station_noise(sites[kept], stations.survey[kept], plate[kept], apart)
    value = ties.without_terrain(reduced.residual, terrain, reduced.on_dem)
    return ScreenedStations(reduced, reason, misfit, ties, value, noise_variance)
