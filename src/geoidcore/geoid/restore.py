"""Geoid and quasigeoid from their parts.

    N = N₀ + N_c + δV(0)/γ          ζ = N₀ + N_c + (δV(H) − B̄H)/γ

N_c is the cogeoid: the model's, and Stokes's integral of the residual. δV is the potential of the terrain less that of
its condensed layer at sea level. Each surface also takes the higher orders of the continuation, and the air back.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.continuation import (
    mean_along_plumb_line,
    second_order,
)
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.topography import Base
from geoidcore.gravity.reductions import atmospheric_correction, atmospheric_potential
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MGAL
from geoidcore.reference.ellipsoid import bruns
from geoidcore.terrain.places import TerrainAtNodes
from geoidcore.terrain.relief import Potentials, plateau_potentials


@dataclass(frozen=True)
class Restored:
    """geoid = N₀ + N_GM + `residual_geoid` + `indirect_effect`."""

    geoid: Floats
    quasigeoid: Floats
    residual_geoid: Floats
    indirect_effect: Floats


def primary_indirect_effect(terrain: Potentials, normal_gravity: Floats) -> Floats:
    """N_T = δV(0)/γ, from the cogeoid to the geoid; −πGρH²/γ on a plateau (Heiskanen and Moritz 1967, chapter 3)."""
    return bruns(terrain.at_sea_level, normal_gravity)


def cogeoid_to_quasigeoid(terrain: Potentials, mean_bouguer: Floats, height: Floats, normal_gravity: Floats) -> Floats:
    """ζ − N_c = (δV(H) − B̄H)/γ, with B̄ the mean Bouguer anomaly between the geoid and the surface.

    The terrain's potential is taken at the surface, and the rest of T is continued upward with B̄. On a plateau
    δV(H) = δV(0), which leaves N − ζ = B̄H/γ (Heiskanen and Moritz 1967, chapter 8).
    """
    return bruns(terrain.at_surface - MGAL * mean_bouguer * height, normal_gravity)


def model_cogeoid(height_anomaly: Floats, smoothed_potential: Floats, normal_gravity: Floats) -> Floats:
    """ζ_GM − Ṽ/γ: the model on its base, after the condensation that the residual anomaly assumes."""
    return height_anomaly - bruns(smoothed_potential, normal_gravity)


def base_to_cogeoid(base: Base, mean_bouguer: Floats, normal_gravity: Floats) -> Floats:
    """(πGρH_s² + B̄H_s)/γ: from the model's ζ on the smooth terrain, taken as a plateau, down to its cogeoid."""
    return -cogeoid_to_quasigeoid(
        plateau_potentials(base.height, base.density), mean_bouguer, base.height, normal_gravity
    )


def atmospheric_indirect_effect(height: Floats, normal_gravity: Floats) -> tuple[Floats, Floats]:
    """−(δW + AH)/γ for the geoid and −δW/γ for the quasigeoid: the air, which A moved inside the Earth, is put back.

    Beneath the surface δW goes on with the slope A, as there is no air in the rock.
    """
    at_surface = atmospheric_potential(height)
    at_sea_level = at_surface + MGAL * atmospheric_correction(height) * height
    return -bruns(at_sea_level, normal_gravity), -bruns(at_surface, normal_gravity)


def higher_orders(height: Floats, residual: Residual, series: Floats, base: Base | None) -> tuple[Floats, Floats]:
    """What the first-order continuation leaves out of T, on the geoid and at the surface, in m²/s².

    The way up to the surface is of second order, so the way down must be too, and there the two cancel. On the geoid
    nothing cancels: it takes the whole `continuation_series`. The model on its base has come down to
    second order already.
    """
    of_model = second_order(base.height, residual.base_gradient) if base and residual.base_gradient is not None else 0.0
    on_geoid = series - of_model
    at_surface = second_order(height, residual.vertical_gradient) - of_model
    return residual.terrain_weight * on_geoid, residual.terrain_weight * at_surface


def surface_of_nodes(nodes: TerrainAtNodes, mean_height: Floats, density: Floats) -> tuple[Floats, Potentials]:
    """H and δV at every node. Beyond the DEM they are those of a plateau at the cell's mean height."""
    off_dem, plateau = np.isnan(nodes.height), plateau_potentials(mean_height, density)
    potentials = Potentials(
        np.where(off_dem, plateau.at_sea_level, nodes.potentials.at_sea_level),
        np.where(off_dem, plateau.at_surface, nodes.potentials.at_surface),
    )
    return np.where(off_dem, mean_height, nodes.height), potentials


def restore(
    *,
    integral: Floats,
    zero_degree: Floats,
    model: ModelField,
    residual: Residual,
    series: Callable[[Floats], Floats],
    cells: CondensedTerrain,
    nodes: TerrainAtNodes,
    density: Floats,
    base: Base | None,
    normal_gravity: Floats,
) -> Restored:
    """integral: Stokes's, of the residual anomaly. zero_degree: N₀. series: the `continuation_series` of heights."""
    cogeoid = model_cogeoid(model.height_anomaly, cells.smoothed_potential, normal_gravity) + integral
    if base and residual.base_bouguer_anomaly is not None:
        cogeoid += base_to_cogeoid(base, residual.base_bouguer_anomaly, normal_gravity)
    height, potentials = surface_of_nodes(nodes, cells.height, density)
    indirect_effect = primary_indirect_effect(potentials, normal_gravity)
    mean_bouguer = mean_along_plumb_line(residual.bouguer_anomaly, height, residual.vertical_gradient)
    on_geoid, at_surface = (
        bruns(term, normal_gravity) for term in higher_orders(height, residual, series(height), base)
    )
    air_on_geoid, air_at_surface = atmospheric_indirect_effect(height, normal_gravity)
    to_surface = cogeoid_to_quasigeoid(potentials, mean_bouguer, height, normal_gravity)
    return Restored(
        geoid=zero_degree + cogeoid + on_geoid + air_on_geoid + indirect_effect,
        quasigeoid=zero_degree + cogeoid + at_surface + air_at_surface + to_surface,
        residual_geoid=cogeoid + on_geoid + air_on_geoid - model.geoid,
        indirect_effect=indirect_effect,
    )
