"""The layers of the result: the floor, and what the observations add to it."""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.floor import RockField, Surfaces, masses_known
from geoidcore.geoid.floor_errors import FloorBudget, floor_sigmas
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.restore import condensed_model, model_with_rock, primary_indirect_effect, restore, surface_of_nodes
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.job.stages.integral import FromGravity, roughness_in
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import cell_sides
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.ellipsoid import Ellipsoid, bruns
from geoidcore.reference.tides import geoid_shift
from geoidcore.terrain.cells import Density
from geoidcore.terrain.means import CellHeights
from geoidcore.terrain.places import TerrainAtNodes
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class Solution:
    """The layers of the result that the method gives, under their names and in their units in `io.layers`.

    Those that may be None need gravity data.
    """

    geoid: Floats
    quasigeoid: Floats
    geoid_sigma: Floats
    quasigeoid_sigma: Floats
    geoid_data_sigma: Floats | None
    zero_degree: Floats
    geoid_model: Floats
    geoid_residual: Floats
    geoid_terrain: Floats
    indirect_effect: Floats
    anomaly_model: Floats
    anomaly_residual: Floats | None
    anomaly_sigma: Floats | None
    terrain_correction: Floats
    elevation: Floats
    data_distance: Floats | None


class Restore(Stage[Solution]):
    label = "sum of the parts"
    nodes: Lattice
    ellipsoid: Ellipsoid
    model_gm: float
    w0: float
    computed_tide_system: str
    tide_system: str  # of the result
    density: Density
    has_bed: bool
    budget: FloorBudget | None  # for a job without gravity
    model: Tiles[ModelField]
    heights: Tiles[CellHeights]
    condensed: Tiles[CondensedTerrain]
    terrain: Tiles[TerrainAtNodes]
    rock: Tiles[RockField] | None  # None under helmert
    cover: Tiles[Surfaces] | None
    observed: Tiles[FromGravity] | None

    def compute(self, window: Window) -> Solution:
        lattice, model, terrain = self.nodes.part(window), self.model.read(window), self.terrain.read(window)
        lat, cells = lattice.lat[:, None], self.condensed.read(window)
        height, potentials = surface_of_nodes(terrain, cells.height, self.density.on(lattice))
        gravity, observed = self.ellipsoid.normal_gravity(lat), self.observed.read(window) if self.observed else None
        added = [observed.surfaces] if observed else []
        of_terrain = np.zeros(window.shape)
        if self.cover:
            added.append(cover := self.cover.read(window))
            of_terrain += cover.geoid
        if self.rock:
            rock = self.rock.read(window)
            of_terrain += bruns(rock.wide.layer, gravity)
            found = restore([model_with_rock(model, rock, height, gravity), *added], potentials, height, gravity)
        elif observed:
            found = restore([condensed_model(model, cells, gravity), *added], potentials, height, gravity)
        else:
            found = Surfaces(model.terrain_geoid, model.terrain_height_anomaly)
        sigmas = observed.sigmas if observed else self._floor_sigmas(window, height, of_terrain, gravity)
        zero = np.broadcast_to(zero_degree(self.model_gm, self.ellipsoid, lat, self.w0).geoid, window.shape)
        tide = geoid_shift(lat, self.computed_tide_system, self.tide_system)
        indirect_effect = primary_indirect_effect(potentials, gravity)
        return Solution(
            geoid=zero + found.geoid + tide,
            quasigeoid=zero + found.quasigeoid + tide,
            geoid_sigma=sigmas.geoid,
            quasigeoid_sigma=sigmas.quasigeoid,
            geoid_data_sigma=observed.sigmas.from_data if observed else None,
            zero_degree=zero,
            geoid_model=model.geoid + tide,
            geoid_residual=found.geoid - model.geoid - indirect_effect,
            geoid_terrain=of_terrain,
            indirect_effect=indirect_effect,
            anomaly_model=model.anomaly,
            anomaly_residual=observed.anomaly if observed else None,
            anomaly_sigma=observed.anomaly_sigma if observed else None,
            terrain_correction=terrain.correction,
            elevation=terrain.height,
            data_distance=observed.data_distance if observed else None,
        )

    def _floor_sigmas(self, window: Window, height: Floats, of_terrain: Floats, gravity: Floats) -> Surfaces:
        assert self.budget
        mean_square = self.heights.read(window, lambda cells: cells.mean_square)
        return floor_sigmas(
            self.budget,
            height=height,
            on_dem=np.isfinite(mean_square),
            modelled=masses_known(mean_square, self.has_bed),
            relief=roughness_in(window, self.heights, self.condensed),
            of_terrain=of_terrain,
            cell=cell_sides(self.nodes),
            density=self.density.reference,
            normal_gravity=gravity,
        )
