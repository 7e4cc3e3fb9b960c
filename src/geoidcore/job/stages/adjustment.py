"""The systematic errors of all the gravity data, and its long waves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.geoid.adjustment import Adjustment, adjust
from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.blocks import local_mean, square_blocking
from geoidcore.gravity.line_errors import LineErrors, Lines, tie_lines
from geoidcore.gravity.lines import LinePoints, unseen_terrain
from geoidcore.gravity.observations import Flown, Observations, cell_means, wide_means
from geoidcore.gravity.precedence import keeps_grid_value
from geoidcore.gravity.stations import Stations, dem_plate
from geoidcore.gravity.ties import Ties
from geoidcore.job.stages.grids import ReducedGrids
from geoidcore.job.stages.lines import ThinnedLines
from geoidcore.job.stages.stations import ScreenedStations
from geoidcore.reference.arrays import Floats, Integers, Mask
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.sphere import cell_area
from geoidcore.reference.window import Window
from geoidcore.stokes.spectra import Spectra
from geoidcore.terrain.cells import Density
from geoidcore.tiling.records import concatenate, map_arrays, take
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
        smooth, density = self.smooth.read(window), self.density.on(self.nodes.part(window))
        height, on_dem = self.condensed.read(window, lambda terrain: (terrain.height, terrain.on_dem))
        effects = smooth.terrain_effects(height, smooth.cell_correction, density, self.density.reference)
        return bouguer + density_share * effects[..., 0] * on_dem

    def of_stations(self, window: Window, screened: ScreenedStations) -> Observations:
        """Those that are kept."""
        reduced, (row, column) = (
            screened.reduced,
            self.nodes.part(window).position(self.stations.lat, self.stations.lon),
        )
        observed = Observations(
            row=row,
            column=column,
            value=screened.value,
            noise_variance=screened.noise_variance,
            assumed=np.zeros(row.size),
            dem_plate=dem_plate(reduced.height_error, reduced.on_dem),
            off_dem=(~reduced.on_dem).astype(float),
            relief_gradient=reduced.relief_gradient,
            unknown=self.unknown[self.stations.survey],
        )
        return take(observed, screened.kept)

    def of_grids(self, window: Window, marked: Mask, density_share: float, for_blocks: bool) -> Observations:
        """for_blocks: whether each cell's noise is to be such that the mean of many has its own right."""
        assert self.grids
        bouguer, errors, survey = self.grids.read(
            window, lambda grids: (grids.gravity.bouguer_anomaly, grids.gravity.errors, grids.survey)
        )
        row, column = np.nonzero(marked)
        area = cell_area(self.nodes, self.nodes.part(window).lat[:, None])
        return Observations(
            row=row.astype(float),
            column=column.astype(float),
            value=(bouguer - self.reference(window, density_share))[marked],
            noise_variance=(errors.power / area if for_blocks else errors.sigma**2)[marked],
            assumed=self.assumed[survey[marked]].astype(float),
            dem_plate=np.zeros(row.size),
            off_dem=np.zeros(row.size),
            relief_gradient=self.smooth.read(window, lambda smooth: smooth.relief_gradient)[marked],
            unknown=self.unknown[survey[marked]],
        )

    def of_lines(self, window: Window, points: LinePoints, errors: LineErrors) -> Flown:
        """Those that are kept, each with the white noise that would cost the long waves what its own does."""
        row, column = self.nodes.part(window).position(points.lat, points.lon)
        observed = Observations(
            row=row,
            column=column,
            value=points.value,
            noise_variance=errors.noise_variance * errors.noise.gain,
            assumed=np.zeros(row.size),
            dem_plate=np.zeros(row.size),
            off_dem=points.off_dem,
            relief_gradient=np.zeros(row.size),
            unknown=self.lines.unknown[points.line],
        )
        return take(Flown(observed, points.height), errors.kept)


@dataclass(frozen=True)
class Adjusted:
    adjustment: Adjustment
    height_variance: Floats  # the local mean square of the stations' `height_error`, on the lattice of the blocks
    clear_density_share: float  # by which the stations clearly show the density to be wrong
    keeps_grid_value: Mask  # for each of the job's cells
    cells_of_grids: Integers  # how many of those each survey has
    line_errors: LineErrors


class _Kept(NamedTuple):
    """The stations that screening has kept."""

    kept: Mask
    height: Floats
    height_error: Floats


class AdjustSurveys(Stage[Adjusted]):
    label = "errors of the data"
    data: Residuals
    spectra: Spectra
    blunder_limit: float  # for the points of lines

    def compute(self, window: Window) -> Adjusted:
        data, cells = self.data, self.data.nodes.part(window)
        ground, ties, stations = self._of_stations(window)
        keeps, cells_of_grids = np.zeros(window.shape, bool), np.zeros(data.unknown.size, np.int64)
        if data.grids:
            weight, marine, survey = data.grids.read(
                window, lambda grids: (grids.gravity.weight, grids.marine, grids.survey)
            )
            keeps = weight > 0
            if data.screened:
                sites = data.stations[stations.kept].sites(stations.height)
                keeps = keeps_grid_value(cells, keeps, marine, sites, at_sea=stations.height == 0)
            ground = concatenate([ground, data.of_grids(window, keeps, ties.density_share, for_blocks=True)])
            cells_of_grids = np.bincount(survey[keeps], minlength=data.unknown.size)
        far_correction = data.smooth.read(window, lambda smooth: smooth.far_correction)
        lines, line_errors = None, LineErrors.none()
        if data.flown:
            points = data.flown.whole().points
            beneath = wide_means(ground, *square_blocking(cells, float(np.median(points.step))))
            ties, line_errors = tie_lines(
                beneath.sites(cells), beneath.unknown, points, data.lines, ties, self.blunder_limit
            )
            lines = data.of_lines(window, points, line_errors)
        adjustment = adjust(ground, cells, self.spectra, ties, far_correction, lines)
        places = cells.position(data.stations.lat[stations.kept], data.stations.lon[stations.kept])
        height_error = stations.height_error
        if lines and not height_error.size:
            places, height_error = (
                (lines.observed.row, lines.observed.column),
                unseen_terrain(lines.height, lines.observed.off_dem),
            )
        height_variance = local_mean(adjustment.blocking, cells, *places, height_error**2)
        return Adjusted(adjustment, height_variance, ties.clear_density_share, keeps, cells_of_grids, line_errors)

    def _of_stations(self, window: Window) -> tuple[Observations, Ties, _Kept]:
        """Their means by cell and survey, their ties, and the little else that is needed of them."""
        data = self.data
        if not data.screened:
            return Observations.none(), Ties.none(data.unknown.max() + 1), _Kept(np.empty(0, bool), *np.empty((2, 0)))
        screened = data.screened.whole()
        kept, reduced = screened.kept, screened.reduced
        means = cell_means(data.of_stations(window, screened), data.stations.survey[kept])
        ties = map_arrays(lambda part: np.copy(part) if np.ndim(part) else part, screened.ties)  # to let go of the rest
        return means, ties, _Kept(kept, reduced.height[kept], reduced.height_error[kept])
