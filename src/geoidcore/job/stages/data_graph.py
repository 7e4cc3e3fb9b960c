"""The stages of the gravity data, from its reduction to Stokes's integral."""

import math
from dataclasses import dataclass

from geoidcore.estimation.gridding import Matern
from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.line_residuals import ThinnedLines
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.station_residuals import ReducedStations, ScreenedStations
from geoidcore.gravity.grid_reduction import ReducedGrids
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.gravity.grids import AnomalyGrid
from geoidcore.gravity.stations import Stations
from geoidcore.job.plan.gravity_files import convention
from geoidcore.job.plan.integration import Integration
from geoidcore.job.stages.errors import MakeKernel
from geoidcore.job.stages.estimation import Estimated, EstimateField
from geoidcore.job.stages.floor_graph import FloorGraph, FloorStages
from geoidcore.job.stages.gridding import GridGravity
from geoidcore.job.stages.grids import ReduceGrids
from geoidcore.job.stages.lines import ReduceTracks, SynthesizeAtHeight, ThinLines
from geoidcore.job.stages.remove import Remove
from geoidcore.job.stages.stations import ReduceExcluded, ReduceStations, ScreenStations
from geoidcore.lattice.sphere import arc_length
from geoidcore.stokes.kernels import Kernel
from geoidcore.tiling.tiles import Tiles

_GRIDDING_SIDE = 256  # nodes


@dataclass(frozen=True)
class DataStages:
    integration: Integration
    screened: Tiles[ScreenedStations] | None
    excluded: Tiles[ReducedStations] | None
    condensed: Tiles[CondensedTerrain]
    grids: Tiles[ReducedGrids] | None
    flown: Tiles[ThinnedLines] | None
    estimated: Tiles[Estimated]
    gravity: Tiles[GriddedGravity]
    residual: Tiles[Residual]
    kernel: Tiles[Kernel]


