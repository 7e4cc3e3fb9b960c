"""Mean heights beyond the DEM, and the smooth terrain that a global model holds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geoidcore.geoid.continuation import vertical_gradients
from geoidcore.gravity.gridding import data_weight, reach_without_dem
from geoidcore.gravity.reductions import plate
from geoidcore.gravity.stations import Stations, surface_height
from geoidcore.lattice.lattice import Lattice, Limits
from geoidcore.lattice.sampling import sample_values
from geoidcore.lattice.sphere import cell_sides, halo
from geoidcore.lattice.window import Window, extended
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.reference.constants import MEAN_RADIUS, MGAL, G
from geoidcore.stokes.convolution import convolve
from geoidcore.stokes.stencils import low_pass_stencil
from geoidcore.terrain.relief import Terrain
from geoidcore.terrain.voids import fill_voids

_FILTER_WAVES = 4.0  # of the model's shortest, in the radius of the low-pass filter
_STRIP = 300_000  # nodes that are integrated at once
_HALF_GAIN = 0.95  # of the degree: where one pass must halve a wave, for two to halve it at the degree itself


@dataclass(frozen=True)
class SmoothTerrain:
    """The terrain that the model holds, and that which the stations resolve. Corrections are in mGal."""

    height: Floats  # H_s
    correction: Floats  # c_s, its own terrain correction
    local_height: Floats  # H_m, the mean terrain over the stations' spacing
    local_correction: Floats  # c_m
    cell_correction: Floats  # that of the cells' mean heights
    relief_gradient: Floats  # D[H_m − H_s]
    far_correction: Floats  # what the correction of the terrain above H_s lacks beyond the terrain radius

    @staticmethod
    def flat(shape: tuple[int, int]) -> "SmoothTerrain":
        return SmoothTerrain(*(np.zeros(shape) for _ in range(7)))

    def terrain_effects(self, height: Floats, correction: Floats, density: Floats, smooth_density: float) -> Floats:
        """The two parts of a residual Bouguer anomaly that rest on the density, in mGal, along a last axis.

            x₁ = 2πGρ(H − H_m) − (c − c_m)          x₂ = 2πG(ρH_m − ρ_s H_s) − (c_m − c_s)

        The first is from a place's height above or below the mean terrain, and the second from wider relief.
        """
        local = plate(self.local_height, density) - self.local_correction
        smooth = plate(self.height, smooth_density) - self.correction
        return np.stack([plate(height, density) - correction - local, local - smooth], axis=-1)


class Base(NamedTuple):
    """The smooth terrain as the surface on which the `rtm` scheme evaluates the model. `helmert` has none."""

    height: Floats
    density: float


class SpotHeights(NamedTuple):
    """The stations that may stand in cells beyond the DEM, where their heights are all that is known of the terrain."""

    row: Integers  # of each one's cell
    column: Integers
    height: Floats  # m; NaN for one that does not count


def spot_heights(
    stations: Stations, terrain: Terrain | None, nodes: Lattice, window: Window, depressions: tuple[Limits, ...]
) -> tuple[Integers, SpotHeights]:
    """Which stations those are, and their heights in cells that are counted from the window's corner."""
    on_dem = terrain.holds_cells(nodes, stations.row, stations.column) if terrain else np.zeros(len(stations), bool)
    spots = stations[~on_dem]
    height = surface_height(spots.height, spots.lat, spots.lon, depressions)
    return np.flatnonzero(~on_dem), SpotHeights(spots.row - window.row0, spots.column - window.col0, height)


def continued_heights(mean_height: Floats, row: Integers, column: Integers, station_height: Floats) -> Floats:
    """H̄ in every cell. Where the DEM gives NaN it is the mean height of the cell's stations, and interpolated between.

    row, column: of each station's cell.
    """
    off_dem = np.isnan(mean_height)
    if not off_dem.any():
        return mean_height
    known = np.isfinite(station_height)
    cell = np.ravel_multi_index((row[known], column[known]), off_dem.shape)
    total = np.bincount(cell, station_height[known], off_dem.size).reshape(off_dem.shape)
    count = np.bincount(cell, None, off_dem.size).reshape(off_dem.shape)
    height = np.where(off_dem, total / np.where(count, count, np.nan), mean_height)
    return np.nan_to_num(fill_voids(height, max(height.shape).bit_length()))


def height_fade(on_dem: Mask, row: Integers, column: Integers, cell: tuple[float, float]) -> Floats:
    """The share of the stations' heights that each cell takes in a job without a DEM; otherwise one.

    They fade to zero beyond the survey's reach, which leaves the global model as it is. cell: length and width, m.
    """
    from scipy.ndimage import distance_transform_edt

    if on_dem.any() or not row.size:
        return np.broadcast_to(1.0, on_dem.shape)
    empty = np.ones(on_dem.shape, bool)
    empty[row, column] = False
    radius = math.hypot(row.std() * cell[0], column.std() * cell[1])
    return data_weight(distance_transform_edt(empty, cell), reach_without_dem(radius, cell))


def guessed_heights(mean_height: Floats, spots: SpotHeights, cell: tuple[float, float]) -> tuple[Floats, Floats]:
    """The `continued_heights`, and their `height_fade`."""
    return continued_heights(mean_height, *spots), height_fade(np.isfinite(mean_height), spots.row, spots.column, cell)


def low_pass(values: Floats, lattice: Lattice, degree: int) -> Floats:
    """The spherical harmonic degrees up to n of a field. Its edge is repeated beyond the lattice.

    What one pass of the filter takes from the long waves, a second one over the rest gives back: F = 2F₁ − F₁². So the
    long waves pass to a part in ten thousand, and none of them is taken for an error of the gravity data.
    """
    once = _filtered(values, lattice, degree)
    return once + _filtered(values - once, lattice, degree)


