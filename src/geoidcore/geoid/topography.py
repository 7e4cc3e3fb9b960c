"""Mean heights beyond the DEM, and the smooth terrain that a global model holds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.geoid.continuation import vertical_gradients
from geoidcore.reference.arrays import Floats, Integers, Mask
from geoidcore.reference.constants import MGAL, G
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.sampling import sample_values
from geoidcore.reference.sphere import halo
from geoidcore.reference.window import extended
from geoidcore.stokes.convolution import convolve
from geoidcore.stokes.stencils import low_pass_stencil
from geoidcore.terrain.voids import fill_voids

_FILTER_WAVES = 2.5  # of the model's shortest, in the radius of the low-pass filter


@dataclass(frozen=True)
class SmoothTerrain:
    height: Floats  # H_s
    correction: Floats  # its own terrain correction

    @staticmethod
    def flat(shape: tuple[int, int]) -> "SmoothTerrain":
        return SmoothTerrain(np.zeros(shape), np.zeros(shape))


class Base(NamedTuple):
    """The smooth terrain as the surface on which the `rtm` scheme evaluates the model. `helmert` has none."""

    height: Floats
    density: float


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


def low_pass(values: Floats, lattice: Lattice, degree: int) -> Floats:
    """The spherical harmonic degrees up to n of a field: ∬ f Σₖ (2k + 1)/(4π) Pₖ(cos ψ) dσ, faded out in a cap.

    It works on block means, which go on unchanged beyond the lattice. They alias a little of the degrees near 6n.
    """
    cap = math.radians(min(_FILTER_WAVES * 360 / degree, 20))
    rows, columns = (max(1, math.floor(min(60 / degree, 1) / step)) for step in (lattice.dlat, lattice.dlon))
    values = np.pad(values, [(0, -lattice.rows % rows), (0, -lattice.columns % columns)], mode="edge")
    means = values.reshape(len(values) // rows, rows, -1, columns).mean(axis=(1, 3))
    south, west = lattice.south + lattice.dlat * (rows - 1) / 2, lattice.west + lattice.dlon * (columns - 1) / 2
    blocks = Lattice(south, west, lattice.dlat * rows, lattice.dlon * columns, *means.shape)
    globe = blocks.inside(-90, 90, blocks.centre_lon - 170, blocks.centre_lon + 170)
    wanted = blocks.whole.grow(2, 2).clip(globe)
    padded = wanted.grow(*halo(blocks, wanted, cap)).clip(globe)
    stack = np.stack([extended(means, blocks.whole, padded), np.ones(padded.shape)])
    filtered, gain = convolve(stack, blocks.part(padded), wanted.relative_to(padded), low_pass_stencil(degree, cap))
    return sample_values(blocks.part(wanted), filtered / gain, lattice.lat[:, None], lattice.lon, "bicubic")


def linear_terrain_correction(height: Floats, density: float, known: Mask, lattice: Lattice, radius: float) -> Floats:
    """c = (Gρ/2) ∬ (H(Q) − H(P))²/l³ dS = πGρ (2H · D[H] − D[H²]), which holds on gentle slopes.

    Moritz 1980, Advanced Physical Geodesy. The integral takes the known cells within the radius.
    """
    of_height, of_square = vertical_gradients([height, height**2], known, lattice, lattice.whole, radius)
    return math.pi * G * density / MGAL * (2 * height * of_height - of_square)


def smooth_terrain(
    height: Floats, density: Floats, on_dem: Mask, lattice: Lattice, degree: int, smooth_density: float, radius: float
) -> SmoothTerrain:
    """H_s = low-pass(ρH̄)/ρ_s: the terrain's mass up to the model's degree, as rock of the one density ρ_s.

    It is the reference surface of a residual terrain model (Forsberg 1984).
    """
    smooth = low_pass(height * density, lattice, degree) / smooth_density
    return SmoothTerrain(smooth, linear_terrain_correction(smooth, smooth_density, on_dem, lattice, radius))
