"""The stages of a job in their order, and what each is given. A stage sees nothing else of the job."""

from dataclasses import dataclass

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.gravity.grids import AnomalyGrid
from geoidcore.gravity.reductions import Reduction
from geoidcore.gravity.screening import Rules
from geoidcore.job.plan.gravity_files import convention
from geoidcore.job.plan.plan import Plan
from geoidcore.job.stages.dem import COARSE, AverageHeights, BuildPyramid, CoarseTile, SumTerrain, with_far_zone
from geoidcore.job.stages.gridding import AverageStations, GridStations
from geoidcore.job.stages.grids import GridCells, ReduceGrids
from geoidcore.job.stages.model import SynthesizeModel
from geoidcore.job.stages.remove import Remove
from geoidcore.job.stages.restore import Restore, Solution
from geoidcore.job.stages.stations import ReduceStations, ScreenedStations, ScreenStations
from geoidcore.job.stages.topography import Condense, FilterTerrain
from geoidcore.terrain.places import (
    TerrainAtNodes,
)
from geoidcore.terrain.relief import CellHeights, Terrain
from geoidcore.tiling.tiles import Tiles
from geoidcore.tiling.work import Work

_GRIDDING_SIDE = 256  # nodes


@dataclass(frozen=True)
class Stages:
    """The work of a job, and the tiles that its result is made from."""

    work: Work
    pyramid: Tiles[CoarseTile] | None
    model: Tiles[ModelField]
    screened: Tiles[ScreenedStations] | None
    grids: Tiles[GridCells] | None
    gravity: Tiles[GriddedGravity]
    residual: Tiles[Residual]
    solution: Tiles[Solution]


def make_stages(plan: Plan) -> Stages:
    graph = _Graph(plan)
    pyramid, terrain = graph.pyramid()
    heights, at_nodes = graph.heights(terrain), graph.terrain_at_nodes(terrain)
    smooth = graph.smooth_terrain(heights)
    base = smooth if plan.setup.rtm else None
    model = graph.model(smooth)
    screened = graph.screened_stations(terrain, model)
    condensed = graph.condensed(heights, base, screened)
    grids = graph.grids(terrain, condensed, model)
    gravity = graph.gravity(screened, grids, model)
    residual = graph.residual(gravity, condensed, model, base)
    solution = graph.solution(residual, gravity, model, condensed, heights, at_nodes, base)
    return Stages(graph.work, pyramid, model, screened, grids, gravity, residual, solution)