def _filtered(values: Floats, lattice: Lattice, degree: int) -> Floats:
    """F₁[f] = ∬ f Σₖ (2k + 1)/(4π) Pₖ(cos ψ) dσ, faded out in a cap. It works on block means, ten to a wave."""
    cap = math.radians(min(_FILTER_WAVES * 360 / degree, 20))
    rows, columns = (max(1, math.floor(min(36 / degree, 1) / step)) for step in (lattice.dlat, lattice.dlon))
    means = np.pad(values, [(0, -lattice.rows % rows), (0, -lattice.columns % columns)], mode="edge")
    means = means.reshape(len(means) // rows, rows, -1, columns).mean(axis=(1, 3))
    south, west = lattice.south + lattice.dlat * (rows - 1) / 2, lattice.west + lattice.dlon * (columns - 1) / 2
    blocks = Lattice(south, west, lattice.dlat * rows, lattice.dlon * columns, *means.shape)
    globe = blocks.inside(-90, 90, blocks.centre_lon - 170, blocks.centre_lon + 170)
    wanted = blocks.whole.grow(2, 2).clip(globe)
    padded = wanted.grow(*halo(blocks, wanted, cap)).clip(globe)
    stencil, filtered = low_pass_stencil(round(_HALF_GAIN * degree), cap), np.empty(wanted.shape)
    for strip, outer in _strips(blocks, wanted, padded, cap):
        stack = np.stack([extended(means, blocks.whole, outer), np.ones(outer.shape)])
        total, gain = convolve(stack, blocks.part(outer), strip.relative_to(outer), stencil)
        filtered[strip.within(wanted)] = total / gain
    return sample_values(blocks.part(wanted), filtered, lattice.lat[:, None], lattice.lon, "bicubic")


def _strips(lattice: Lattice, wanted: Window, known: Window, cap: float) -> Iterator[tuple[Window, Window]]:
    """Bands of the wanted rows, which bound the memory of an integral, each with the known rows that its caps reach."""
    margin, _ = halo(lattice, wanted, cap)
    for strip in wanted.tiles(max(_STRIP // wanted.shape[1], 2 * margin), wanted.shape[1]):
        yield strip, known.clip(known._replace(row0=strip.row0 - margin, row1=strip.row1 + margin))


def linear_terrain_correction(
    height: Floats, gradient: Floats, square_gradient: Floats, density: Floats | float
) -> Floats:
    """c = (Gρ/2) ∬ (H(Q) − H(P))²/l³ dS = πGρ (2H · D[H] − D[H²]), which holds on gentle slopes.

    Moritz 1980, Advanced Physical Geodesy.
    """
    return math.pi * G * density / MGAL * (2 * height * gradient - square_gradient)


def far_correction(residual_height: Floats, density: Floats, radius: float, degree: int) -> Floats:
    """2πGρ (H̄ − H_s)²/r in mGal: on average, what the residual terrain adds to c from beyond the radius r.

    Waves that are longer than r add only their whole correction, so r counts as no less than R/2n.
    """
    return plate(residual_height**2 / math.hypot(radius, MEAN_RADIUS / (2 * degree)), density)


def local_mean_height(height: Floats, spacing: float, cell: tuple[float, float]) -> Floats:
    """H_m = 2G[H̄] − G[G[H̄]]. The Gaussian G has half the stations' spacing, so H_m has the waves that they resolve."""
    from scipy.ndimage import gaussian_filter

    sigma = [spacing / 2 / side for side in cell]
    once = gaussian_filter(height, sigma, mode="nearest")
    return 2 * once - gaussian_filter(once, sigma, mode="nearest")


def smooth_terrain(
    height: Floats,
    density: Floats,
    on_dem: Mask,
    lattice: Lattice,
    degree: int,
    smooth_density: float,
    radius: float,
    spacing: float = 0.0,
) -> SmoothTerrain:
    """H_s = low-pass(ρH̄)/ρ_s: the terrain's mass up to the model's degree, as rock of the one density ρ_s.

    It is the reference surface of a residual terrain model (Forsberg 1984). spacing: of the stations, m; zero if none.
    """
    smooth = low_pass(height * density, lattice, degree) / smooth_density
    local = local_mean_height(height, spacing, cell_sides(lattice)) if spacing else height
    terrain = replace(SmoothTerrain.flat(lattice.shape), height=smooth, local_height=local)
    for strip, outer in _strips(lattice, lattice.whole, lattice.whole, radius / MEAN_RADIUS):
        here, around = strip.within(lattice.whole), outer.within(lattice.whole)
        fields = [surface[around] ** power for surface in (smooth, local, height) for power in (1, 2)]
        found = vertical_gradients(fields, on_dem[around], lattice.part(outer), strip.relative_to(outer), radius)
        of_smooth, of_local, of_cells = zip(found[::2], found[1::2], strict=True)
        terrain.correction[here] = linear_terrain_correction(smooth[here], *of_smooth, smooth_density)
        terrain.local_correction[here] = linear_terrain_correction(local[here], *of_local, density[here])
        terrain.cell_correction[here] = linear_terrain_correction(height[here], *of_cells, density[here])
        to_own_rock = smooth_density / density[here]
        terrain.relief_gradient[here] = of_local[0] - of_smooth[0] * to_own_rock
        residual = height[here] - smooth[here] * to_own_rock
        terrain.far_correction[here] = on_dem[here] * far_correction(residual, density[here], radius, degree)
    return terrain
