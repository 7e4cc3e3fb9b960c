"""Residual anomalies on the cells of a job, with what is known of their errors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geoidcore.gravity.sites import Sites, make_sites
from geoidcore.lattice.lattice import Lattice, cell_of
from geoidcore.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class Observations:
    """Stations, their means in cells, or the cells of grids."""

    row: Floats  # on the lattice of the cells
    column: Floats
    value: Floats  # the residual Bouguer anomaly, mGal
    noise_variance: Floats  # mGal²
    assumed: Floats  # the share of that which is only assumed: one for a grid that states no sigma
    dem_plate: Floats  # the mean size of the plate between the stations and the DEM, mGal
    off_dem: Floats  # one for a station beyond the DEM, and otherwise zero; for a mean, the share
    unknown: Integers  # which bias it has; −1 for none

    @staticmethod
    def none() -> Observations:
        real = np.empty(0)
        return Observations(real, real, real, real, real, real, real, np.empty(0, np.int64))

    def sites(self, cells: Lattice) -> Sites:
        lat, lon = cells.place(self.row, self.column)
        return make_sites(lat, lon, self.value, self.noise_variance)


@dataclass(frozen=True)
class Flown:
    """Points of flight lines."""

    observed: Observations
    height: Floats  # above the terrain, m


def wide_means(observed: Observations, rows: int, columns: int) -> Observations:
    """The `cell_means` for each bias, over so many rows and columns of cells."""
    coarse = replace(observed, row=(observed.row + 0.5) / rows - 0.5, column=(observed.column + 0.5) / columns - 0.5)
    means = cell_means(coarse, observed.unknown + 1)
    return replace(means, row=(means.row + 0.5) * rows - 0.5, column=(means.column + 0.5) * columns - 0.5)


def cell_means(observed: Observations, survey: Integers | None = None) -> Observations:
    """Σ pℓ/Σ p with p = 1/σ², and the noise variance 1/Σ p, for each cell or for each survey in each cell."""
    row, column = cell_of(observed.row), cell_of(observed.column)
    cell = row * (column.max(initial=0) + 2) + column
    _, first, group = np.unique(cell if survey is None else cell * (survey.max(initial=0) + 1) + survey, True, True)
    weight = 1 / observed.noise_variance
    total = np.bincount(group, weight)

    def mean(values: Floats) -> Floats:
        return np.bincount(group, weight * values) / total

    return Observations(
        mean(observed.row),
        mean(observed.column),
        mean(observed.value),
        1 / total,
        mean(observed.assumed),
        mean(observed.dem_plate),
        mean(observed.off_dem),
        observed.unknown[first],
    )
