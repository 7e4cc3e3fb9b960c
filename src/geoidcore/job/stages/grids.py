"""Gravity grids as Bouguer anomalies on the job's own cells."""

from dataclasses import dataclass
from typing import NamedTuple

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
    open_sea,
    resample,
    resample_coarse,
)
from geoidcore.gravity.reductions import Reduction, plate
from geoidcore.gravity.texture import Texture, texture
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.job.stages.sampling import sample
from geoidcore.reference.arrays import Floats, Integers, Mask
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.sampling import area_sums
from geoidcore.reference.window import Window
from geoidcore.reference.windowed import Windowed, nodes_around, source_window
from geoidcore.terrain.cells import Density
from geoidcore.terrain.places import cell_corrections, cell_heights, node_heights
from geoidcore.terrain.relief import Terrain
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class ReducedGrids:
    gravity: GriddedGravity
    survey: Integers  # of the grid that each cell has its value from
    marine: Mask  # from a grid that is only for the sea
    lacks_given_correction: Mask
    texture: Texture  # of each grid, over its nodes in this tile. It is no grid, so it is taken tile by tile


class _OnOwnCells(NamedTuple):
    """One grid before it is resampled."""

    bouguer: Floats
    node_plate: Floats  # by which each node stands above the height of the reduction
    value: Floats
    whole_plate: Floats  # NaN at sea and off the DEM
    lacks_given_correction: Mask


class ReduceGrids(Stage[ReducedGrids]):
    """Each cell takes its value from the first grid that has one."""

    label = "gravity grids"
    nodes: Lattice
    grids: tuple[AnomalyGrid, ...]
    first_survey: int  # the number of the first grid among the surveys
    assumed_sigma: float  # of a grid that states none
    with_stations: bool  # if so, collocation bridges the grids' rims and the coast
    max_degree: int  # the model's
    model_gm: float
    w0: float
    reduction: Reduction
    density: Density
    terrain: Terrain | None
    given_correction: Windowed | None
    condensed: Tiles[CondensedTerrain]
    model: Tiles[ModelField]

    def compute(self, window: Window) -> ReducedGrids:
        target, gravity = self.nodes.part(window), GriddedGravity.empty(window.shape)
        marine, lacking = np.zeros((2, *window.shape), bool)
        survey, sums = np.zeros(window.shape, np.int64), np.zeros((len(self.grids), len(Texture._fields)))
        passes = [(index, False) for index in range(len(self.grids))]
        if not self.with_stations:
            passes += [(index, True) for index in coastal_grids(self.grids)]
        for index, overlap in passes:
            grid = self.grids[index]
            if not (source := source_window(grid.source.lattice, target)).size:
                continue
            cells = grid.source.lattice.part(source).turned_to(self.nodes.centre_lon)
            bouguer, node_plate, value, whole_plate, lacks_given = self._reduced(grid, source, cells, overlap)
            if not overlap:
                sums[index] = texture(bouguer, node_plate, value, whole_plate, self._in_tile(cells, window))
            resampled = self._resampled(grid, cells, bouguer, window)
            new = np.isfinite(resampled.values) & (gravity.weight == 0) & ~(resampled.rim & self.with_stations)
            row, _ = np.nonzero(new)
            errors = grid_errors(cells, target, target.lat[row], grid.sigma, self.assumed_sigma)
            gravity.put(new, resampled.values[new], weight=1.0, errors=errors, distance=0.0)
            survey[new] = self.first_survey + index
            marine |= new & (grid.only == "sea")
            if lacks_given.any():
                lacking |= new & (area_sums(cells, lacks_given, target) > 0.01)
        return ReducedGrids(gravity, survey, marine, lacking, Texture(*sums.T))

    def _in_tile(self, cells: Lattice, window: Window) -> Mask:
        """Each node of a grid lies in one tile. The offset keeps those on a tile's edge clear of rounding."""
        row, column = self.nodes.position(cells.lat[:, None], cells.lon)
        return window.holds(row + 0.5001, column + 0.5001)

    def _reduced(self, grid: AnomalyGrid, source: Window, cells: Lattice, overlap: bool) -> _OnOwnCells:
        value = grid.source.read(source).astype(float)
        height, mean_square = cell_heights(self.terrain, cells)
        at_nodes = node_heights(self.terrain, cells)
        if grid.points:
            height = at_nodes.copy()
        if grid.only:
            value[beyond_the_coast(grid.only, mean_square, overlap)] = np.nan
        if (off_dem := np.isnan(height)).any():
            row, column = np.nonzero(off_dem)
            lat, lon = cells.lat[row], cells.lon[column]
            height[off_dem] = sample(self.nodes, self.condensed, lambda terrain: terrain.height, lat, lon)
            if grid.convention.needs_height:
                value[off_dem] = np.nan
        wanted = np.isfinite(value) & grid.convention.needs_correction
        at_centre = grid.points | open_sea(mean_square)  # where the correction is smooth
        correction, lacks_given = cell_corrections(self.terrain, self.given_correction, cells, wanted, at_centre)
        density = self.density.on(cells)
        geoid = self._geoid(cells) if grid.convention.kind == "disturbance" else None
        bouguer = self.reduction.bouguer(
            grid.convention, value, cells.lat[:, None], height, density, correction, separation=geoid
        )
        relief = np.where(off_dem | (height <= 0), np.nan, height)
        return _OnOwnCells(bouguer, plate(at_nodes - height, density), value, plate(relief, density), lacks_given)

    def _geoid(self, cells: Lattice) -> Floats:
        geoid = sample(self.nodes, self.model, lambda model: model.terrain_geoid, cells.lat[:, None], cells.lon)
        return geoid + zero_degree(self.model_gm, self.reduction.ellipsoid, cells.lat[:, None], self.w0).geoid

    def _resampled(self, grid: AnomalyGrid, cells: Lattice, bouguer: Floats, window: Window) -> Resampled:
        target = self.nodes.part(window)
        if not is_coarse(grid.source.lattice, self.nodes, self.max_degree):
            return resample(cells, bouguer, target)
        # The model is known up to the job's edge, and is extrapolated by one node for a grid that ends just past it.
        known = nodes_around(self.nodes, cells).clip(self.model.domain)
        reached = self.nodes.part(known.grow(1, 1))
        if grid.points:
            of_model = sample(self.nodes, self.model, _model_bouguer, cells.lat[:, None], cells.lon)
        else:
            model = np.pad(self.model.read(known, _model_bouguer), 1, "reflect", reflect_type="odd")
            of_model = area_sums(reached, model, cells)
        # A cell that reaches farther has no residual: a guess of the model there would pass for the grid's bias.
        of_model[area_sums(reached, np.ones(reached.shape), cells) < 1 - 1e-6] = np.nan
        return resample_coarse(cells, bouguer, of_model, target, self.model.read(window, _model_bouguer))


def _model_bouguer(model: ModelField) -> Floats:
    return model.bouguer_anomaly
