"""From residual Bouguer anomalies to data without systematic errors, and to what its long waves leave.

ℓ − δx − b̂ − ê = ŝ + the remainder, which local collocation takes
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from geoidcore.geoid.choices import half_wave
from geoidcore.geoid.long_waves import LongWaves, refined, separate
from geoidcore.gravity.biases import by_unknown
from geoidcore.gravity.block_means import average_blocks
from geoidcore.gravity.blocks import Blocking, choose_blocking, joined
from geoidcore.gravity.observations import Flown, Observations
from geoidcore.gravity.ties import Ties
from geoidcore.harmonics.chebyshev import chebyshev_nodes, interpolation_matrix
from geoidcore.lattice.lattice import Lattice, cell_of
from geoidcore.lattice.sampling import area_sums, sample_values
from geoidcore.lattice.sphere import arc_length
from geoidcore.lattice.waves import PlaneWaves
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.stokes.spectra import Spectra
from geoidcore.terrain.voids import harmonic_fill

_TOLERANCE = 0.01  # of the shortest wave of ŝ, in the interpolation between heights


@dataclass(frozen=True)
class Adjustment:
    """Places are rows and columns of the cells that were adjusted."""

    cells: Lattice
    blocking: Blocking
    waves: LongWaves
    density_share: float  # δ
    relief: Floats  # H̄ − H_s, on the lattice of the blocks `refined`

    @property
    def remainder_length(self) -> float:
        """The longest covariance of what ŝ leaves, in metres: a quarter of a block, since ŝ has the waves of two."""
        return arc_length(self.blocking.rows * self.cells.dlat) / 4

    def at(self, grid: Floats, row: Floats, column: Floats, method: str = "bicubic") -> Floats:
        """The values of a grid on the lattice of the blocks, or on that `refined`."""
        blocks = self.blocking.lattice(self.cells)
        lat, lon = self.cells.place(row, column)
        return sample_values(blocks if grid.shape == blocks.shape else refined(blocks), grid, lat, lon, method)

    def on(self, grid: Floats, cells: Window) -> Floats:
        """The same on a window of cells. It is bilinear, which keeps a variance positive."""
        row, column = np.arange(cells.row0, cells.row1, 1.0)[:, None], np.arange(cells.col0, cells.col1, 1.0)
        return self.at(grid, row, column, "bilinear")

    def systematic_error(
        self, row: Floats, column: Floats, unknown: Integers, dem_plate: Floats | None = None
    ) -> Floats:
        """b̂ + ê in mGal. Data that has no unknown bias has no correlated error either."""
        correlated = self.at(self.waves.error, row, column)
        if dem_plate is not None:
            correlated += dem_plate * self.at(self.waves.error_per_plate, row, column)
        return by_unknown(self.waves.biases.value, unknown) + correlated * (unknown >= 0)

    def remainder(self, observed: Observations) -> Observations:
        row, column = observed.row, observed.column
        error = self.systematic_error(row, column, observed.unknown, observed.dem_plate)
        return replace(observed, value=observed.value - error - self.at(self.waves.signal, row, column))

    def remainder_aloft(self, lines: Flown) -> Floats:
        """ℓ − b̂ − ŝ at each point's own height."""
        observed, waves = lines.observed, self.waves
        height = _above_smooth_terrain(lines, self.relief, refined(self.blocking.lattice(self.cells)), self.cells)
        at_levels = [self.at(signal, observed.row, observed.column) for signal in waves.signal_aloft]
        signal = np.einsum("pl,lp->p", interpolation_matrix(waves.levels, height), at_levels)
        return observed.value - by_unknown(waves.biases.value, observed.unknown) - signal


def _above_smooth_terrain(lines: Flown, relief: Floats, lattice: Lattice, cells: Lattice) -> Floats:
    """The lines' heights above H_s, to which G₁ brings the data on the ground. relief: H̄ − H_s on the lattice."""
    places = cells.place(lines.observed.row, lines.observed.column)
    return np.maximum(lines.height + sample_values(lattice, relief, *places), 0)


def molodensky_term(
    observed: Observations, biases: Floats, relief: Floats, blocking: Blocking, cells: Lattice
) -> Floats:
    """The means of G₁ = (H̄ − H_s) · D[ℓ] over the blocks. relief: H̄ − H_s on the cells.

    The data lies on the terrain, and it is ℓ + G₁ that has no long waves which the model lacks. Where geology follows
    the relief, G₁ has a mean. That needs only a rough grid of ℓ, on parts of the blocks.
    """
    blocks = blocking.lattice(cells)
    parts = refined(refined(blocks))
    places = zip((observed.row, observed.column), blocking, strict=True)
    index = np.ravel_multi_index([4 + (4 * cell_of(place) + 2) // side for place, side in places], parts.shape)
    unbiased = observed.value - by_unknown(biases, observed.unknown)
    total, count = (np.bincount(index, weights, parts.whole.size).reshape(parts.shape) for weights in (unbiased, None))
    waves = PlaneWaves(parts)
    spectrum = waves.spectrum(harmonic_fill(total / np.where(count, count, np.nan)))
    gradient = waves.fields(lambda wavenumber: wavenumber * spectrum, parts.whole)
    return area_sums(parts, area_sums(cells, relief, parts) * gradient, blocks)


def adjust(
    observed: Observations,
    cells: Lattice,
    spectra: Spectra,
    ties: Ties,
    relief: Floats,
    floor_error: Floats,
    lines: Flown | None = None,
) -> Adjustment:
    """On the cells, relief is H̄ − H_s in metres, and floor_error what the floor itself may be off by, in mGal."""
    everything = [observed, *([lines.observed] if lines else [])]
    places = np.hstack([(part.row, part.column) for part in everything])
    blocking = choose_blocking(places[0], places[1], cells, arc_length(half_wave(spectra.max_degree)))
    lattice = blocking.lattice(cells)
    term, fine = molodensky_term(observed, ties.bias, relief, blocking, cells), refined(lattice)
    # Without data on the ground there is no G₁, and the signal stays on the terrain.
    parts, levels, relief = [], np.empty(0), area_sums(cells, relief, fine) * bool(observed.value.size)
    if observed.value.size:
        blocks, shares = average_blocks(observed, cells, blocking, ties.bias)
        # The term is good to about a quarter of its size.
        at_blocks = term[blocks.row, blocks.column]
        parts.append((replace(blocks, value=blocks.value + at_blocks, common_error=at_blocks / 4), shares))
    if lines:
        height = _above_smooth_terrain(lines, relief, fine, cells)
        parts.append(average_blocks(lines.observed, cells, blocking, ties.bias, height))
        levels = chebyshev_nodes(height, math.pi / arc_length(blocking.rows * cells.dlat), _TOLERANCE)
    blocks, shares = joined(parts)
    of_floor = area_sums(cells, floor_error**2, lattice)[blocks.row, blocks.column]
    waves = separate(
        replace(blocks, noise_variance=blocks.noise_variance + of_floor), shares, lattice, spectra, ties, levels
    )
    term = sample_values(lattice, term, *lattice.nearest_within(fine.lat[:, None], fine.lon), "bicubic")
    return Adjustment(cells, blocking, replace(waves, signal=waves.signal - term), ties.density_share, relief)
