"""Deflections of the vertical at the surface, from the ellipsoid's normal.

    ξ = −∂T/∂x/γ + δξ          ∂T/∂x = γ ∂N_c/∂x − H ∂B/∂x − ∂V_L/∂x + a

x runs north for ξ and east for η, at constant height. The cogeoid N_c holds the terrain as a layer of cell means, with
the potential V_L. Near each node that layer is exchanged for the terrain itself, whose attraction a comes from the DEM.
So only smooth fields are differenced, and the result has the DEM's detail whatever the spacing.
"""

from typing import NamedTuple

import numpy as np

from geoidcore.geoid.integration import residual_geoid
from geoidcore.geoid.restore import atmospheric_indirect_effect
from geoidcore.gravity.reductions import plate
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.reference.constants import ARCSECONDS, MEAN_RADIUS, MGAL
from geoidcore.reference.ellipsoid import Ellipsoid, bruns
from geoidcore.stokes.stencils import layer_stencil
from geoidcore.terrain.relief import Potentials

HALO = 2  # nodes that `slopes` reads on each side
_RADIUS = 30e3  # m: from farther off, the terrain attracts as its layer does to within 0.01″


class Deflections(NamedTuple):
    """In arc-seconds. They are positive where the zenith lies north and east of the ellipsoid's normal."""

    north: Floats  # ξ
    east: Floats  # η


def deflection_radius(cell: tuple[float, float]) -> float:
    """Within which the layer is exchanged for the terrain: 30 km, or ten cells. Lengths are in metres."""
    return max(_RADIUS, 10 * max(cell))


def slopes(field: Floats, lattice: Lattice, ellipsoid: Ellipsoid) -> Floats:
    """∂f/(M ∂φ) and ∂f/(ν cos φ ∂λ) along a first axis, by differences of fourth order; at the edges, of second."""
    meridian, prime_vertical = ellipsoid.radii(lattice.lat[:, None])
    steps = (
        meridian * np.radians(lattice.dlat),
        prime_vertical * np.cos(np.radians(lattice.lat[:, None])) * np.radians(lattice.dlon),
    )
    found = []
    for axis, step in enumerate(steps):
        values = field.swapaxes(0, axis)
        difference = np.gradient(values, axis=0, edge_order=2 if len(values) > 2 else 1)
        difference[2:-2] = (8 * (values[3:-1] - values[1:-3]) - (values[4:] - values[:-4])) / 12
        found.append(difference.swapaxes(0, axis) / step)
    return np.array(found)


def cogeoid(quasigeoid: Floats, terrain: Potentials, bouguer: Floats, height: Floats, normal_gravity: Floats) -> Floats:
    """N_c = ζ − (δV(H) − BH − δW)/γ: the quasigeoid without all that follows the height of the node itself."""
    _, air = atmospheric_indirect_effect(height, normal_gravity)
    return quasigeoid - bruns(terrain.at_surface - MGAL * bouguer * height, normal_gravity) - air


def terrain_in_cogeoid(mean_height: Floats, smooth_height: Floats, weight: Floats) -> Floats:
    """wH̄ + (1 − w)H_s: under helmert, where the data has no weight, the cogeoid has only the model's terrain."""
    return smooth_height + weight * (mean_height - smooth_height)


def layer_geoids(
    height: Floats, density: Floats, on_dem: Mask, lattice: Lattice, window: Window, radius: float, ellipsoid: Ellipsoid
) -> list[Floats]:
    """V_L/γ = (G/γ) ∬ ρH̄ (1 − s/r)²/s dx dy over the DEM within the radius r, and the same for a height of 1 m.

    It is integrated as the residual anomaly is, so that it is exactly what the cogeoid holds of the layer.
    """
    plates = [on_dem * plate(height, density), on_dem * plate(1.0, density)]
    stencil = layer_stencil(radius / MEAN_RADIUS)
    return residual_geoid(plates, lattice, window, stencil, "fft1d", ellipsoid, lattice.centre_lat)


def plumb_line_curvature(lat: Floats, height: Floats, ellipsoid: Ellipsoid) -> Floats:
    """δξ = H ∂γ/(γM ∂φ) ≈ 0.17″ sin 2φ a kilometre, in radians (Heiskanen and Moritz 1967, chapter 5).

    It is the angle between normal gravity at the height H and the ellipsoid's normal, from which astronomers count.
    """
    north, south = (ellipsoid.normal_gravity(lat + step) for step in (0.005, -0.005))
    return height * np.log(north / south) / (ellipsoid.radii(lat)[0] * np.radians(0.01))


def deflections(
    lattice: Lattice,
    *,
    cogeoid: Floats,
    bouguer: Floats,
    height: Floats,
    layers: list[Floats] | None,
    attraction: Floats,
    ellipsoid: Ellipsoid,
) -> Deflections:
    """layers: the `layer_geoids`; None without a DEM. attraction: a to the north and east, in mGal; NaN off the DEM.

    Beyond the DEM the layer stands for the terrain. Like a, it is counted from a plateau at the node's own height.
    """
    lat = lattice.lat[:, None]
    gravity = ellipsoid.normal_gravity(lat, height)
    slope = slopes(cogeoid, lattice, ellipsoid) - height * slopes(bouguer, lattice, ellipsoid) / gravity
    if layers:
        of_terrain, of_plateau = (slopes(layer, lattice, ellipsoid) for layer in layers)
        slope += np.nan_to_num(attraction / gravity - (of_terrain - height * of_plateau))
    north, east = -slope
    return Deflections(ARCSECONDS * (north + plumb_line_curvature(lat, height, ellipsoid)), ARCSECONDS * east)
