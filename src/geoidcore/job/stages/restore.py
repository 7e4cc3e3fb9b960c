"""Stokes's integral, what is restored around it, and its errors."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.continuation import continuation_series, series_halo
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.integration import cells_of_caps, residual_geoid
from geoidcore.geoid.observed import Adjusted
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.restore import restore
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.geoid.uncertainty import (
    Caps,
    Sigmas,
    cell_roughness,
    geoid_sigmas,
    systematic_variance,
)
from geoidcore.geoid.weighting import Weighting
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.job.stages.topography import base_in
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import cell_sides
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.ellipsoid import Ellipsoid
from geoidcore.reference.tides import geoid_shift
from geoidcore.stokes.convolution import Stencil
from geoidcore.stokes.stencils import stokes_stencil
from geoidcore.stokes.two_scales import HALO
from geoidcore.terrain.cells import Density
from geoidcore.terrain.means import CellHeights
from geoidcore.terrain.places import TerrainAtNodes
from geoidcore.tiling.stage import Stage, shared
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class Solution:
    """The layers of the result that the method gives, under their names and in their units in `io.layers`."""

    geoid: Floats
    quasigeoid: Floats
    geoid_sigma: Floats
    geoid_data_sigma: Floats
    zero_degree: Floats
    geoid_model: Floats
    geoid_residual: Floats
    geoid_terrain: Floats | None
    indirect_effect: Floats
    anomaly_model: Floats
    anomaly_residual: Floats
    anomaly_sigma: Floats
    terrain_correction: Floats
    elevation: Floats
    data_distance: Floats


class Restore(Stage[Solution]):
    label = "Stokes and restore"
    nodes: Lattice
    ellipsoid: Ellipsoid
    model_gm: float
    w0: float
    computed_tide_system: str
    tide_system: str  # of the result
    density: Density
    method: str
    reach: float  # radians: the diameter of all that is integrated
    dem_wave: float  # the wavelength of the terrain that the DEM lacks, m
    weighting: Tiles[Weighting]
    adjusted: Tiles[Adjusted]
    residual: Tiles[Residual]
    gravity: Tiles[GriddedGravity]
    model: Tiles[ModelField]
    condensed: Tiles[CondensedTerrain]
    heights: Tiles[CellHeights]
    terrain: Tiles[TerrainAtNodes]
    base: Tiles[SmoothTerrain] | None

    @shared
    def _stencil(self) -> Stencil:
        return stokes_stencil(self.weighting.whole().kernel, self.reach)

    def compute(self, window: Window) -> Solution:
        outer = cells_of_caps(self.nodes, window, self._stencil.cap).clip(self.residual.domain)
        lattice, cells, inner = self.nodes.part(window), self.nodes.part(outer), window.relative_to(outer)
        lat = lattice.lat[:, None]
        anomaly, terrain_anomaly = self.residual.read(
            outer, lambda residual: (residual.anomaly, residual.terrain_anomaly)
        )
        anomalies = [anomaly] if terrain_anomaly is None else [anomaly, terrain_anomaly]
        integral, *of_terrain = residual_geoid(
            anomalies, cells, inner, self._stencil, self.method, self.ellipsoid, self.nodes.centre_lat
        )
        normal_gravity = self.ellipsoid.normal_gravity(lat)
        sigmas = self._sigmas(outer.grow(HALO, HALO).clip(self.residual.domain), window, normal_gravity)

        model, terrain, gravity = self.model.read(window), self.terrain.read(window), self.gravity.read(window)
        zero = zero_degree(self.model_gm, self.ellipsoid, lat, self.w0).geoid
        restored = restore(
            integral=integral,
            zero_degree=zero,
            model=model,
            residual=self.residual.read(window),
            series=partial(self._series, window),
            cells=self.condensed.read(window),
            nodes=terrain,
            density=self.density.on(lattice),
            base=base_in(window, self.base, self.density),
            normal_gravity=normal_gravity,
        )
        tide = geoid_shift(lat, self.computed_tide_system, self.tide_system)
        return Solution(
            geoid=restored.geoid + tide,
            quasigeoid=restored.quasigeoid + tide,
            geoid_sigma=sigmas.total,
            geoid_data_sigma=sigmas.from_data,
            zero_degree=np.broadcast_to(zero, window.shape),
            geoid_model=model.geoid + tide,
            geoid_residual=restored.residual_geoid,
            geoid_terrain=of_terrain[0] if of_terrain else None,
            indirect_effect=restored.indirect_effect,
            anomaly_model=model.anomaly,
            anomaly_residual=anomaly[window.within(outer)],
            anomaly_sigma=np.where(gravity.weight > 0, gravity.errors.sigma, np.nan),
            terrain_correction=terrain.correction,
            elevation=terrain.height,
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
        bordered = window.grow(1, 1).clip(self.condensed.domain)
        mean_height = self.condensed.read(bordered, lambda terrain: terrain.height)
        roughness = cell_roughness(self.heights.read(window), mean_height, window.within(bordered))
        weight, errors = self.gravity.read(outer, lambda gravity: (gravity.weight, gravity.errors))
        systematic = systematic_variance(
            self.adjusted.whole(),
            weighting.long_wave_variance,
            window.relative_to(self.adjusted.domain),
            *self.condensed.read(window, lambda terrain: (terrain.height, terrain.on_dem)),
            self.dem_wave,
            self.density.reference,
            normal_gravity,
        )
        return geoid_sigmas(
            caps,
            weighting.budget,
            weight,
            errors,
            self.residual.read(outer, lambda residual: residual.anomaly),
            roughness,
            systematic,
            self.density.reference,
            normal_gravity,
        )
