"""From the estimation to Bouguer anomalies on the job's cells."""

import numpy as np

from geoidcore.estimation.gridding import Signal
from geoidcore.estimation.plane import Plane
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.observed import density_effect
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.grid_reduction import ReducedGrids
from geoidcore.gravity.gridding import (
    FARTHEST,
    GriddedGravity,
    data_weight,
    fade_distance,
    mountain,
    reach_without_dem,
)
from geoidcore.job.stages.estimation import Estimated
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.neighbours import PointTree
from geoidcore.lattice.sphere import cell_sides
from geoidcore.lattice.window import Window
from geoidcore.terrain.cells import Density
from geoidcore.terrain.means import CellHeights
from geoidcore.tiling.stage import Stage, shared
from geoidcore.tiling.tiles import Tiles


class GridGravity(Stage[GriddedGravity]):
    label = "gridding"
    nodes: Lattice
    half_wave: float  # the model's shortest, m
    density: Density
    estimated: Tiles[Estimated]
    grids: Tiles[ReducedGrids] | None
    heights: Tiles[CellHeights]
    smooth: Tiles[SmoothTerrain]
    model: Tiles[ModelField]

    @shared
    def _held(self) -> tuple[Signal, PointTree, float]:
        """The signal, which keeps its own tree; the points of data; and their rms distance from their centre."""
        estimated = self.estimated.whole()
        radius = float(np.sqrt(estimated.places.var(axis=0).sum())) if estimated.places.size else 0.0
        _ = estimated.estimate.signal.tree
        return estimated.estimate.signal, PointTree(estimated.places), radius

    def compute(self, window: Window) -> GriddedGravity:
        estimated, (signal, points, radius), cells = self.estimated.whole(), self._held, self.nodes.part(window)
        # Counted from the job's corner, a node has the same last digit in any tile, and the same nearest sites.
        row, column = np.arange(window.row0, window.row1)[:, None], np.arange(window.col0, window.col1)
        position = Plane.of(self.nodes).position(*self.nodes.place(row, column))
        gravity, wanted = GriddedGravity.empty(window.shape), np.ones(window.shape, bool)
        if self.grids and estimated.grid_error.size:
            gravity = self.grids.read(window, lambda grids: grids.gravity)
            wanted = np.isnan(error := estimated.grid_error[window.within(self.estimated.domain)])
            gravity.bouguer_anomaly[~wanted] -= error[~wanted]
        on_dem = np.isfinite(self.heights.read(window, lambda heights: heights.mean))
        residual, variance = signal.at(position[wanted])
        reach = reach_without_dem(radius, cell_sides(self.nodes))
        distance = points.distance(position[wanted])
        weight = data_weight(distance, fade_distance(self.half_wave, on_dem[wanted], reach))
        effect = density_effect(self.smooth.read(window), on_dem, cells, self.density)[wanted]
        # Far from the data the floor stands alone. Beyond the DEM the signal ends with the heights that it rests on.
        residual *= np.where(on_dem[wanted], data_weight(distance, FARTHEST / 2), weight)
        figures = estimated.estimate.figures
        residual += weight * figures.density_share * effect
        residual += ~on_dem[wanted] * figures.dem_offset_found * mountain(distance, radius, reach, self.half_wave)
        bouguer = self.model.read(window, lambda model: model.bouguer_anomaly)[wanted] + residual
        gravity.put(wanted, bouguer, weight, np.sqrt(variance), np.where(np.isfinite(distance), distance, np.nan))
        return gravity
