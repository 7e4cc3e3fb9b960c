"""The kernel that suits the errors which the data has shown, and what it is expected to leave."""

from geoidcore.geoid.choices import Choice
from geoidcore.geoid.observed import Adjusted
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.weighting import Weighting, estimated_spectra, gridding_power, weigh
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.stokes.spectra import Spectra
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


class ChooseKernel(Stage[Weighting]):
    label = "kernel and error budget"
    nodes: Lattice
    choices: tuple[Choice, ...]
    cap: float  # radians
    taper: int
    coverage: Floats  # of each ring of the cap
    spectra: Spectra
    adjusted: Tiles[Adjusted]
    gravity: Tiles[GriddedGravity]
    residual: Tiles[Residual]

    def compute(self, window: Window) -> Weighting:
        adjustment = self.adjusted.whole().adjustment
        weight, power, distance = self.gravity.read(
            window, lambda gravity: (gravity.weight, gravity.errors.power, gravity.data_distance)
        )
        signal_variance = adjustment.on(adjustment.waves.signal_variance, window.relative_to(self.adjusted.domain))
        power = gridding_power(power, signal_variance, distance)
        anomaly = self.residual.read(window, lambda residual: residual.anomaly)
        estimated = estimated_spectra(
            self.spectra, adjustment.waves, anomaly, weight, power, self.nodes.whole.within(window)
        )
        region = self.nodes.whole.relative_to(self.adjusted.domain)
        return weigh(adjustment, region, estimated, self.spectra, self.choices, self.cap, self.taper, self.coverage)
