"""Gravity on the cells of a grid, with what is known of its errors."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.gravity.collocation import Covariance, Network
from geoidcore.reference.arrays import Floats, Mask

FARTHEST = 100e3  # m: beyond this from every site the data has no weight
_NEAREST_FADE = 25e3  # m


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


def fade_distance(covariance: Covariance) -> float:
    """d₀ in metres: the distance at which the covariance has halved, kept between 25 and 50 km."""
    return min(max(_NEAREST_FADE, covariance.half_length), FARTHEST / 2)


def data_weight(distance: Floats, start: float) -> Floats:
    """w = cos²(π/2 · (d/d₀ − 1)) from d₀ to 2d₀ metres from the nearest station; one before, and zero beyond."""
    return np.cos(math.pi / 2 * np.clip(distance / start - 1, 0, 1)) ** 2 * (distance < 2 * start)


def grid_residuals(network: Network, covariance: Covariance, targets: Floats, distance: Floats) -> Gridded:
    """Collocation at points that lie at `distance` from the data. The sites' noise holds the nugget already."""
    start = fade_distance(covariance)
    near = distance < 2 * start
    found = network.predict(targets[near], network.neighbours(targets[near]), covariance._replace(nugget=0.0))
    value, power = np.zeros(len(targets)), np.zeros(len(targets))
    variance, area = np.full(len(targets), covariance.variance), np.full(len(targets), covariance.area)
    value[near], variance[near] = found.estimate, found.error_variance
    # Errors are correlated over the area of one station, or of the gap. Noise reaches the long waves undamped.
    station_area = np.minimum(found.area_per_site, covariance.area)
    area[near] = np.minimum(np.maximum(station_area, math.pi * found.nearest**2), covariance.area)
    interpolation_variance = np.maximum(found.error_variance - found.passed_noise, 0)
    power[near] = found.site_noise * station_area + interpolation_variance * area[near]
    return Gridded(value, data_weight(distance, start), Errors(np.sqrt(variance), power, area))
