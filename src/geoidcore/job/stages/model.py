"""The global model on the job's cells."""

from geoidcore.geoid.global_model import ModelField, model_field
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.harmonics.model import Model
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.reference.ellipsoid import Ellipsoid
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


class SynthesizeModel(Stage[ModelField]):
    label = "global model"
    nodes: Lattice
    model: Model
    ellipsoid: Ellipsoid
    w0: float
    rtm: bool
    smooth_density: float
    smooth: Tiles[SmoothTerrain]

    def compute(self, window: Window) -> ModelField:
        smooth, lattice = self.smooth.read(window), self.nodes.part(window)
        return model_field(self.model, self.ellipsoid, self.w0, lattice, smooth, self.smooth_density, self.rtm)
