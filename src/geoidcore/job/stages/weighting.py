"""The kernel that suits the errors which the data has shown, and what it is expected to leave."""

import math
from dataclasses import dataclass

from geoidcore.geoid.choices import Choice, auto_kernel
from geoidcore.geoid.long_waves import long_wave_variance
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.uncertainty import ErrorBudget, error_budget
from geoidcore.geoid.weighting import estimated_spectra, gridding_power, scaled_model
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.job.stages.adjustment import Adjusted
from geoidcore.reference.arrays import Floats
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.window import Window
from geoidcore.stokes.kernels import Kernel, make_kernel
from geoidcore.stokes.spectra import Spectra
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class Weighting:
    chosen: int  # which of the choices
    kernel: Kernel
    budget: ErrorBudget
    long_wave_variance: Floats  # of the geoid, m², on the lattice of the blocks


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
        sizes = adjustment.waves.sizes.mean(axis=0)
        weight, power, distance = self.gravity.read(
            window, lambda gravity: (gravity.weight, gravity.errors.power, gravity.data_distance)
        )
        signal_variance = adjustment.on(adjustment.waves.signal_variance, window.relative_to(self.adjusted.domain))
        power = gridding_power(power, signal_variance, distance)
        anomaly = self.residual.read(window, lambda residual: residual.anomaly)
        estimated = estimated_spectra(self.spectra, adjustment.waves, anomaly, weight, power)
        choice = auto_kernel(self.choices, math.degrees(self.cap), self.taper, self.coverage, estimated)
        kernel = make_kernel(choice.kernel, choice.degree, self.cap, self.taper, self.spectra)
        transfer = kernel.transfer(self.spectra.top_degree)
        lattice = adjustment.blocking.lattice(adjustment.cells)
        region = adjustment.blocking.around(self.nodes.whole.relative_to(self.adjusted.domain))
        return Weighting(
            chosen=self.choices.index(choice),
            kernel=kernel,
            budget=error_budget(transfer, scaled_model(self.spectra, sizes)),
            long_wave_variance=long_wave_variance(adjustment.waves, lattice, region, self.spectra, transfer),
        )
