"""The stages of a job in their order, and what each is given. A stage sees nothing else of the job."""

import math
from dataclasses import dataclass, replace

from geoidcore.geoid.choices import Choice, half_wave
from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.deflections import Deflections, deflection_radius
from geoidcore.geoid.flight_height import LEAST_RADIUS
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.line_residuals import ThinnedLines
from geoidcore.geoid.observed import Adjusted
from geoidcore.geoid.remainders import Remainders
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.station_residuals import ScreenedStations
from geoidcore.geoid.topography import SmoothTerrain, spot_heights
from geoidcore.geoid.weighting import Weighting
from geoidcore.gravity.covariance import Stated
from geoidcore.gravity.grid_reduction import ReducedGrids
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.gravity.grids import AnomalyGrid
from geoidcore.gravity.reductions import Reduction
from geoidcore.gravity.screening import Rules
from geoidcore.gravity.stations import station_spacing
from geoidcore.job.plan.gravity_files import convention
from geoidcore.job.plan.plan import Plan
from geoidcore.job.stages.adjustment import AdjustSurveys, Residuals
from geoidcore.job.stages.deflections import Deflect
from geoidcore.job.stages.dem import AverageHeights, BuildPyramid, CoarseTile, SumTerrain, with_far_zone
from geoidcore.job.stages.gridding import AverageStations, GridGravity
from geoidcore.job.stages.grids import ReduceGrids
from geoidcore.job.stages.lines import ReduceTracks, SynthesizeAtHeight, ThinLines
from geoidcore.job.stages.model import SynthesizeModel
from geoidcore.job.stages.remove import Remove
from geoidcore.job.stages.restore import Restore, Solution
from geoidcore.job.stages.stations import ReduceStations, ScreenStations
from geoidcore.job.stages.topography import Condense, FilterTerrain
from geoidcore.job.stages.weighting import ChooseKernel
from geoidcore.lattice.sphere import arc_length, cell_sides
from geoidcore.terrain.means import CellHeights
from geoidcore.terrain.places import TerrainAtNodes
from geoidcore.terrain.quality import missing_wave
from geoidcore.terrain.relief import COARSE, Terrain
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
    grids: Tiles[ReducedGrids] | None
    flown: Tiles[ThinnedLines] | None
    adjusted: Tiles[Adjusted]
    remainders: Tiles[Remainders] | None
    gravity: Tiles[GriddedGravity]
    residual: Tiles[Residual]
    weighting: Tiles[Weighting]
    solution: Tiles[Solution]
    deflections: Tiles[Deflections] | None


def make_stages(plan: Plan) -> Stages:
    graph = _Graph(plan)
    pyramid, terrain = graph.pyramid()
    heights = graph.heights(pyramid)
    smooth = graph.smooth_terrain(heights)
    base = smooth if plan.setup.rtm else None
    model = graph.model(smooth)
    screened = graph.screened_stations(terrain, smooth, model)
    condensed = graph.condensed(heights, base, screened)
    grids = graph.grids(terrain, condensed, model)
    flown = graph.flown(terrain, smooth, model, screened, condensed)
    setup = plan.setup
    data = Residuals(
        setup.nodes,
        setup.surveys.unknown,
        setup.surveys.assumed,
        setup.density,
        setup.stations,
        screened,
        grids,
        setup.surveys.lines,
        flown,
        condensed,
        smooth,
        model,
    )
    adjusted = graph.adjusted(data)
    remainders = graph.remainders(data, heights, adjusted)
    gravity = graph.gravity(data, heights, adjusted, remainders)
    residual = graph.residual(gravity, condensed, model, base)
    weighting = graph.weighting(adjusted, gravity, residual)
    at_nodes = graph.terrain_at_nodes(terrain)
    solution = graph.solution(weighting, adjusted, residual, gravity, model, condensed, heights, at_nodes, base)
    deflections = graph.deflections(solution, residual, condensed, smooth, at_nodes, terrain)
    return Stages(
        graph.work,
        pyramid,
        model,
        screened,
        grids,
        flown,
        adjusted,
        remainders,
        gravity,
        residual,
        weighting,
        solution,
        deflections,
    )