class DataGraph:
    """As `FloorGraph`, whose work it goes on with."""

    def __init__(self, graph: FloorGraph, floor: FloorStages, integration: Integration) -> None:
        self.graph, self.floor, self.integration = graph, floor, integration
        self.plan, self.setup, self.job, self.work = graph.plan, graph.setup, graph.job, graph.work
        self.nodes, self.gathered = graph.nodes, graph.gathered

    def stages(self) -> DataStages:
        screened, grids, flown = self.screened_stations(), self.grids(), self.flown()
        estimated = self.estimated(screened, flown, grids)
        condensed, gravity = self.graph.condensed(self.floor, screened, estimated), self.gravity(estimated, grids)
        residual = self.residual(gravity, condensed)
        make = MakeKernel(recipe=self.integration.recipe, spectra=self.integration.spectra, estimated=estimated)
        kernel = self.work.add(make, self.nodes.whole)
        excluded = self.reduced(ReduceExcluded, self.setup.excluded)
        return DataStages(
            self.integration, screened, excluded, condensed, grids, flown, estimated, gravity, residual, kernel
        )

    def reduced(self, kind: type[ReduceStations], stations: Stations) -> Tiles[ReducedStations] | None:
        if not len(stations):
            return None
        stage = kind(
            nodes=self.nodes,
            stations=stations.as_observed(),
            conventions=tuple(convention(listed) for listed in self.plan.inputs.station_files),
            reduction=self.graph.reduction,
            model_gm=self.setup.model.gm,
            w0=self.job.datum.w0,
            density=self.setup.density,
            depressions=self.setup.depressions,
            terrain=self.floor.terrain,
            cover=self.floor.cover,
            given_correction=self.setup.correction,
            smooth=self.floor.smooth,
            model=self.floor.model,
        )
        return self.work.add(stage, self.gathered, self.graph.small)

    def screened_stations(self) -> Tiles[ScreenedStations] | None:
        if not (reduced := self.reduced(ReduceStations, self.setup.stations)):
            return None
        screen = ScreenStations(
            stations=self.setup.stations,
            survey_rank=self.setup.surveys.rank,
            rules=self.setup.rules,
            dem_spacing=self.setup.terrain.lattice.dlat if self.setup.terrain else None,
            reduced=reduced,
        )
        return self.work.add(screen, self.gathered)

    def grids(self) -> Tiles[ReducedGrids] | None:
        if not self.setup.grids:
            return None
        stage = ReduceGrids(
            nodes=self.nodes,
            grids=tuple(
                AnomalyGrid(
                    grid.source,
                    convention(grid),
                    grid.entry.sigma,
                    grid.entry.only,
                    grid.entry.values == "points",
                )
                for grid in self.setup.grids
            ),
            first_survey=len(self.setup.surveys.files) - len(self.setup.grids),
            assumed_sigma=self.job.stokes.data_sigma,
            with_stations=self.setup.has_stations or self.setup.has_lines,
            max_degree=self.setup.model.max_degree,
            model_gm=self.setup.model.gm,
            w0=self.job.datum.w0,
            reduction=self.graph.reduction,
            density=self.setup.density,
            terrain=self.floor.terrain,
            cover=self.floor.cover,
            given_correction=self.setup.correction,
            smooth=self.floor.smooth,
            model=self.floor.model,
        )
        return self.work.add(stage, self.gathered, self.graph.small)

    def flown(self) -> Tiles[ThinnedLines] | None:
        if not self.setup.has_lines:
            return None
        files, tracks = self.plan.inputs.flight_files, self.setup.tracks
        conventions = tuple(convention(listed) for listed in files)
        synthesize = SynthesizeAtHeight(
            nodes=self.nodes,
            tracks=tracks.places(),
            ellipsoidal=tuple(convention.ellipsoidal for convention in conventions),
            model=self.setup.model,
            ellipsoid=self.setup.ellipsoid,
            w0=self.job.datum.w0,
            split=self.graph.split(self.floor.terrain, self.graph.flight_radius),
            terrain=self.floor.means,
            smooth=self.floor.smooth,
            on_ground=self.floor.model,
        )
        reduce = ReduceTracks(
            nodes=self.nodes,
            tracks=tracks.as_observed(),
            conventions=conventions,
            reduction=self.graph.reduction,
            density=self.setup.density,
            terrain=self.floor.terrain,
            cover=self.floor.cover,
            radius=self.graph.flight_radius,
            with_stations=self.setup.has_stations,
            smooth=self.floor.smooth,
            aloft=self.work.add(synthesize, self.gathered),
        )
        thin = ThinLines(
            nodes=self.nodes,
            tracks=tracks,
            widths=tuple(listed.entry.filter_km and 1000 * listed.entry.filter_km for listed in files),
            reduced=self.work.add(reduce, self.gathered, self.graph.small),
        )
        return self.work.add(thin, self.gathered)

    def estimated(
        self,
        screened: Tiles[ScreenedStations] | None,
        flown: Tiles[ThinnedLines] | None,
        grids: Tiles[ReducedGrids] | None,
    ) -> Tiles[Estimated]:
        screening, stated = self.job.screening, self.job.covariance
        stage = EstimateField(
            nodes=self.nodes,
            unknowns=self.setup.surveys.unknowns,
            density=self.setup.density,
            spectra=self.integration.spectra,
            dem_spacing=self.graph.dem_cell or self.graph.station_spacing,
            grid_spacings=tuple(arc_length(grid.source.lattice.dlat) for grid in self.setup.grids),
            blunder_limit=screening.blunder_limit if screening.enabled else math.inf,
            stated=Matern(stated.signal, stated.length_km and 1000 * stated.length_km, stated.nugget),
            stations=self.setup.stations,
            screened=screened,
            flown=flown,
            grids=grids,
            heights=self.floor.heights,
            smooth=self.floor.smooth,
            model=self.floor.model,
        )
        return self.work.add(stage, self.gathered)

    def gravity(self, estimated: Tiles[Estimated], grids: Tiles[ReducedGrids] | None) -> Tiles[GriddedGravity]:
        stage = GridGravity(
            nodes=self.nodes,
            half_wave=self.graph.half_wave,
            density=self.setup.density,
            estimated=estimated,
            grids=grids,
            heights=self.floor.heights,
            smooth=self.floor.smooth,
            model=self.floor.model,
        )
        side = min(self.graph.sizes.large, _GRIDDING_SIDE)
        return self.work.add(stage, self.gathered, (side, side))

    def residual(self, gravity: Tiles[GriddedGravity], condensed: Tiles[CondensedTerrain]) -> Tiles[Residual]:
        stage = Remove(
            nodes=self.nodes,
            terrain_radius=self.graph.terrain_radius,
            density=self.setup.density,
            gravity=gravity,
            condensed=condensed,
            model=self.floor.model,
            floor=self.floor.smooth if self.setup.rtm else None,
        )
        return self.work.add(stage, self.setup.extents.integrated, self.graph.large)
