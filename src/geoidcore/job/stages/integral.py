"""Stokes's integral of the residual anomaly."""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.continuation import continuation_series, series_halo
from geoidcore.geoid.floor import Surfaces
from geoidcore.geoid.integration import cells_of_caps, residual_geoid
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.restore import on_both_surfaces
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import cell_sides
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.ellipsoid import Ellipsoid
from geoidcore.stokes.convolution import Stencil
from geoidcore.stokes.kernels import Kernel
from geoidcore.stokes.stencils import stokes_stencil
from geoidcore.terrain.places import TerrainAtNodes
from geoidcore.tiling.stage import Stage, shared
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class FromGravity:
    """What the observations add, at the result's nodes."""

    surfaces: Surfaces
    bouguer_anomaly: Floats  # the part of B that is in those
    weight: Floats  # of the data
    anomaly: Floats  # Δg_res
    anomaly_sigma: Floats
    data_distance: Floats


class Integrate(Stage[FromGravity]):
    label = "Stokes and restore"
    nodes: Lattice
    ellipsoid: Ellipsoid
    method: str
    reach: float  # radians: the diameter of all that is integrated
    kernel: Tiles[Kernel]
    residual: Tiles[Residual]
    gravity: Tiles[GriddedGravity]
    condensed: Tiles[CondensedTerrain]
    terrain: Tiles[TerrainAtNodes]

    @shared
    def _stencil(self) -> Stencil:
        return stokes_stencil(self.kernel.whole(), self.reach)

    def compute(self, window: Window) -> FromGravity:
        outer = cells_of_caps(self.nodes, window, self._stencil.cap).clip(self.residual.domain)
        cells, inner = self.nodes.part(outer), window.relative_to(outer)
        anomaly = self.residual.read(outer, lambda residual: residual.anomaly)
        (integral,) = residual_geoid(
            [anomaly], cells, inner, self._stencil, self.method, self.ellipsoid, self.nodes.centre_lat
        )
        normal_gravity = self.ellipsoid.normal_gravity(self.nodes.part(window).lat[:, None])
        height = self.terrain.read(window, lambda terrain: terrain.height)
        height = np.where(np.isnan(height), self.condensed.read(window, lambda terrain: terrain.height), height)
        residual, gravity = self.residual.read(window), self.gravity.read(window)
        return FromGravity(
            surfaces=on_both_surfaces(integral, residual, self._series(window, height), height, normal_gravity),
            bouguer_anomaly=residual.bouguer_anomaly,
            weight=gravity.weight,
            anomaly=residual.anomaly,
            anomaly_sigma=np.where(gravity.weight > 0, gravity.sigma, np.nan),
            data_distance=gravity.data_distance,
        )

    def _series(self, window: Window, height: Floats) -> Floats:
        cell = cell_sides(self.nodes)
        outer = window.grow(*series_halo(cell)).clip(self.residual.domain)
        bouguer, gradient = self.residual.read(outer, lambda found: (found.bouguer_anomaly, found.vertical_gradient))
        return continuation_series(height, bouguer, gradient, self.nodes.part(outer), window.relative_to(outer), cell)
