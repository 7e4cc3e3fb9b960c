"""Airborne gravity, reduced at flight height and thinned."""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain
from geoidcore.geoid.flight_height import Masses, ModelAtHeight, clear_height, expected_anomaly, model_at_height
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.lines import LinePoints, ReducedTracks, thin_survey
from geoidcore.gravity.reductions import Convention, Reduction
from geoidcore.gravity.track_filter import Filter
from geoidcore.gravity.tracks import Tracks
from geoidcore.harmonics.model import Model
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.job.stages.sampling import sample
from geoidcore.job.stages.stations import ScreenedStations
from geoidcore.reference.arrays import Floats
from geoidcore.reference.ellipsoid import Ellipsoid
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.sphere import cell_sides
from geoidcore.reference.window import Window
from geoidcore.terrain.cells import Density
from geoidcore.terrain.relief import Terrain
from geoidcore.tiling.records import concatenate, in_order, take
from geoidcore.tiling.stage import Stage, shared
from geoidcore.tiling.tiles import Tiles


class SynthesizeAtHeight(Stage[ModelAtHeight]):
    """It takes all points at once, so that each is interpolated alike whatever the tiles."""

    label = "global model at flight height"
    nodes: Lattice
    tracks: Tracks
    conventions: tuple[Convention, ...]  # of each airborne file
    model: Model
    ellipsoid: Ellipsoid
    w0: float
    smooth: Tiles[SmoothTerrain]
    on_ground: Tiles[ModelField]

    def compute(self, window: Window) -> ModelAtHeight:
        tracks, lat, lon = self.tracks, self.tracks.lat, self.tracks.lon
        geoid = sample(self.nodes, self.on_ground, lambda model: model.terrain_geoid, lat, lon)
        geoid += zero_degree(self.model.gm, self.ellipsoid, lat, self.w0).geoid
        ellipsoidal = np.array([convention.ellipsoidal for convention in self.conventions])[tracks.file]
        height = tracks.height - geoid * ellipsoidal
        smooth_height, local_height = sample(
            self.nodes, self.smooth, lambda smooth: (smooth.height, smooth.local_height), lat, lon
        )
        clear = clear_height(height - local_height, smooth_height, self.nodes)
        return ModelAtHeight(
            height,
            smooth_height,
            height - local_height,
            geoid,
            *model_at_height(self.model, self.ellipsoid, self.w0, lat, lon, clear + geoid),
        )


class ReduceTracks(Stage[ReducedTracks]):
    """Each tile has the points in its cells."""

    label = "terrain at flight height"
    nodes: Lattice
    tracks: Tracks
    conventions: tuple[Convention, ...]
    reduction: Reduction
    density: Density
    terrain: Terrain | None
    radius: float
    with_stations: bool
    smooth: Tiles[SmoothTerrain]
    condensed: Tiles[CondensedTerrain]
    on_ground: Tiles[ModelField]
    aloft: Tiles[ModelAtHeight]

    @shared
    def _masses(self) -> Masses:
        cells, mean_height = self.nodes.part(self.smooth.domain), self.condensed.whole().height
        return Masses.of(
            self.terrain, cells, mean_height, self.smooth.whole(), self.density, self.radius, self.with_stations
        )

    def compute(self, window: Window) -> ReducedTracks:
        index = np.flatnonzero(window.holds(self.tracks.row, self.tracks.column))
        if not index.size:
            return ReducedTracks.none()
        tracks, model = take(self.tracks, index), take(self.aloft.whole(), index)
        lat, lon, anomaly = tracks.lat, tracks.lon, np.empty(index.size)
        for file, convention in enumerate(self.conventions):
            own = tracks.file == file
            ellipsoidal_height = (model.height + model.geoid)[own]
            anomaly[own] = self.reduction.aloft(
                convention, tracks.value[own], lat[own], ellipsoidal_height, model.height_anomaly[own]
            )
        bouguer = sample(self.nodes, self.on_ground, lambda field: field.bouguer_anomaly, lat, lon)
        expected, local = expected_anomaly(self._masses, self.nodes, lat, lon, model, bouguer)
        on_dem = self.terrain.holds(lat, lon) if self.terrain else np.zeros(index.size, bool)
        return ReducedTracks(index, anomaly, expected, local * on_dem, model.clearance, (~on_dem).astype(float))


@dataclass(frozen=True)
class ThinnedLines:
    points: LinePoints
    filters: Floats  # a row of `Filter` for each file; NaN if the job has none of its points


class ThinLines(Stage[ThinnedLines]):
    label = "flight lines"
    nodes: Lattice
    tracks: Tracks
    widths: tuple[float | None, ...]  # of each file's filter, m
    screened: Tiles[ScreenedStations] | None
    reduced: Tiles[ReducedTracks]

    def compute(self, window: Window) -> ThinnedLines:
        reduced, parts = in_order(self.reduced.each()), []
        density_share = self.screened.whole().ties.density_share if self.screened else 0.0
        filters, cell = np.full((len(self.widths), len(Filter._fields)), np.nan), max(cell_sides(self.nodes))
        for file in np.unique(self.tracks.file):
            own = self.tracks.file == file
            points, filters[file] = thin_survey(
                take(self.tracks, own), take(reduced, own), self.widths[file], density_share, cell
            )
            parts.append(points)
        return ThinnedLines(concatenate(parts), filters)
