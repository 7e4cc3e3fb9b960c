"""What the adjustment leaves of the data, and its prediction in the cells by local collocation."""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.adjustment import Adjustment
from geoidcore.geoid.choices import half_wave
from geoidcore.geoid.components import Part
from geoidcore.geoid.observed import Adjusted
from geoidcore.gravity.collocation import Covariance, Network
from geoidcore.gravity.continued import LineSites, network_of
from geoidcore.gravity.covariance import Stated, fit_covariance, short_wave_covariance
from geoidcore.gravity.gridding import (
    FARTHEST,
    Gridded,
    GriddedGravity,
    fade_distance,
    grid_residuals,
    offshore_share,
    reach_without_dem,
    with_long_waves,
)
from geoidcore.gravity.grids import is_sea
from geoidcore.gravity.lines import LinePoints
from geoidcore.gravity.observations import Flown, Observations, cell_means
from geoidcore.gravity.sites import Sites, make_sites
from geoidcore.lattice.neighbours import PointTree
from geoidcore.lattice.sphere import arc_length, on_sphere
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.numerics.records import concatenate

_LINES_A_STATION = 4  # with more points of lines for each cell with stations, the lines tell the covariance better


@dataclass(frozen=True)
class Remainders:
    """What local collocation takes."""

    sites: Sites  # the mean of the stations in each cell, and the borders of the grids
    lines: LineSites
    data_positions: Floats  # of the single stations, those borders and the lines
    at_sea: Mask  # for each of these
    reach: float  # of the data beyond the DEM, m
    covariance: Covariance


def line_remainders(adjusted: Adjusted, points: LinePoints, flown: Flown, sea: Mask) -> tuple[LineSites, Mask]:
    """The points that are kept, and which of them lie over a cell at sea."""
    errors = adjusted.line_errors
    kept, value = errors.kept, adjusted.adjustment.remainder_aloft(flown)
    sites = make_sites(points.lat[kept], points.lon[kept], value, errors.noise_variance[kept])
    row, column = (np.rint(place).astype(np.intp) for place in (flown.observed.row, flown.observed.column))
    over_sea = sea[row.clip(0, len(sea) - 1), column.clip(0, sea.shape[1] - 1)]
    return LineSites(sites, flown.height, points.place[kept]), over_sea


def gather_remainders(
    adjusted: Adjusted,
    stations: Observations,
    grid_borders: Observations,
    lines: LineSites,
    at_sea: Mask,
    stated: Stated,
    cell: tuple[float, float],
) -> Remainders:
    """The covariance is that of the stations, or of the lines where those are far more. Grids have no say in it.

    at_sea: for the stations, the borders and the lines in turn. cell: its length and width, m.
    """
    adjustment, cells = adjusted.adjustment, adjusted.adjustment.cells
    stations, grid_borders = adjustment.remainder(stations), adjustment.remainder(grid_borders)
    means = cell_means(stations)
    if _LINES_A_STATION * means.value.size >= len(lines.sites):
        covariance = fit_covariance(Network(means.sites(cells)), apart=1e-3, robust=False, stated=stated)
    else:
        covariance = short_wave_covariance(adjusted.line_errors.signal, adjustment.remainder_length, stated)
    position = np.vstack([concatenate([stations, grid_borders]).sites(cells).position, lines.sites.position])
    reach = reach_without_dem(float(np.sqrt(position.var(axis=0).sum())), cell)
    return Remainders(concatenate([means, grid_borders]).sites(cells), lines, position, at_sea, reach, covariance)


def take_off_errors(
    gravity: GriddedGravity, kept: Mask, window: Window, adjustment: Adjustment, unknown: Integers, assumed: Mask
) -> None:
    """Take b̂ + ê from the cells that keep a grid's value, and scale the errors that were only assumed.

    window: where they lie among the adjustment's cells. unknown, assumed: for each cell.
    """
    gravity.bouguer_anomaly[kept] -= adjustment.systematic_error(*_places(kept, window), unknown[kept])
    gravity.errors.power[kept & assumed] *= adjustment.waves.sizes[:, Part.ASSUMED].mean()


def _places(marked: Mask, window: Window) -> tuple[Floats, Floats]:
    """Counted from the job's corner, a node has the same last digit in any tile, and the same nearest sites."""
    row, column = np.nonzero(marked)
    return (row + window.row0).astype(float), (column + window.col0).astype(float)


class CellPredictor:
    """ŝ and the collocated remainder, in any cells."""

    def __init__(self, given: Remainders, adjusted: Adjusted, max_degree: int) -> None:
        self._adjustment, self._reach, self._covariance = adjusted.adjustment, given.reach, given.covariance
        self._half_wave = arc_length(half_wave(max_degree))
        noise, longest = adjusted.line_errors.noise, adjusted.adjustment.remainder_length
        self._network = network_of(given.sites, given.lines, noise, longest)
        self._data, self._marine_data = PointTree(given.data_positions), PointTree(given.data_positions[given.at_sea])

    def predict(
        self, wanted: Mask, window: Window, mean_square_height: Floats, has_bed: bool
    ) -> tuple[Gridded, Floats]:
        """The residual in the wanted cells of a window, and their distance from the data in metres.

        With a bed the floor holds the sea as it does the land. What is left is geology, which goes on offshore.
        """
        adjustment, waves, covariance = self._adjustment, self._adjustment.waves, self._covariance
        (row, column), mean_square_height = _places(wanted, window), mean_square_height[wanted]
        start = fade_distance(self._half_wave, np.isfinite(mean_square_height), self._reach)
        targets = on_sphere(*adjustment.cells.place(row, column))
        distance, sea = self._data.distance(targets), is_sea(mean_square_height) & (not has_bed)
        residual = with_long_waves(
            grid_residuals(self._network, covariance, targets, distance, start),
            covariance,
            adjustment.at(waves.signal, row, column),
            adjustment.at(waves.signal_variance, row, column, "bilinear"),
        )
        to_marine_data = self._marine_data.distance(targets[sea], FARTHEST)
        residual.value[sea] *= offshore_share(distance[sea], to_marine_data, start[sea])
        return residual, distance
