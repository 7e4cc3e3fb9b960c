"""Gravity grids as Bouguer anomalies on the job's own cells."""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.global_model import ModelField
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.gravity.grids import (
    AnomalyGrid,
    Resampled,
    beyond_the_coast,
    coastal_grids,
    grid_errors,
    is_coarse,
    resample,
    resample_coarse,
)
from geoidcore.gravity.reductions import Reduction
from geoidcore.job.stages.sampling import sample
from geoidcore.reference.arrays import Floats, Mask
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.sampling import area_sums
from geoidcore.reference.window import Window, extended
from geoidcore.reference.windowed import Windowed, nodes_around, source_window
from geoidcore.terrain.cells import Density
from geoidcore.terrain.places import cell_corrections, cell_heights
from geoidcore.terrain.relief import Terrain
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class GridCells(GriddedGravity):
    marine: Mask  # from a grid that is only for the sea
    lacks_given_correction: Mask


class ReduceGrids(Stage[GridCells]):
    """Each cell takes its value from the first grid that has one."""

    label = "gravity grids"
    nodes: Lattice
    grids: tuple[AnomalyGrid, ...]
    assumed_sigma: float  # of a grid that states none
    with_stations: bool  # if so, collocation bridges the grids' rims and the coast
    max_degree: int  # the model's
    reduction: Reduction
    density: Density
    terrain: Terrain | None
    given_correction: Windowed | None
    condensed: Tiles[CondensedTerrain]
    model: Tiles[ModelField] | None  # for coarse grids

    def compute(self, window: Window) -> GridCells:
        target, gravity = self.nodes.part(window), GriddedGravity.empty(window.shape)
        marine, lacking = np.zeros((2, *window.shape), bool)
        passes = [(grid, False) for grid in self.grids]
        if not self.with_stations:
            passes += [(grid, True) for grid in coastal_grids(self.grids)]
        for grid, overlap in passes:
            if not (source := source_window(grid.source.lattice, target)).size:
                continue
            cells = grid.source.lattice.part(source).turned_to(self.nodes.centre_lon)
            bouguer, lacks_given = self._reduced(grid, source, cells, overlap)
            resampled = self._resampled(grid, cells, bouguer, window)
            new = np.isfinite(resampled.values) & (gravity.weight == 0) & ~(resampled.rim & self.with_stations)
            row, _ = np.nonzero(new)
            errors = grid_errors(cells, target, target.lat[row], grid.sigma, self.assumed_sigma)
            gravity.put(new, resampled.values[new], weight=1.0, errors=errors, distance=0.0)
            marine |= new & (grid.only == "sea")
            if lacks_given.any():
                lacking |= new & (area_sums(cells, lacks_given, target) > 0.01)
        return GridCells(**vars(gravity), marine=marine, lacks_given_correction=lacking)

    def _reduced(self, grid: AnomalyGrid, source: Window, cells: Lattice, overlap: bool) -> tuple[Floats, Mask]:
        """Bouguer anomalies on the grid's own cells, and where the given terrain corrections were lacking."""
        value = grid.source.read(source).astype(float)
        height, mean_square = cell_heights(self.terrain, cells)
        if grid.only:
            value[beyond_the_coast(grid.only, mean_square, overlap)] = np.nan
        if (off_dem := np.isnan(height)).any():
            row, column = np.nonzero(off_dem)
            lat, lon = cells.lat[row], cells.lon[column]
            height[off_dem] = sample(self.nodes, self.condensed, lambda terrain: terrain.height, lat, lon)
            if grid.convention.needs_height:
                value[off_dem] = np.nan
        wanted = np.isfinite(value) & grid.convention.needs_correction
        correction, lacks_given = cell_corrections(self.terrain, self.given_correction, cells, wanted)
        density = self.density.on(cells)
        return self.reduction.bouguer(
            grid.convention, value, cells.lat[:, None], height, density, correction
        ), lacks_given

    def _resampled(self, grid: AnomalyGrid, cells: Lattice, bouguer: Floats, window: Window) -> Resampled:
        target = self.nodes.part(window)
        if not (self.model and is_coarse(grid.source.lattice, self.nodes, self.max_degree)):
            return resample(cells, bouguer, target)
        # The model's means over the grid's cells. It goes on unchanged beyond the job's edge.
        wanted = nodes_around(self.nodes, cells)
        known = wanted.clip(self.model.domain)
        around_cells = extended(self.model.read(known, _model_bouguer), known, wanted)
        model_means = area_sums(self.nodes.part(wanted), around_cells, cells)
        return resample_coarse(cells, bouguer, model_means, target, self.model.read(window, _model_bouguer))


def _model_bouguer(model: ModelField) -> Floats:
    return model.bouguer_anomaly
