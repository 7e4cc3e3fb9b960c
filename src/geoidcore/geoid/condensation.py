"""Helmert's second condensation, which turns the terrain into a layer at sea level."""

import math
from dataclasses import dataclass

import numpy as np

from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.reference.constants import MEAN_RADIUS, MGAL, G
from geoidcore.terrain.means import CellHeights


@dataclass(frozen=True)
class CondensedTerrain:
    """On the cells of a lattice."""

    height: Floats  # H̄, also beyond the DEM
    on_dem: Mask
    potential: Floats  # V
    smoothed_potential: Floats  # Ṽ


def condensation_potential(mean_square_height: Floats, density: Floats | float) -> Floats:
    """V = πGρ · mean(H²): the potential that condensation takes away outside the terrain.

    Heiskanen and Moritz 1967, chapter 3.
    """
    return math.pi * G * density * mean_square_height


def smoothed(potential: Floats) -> Floats:
    """Ṽ: V without the waves that a grid cannot differentiate and integrate alike.

    Two running means of five cells along each axis are nearly a Gaussian of two cells' standard deviation.
    """
    for _ in range(4):
        padded = np.pad(potential, ((2, 2), (0, 0)), mode="edge")
        potential = (padded[:-4] + padded[1:-3] + padded[2:-2] + padded[3:-1] + padded[4:]).T / 5
    return potential


def secondary_indirect_effect(potential: Floats) -> Floats:
    """δΔg = −2V/R: the free-air change of gravity from the geoid to the cogeoid, which lies V/γ higher.

    Heiskanen and Moritz 1967, chapter 3.
    """
    return -2 * potential / (MEAN_RADIUS * MGAL)


def condense(cells: CellHeights, height: Floats, density: Floats) -> CondensedTerrain:
    """cells: the DEM's means. height: H̄, continued beyond the DEM, where a cell is taken as flat."""
    on_dem = np.isfinite(cells.mean)
    potential = condensation_potential(np.where(on_dem, cells.mean_square, height**2), density)
    return CondensedTerrain(height, on_dem, potential, smoothed(potential))
