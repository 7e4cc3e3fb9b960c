"""Stokes's integral of the residual anomaly, and the errors of a job with gravity."""

from dataclasses import dataclass, replace

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.continuation import continuation_series, series_halo
from geoidcore.geoid.floor import Surfaces, masses_known
from geoidcore.geoid.integration import cells_of_caps, residual_geoid
from geoidcore.geoid.observed import Adjusted
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.restore import on_both_surfaces
from geoidcore.geoid.uncertainty import Caps, Sigmas, cell_roughness, geoid_sigmas, systematic_variances
from geoidcore.geoid.weighting import Weighting
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import cell_sides
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.ellipsoid import Ellipsoid
from geoidcore.stokes.convolution import Stencil
from geoidcore.stokes.stencils import stokes_stencil
from geoidcore.stokes.two_scales import HALO
from geoidcore.terrain.means import CellHeights
from geoidcore.terrain.places import TerrainAtNodes
from geoidcore.tiling.stage import Stage, shared
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class FromGravity:
    """What the observations add, at the result's nodes."""

    surfaces: Surfaces
    bouguer_anomaly: Floats  # the part of B that is in those
    sigmas: Sigmas
    anomaly: Floats  # Δg_res
    anomaly_sigma: Floats
    data_distance: Floats


def roughness_in(
    window: Window, heights: Tiles[CellHeights], condensed: Tiles[CondensedTerrain]
) -> tuple[Floats, Floats]:
    """The `cell_roughness`."""
    bordered = window.grow(1, 1).clip(condensed.domain)
    mean_height = condensed.read(bordered, lambda terrain: terrain.height)
    return cell_roughness(heights.read(window), mean_height, window.within(bordered))


class Integrate(Stage[FromGravity]):
    label = "Stokes and restore"
    nodes: Lattice
    ellipsoid: Ellipsoid
    density: float
    method: str
    reach: float  # radians: the diameter of all that is integrated
    dem_wave: float  # the wavelength of the terrain that the DEM lacks, m
    rtm: bool
    has_bed: bool
    weighting: Tiles[Weighting]
    adjusted: Tiles[Adjusted]
    residual: Tiles[Residual]
    gravity: Tiles[GriddedGravity]
    condensed: Tiles[CondensedTerrain]
    heights: Tiles[CellHeights]
    terrain: Tiles[TerrainAtNodes]

    @shared
    def _stencil(self) -> Stencil:
        return stokes_stencil(self.weighting.whole().kernel, self.reach)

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
            sigmas=self._sigmas(outer.grow(HALO, HALO).clip(self.residual.domain), window, normal_gravity),
            anomaly=residual.anomaly,
            anomaly_sigma=np.where(gravity.weight > 0, gravity.errors.sigma, np.nan),
            data_distance=gravity.data_distance,
        )

    def _series(self, window: Window, height: Floats) -> Floats:
        cell = cell_sides(self.nodes)
        outer = window.grow(*series_halo(cell)).clip(self.residual.domain)
        bouguer, gradient = self.residual.read(outer, lambda found: (found.bouguer_anomaly, found.vertical_gradient))
        return continuation_series(height, bouguer, gradient, self.nodes.part(outer), window.relative_to(outer), cell)

    def _sigmas(self, outer: Window, window: Window, normal_gravity: Floats) -> Sigmas:
        weighting = self.weighting.whole()
        caps = Caps(self.nodes, outer, window, replace(weighting.kernel, cap=self._stencil.cap))
        roughness, _ = roughness_in(window, self.heights, self.condensed)
        weight, errors = self.gravity.read(outer, lambda gravity: (gravity.weight, gravity.errors))
        systematic = systematic_variances(
            self.adjusted.whole(),
            weighting.long_wave_variance,
            window.relative_to(self.adjusted.domain),
            *self.condensed.read(window, lambda terrain: (terrain.height, terrain.on_dem)),
            self.dem_wave,
            self.density,
            normal_gravity,
        )
        residual = self.residual.read(outer, lambda residual: residual.anomaly)
        modelled = self.rtm & masses_known(self.heights.read(window, lambda cells: cells.mean_square), self.has_bed)
        return geoid_sigmas(
            caps,
            weighting.budget,
            weight,
            errors,
            residual,
            roughness,
            modelled,
            systematic,
            self.density,
            normal_gravity,
        )
