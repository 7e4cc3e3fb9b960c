"""The global model on the job's cells."""

import numpy as np

from geoidcore.geoid.floor import RockField
from geoidcore.geoid.global_model import ModelField, model_field
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.harmonics.model import Model
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.reference.ellipsoid import Ellipsoid
from geoidcore.terrain.means import CellHeights
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


class SynthesizeModel(Stage[ModelField]):
    label = "global model"
    nodes: Lattice
    model: Model
    ellipsoid: Ellipsoid
    w0: float
    smooth_density: float
    heights: Tiles[CellHeights]
    smooth: Tiles[SmoothTerrain]
    rock: Tiles[RockField] | None

    def compute(self, window: Window) -> ModelField:
        smooth, lattice = self.smooth.read(window), self.nodes.part(window)
        rock = self.rock.read(window) if self.rock else None
        on_dem = np.isfinite(self.heights.read(window, lambda cells: cells.mean))
        return model_field(self.model, self.ellipsoid, self.w0, lattice, smooth, self.smooth_density, rock, on_dem)
