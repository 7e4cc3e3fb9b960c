"""Geoid and quasigeoid from their parts.

    N = N₀ + N_M + N_res + δV(0)/γ          ζ = N₀ + ζ_M + ζ_res + δV(H)/γ

M is the model with the rock's wide field, or under `helmert` the condensed model. N_res is Stokes's integral of the
residual, and ζ_res that continued up to the terrain. δV is the potential of the terrain less that of its condensed
layer at sea level. Each surface also takes the water and ice that the model lacks, and the air back.
"""

from collections.abc import Sequence

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.continuation import mean_along_plumb_line, second_order
from geoidcore.geoid.floor import RockField, Surfaces
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.remove import Residual
from geoidcore.gravity.reductions import atmospheric_correction, atmospheric_potential
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MGAL
from geoidcore.reference.ellipsoid import bruns
from geoidcore.terrain.places import TerrainAtNodes
from geoidcore.terrain.relief import Potentials, plateau_potentials


def primary_indirect_effect(terrain: Potentials, normal_gravity: Floats) -> Floats:
    """N_T = δV(0)/γ, from the cogeoid to the geoid; −πGρH²/γ on a plateau (Heiskanen and Moritz 1967, chapter 3)."""
    return bruns(terrain.at_sea_level, normal_gravity)


def model_with_rock(model: ModelField, rock: RockField, height: Floats, normal_gravity: Floats) -> Surfaces:
    """(T_GM + W + EH³/3)/γ on the geoid, and on the terrain. There it comes from the smooth terrain with B_GM."""
    bouguer = model.bouguer_profile
    on_terrain = rock.potential(bouguer.height, bouguer.height) + bouguer.potential_gained(height)
    return Surfaces(
        model.height_anomaly + bruns(rock.potential(0.0, height), normal_gravity),
        model.terrain_height_anomaly + bruns(on_terrain, normal_gravity),
    )


def condensed_model(model: ModelField, cells: CondensedTerrain, normal_gravity: Floats) -> Surfaces:
    """ζ_GM − Ṽ/γ for both: the model on the geoid, after the condensation that the residual anomaly assumes."""
    cogeoid = model.height_anomaly - bruns(cells.smoothed_potential, normal_gravity)
    return Surfaces(cogeoid, cogeoid)


def atmospheric_indirect_effect(height: Floats, normal_gravity: Floats) -> tuple[Floats, Floats]:
    """−(δW + AH)/γ for the geoid and −δW/γ for the quasigeoid: the air, which A moved inside the Earth, is put back.

    Beneath the surface δW goes on with the slope A, as there is no air in the rock.
    """
    at_surface = atmospheric_potential(height)
    at_sea_level = at_surface + MGAL * atmospheric_correction(height) * height
    return -bruns(at_sea_level, normal_gravity), -bruns(at_surface, normal_gravity)


def on_both_surfaces(
    integral: Floats, residual: Residual, series: Floats, height: Floats, normal_gravity: Floats
) -> Surfaces:
    """N_res = Stokes + U/γ and ζ_res = Stokes + (H² D[B]/2 − B̄H)/γ, with B̄ the mean between geoid and surface.

    On a plateau that leaves N − ζ = B̄H/γ (Heiskanen and Moritz 1967, chapter 8). The other terms are what the
    first-order continuation leaves out. The way up to the surface is of second order, so the way down must be too, and
    there the two cancel. On the geoid nothing cancels: it takes the whole `continuation_series` U.
    """
    mean_bouguer = mean_along_plumb_line(residual.bouguer_anomaly, height, residual.vertical_gradient)
    upward = residual.terrain_weight * second_order(height, residual.vertical_gradient) - MGAL * mean_bouguer * height
    return Surfaces(
        integral + bruns(residual.terrain_weight * series, normal_gravity), integral + bruns(upward, normal_gravity)
    )


def surface_of_nodes(nodes: TerrainAtNodes, mean_height: Floats, density: Floats) -> tuple[Floats, Potentials]:
    """H and δV at every node. Beyond the DEM they are those of a plateau at the cell's mean height."""
    off_dem, plateau = np.isnan(nodes.height), plateau_potentials(mean_height, density)
    potentials = Potentials(
        np.where(off_dem, plateau.at_sea_level, nodes.potentials.at_sea_level),
        np.where(off_dem, plateau.at_surface, nodes.potentials.at_surface),
    )
    return np.where(off_dem, mean_height, nodes.height), potentials


def restore(parts: Sequence[Surfaces], terrain: Potentials, height: Floats, normal_gravity: Floats) -> Surfaces:
    """The sum of the parts, with the terrain near each node and the air. It lacks N₀."""
    near = primary_indirect_effect(terrain, normal_gravity), bruns(terrain.at_surface, normal_gravity)
    return Surfaces(*np.sum([*parts, near, atmospheric_indirect_effect(height, normal_gravity)], axis=0))
