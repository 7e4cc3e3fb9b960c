"""The residual anomaly on the geoid, after Helmert's condensation of data and model alike.

    Δg_res = B + 2πGρH̄ − Δg_GM + H̄ · D[B] + D[Ṽ] − 2(V − Ṽ)/R

Under `rtm` the model stands for the smooth terrain H_s, so each of the terrain's terms is taken less that of H_s.
"""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain, secondary_indirect_effect
from geoidcore.geoid.continuation import (
    downward_continuation,
    mean_along_plumb_line,
    residual_gradient,
    vertical_gradients,
)
from geoidcore.geoid.topography import Base
from geoidcore.gravity.reductions import plate
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MGAL


@dataclass(frozen=True)
class Residual:
    """The last three fields are None under `helmert`."""

    anomaly: Floats  # Δg_res, which Stokes's integral takes
    bouguer_anomaly: Floats  # B, with the model standing in where there is no data
    vertical_gradient: Floats  # D[B]
    terrain_weight: Floats  # of the terms that the terrain adds
    base_gradient: Floats | None  # the model's D[B] on the smooth terrain
    terrain_anomaly: Floats | None  # the part of Δg_res that is the residual terrain's plate
    base_bouguer_anomaly: Floats | None  # the model's B̄ between the geoid and the smooth terrain


def residual_faye_anomaly(bouguer: Floats, model_bouguer: Floats, weight: Floats, terrain_anomaly: Floats) -> Floats:
    """w (B − B_GM) + 2πGρ(H̄ − H_s): the cell's Faye anomaly less the model's.

    The plate comes back from the DEM's mean height, not the stations' (Featherstone and Kirby 2000). w is the data's
    weight, and `terrain_anomaly` the second term with a weight of its own.
    """
    return weight * (bouguer - model_bouguer) + terrain_anomaly


def model_condensation(smoothed_gradient: Floats, smoothed_potential: Floats) -> Floats:
    """D[Ṽ] + 2Ṽ/R: what condensation takes from the model's anomaly, and so what the residual gains.

    The first term is given, in mGal. The second cancels the data's secondary indirect effect where the terrain is
    smooth, so that a plateau which the model holds leaves no residual.
    """
    return smoothed_gradient - secondary_indirect_effect(smoothed_potential)


def remove(
    lattice: Lattice,
    window: Window,
    *,
    bouguer: Floats,
    weight: Floats,
    terrain: CondensedTerrain,
    density: Floats,
    model_faye: Floats,
    model_gradient: Floats,
    base: Base | None,
    terrain_radius: float,
) -> Residual:
    """The residual from the gridded Bouguer anomaly and its weight. `model_gradient` alone is given in the window.

    The terrain's gradients stop at its radius and the DEM's edge as the terrain correction does, so that what the one
    leaves out the other does too.
    """
    here = window.within(lattice.whole)
    base_height, base_density = base or (np.zeros(lattice.shape), 0.0)
    terrain_plate, base_plate = plate(terrain.height, density), plate(base_height, base_density)
    model_bouguer = model_faye - base_plate
    # Under rtm the terrain counts also where there is no gravity. Under helmert the model stands in for both together.
    terrain_weight = np.maximum(weight, terrain.on_dem) if base else weight
    terrain_anomaly = terrain_weight * (terrain_plate - base_plate)
    faye = residual_faye_anomaly(bouguer, model_bouguer, weight, terrain_anomaly)

    fields = [terrain_plate, terrain.smoothed_potential / MGAL, *([base_plate] if base else [])]
    plate_gradient, potential_gradient, *base_plate_gradient = vertical_gradients(
        fields, terrain.on_dem, lattice, window, terrain_radius
    )
    bouguer_gradient = model_gradient + residual_gradient(faye, lattice, window) - plate_gradient
    base_gradient = model_gradient - sum(base_plate_gradient)

    to_helmert_anomaly = (
        downward_continuation(terrain.height[here], bouguer_gradient)
        - downward_continuation(base_height[here], base_gradient)
        + secondary_indirect_effect(terrain.potential[here])
        + model_condensation(potential_gradient, terrain.smoothed_potential[here])
    )
    return Residual(
        anomaly=faye[here] + terrain_weight[here] * to_helmert_anomaly,
        bouguer_anomaly=(model_faye + faye - terrain_plate)[here],
        vertical_gradient=bouguer_gradient,
        terrain_weight=terrain_weight[here],
        base_gradient=base_gradient if base else None,
        terrain_anomaly=terrain_anomaly[here] if base else None,
        base_bouguer_anomaly=mean_along_plumb_line(model_bouguer[here], base_height[here], base_gradient)
        if base
        else None,
    )
