"""The kernel, and the draws of the errors that it leaves, with the floor's own where there is no data."""

from geoidcore.estimation.plane import Plane
from geoidcore.estimation.propagation import geoid_errors
from geoidcore.geoid.choices import half_wave
from geoidcore.geoid.error_draws import ErrorDraws, draws_lattice, on_lattice, with_floor
from geoidcore.geoid.floor import masses_known
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.job.stages.estimation import Estimated
from geoidcore.job.stages.sampling import sample_linearly
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import arc_length, cell_sides
from geoidcore.lattice.window import Window
from geoidcore.stokes.kernels import Kernel, Recipe
from geoidcore.stokes.spectra import Spectra
from geoidcore.terrain.means import CellHeights
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


class MakeKernel(Stage[Kernel]):
    label = "Stokes kernel"
    recipe: Recipe
    spectra: Spectra
    estimated: Tiles[Estimated]

    def compute(self, window: Window) -> Kernel:
        return self.estimated.whole().estimate.errors.kernel(self.recipe, self.spectra)


class DrawErrors(Stage[ErrorDraws]):
    label = "error budget"
    nodes: Lattice
    spectra: Spectra
    rtm: bool
    has_bed: bool
    heights: Tiles[CellHeights]
    estimated: Tiles[Estimated] | None
    kernel: Tiles[Kernel] | None
    gravity: Tiles[GriddedGravity] | None

    def compute(self, window: Window) -> ErrorDraws:
        from scipy.ndimage import uniform_filter

        lattice, cells = draws_lattice(self.nodes, self.spectra.max_degree), self.nodes.part(window)
        unmodelled = 1.0 - self.rtm * masses_known(
            self.heights.read(window, lambda cells: cells.mean_square), self.has_bed
        )
        if self.gravity:
            # The data makes up for the terrain only where it covers the waves that the model lacks.
            size = [round(2 * arc_length(half_wave(self.spectra.max_degree)) / side) | 1 for side in cell_sides(cells)]
            covered = uniform_filter(self.gravity.read(window, lambda gravity: gravity.weight), size)
            unmodelled *= (1 - covered).clip(0, 1).round(6)
        unmodelled = sample_linearly(cells, unmodelled, lattice.lat[:, None], lattice.lon)
        given = None
        if self.estimated and self.kernel:
            estimated, transfer = self.estimated.whole(), self.kernel.whole().transfer(self.spectra.top_degree)
            errors = geoid_errors(estimated.estimate.errors, transfer)
            given = on_lattice(errors, Plane.of(self.nodes), lattice, estimated.height_variance)
        return with_floor(given, self.spectra, lattice, unmodelled)
