"""Gravity grids as Bouguer anomalies on the job's own cells."""

from functools import partial

from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.grid_reduction import (
    OnOwnCells,
    ReducedGrids,
    fill_empty_cells,
    model_in_cells,
    reduce_grid,
    turns_of,
)
from geoidcore.gravity.grids import (
    AnomalyGrid,
    Resampled,
    is_coarse,
    resample,
    resample_coarse,
)
from geoidcore.gravity.reductions import Reduction
from geoidcore.gravity.texture import texture
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.job.stages.cover import CoverField
from geoidcore.job.stages.sampling import sample
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.lattice.windowed import Windowed, nodes_around, source_window
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.terrain.cells import Density
from geoidcore.terrain.relief import Terrain
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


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
    cover: CoverField | None
    smooth: Tiles[SmoothTerrain]
    model: Tiles[ModelField]

    def compute(self, window: Window) -> ReducedGrids:
        target, merged = self.nodes.part(window), ReducedGrids.empty(window.shape, len(self.grids))
        for index, overlap in turns_of(self.grids, self.with_stations):
            grid = self.grids[index]
            if not (source := source_window(grid.source.lattice, target)).size:
                continue
            cells = grid.source.lattice.part(source).turned_to(self.nodes.centre_lon)
            bouguer, node_plate, value, whole_plate, lacks_given = self._reduced(grid, source, cells, overlap)
            if not overlap:
                found = texture(bouguer, node_plate, value, whole_plate, self._in_tile(cells, window))
                for sums, own in zip(merged.texture, found, strict=True):
                    sums[index] = own
            resampled, survey = self._resampled(grid, cells, bouguer, window), self.first_survey + index
            fill_empty_cells(
                merged, target, grid, survey, cells, resampled, lacks_given, self.assumed_sigma, self.with_stations
            )
        return merged

    def _in_tile(self, cells: Lattice, window: Window) -> Mask:
        """Each node of a grid lies in one tile. The offset keeps those on a tile's edge clear of rounding."""
        row, column = self.nodes.position(cells.lat[:, None], cells.lon)
        return window.holds(row + 0.5001, column + 0.5001)

    def _reduced(self, grid: AnomalyGrid, source: Window, cells: Lattice, overlap: bool) -> OnOwnCells:
        return reduce_grid(
            grid,
            grid.source.read(source).astype(float),
            cells,
            overlap,
            self.reduction,
            self.terrain,
            self.given_correction,
            self.density,
            height_off_dem=partial(sample, self.nodes, self.smooth, lambda smooth: smooth.mean_height),
            geoid=self._geoid,
            cover=self.cover.anomaly if self.cover else None,
            cover_cells=self.cover.cells if self.cover else cells,
        )

    def _geoid(self, lat: Floats, lon: Floats) -> Floats:
        geoid = sample(self.nodes, self.model, lambda model: model.terrain_geoid, lat, lon)
        return geoid + zero_degree(self.model_gm, self.reduction.ellipsoid, lat, self.w0).geoid

    def _resampled(self, grid: AnomalyGrid, cells: Lattice, bouguer: Floats, window: Window) -> Resampled:
        target = self.nodes.part(window)
        if not is_coarse(grid.source.lattice, self.nodes, self.max_degree):
            return resample(cells, bouguer, target)
        known = nodes_around(self.nodes, cells).clip(self.model.domain)
        at_nodes = (
            sample(self.nodes, self.model, _model_bouguer, cells.lat[:, None], cells.lon) if grid.points else None
        )
        of_model = model_in_cells(self.model.read(known, _model_bouguer), self.nodes.part(known), cells, at_nodes)
        return resample_coarse(cells, bouguer, of_model, target, self.model.read(window, _model_bouguer))


def _model_bouguer(model: ModelField) -> Floats:
    return model.bouguer_anomaly
