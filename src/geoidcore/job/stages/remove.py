"""The residual anomaly on the job's cells."""

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.continuation import GRADIENT_RADIUS
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.remove import Residual, above_floor, after_condensation
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.gravity.reductions import plate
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
    floor: Tiles[SmoothTerrain] | None  # its terrain; None under helmert

    def compute(self, window: Window) -> Residual:
        radius = GRADIENT_RADIUS if self.floor else max(self.terrain_radius, GRADIENT_RADIUS)
        outer = around(self.nodes, window, radius).clip(self.gravity.domain)
        lattice = self.nodes.part(outer)
        bouguer, weight = self.gravity.read(outer, lambda gravity: (gravity.bouguer_anomaly, gravity.weight))
        model_bouguer = self.model.read(outer, lambda model: model.bouguer_anomaly)
        residual = bouguer - model_bouguer
        if self.floor:
            height = self.condensed.read(window, lambda terrain: terrain.height)
            misplaced = height - self.floor.read(window, lambda terrain: terrain.mean_height)
            density = self.density.on(self.nodes.part(window))
            return above_floor(lattice, window.relative_to(outer), residual, height, plate(misplaced, density))
        return after_condensation(
            lattice,
            window.relative_to(outer),
            residual=residual,
            model_bouguer=model_bouguer,
            weight=weight,
            terrain=self.condensed.read(outer),
            density=self.density.on(lattice),
            model_anomaly=self.model.read(outer, lambda model: model.anomaly),
            model_gradient=self.model.read(window, lambda model: model.vertical_gradient),
            terrain_radius=self.terrain_radius,
        )
