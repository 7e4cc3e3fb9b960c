"""The systematic errors of all the gravity data, and its long waves."""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.adjustment import adjust
from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.line_residuals import ThinnedLines
from geoidcore.geoid.observed import (
    Adjusted,
    GroundStations,
    cell_noise,
    density_effect,
    grid_observations,
    line_observations,
    tie_to_ground,
    unseen_height_variance,
)
from geoidcore.geoid.station_residuals import ScreenedStations
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.grid_reduction import ReducedGrids
from geoidcore.gravity.line_errors import LineErrors, Lines
from geoidcore.gravity.observations import Observations
from geoidcore.gravity.stations import Stations
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.numerics.records import concatenate
from geoidcore.stokes.spectra import Spectra
from geoidcore.terrain.cells import Density
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class Residuals:
    """The data less the model, as the stages of adjustment and gridding fetch it."""

    nodes: Lattice
    unknown: Integers  # which bias each survey has; −1 for none
    assumed: Mask  # for each survey, whether it is a grid that states no sigma
    density: Density
    stations: Stations
    screened: Tiles[ScreenedStations] | None
    grids: Tiles[ReducedGrids] | None
    lines: Lines
    flown: Tiles[ThinnedLines] | None
    condensed: Tiles[CondensedTerrain]
    smooth: Tiles[SmoothTerrain]
    model: Tiles[ModelField]

    def reference(self, window: Window, density_share: float) -> Floats:
        """The Bouguer anomaly of a cell whose residual is zero."""
        bouguer = self.model.read(window, lambda model: model.bouguer_anomaly)
        if not density_share:
            return bouguer
        height, on_dem = self.condensed.read(window, lambda terrain: (terrain.height, terrain.on_dem))
        effect = density_effect(self.smooth.read(window), height, on_dem, self.nodes.part(window), self.density)
        return bouguer + density_share * effect

    def of_grids(self, window: Window, marked: Mask, density_share: float, for_blocks: bool) -> Observations:
        assert self.grids
        bouguer, errors, survey = self.grids.read(
            window, lambda grids: (grids.gravity.bouguer_anomaly, grids.gravity.errors, grids.survey)
        )
        return grid_observations(
            marked,
            residual=bouguer - self.reference(window, density_share),
            noise_variance=cell_noise(errors, self.nodes.part(window), for_blocks),
            assumed=self.assumed[survey[marked]],
            unknown=self.unknown[survey[marked]],
        )


class AdjustSurveys(Stage[Adjusted]):
    label = "errors of the data"
    data: Residuals
    spectra: Spectra
    blunder_limit: float  # for the points of lines

    def compute(self, window: Window) -> Adjusted:
        data, cells = self.data, self.data.nodes.part(window)
        stations = GroundStations.none(data.unknown.max() + 1)
        if data.screened:
            stations = GroundStations.of(data.stations, data.screened.whole(), cells, data.unknown)
        ground, ties = stations.means, stations.ties
        keeps, cells_of_grids = np.zeros(window.shape, bool), np.zeros(data.unknown.size, np.int64)
        if data.grids:
            weight, marine, survey = data.grids.read(
                window, lambda grids: (grids.gravity.weight, grids.marine, grids.survey)
            )
            keeps = stations.leave_to_grids(cells, weight > 0, marine)
            ground = concatenate([ground, data.of_grids(window, keeps, ties.density_share, for_blocks=True)])
            cells_of_grids = np.bincount(survey[keeps], minlength=data.unknown.size)
        flown, line_errors = None, LineErrors.none()
        if data.flown:
            points = data.flown.whole().points
            ties, line_errors = tie_to_ground(points, data.lines, ground, ties, cells, self.blunder_limit)
            flown = line_observations(points, line_errors, data.lines, cells)
        mean_height, smooth_height, edge_error = data.smooth.read(
            window, lambda smooth: (smooth.mean_height, smooth.height, smooth.edge_error)
        )
        relief = (mean_height - smooth_height) * data.condensed.read(window, lambda terrain: terrain.on_dem)
        adjustment = adjust(ground, cells, self.spectra, ties, relief, edge_error, flown)
        height_variance = unseen_height_variance(adjustment, stations, flown)
        return Adjusted(adjustment, height_variance, ties.clear_density_share, keeps, cells_of_grids, line_errors)
