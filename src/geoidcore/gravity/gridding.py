"""Gravity on the cells of a grid, with what is known of its errors."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.gravity.collocation import Covariance, Predictor
from geoidcore.numerics.arrays import Floats, Mask

FARTHEST = 100e3  # m: beyond this from every site the data has no weight
NEAREST_FADE, _OFFSHORE = 25e3, 5e3  # m


class Errors(NamedTuple):
    """Of gridded values."""

    sigma: Floats  # mGal
    power: Floats  # ∬ of their covariance, mGal² m²
    area: Floats  # over which they are correlated, m²


class Gridded(NamedTuple):
    """Values at points."""

    value: Floats  # mGal
    weight: Floats  # fades from one to zero away from the data
    errors: Errors


@dataclass(frozen=True)
class GriddedGravity:
    """On the cells of a lattice. Where the weight is zero there is no data."""

    bouguer_anomaly: Floats  # mGal
    weight: Floats
    errors: Errors
    data_distance: Floats  # to the nearest station, m; zero in a grid, and NaN where that is not known

    @staticmethod
    def empty(shape: tuple[int, int]) -> "GriddedGravity":
        return GriddedGravity(np.zeros(shape), np.zeros(shape), Errors(*np.zeros((3, *shape))), np.full(shape, np.nan))

    def put(
        self, cells: Mask, bouguer: Floats, weight: Floats | float, errors: Errors, distance: Floats | float
    ) -> None:
        """Set the marked cells, from a value for each of them."""
        self.bouguer_anomaly[cells], self.weight[cells], self.data_distance[cells] = bouguer, weight, distance
        for grid, values in zip(self.errors, errors, strict=True):
            grid[cells] = values


def reach_without_dem(radius: float, cell: tuple[float, float]) -> float:
    """d₀ for terrain that no DEM shows, from two cells to 25 km: a survey tells nothing a radius beyond itself.

    radius: the rms distance of its stations from their centre. cell: its length and width. All are in metres.
    """
    return min(max(radius / 2, 2 * max(cell)), NEAREST_FADE)


def fade_distance(half_wave: float, on_dem: Mask, reach: float) -> Floats:
    """d₀ in metres: the model's shortest half wave, over which what it lacks is correlated, from 25 to 50 km.

    Most of what a model lacks is terrain, so beyond the DEM it is the `reach_without_dem`.
    """
    return np.where(on_dem, min(max(NEAREST_FADE, half_wave), FARTHEST / 2), reach)


def data_weight(distance: Floats, start: Floats | float) -> Floats:
    """w = cos²(π/2 · (d/d₀ − 1)) from d₀ to 2d₀ metres from the nearest station; one before, and zero beyond."""
    return np.cos(math.pi / 2 * np.clip(distance / start - 1, 0, 1)) ** 2 * (distance < 2 * start)


def offshore_share(to_data: Floats, to_marine_data: Floats, start: Floats) -> Floats:
    """The share of a predicted residual that a cell at sea keeps. Distances are in metres, and `start` is d₀.

    A residual on land comes from land's geology, its DEM and the model's land data, and the sea shares none of them. So
    it fades from 5 to 10 km offshore, unless there is gravity at sea nearby.
    """
    return np.maximum(data_weight(to_data, _OFFSHORE), data_weight(to_marine_data, start))


def grid_residuals(
    network: Predictor, covariance: Covariance, targets: Floats, distance: Floats, start: Floats
) -> Gridded:
    """Collocation at points that lie at `distance` from the data. Its weight fades from `start` metres on."""
    near = distance < 2 * start
    found = network.predict(targets[near], network.neighbours(targets[near]), covariance)
    value, power = np.zeros(len(targets)), np.zeros(len(targets))
    variance, area = np.full(len(targets), covariance.variance), np.full(len(targets), covariance.area)
    value[near], variance[near] = found.estimate, found.error_variance
    # Errors are correlated over the area of one station, or of the gap. Noise reaches the long waves undamped.
    station_area = np.minimum(found.area_per_site, covariance.area)
    area[near] = np.minimum(np.maximum(station_area, math.pi * found.nearest**2), covariance.area)
    interpolation_variance = np.maximum(found.error_variance - found.passed_noise, 0)
    power[near] = found.site_noise * station_area + interpolation_variance * area[near]
    return Gridded(value, data_weight(distance, start), Errors(np.sqrt(variance), power, area))


def with_long_waves(local: Gridded, covariance: Covariance, signal: Floats, signal_variance: Floats) -> Gridded:
    """ŝ added back. Its error counts as far as the nearest sites do not tell the remainder."""
    sigma, power, area = local.errors
    variance = sigma**2 * (1 + signal_variance / covariance.variance)
    return Gridded(local.value + signal, local.weight, Errors(np.sqrt(variance), power, area))
