"""The residual anomaly on the geoid. ℓ = B − B_GM is what the data adds to the floor.

    rtm         Δg_res = ℓ + H̄ · D[ℓ]
    helmert     Δg_res = B + 2πGρH̄ − Δg_GM + H̄ · D[B] + D[Ṽ] − 2(V − Ṽ)/R

Helmert's scheme condenses data and model alike, so the terrain goes through Stokes's integral with the data.
"""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain, secondary_indirect_effect
from geoidcore.geoid.continuation import (
    downward_continuation,
    residual_gradient,
    vertical_gradients,
)
from geoidcore.gravity.reductions import plate
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MGAL


@dataclass(frozen=True)
class Residual:
    anomaly: Floats  # Δg_res, which Stokes's integral takes
    bouguer_anomaly: Floats  # what is continued to the geoid: ℓ, or under helmert all of B
    vertical_gradient: Floats  # D of that
    terrain_weight: Floats  # of the terms that the terrain adds


def above_floor(lattice: Lattice, window: Window, residual: Floats, height: Floats, misplaced: Floats) -> Residual:
    """residual: ℓ. The other two are given in the window alone.

    misplaced: the plate by which H̄ exceeds the floor's, where rejected stations had a say in that beyond the DEM.
    """
    gradient, here = residual_gradient(residual, lattice, window), residual[window.within(lattice.whole)]
    return Residual(here + downward_continuation(height, gradient) + misplaced, here, gradient, np.ones(window.shape))


def model_condensation(smoothed_gradient: Floats, smoothed_potential: Floats) -> Floats:
    """D[Ṽ] + 2Ṽ/R: what condensation takes from the model's anomaly, and so what the residual gains.

    The first term is given, in mGal. The second cancels the data's secondary indirect effect where the terrain is
    smooth, so that a plateau which the model holds leaves no residual.
    """
    return smoothed_gradient - secondary_indirect_effect(smoothed_potential)


def after_condensation(
    lattice: Lattice,
    window: Window,
    *,
    residual: Floats,
    model_bouguer: Floats,
    weight: Floats,
    terrain: CondensedTerrain,
    density: Floats,
    model_anomaly: Floats,
    model_gradient: Floats,
    terrain_radius: float,
) -> Residual:
    """The residual from ℓ, B_GM and the data's weight. `model_gradient` alone is given in the window.

    The plate comes back from the DEM's mean height, not the stations' (Featherstone and Kirby 2000). The terrain's
    gradients stop at its radius and the DEM's edge as the terrain correction does, so that what the one leaves out the
    other does too. Where the data has no weight, the model stands in for gravity and terrain together.
    """
    here, terrain_plate = window.within(lattice.whole), plate(terrain.height, density)
    faye = residual + weight * (model_bouguer + terrain_plate - model_anomaly)
    plate_gradient, potential_gradient = vertical_gradients(
        [terrain_plate, terrain.smoothed_potential / MGAL], terrain.on_dem, lattice, window, terrain_radius
    )
    bouguer_gradient = model_gradient + residual_gradient(faye, lattice, window) - plate_gradient
    to_helmert_anomaly = (
        downward_continuation(terrain.height[here], bouguer_gradient)
        + secondary_indirect_effect(terrain.potential[here])
        + model_condensation(potential_gradient, terrain.smoothed_potential[here])
    )
    return Residual(
        anomaly=faye[here] + weight[here] * to_helmert_anomaly,
        bouguer_anomaly=(model_anomaly + faye - terrain_plate)[here],
        vertical_gradient=bouguer_gradient,
        terrain_weight=weight[here],
    )
