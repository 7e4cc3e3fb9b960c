"""From adjusted stations, lines and grids to Bouguer anomalies on the job's cells."""

import numpy as np

from geoidcore.geoid.observed import Adjusted, line_observations, station_observations
from geoidcore.geoid.remainders import CellPredictor, Remainders, gather_remainders, line_remainders, take_off_errors
from geoidcore.gravity.continued import LineSites
from geoidcore.gravity.covariance import Stated
from geoidcore.gravity.gridding import (
    GriddedGravity,
)
from geoidcore.gravity.grids import is_sea
from geoidcore.gravity.observations import Observations
from geoidcore.gravity.precedence import borders
from geoidcore.job.stages.adjustment import Residuals
from geoidcore.lattice.sphere import cell_sides
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Mask
from geoidcore.terrain.means import CellHeights
from geoidcore.tiling.stage import Stage, shared
from geoidcore.tiling.tiles import Tiles


class AverageStations(Stage[Remainders]):
    label = "cell means"
    data: Residuals
    stated: Stated
    heights: Tiles[CellHeights]
    adjusted: Tiles[Adjusted]

    def compute(self, window: Window) -> Remainders:
        data, adjusted, cells = self.data, self.adjusted.whole(), self.data.nodes.part(window)
        stations, of_grids, lines = Observations.none(), Observations.none(), LineSites.none()
        at_sea = [np.empty(0, bool)]
        if data.screened:
            screened = data.screened.whole()
            stations = station_observations(data.stations, screened, cells, data.unknown)
            at_sea.append(screened.reduced.height[screened.kept] == 0)
        if data.grids:
            border = borders(adjusted.keeps_grid_value)
            of_grids = data.of_grids(window, border, adjusted.adjustment.density_share, for_blocks=False)
            at_sea.append(self._sea(window)[border])
        if data.flown:
            points = data.flown.whole().points
            flown = line_observations(points, adjusted.line_errors, data.lines, cells)
            lines, over_sea = line_remainders(adjusted, points, flown, self._sea(window))
            at_sea.append(over_sea)
        cell = cell_sides(data.nodes)
        return gather_remainders(adjusted, stations, of_grids, lines, np.concatenate(at_sea), self.stated, cell)

    def _sea(self, window: Window) -> Mask:
        return is_sea(self.heights.read(window, lambda cells: cells.mean_square))


class GridGravity(Stage[GriddedGravity]):
    label = "gridding"
    data: Residuals
    max_degree: int  # the model's
    has_bed: bool
    heights: Tiles[CellHeights]
    adjusted: Tiles[Adjusted]
    remainders: Tiles[Remainders] | None

    @shared
    def _predictor(self) -> CellPredictor:
        assert self.remainders
        return CellPredictor(self.remainders.whole(), self.adjusted.whole(), self.max_degree)

    def compute(self, window: Window) -> GriddedGravity:
        data, adjusted, gravity = self.data, self.adjusted.whole(), GriddedGravity.empty(window.shape)
        keeps = adjusted.keeps_grid_value[window.within(self.adjusted.domain)]
        here = window.relative_to(self.adjusted.domain)
        if data.grids:
            gravity, survey = data.grids.read(window, lambda grids: (grids.gravity, grids.survey))
            take_off_errors(gravity, keeps, here, adjusted.adjustment, data.unknown[survey], data.assumed[survey])
        if self.remainders:
            mean_square_height = self.heights.read(window, lambda cells: cells.mean_square)
            residual, distance = self._predictor.predict(~keeps, here, mean_square_height, self.has_bed)
            reference = data.reference(window, adjusted.adjustment.density_share)[~keeps]
            gravity.put(~keeps, reference + residual.value, residual.weight, residual.errors, distance)
        return gravity
