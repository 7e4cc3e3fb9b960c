"""The residual anomaly on the job's cells."""

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.continuation import GRADIENT_RADIUS
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.remove import Residual, remove
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.job.stages.topography import base_in
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import around
from geoidcore.lattice.window import Window
from geoidcore.terrain.cells import Density
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


class Remove(Stage[Residual]):
    label = "residual anomalies"
    nodes: Lattice
    terrain_radius: float
    density: Density
    gravity: Tiles[GriddedGravity]
    condensed: Tiles[CondensedTerrain]
    model: Tiles[ModelField]
    base: Tiles[SmoothTerrain] | None

    def compute(self, window: Window) -> Residual:
        outer = around(self.nodes, window, max(self.terrain_radius, GRADIENT_RADIUS)).clip(self.gravity.domain)
        lattice = self.nodes.part(outer)
        bouguer, weight = self.gravity.read(outer, lambda gravity: (gravity.bouguer_anomaly, gravity.weight))
        return remove(
            lattice,
            window.relative_to(outer),
            bouguer=bouguer,
            weight=weight,
            terrain=self.condensed.read(outer),
            density=self.density.on(lattice),
            model_faye=self.model.read(outer, lambda model: model.faye_anomaly),
            model_gradient=self.model.read(window, lambda model: model.vertical_gradient),
            base=base_in(outer, self.base, self.density),
            terrain_radius=self.terrain_radius,
        )
