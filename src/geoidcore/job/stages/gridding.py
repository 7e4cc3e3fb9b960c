"""From adjusted stations, lines and grids to Bouguer anomalies on the job's cells."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.geoid.adjustment import Adjustment
from geoidcore.geoid.choices import half_wave
from geoidcore.geoid.components import Part
from geoidcore.gravity.collocation import Covariance, Network, Predictor
from geoidcore.gravity.continued import LineSites, network_of
from geoidcore.gravity.covariance import Stated, fit_covariance, short_wave_covariance
from geoidcore.gravity.gridding import (
    FARTHEST,
    GriddedGravity,
    fade_distance,
    grid_residuals,
    offshore_share,
    reach_without_dem,
    with_long_waves,
)
from geoidcore.gravity.grids import is_sea
from geoidcore.gravity.observations import Observations, cell_means
from geoidcore.gravity.point_tree import PointTree
from geoidcore.gravity.precedence import borders
from geoidcore.gravity.sites import Sites, make_sites
from geoidcore.job.stages.adjustment import Adjusted, Residuals
from geoidcore.reference.arrays import Floats, Mask
from geoidcore.reference.sphere import arc_length, cell_sides, on_sphere
from geoidcore.reference.window import Window
from geoidcore.terrain.means import CellHeights
from geoidcore.tiling.records import concatenate
from geoidcore.tiling.stage import Stage, shared
from geoidcore.tiling.tiles import Tiles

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


class AverageStations(Stage[Remainders]):
    label = "cell means"
    data: Residuals
    stated: Stated
    heights: Tiles[CellHeights]
    adjusted: Tiles[Adjusted]

    def compute(self, window: Window) -> Remainders:
        adjusted, cells = self.adjusted.whole(), self.data.nodes.part(window)
        adjustment, points, at_sea = adjusted.adjustment, Observations.none(), np.empty(0, bool)
        if self.data.screened:
            screened = self.data.screened.whole()
            points, at_sea = (
                adjustment.remainder(self.data.of_stations(window, screened)),
                screened.reduced.height[screened.kept] == 0,
            )
        means, lines, over_sea = cell_means(points), LineSites.none(), np.empty(0, bool)
        sea = np.empty((0, 0), bool)  # stations tell by their own heights
        if self.data.flown or self.data.grids:
            sea = is_sea(self.heights.read(window, lambda cells: cells.mean_square))
        if self.data.flown:
            lines, over_sea = self._lines(window, adjusted, sea)
        if _LINES_A_STATION * means.value.size >= len(lines.sites):
            covariance = fit_covariance(Network(means.sites(cells)), apart=1e-3, robust=False, stated=self.stated)
        else:
            covariance = short_wave_covariance(adjusted.line_errors.signal, adjustment.remainder_length, self.stated)
        if self.data.grids:
            border = borders(adjusted.keeps_grid_value)
            of_grids = adjustment.remainder(
                self.data.of_grids(window, border, adjustment.density_share, for_blocks=False)
            )
            means, points = concatenate([means, of_grids]), concatenate([points, of_grids])
            at_sea = np.append(at_sea, sea[border])
        position = np.vstack([points.sites(cells).position, lines.sites.position])
        reach = reach_without_dem(float(np.sqrt(position.var(axis=0).sum())), cell_sides(self.data.nodes))
        return Remainders(means.sites(cells), lines, position, np.append(at_sea, over_sea), reach, covariance)

    def _lines(self, window: Window, adjusted: Adjusted, sea: Mask) -> tuple[LineSites, Mask]:
        """The points that are kept, and which of them lie over the sea."""
        assert self.data.flown
        points, errors = self.data.flown.whole().points, adjusted.line_errors
        flown, kept = self.data.of_lines(window, points, errors), errors.kept
        sites = make_sites(
            points.lat[kept], points.lon[kept], adjusted.adjustment.remainder_aloft(flown), errors.noise_variance[kept]
        )
        row, column = (np.rint(place).astype(np.intp) for place in (flown.observed.row, flown.observed.column))
        return LineSites(sites, flown.height, points.place[kept]), sea[
            row.clip(0, len(sea) - 1), column.clip(0, sea.shape[1] - 1)
        ]


class _Predictor(NamedTuple):
    network: Predictor
    data: PointTree
    marine_data: PointTree
    reach: float
    covariance: Covariance


class GridGravity(Stage[GriddedGravity]):
    label = "gridding"
    data: Residuals
    max_degree: int  # the model's
    heights: Tiles[CellHeights]
    adjusted: Tiles[Adjusted]
    remainders: Tiles[Remainders] | None

    @shared
    def _predictor(self) -> _Predictor:
        assert self.remainders
        given = self.remainders.whole()
        positions, adjusted = given.data_positions, self.adjusted.whole()
        return _Predictor(
            network_of(given.sites, given.lines, adjusted.line_errors.noise, adjusted.adjustment.remainder_length),
            PointTree(positions),
            PointTree(positions[given.at_sea]),
            given.reach,
            given.covariance,
        )

    def compute(self, window: Window) -> GriddedGravity:
        adjusted, gravity = self.adjusted.whole(), GriddedGravity.empty(window.shape)
        keeps = adjusted.keeps_grid_value[window.within(self.adjusted.domain)]
        if self.data.grids:
            gravity, survey = self.data.grids.read(window, lambda grids: (grids.gravity, grids.survey))
            unknown = self.data.unknown[survey[keeps]]
            gravity.bouguer_anomaly[keeps] -= adjusted.adjustment.systematic_error(*self._place(window, keeps), unknown)
            gravity.errors.power[keeps & self.data.assumed[survey]] *= adjusted.adjustment.waves.sizes[
                :, Part.ASSUMED
            ].mean()
        if self.remainders:
            self._predict(gravity, window, ~keeps, adjusted.adjustment)
        return gravity

    def _place(self, window: Window, marked: Mask) -> tuple[Floats, Floats]:
        """Counted from the job's corner, a node has the same last digit in any tile, and the same nearest sites."""
        (row, column), here = np.nonzero(marked), window.relative_to(self.adjusted.domain)
        return (row + here.row0).astype(float), (column + here.col0).astype(float)

    def _predict(self, gravity: GriddedGravity, window: Window, wanted: Mask, adjustment: Adjustment) -> None:
        cells, waves, (network, data, marine_data, reach, covariance) = (
            adjustment.cells,
            adjustment.waves,
            self._predictor,
        )
        row, column = self._place(window, wanted)
        mean_square_height = self.heights.read(window, lambda cells: cells.mean_square)[wanted]
        start = fade_distance(arc_length(half_wave(self.max_degree)), np.isfinite(mean_square_height), reach)
        targets = on_sphere(*cells.place(row, column))
        distance, sea = data.distance(targets), is_sea(mean_square_height)
        residual = with_long_waves(
            grid_residuals(network, covariance, targets, distance, start),
            covariance,
            adjustment.at(waves.signal, row, column),
            adjustment.at(waves.signal_variance, row, column, "bilinear"),
        )
        residual.value[sea] *= offshore_share(distance[sea], marine_data.distance(targets[sea], FARTHEST), start[sea])
        reference = self.data.reference(window, adjustment.density_share)[wanted]
        gravity.put(wanted, reference + residual.value, residual.weight, residual.errors, distance)
