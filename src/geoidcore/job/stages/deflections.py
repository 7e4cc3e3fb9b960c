"""Deflections of the vertical at the result's nodes."""

from dataclasses import replace

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.deflections import HALO, Deflections, cogeoid, deflections, layer_geoids, terrain_in_cogeoid
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.restore import surface_of_nodes
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.job.stages.cover import CoverField
from geoidcore.job.stages.integral import FromGravity
from geoidcore.job.stages.restore import Solution
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import around
from geoidcore.lattice.window import Window, extended
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.records import map_arrays
from geoidcore.reference.ellipsoid import Ellipsoid
from geoidcore.terrain.cells import Density
from geoidcore.terrain.places import TerrainAtNodes, horizontal_attraction
from geoidcore.terrain.relief import Terrain
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


class Deflect(Stage[Deflections]):
    label = "deflections"
    nodes: Lattice
    ellipsoid: Ellipsoid
    density: Density
    radius: float
    terrain: Terrain | None
    solution: Tiles[Solution]
    model: Tiles[ModelField]
    observed: Tiles[FromGravity] | None
    helmert: Tiles[Residual] | None  # the residual of that scheme
    cover: CoverField | None
    condensed: Tiles[CondensedTerrain]
    smooth: Tiles[SmoothTerrain]
    at_nodes: Tiles[TerrainAtNodes]

    def compute(self, window: Window) -> Deflections:
        bordered = window.grow(HALO, HALO).clip(self.solution.domain)
        lattice, at_nodes = self.nodes.part(bordered), self.at_nodes.read(bordered)
        mean_height = self.condensed.read(bordered, lambda terrain: terrain.height)
        height, potentials = surface_of_nodes(at_nodes, mean_height, self.density.on(lattice))
        quasigeoid = self.solution.read(bordered, lambda solution: solution.quasigeoid)
        bouguer = self._bouguer(bordered, height)
        terrain = replace(self.terrain, radius=self.radius) if self.terrain else None
        found = deflections(
            lattice,
            cogeoid=cogeoid(
                quasigeoid, potentials, bouguer, height, self.ellipsoid.normal_gravity(lattice.lat[:, None])
            ),
            bouguer=bouguer,
            height=height,
            layers=self._layers(bordered) if terrain else None,
            attraction=horizontal_attraction(terrain, lattice, at_nodes.height),
            ellipsoid=self.ellipsoid,
        )
        return map_arrays(lambda values: values[window.within(bordered)], found)

    def _bouguer(self, window: Window, height: Floats) -> Floats:
        """B, with all that is not the rock's own attraction."""
        bouguer = (
            np.zeros(window.shape) if self.helmert else self.model.read(window, lambda model: model.bouguer_anomaly)
        )
        if self.observed:
            bouguer += self.observed.read(window, lambda observed: observed.bouguer_anomaly)
        if self.cover:
            bouguer += self.cover.anomaly(*self.nodes.part(window).places(), height.ravel()).reshape(window.shape)
        return bouguer

    def _layers(self, window: Window) -> list[Floats]:
        """Beyond the job's cells the terrain goes on as it is at their edge."""
        outer = around(self.nodes, window, self.radius).grow(2, 2)
        known = outer.clip((self.helmert or self.condensed).domain)
        height, on_dem = self.condensed.read(known, lambda terrain: (terrain.height, terrain.on_dem))
        if self.helmert:
            weight = self.helmert.read(known, lambda residual: residual.terrain_weight)
            height = terrain_in_cogeoid(height, self.smooth.read(known, lambda smooth: smooth.height), weight)
        height, on_dem = (extended(grid, known, outer) for grid in (height, on_dem))
        cells = self.nodes.part(outer)
        density = self.density.on(cells)
        return layer_geoids(height, density, on_dem, cells, window.relative_to(outer), self.radius, self.ellipsoid)
