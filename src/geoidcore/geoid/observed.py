"""Stations, grids and flight lines in the one form that the adjustment and the gridding take."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.geoid.adjustment import Adjustment
from geoidcore.geoid.station_residuals import ScreenedStations
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.blocks import local_mean, square_blocking
from geoidcore.gravity.gridding import Errors
from geoidcore.gravity.line_errors import LineErrors, Lines, tie_lines
from geoidcore.gravity.lines import LinePoints, unseen_terrain
from geoidcore.gravity.observations import Flown, Observations, cell_means, wide_means
from geoidcore.gravity.precedence import keeps_grid_value
from geoidcore.gravity.stations import Stations, dem_plate
from geoidcore.gravity.ties import Ties
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import cell_area, on_sphere
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.numerics.records import map_arrays, take
from geoidcore.terrain.cells import Density


@dataclass(frozen=True)
class Adjusted:
    adjustment: Adjustment
    height_variance: Floats  # the local mean square of the stations' `height_error`, on the lattice of the blocks
    clear_density_share: float  # by which the stations clearly show the density to be wrong
    keeps_grid_value: Mask  # for each of the job's cells
    cells_of_grids: Integers  # how many of those each survey has
    line_errors: LineErrors


class GroundStations(NamedTuple):
    """The little that the adjustment needs of the stations that are kept."""

    means: Observations  # by cell and survey
    ties: Ties
    lat: Floats
    lon: Floats
    at_sea: Mask
    height_error: Floats

    @staticmethod
    def none(unknowns: int) -> "GroundStations":
        real = np.empty(0)
        return GroundStations(Observations.none(), Ties.none(unknowns), real, real, np.empty(0, bool), real)

    @staticmethod
    def of(stations: Stations, screened: ScreenedStations, cells: Lattice, unknown: Integers) -> "GroundStations":
        """It holds no view of `screened`, which can then be let go."""
        kept, reduced = screened.kept, screened.reduced
        means = cell_means(station_observations(stations, screened, cells, unknown), stations.survey[kept])
        ties = map_arrays(lambda part: np.copy(part) if np.ndim(part) else part, screened.ties)
        return GroundStations(
            means, ties, stations.lat[kept], stations.lon[kept], reduced.height[kept] == 0, reduced.height_error[kept]
        )

    def leave_to_grids(self, cells: Lattice, has_grid_value: Mask, marine: Mask) -> Mask:
        """The cells that keep the value of a grid."""
        if not self.lat.size:
            return has_grid_value
        return keeps_grid_value(cells, has_grid_value, marine, on_sphere(self.lat, self.lon), self.at_sea)


def density_effect(smooth: SmoothTerrain, height: Floats, on_dem: Mask, cells: Lattice, rock: Density) -> Floats:
    """x₁ of each cell's mean height, in mGal. A density wrong by the share δ adds δx₁ to its Bouguer anomaly."""
    return smooth.terrain_effects(height, smooth.cell_correction, rock.on(cells), rock.reference)[..., 0] * on_dem


def station_observations(
    stations: Stations, screened: ScreenedStations, cells: Lattice, unknown: Integers
) -> Observations:
    """Those that are kept. unknown: the bias of each survey."""
    reduced, (row, column) = screened.reduced, cells.position(stations.lat, stations.lon)
    observed = Observations(
        row=row,
        column=column,
        value=screened.value,
        noise_variance=screened.noise_variance,
        assumed=np.zeros(row.size),
        dem_plate=dem_plate(reduced.height_error, reduced.on_dem),
        off_dem=(~reduced.on_dem).astype(float),
        unknown=unknown[stations.survey],
    )
    return take(observed, screened.kept)


def grid_observations(
    marked: Mask, residual: Floats, noise_variance: Floats, assumed: Mask, unknown: Integers
) -> Observations:
    """The marked cells of grids. The last two are given for those cells only."""
    row, column = np.nonzero(marked)
    return Observations(
        row=row.astype(float),
        column=column.astype(float),
        value=residual[marked],
        noise_variance=noise_variance[marked],
        assumed=assumed.astype(float),
        dem_plate=np.zeros(row.size),
        off_dem=np.zeros(row.size),
        unknown=unknown,
    )


def cell_noise(errors: Errors, cells: Lattice, for_blocks: bool) -> Floats:
    """σ² of each cell of a grid; or for blocks P/A, with which the mean of many cells has its own variance right."""
    return errors.power / cell_area(cells, cells.lat[:, None]) if for_blocks else errors.sigma**2


def line_observations(points: LinePoints, errors: LineErrors, lines: Lines, cells: Lattice) -> Flown:
    """Those that are kept, each with the white noise that would cost the long waves what its own does."""
    row, column = cells.position(points.lat, points.lon)
    observed = Observations(
        row=row,
        column=column,
        value=points.value,
        noise_variance=errors.noise_variance * errors.noise.gain,
        assumed=np.zeros(row.size),
        dem_plate=np.zeros(row.size),
        off_dem=points.off_dem,
        unknown=lines.unknown[points.line],
    )
    return take(Flown(observed, points.height), errors.kept)


def tie_to_ground(
    points: LinePoints, lines: Lines, ground: Observations, ties: Ties, cells: Lattice, blunder_limit: float
) -> tuple[Ties, LineErrors]:
    """The lines are compared with means of the ground data that are as wide as their own steps."""
    beneath = wide_means(ground, *square_blocking(cells, float(np.median(points.step))))
    return tie_lines(beneath.sites(cells), beneath.unknown, points, lines, ties, blunder_limit)


def unseen_height_variance(adjustment: Adjustment, stations: GroundStations, flown: Flown | None) -> Floats:
    """σ_H² on the lattice of the blocks: by the stations' heights about the DEM, or without stations by the lines."""
    cells, error = adjustment.cells, stations.height_error
    row, column = cells.position(stations.lat, stations.lon)
    if flown and not error.size:
        row, column = flown.observed.row, flown.observed.column
        error = unseen_terrain(flown.height, flown.observed.off_dem)
    return local_mean(adjustment.blocking, cells, row, column, error**2)