class _Graph:
    """Each method hands a stage its part of the plan, and says where it is computed and in which tiles."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.setup, self.job = plan, plan.setup, plan.source.job
        self.work = Work(plan.store, plan.inputs.files)
        self.nodes, self.gathered, self.sizes = plan.setup.nodes, plan.setup.extents.gathered, plan.resources.sizes
        self.small, self.large = (self.sizes.small, self.sizes.small), (self.sizes.large, self.sizes.large)
        self.terrain_radius = 1000 * self.job.terrain.radius_km
        self.reduction = Reduction(plan.setup.ellipsoid, str(plan.setup.model.tide_system))

    def pyramid(self) -> tuple[Tiles[CoarseTile] | None, Terrain | None]:
        """With the terrain that reads it."""
        if not (terrain := self.setup.terrain):
            return None, None
        # A gravity grid's cells are reduced up to four of them beyond the job's.
        steps = [max(grid.source.lattice.dlat, grid.source.lattice.dlon) for grid in self.setup.grids]
        domain = terrain.blocks_around(self.nodes.part(self.gathered.grow(2, 2)), 4 * max(steps, default=0), COARSE)
        side = max(round(self.sizes.small * self.nodes.dlat / terrain.lattice.dlat) >> COARSE, 8)
        pyramid = self.work.add(BuildPyramid(cells=terrain.cells), domain, (side, side))
        return pyramid, with_far_zone(terrain, pyramid)

    def heights(self, terrain: Terrain | None) -> Tiles[CellHeights]:
        return self.work.add(AverageHeights(nodes=self.nodes, terrain=terrain), self.gathered, self.small)

    def terrain_at_nodes(self, terrain: Terrain | None) -> Tiles[TerrainAtNodes]:
        stage = SumTerrain(nodes=self.nodes, terrain=terrain, given_correction=self.setup.correction)
        return self.work.add(stage, self.nodes.whole, self.small)

    def smooth_terrain(self, heights: Tiles[CellHeights]) -> Tiles[SmoothTerrain] | None:
        """It is the base of the rtm scheme, and stations and coarse grids are interpolated about the model on it."""
        if not (self.setup.rtm or self.setup.has_stations or self.setup.has_coarse_grid):
            return None
        stage = FilterTerrain(
            nodes=self.nodes,
            max_degree=self.setup.model.max_degree,
            terrain_radius=self.terrain_radius,
            density=self.setup.density,
            depressions=self.setup.depressions,
            stations=self.setup.stations,
            heights=heights,
        )
        return self.work.add(stage, self.gathered)

    def model(self, smooth: Tiles[SmoothTerrain] | None) -> Tiles[ModelField]:
        """In strips, since its cost goes with the number of latitudes."""
        stage = SynthesizeModel(
            nodes=self.nodes,
            model=self.setup.model,
            ellipsoid=self.setup.ellipsoid,
            w0=self.job.datum.w0,
            rtm=self.setup.rtm,
            smooth_density=self.setup.density.reference,
            smooth=smooth,
        )
        _, columns = self.gathered.shape
        return self.work.add(stage, self.gathered, (self.sizes.strip, columns))

    def screened_stations(self, terrain: Terrain | None, model: Tiles[ModelField]) -> Tiles[ScreenedStations] | None:
        if not self.setup.has_stations:
            return None
        reduce = ReduceStations(
            nodes=self.nodes,
            stations=self.setup.stations,
            conventions=tuple(convention(survey.entry, survey.height_name) for survey in self.plan.inputs.surveys),
            reduction=self.reduction,
            model_gm=self.setup.model.gm,
            w0=self.job.datum.w0,
            density=self.setup.density,
            depressions=self.setup.depressions,
            terrain=terrain,
            given_correction=self.setup.correction,
            model=model,
        )
        screen = ScreenStations(
            stations=self.setup.stations,
            rules=Rules(**self.job.screening.model_dump()),
            dem_spacing=terrain.lattice.dlat if terrain else None,
            reduced=self.work.add(reduce, self.gathered, self.small),
        )
        return self.work.add(screen, self.gathered)

    def condensed(
        self, heights: Tiles[CellHeights], base: Tiles[SmoothTerrain] | None, screened: Tiles[ScreenedStations] | None
    ) -> Tiles[CondensedTerrain]:
        stage = Condense(
            nodes=self.nodes,
            density=self.setup.density,
            stations=self.setup.stations,
            screened=screened,
            heights=heights,
            base=base,
        )
        return self.work.add(stage, self.gathered)

    def grids(
        self, terrain: Terrain | None, condensed: Tiles[CondensedTerrain], model: Tiles[ModelField]
    ) -> Tiles[GridCells] | None:
        if not self.setup.grids:
            return None
        stage = ReduceGrids(
            nodes=self.nodes,
            grids=tuple(
                AnomalyGrid(grid.source, convention(grid.entry), grid.entry.sigma, grid.entry.only)
                for grid in self.setup.grids
            ),
            assumed_sigma=self.job.stokes.data_sigma,
            with_stations=self.setup.has_stations,
            max_degree=self.setup.model.max_degree,
            reduction=self.reduction,
            density=self.setup.density,
            terrain=terrain,
            given_correction=self.setup.correction,
            condensed=condensed,
            model=model if self.setup.has_coarse_grid else None,
        )
        return self.work.add(stage, self.gathered, self.small)

    def gravity(
        self, screened: Tiles[ScreenedStations] | None, grids: Tiles[GridCells] | None, model: Tiles[ModelField]
    ) -> Tiles[GriddedGravity]:
        """Stations and grids together, or the grids alone."""
        if screened is None:
            assert grids, "the plan refuses a job without gravity"
            return grids
        average = AverageStations(
            nodes=self.nodes, stations=self.setup.stations, screened=screened, grids=grids, model=model
        )
        averaged, side = self.work.add(average, self.gathered), min(self.sizes.large, _GRIDDING_SIDE)
        stage = GridStations(nodes=self.nodes, averaged=averaged, grids=grids, model=model)
        return self.work.add(stage, self.gathered, (side, side))

    def residual(
        self,
        gravity: Tiles[GriddedGravity],
        condensed: Tiles[CondensedTerrain],
        model: Tiles[ModelField],
        base: Tiles[SmoothTerrain] | None,
    ) -> Tiles[Residual]:
        stage = Remove(
            nodes=self.nodes,
            terrain_radius=self.terrain_radius,
            density=self.setup.density,
            gravity=gravity,
            condensed=condensed,
            model=model,
            base=base,
        )
        return self.work.add(stage, self.setup.extents.integrated, self.large)

    def solution(
        self,
        residual: Tiles[Residual],
        gravity: Tiles[GriddedGravity],
        model: Tiles[ModelField],
        condensed: Tiles[CondensedTerrain],
        heights: Tiles[CellHeights],
        terrain: Tiles[TerrainAtNodes],
        base: Tiles[SmoothTerrain] | None,
    ) -> Tiles[Solution]:
        integration = self.setup.integration
        stage = Restore(
            nodes=self.nodes,
            ellipsoid=self.setup.ellipsoid,
            model_gm=self.setup.model.gm,
            w0=self.job.datum.w0,
            computed_tide_system=self.reduction.tide_system,
            tide_system=self.plan.inputs.tide_system,
            density=self.setup.density,
            method=integration.settings.method,
            kernel=integration.kernel,
            stencil=integration.stencil,
            budget=integration.budget,
            residual=residual,
            gravity=gravity,
            model=model,
            condensed=condensed,
            heights=heights,
            terrain=terrain,
            base=base,
        )
        return self.work.add(stage, self.nodes.whole, self.large)
