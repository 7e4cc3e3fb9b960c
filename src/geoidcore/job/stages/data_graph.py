"""The stages of the gravity data, from its reduction to Stokes's integral."""

import math
from dataclasses import dataclass

from geoidcore.geoid.choices import Choice
from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.line_residuals import ThinnedLines
from geoidcore.geoid.observed import Adjusted
from geoidcore.geoid.remainders import Remainders
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.station_residuals import ScreenedStations
from geoidcore.geoid.weighting import Weighting
from geoidcore.gravity.covariance import Stated
from geoidcore.gravity.grid_reduction import ReducedGrids
from geoidcore.gravity.gridding import GriddedGravity
from geoidcore.gravity.grids import AnomalyGrid
from geoidcore.gravity.screening import Rules
from geoidcore.job.plan.gravity_files import convention
from geoidcore.job.plan.integration import Integration
from geoidcore.job.stages.adjustment import AdjustSurveys, Residuals
from geoidcore.job.stages.floor_graph import FloorGraph, FloorStages
from geoidcore.job.stages.gridding import AverageStations, GridGravity
from geoidcore.job.stages.grids import ReduceGrids
from geoidcore.job.stages.lines import ReduceTracks, SynthesizeAtHeight, ThinLines
from geoidcore.job.stages.remove import Remove
from geoidcore.job.stages.stations import ReduceStations, ScreenStations
from geoidcore.job.stages.weighting import ChooseKernel
from geoidcore.tiling.tiles import Tiles

_GRIDDING_SIDE = 256  # nodes


@dataclass(frozen=True)
class DataStages:
    integration: Integration
    screened: Tiles[ScreenedStations] | None
    condensed: Tiles[CondensedTerrain]
    grids: Tiles[ReducedGrids] | None
    flown: Tiles[ThinnedLines] | None
    adjusted: Tiles[Adjusted]
    remainders: Tiles[Remainders] | None
    gravity: Tiles[GriddedGravity]
    residual: Tiles[Residual]
    weighting: Tiles[Weighting]

    def chosen_kernel(self) -> Choice:
        return self.integration.choices[self.weighting.whole().chosen]


class DataGraph:
    """As `FloorGraph`, whose work it goes on with."""

    def __init__(self, graph: FloorGraph, floor: FloorStages, integration: Integration) -> None:
        self.graph, self.floor, self.integration = graph, floor, integration
        self.plan, self.setup, self.job, self.work = graph.plan, graph.setup, graph.job, graph.work
        self.nodes, self.gathered = graph.nodes, graph.gathered

    def stages(self) -> DataStages:
        setup, screened = self.setup, self.screened_stations()
        condensed = self.graph.condensed(self.floor, screened)
        grids, flown = self.grids(condensed), self.flown(screened)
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
            self.floor.smooth,
            self.floor.model,
        )
        adjusted = self.adjusted(data)
        remainders = self.remainders(data, adjusted)
        gravity = self.gravity(data, adjusted, remainders)
        residual = self.residual(gravity, condensed)
        weighting = self.weighting(adjusted, gravity, residual)
        return DataStages(
            self.integration, screened, condensed, grids, flown, adjusted, remainders, gravity, residual, weighting
        )

    def screened_stations(self) -> Tiles[ScreenedStations] | None:
        if not self.setup.has_stations:
            return None
        reduce = ReduceStations(
            nodes=self.nodes,
            stations=self.setup.stations.as_observed(),
            conventions=tuple(
                convention(listed.entry, listed.height_name) for listed in self.plan.inputs.station_files
            ),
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
        screen = ScreenStations(
            nodes=self.nodes,
            model=self.floor.model,
            stations=self.setup.stations,
            unknown=self.setup.surveys.unknown,
            rules=Rules(**self.job.screening.model_dump()),
            dem_spacing=self.setup.terrain.lattice.dlat if self.setup.terrain else None,
            reduced=self.work.add(reduce, self.gathered, self.graph.small),
        )
        return self.work.add(screen, self.gathered)

    def grids(self, condensed: Tiles[CondensedTerrain]) -> Tiles[ReducedGrids] | None:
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
            reduction=self.graph.reduction,
            density=self.setup.density,
            terrain=self.floor.terrain,
            cover=self.floor.cover,
            given_correction=self.setup.correction,
            condensed=condensed,
            model=self.floor.model,
        )
        return self.work.add(stage, self.gathered, self.graph.small)

    def flown(self, screened: Tiles[ScreenedStations] | None) -> Tiles[ThinnedLines] | None:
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
            screened=screened,
            reduced=self.work.add(reduce, self.gathered, self.graph.small),
        )
        return self.work.add(thin, self.gathered)

    def adjusted(self, data: Residuals) -> Tiles[Adjusted]:
        screening = self.job.screening
        stage = AdjustSurveys(
            data=data,
            spectra=self.integration.spectra,
            blunder_limit=screening.blunder_limit if screening.enabled else math.inf,
        )
        return self.work.add(stage, self.gathered)

    def remainders(self, data: Residuals, adjusted: Tiles[Adjusted]) -> Tiles[Remainders] | None:
        if not data.screened and not data.flown:
            return None
        signal, length_km, nugget = (
            self.job.covariance.signal,
            self.job.covariance.length_km,
            self.job.covariance.nugget,
        )
        stated = Stated(signal and signal**2, length_km and 1000 * length_km, nugget and nugget**2)
        return self.work.add(
            AverageStations(data=data, stated=stated, heights=self.floor.heights, adjusted=adjusted), self.gathered
        )

    def gravity(
        self, data: Residuals, adjusted: Tiles[Adjusted], remainders: Tiles[Remainders] | None
    ) -> Tiles[GriddedGravity]:
        stage = GridGravity(
            data=data,
            max_degree=self.setup.model.max_degree,
            has_bed=self.graph.has_bed,
            heights=self.floor.heights,
            adjusted=adjusted,
            remainders=remainders,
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

    def weighting(
        self, adjusted: Tiles[Adjusted], gravity: Tiles[GriddedGravity], residual: Tiles[Residual]
    ) -> Tiles[Weighting]:
        integration = self.integration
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