def chosen_kernel(plan: Plan, stages: Stages) -> Choice:
    return plan.setup.integration.choices[stages.weighting.whole().chosen]


class _Graph:
    """Each method hands a stage its part of the plan, and says where it is computed and in which tiles."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.setup, self.job = plan, plan.setup, plan.source.job
        self.work = Work(plan.store, plan.inputs.files)
        self.nodes, self.gathered, self.sizes = plan.setup.nodes, plan.setup.extents.gathered, plan.resources.sizes
        self.small, self.large = (self.sizes.small, self.sizes.small), (self.sizes.large, self.sizes.large)
        self.boxes = plan.setup.terrain.boxes(self.nodes.part(self.gathered)) if plan.setup.terrain else None
        self.terrain_radius = 1000 * self.job.terrain.radius_km
        self.flight_radius = max(self.terrain_radius, LEAST_RADIUS)
        self.deflection_radius = deflection_radius(cell_sides(self.nodes))
        self.reduction = Reduction(plan.setup.ellipsoid, str(plan.setup.model.tide_system))
        self.spot_stations, self.spots = spot_heights(
            plan.setup.stations, plan.setup.terrain, self.nodes, self.gathered, plan.setup.depressions
        )

    def pyramid(self) -> tuple[Tiles[CoarseTile] | None, Terrain | None]:
        """With the terrain that reads it."""
        if not (terrain := self.setup.terrain) or not self.boxes:
            return None, None
        # A gravity grid's cells are reduced up to four of them beyond the job's.
        steps = [max(grid.source.lattice.dlat, grid.source.lattice.dlon) for grid in self.setup.grids]
        radii = self.flight_radius * self.setup.has_lines, self.deflection_radius * self.job.output.deflections
        widest = replace(terrain, radius=max(terrain.radius, *radii))
        domain = widest.blocks_around(self.nodes.part(self.gathered.grow(2, 2)), 4 * max(steps, default=0), COARSE)
        side = max(round(self.sizes.small * self.nodes.dlat / terrain.lattice.dlat) >> COARSE, 8)
        pyramid = self.work.add(BuildPyramid(cells=terrain.cells, boxes=self.boxes), domain, (side, side))
        return pyramid, with_far_zone(terrain, pyramid)

    def heights(self, pyramid: Tiles[CoarseTile] | None) -> Tiles[CellHeights]:
        stage = AverageHeights(domain=self.gathered, boxes=self.boxes, pyramid=pyramid)
        return self.work.add(stage, self.gathered, self.large)

    def terrain_at_nodes(self, terrain: Terrain | None) -> Tiles[TerrainAtNodes]:
        stage = SumTerrain(nodes=self.nodes, terrain=terrain, given_correction=self.setup.correction)
        return self.work.add(stage, self.nodes.whole, self.small, spare=True)

    def smooth_terrain(self, heights: Tiles[CellHeights]) -> Tiles[SmoothTerrain]:
        """It is the base of the rtm scheme, and all gravity is compared with the model on it."""
        stage = FilterTerrain(
            nodes=self.nodes,
            max_degree=self.setup.model.max_degree,
            terrain_radius=self.terrain_radius,
            density=self.setup.density,
            station_spacing=station_spacing(self.setup.stations, cell_sides(self.nodes)),
            spots=self.spots,
            heights=heights,
        )
        return self.work.add(stage, self.gathered)

    def model(self, smooth: Tiles[SmoothTerrain]) -> Tiles[ModelField]:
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

    def screened_stations(
        self, terrain: Terrain | None, smooth: Tiles[SmoothTerrain], model: Tiles[ModelField]
    ) -> Tiles[ScreenedStations] | None:
        if not self.setup.has_stations:
            return None
        reduce = ReduceStations(
            nodes=self.nodes,
            stations=self.setup.stations.as_observed(),
            conventions=tuple(
                convention(listed.entry, listed.height_name) for listed in self.plan.inputs.station_files
            ),
            reduction=self.reduction,
            model_gm=self.setup.model.gm,
            w0=self.job.datum.w0,
            density=self.setup.density,
            depressions=self.setup.depressions,
            terrain=terrain,
            given_correction=self.setup.correction,
            smooth=smooth,
            model=model,
        )
        screen = ScreenStations(
            nodes=self.nodes,
            model=model,
            stations=self.setup.stations,
            unknown=self.setup.surveys.unknown,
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
            spots=self.spots,
            spot_stations=self.spot_stations,
            screened=screened if self.spot_stations.size else None,
            heights=heights,
            base=base,
        )
        return self.work.add(stage, self.gathered)

    def grids(
        self, terrain: Terrain | None, condensed: Tiles[CondensedTerrain], model: Tiles[ModelField]
    ) -> Tiles[ReducedGrids] | None:
        if not self.setup.grids:
            return None
        stage = ReduceGrids(
            nodes=self.nodes,
            grids=tuple(
                AnomalyGrid(
                    grid.source,
                    convention(grid.entry, ellipsoid=grid.source.labels.get("ellipsoid")),
                    grid.entry.sigma,
                    grid.entry.only,
                    grid.entry.values == "points",
                )
                for grid in self.setup.grids
            ),
            first_survey=self.setup.surveys.unknown.size - len(self.setup.grids),
            assumed_sigma=self.job.stokes.data_sigma,
            with_stations=self.setup.has_stations or self.setup.has_lines,
            max_degree=self.setup.model.max_degree,
            model_gm=self.setup.model.gm,
            w0=self.job.datum.w0,
            reduction=self.reduction,
            density=self.setup.density,
            terrain=terrain,
            given_correction=self.setup.correction,
            condensed=condensed,
            model=model,
        )
        return self.work.add(stage, self.gathered, self.small)

    def flown(
        self,
        terrain: Terrain | None,
        smooth: Tiles[SmoothTerrain],
        model: Tiles[ModelField],
        screened: Tiles[ScreenedStations] | None,
        condensed: Tiles[CondensedTerrain],
    ) -> Tiles[ThinnedLines] | None:
        if not self.setup.has_lines:
            return None
        files, tracks = self.plan.inputs.flight_files, self.setup.tracks
        conventions = tuple(convention(listed.entry, listed.height_name) for listed in files)
        synthesize = SynthesizeAtHeight(
            nodes=self.nodes,
            tracks=tracks.places(),
            ellipsoidal=tuple(convention.ellipsoidal for convention in conventions),
            model=self.setup.model,
            ellipsoid=self.setup.ellipsoid,
            w0=self.job.datum.w0,
            smooth=smooth,
            on_ground=model,
        )
        reduce = ReduceTracks(
            nodes=self.nodes,
            tracks=tracks.as_observed(),
            conventions=conventions,
            reduction=self.reduction,
            density=self.setup.density,
            terrain=terrain,
            radius=self.flight_radius,
            with_stations=self.setup.has_stations,
            smooth=smooth,
            condensed=condensed,
            on_ground=model,
            aloft=self.work.add(synthesize, self.gathered),
        )
        thin = ThinLines(
            nodes=self.nodes,
            tracks=tracks,
            widths=tuple(listed.entry.filter_km and 1000 * listed.entry.filter_km for listed in files),
            screened=screened,
            reduced=self.work.add(reduce, self.gathered, self.small),
        )
        return self.work.add(thin, self.gathered)

    def adjusted(self, data: Residuals) -> Tiles[Adjusted]:
        screening = self.job.screening
        stage = AdjustSurveys(
            data=data,
            spectra=self.setup.integration.spectra,
            blunder_limit=screening.blunder_limit if screening.enabled else math.inf,
        )
        return self.work.add(stage, self.gathered)

    def remainders(
        self, data: Residuals, heights: Tiles[CellHeights], adjusted: Tiles[Adjusted]
    ) -> Tiles[Remainders] | None:
        if not data.screened and not data.flown:
            return None
        signal, length_km, nugget = (
            self.job.covariance.signal,
            self.job.covariance.length_km,
            self.job.covariance.nugget,
        )
        stated = Stated(signal and signal**2, length_km and 1000 * length_km, nugget and nugget**2)
        return self.work.add(
            AverageStations(data=data, stated=stated, heights=heights, adjusted=adjusted), self.gathered
        )

    def gravity(
        self,
        data: Residuals,
        heights: Tiles[CellHeights],
        adjusted: Tiles[Adjusted],
        remainders: Tiles[Remainders] | None,
    ) -> Tiles[GriddedGravity]:
        stage = GridGravity(
            data=data, max_degree=self.setup.model.max_degree, heights=heights, adjusted=adjusted, remainders=remainders
        )
        side = min(self.sizes.large, _GRIDDING_SIDE)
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

    def weighting(
        self, adjusted: Tiles[Adjusted], gravity: Tiles[GriddedGravity], residual: Tiles[Residual]
    ) -> Tiles[Weighting]:
        integration = self.setup.integration
        stage = ChooseKernel(
            nodes=self.nodes,
            choices=integration.choices,
            cap=integration.cap,
            taper=integration.stated.taper,
            coverage=integration.coverage,
            spectra=integration.spectra,
            adjusted=adjusted,
            gravity=gravity,
            residual=residual,
        )
        return self.work.add(stage, self.setup.extents.integrated)

    def solution(
        self,
        weighting: Tiles[Weighting],
        adjusted: Tiles[Adjusted],
        residual: Tiles[Residual],
        gravity: Tiles[GriddedGravity],
        model: Tiles[ModelField],
        condensed: Tiles[CondensedTerrain],
        heights: Tiles[CellHeights],
        terrain: Tiles[TerrainAtNodes],
        base: Tiles[SmoothTerrain] | None,
    ) -> Tiles[Solution]:
        integration = self.setup.integration
        dem_cell = arc_length(self.setup.terrain.lattice.dlat) if self.setup.terrain else 0.0
        stage = Restore(
            nodes=self.nodes,
            ellipsoid=self.setup.ellipsoid,
            model_gm=self.setup.model.gm,
            w0=self.job.datum.w0,
            computed_tide_system=self.reduction.tide_system,
            tide_system=self.plan.inputs.tide_system,
            density=self.setup.density,
            method=integration.stated.method,
            reach=integration.reach,
            dem_wave=missing_wave(dem_cell, arc_length(half_wave(self.setup.model.max_degree))),
            weighting=weighting,
            adjusted=adjusted,
            residual=residual,
            gravity=gravity,
            model=model,
            condensed=condensed,
            heights=heights,
            terrain=terrain,
            base=base,
        )
        return self.work.add(stage, self.nodes.whole, self.large)

    def deflections(
        self,
        solution: Tiles[Solution],
        residual: Tiles[Residual],
        condensed: Tiles[CondensedTerrain],
        smooth: Tiles[SmoothTerrain],
        at_nodes: Tiles[TerrainAtNodes],
        terrain: Terrain | None,
    ) -> Tiles[Deflections] | None:
        if not self.job.output.deflections:
            return None
        stage = Deflect(
            nodes=self.nodes,
            ellipsoid=self.setup.ellipsoid,
            density=self.setup.density,
            radius=self.deflection_radius,
            terrain=terrain,
            solution=solution,
            residual=residual,
            condensed=condensed,
            smooth=smooth,
            at_nodes=at_nodes,
        )
        return self.work.add(stage, self.nodes.whole, self.small)
