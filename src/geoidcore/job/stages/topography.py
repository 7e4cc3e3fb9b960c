"""The terrain on the job's cells, smoothed and condensed. Both stages take the whole job at once."""

from dataclasses import replace

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain, condense
from geoidcore.geoid.topography import Base, SmoothTerrain, continued_heights, height_fade, smooth_terrain
from geoidcore.gravity.stations import Stations, station_spacing, surface_height
from geoidcore.job.stages.stations import ScreenedStations
from geoidcore.reference.arrays import Floats
from geoidcore.reference.lattice import Lattice, Limits
from geoidcore.reference.sphere import cell_sides
from geoidcore.reference.window import Window
from geoidcore.terrain.cells import Density
from geoidcore.terrain.means import CellHeights
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


def base_in(window: Window, base: Tiles[SmoothTerrain] | None, density: Density) -> Base | None:
    """A stage is given the smooth terrain as its `base` under the rtm scheme, and None under helmert."""
    return Base(base.read(window, lambda smooth: smooth.height), density.reference) if base else None


def _continued(mean_height: Floats, window: Window, stations: Stations, height: Floats) -> Floats:
    return continued_heights(mean_height, stations.row - window.row0, stations.column - window.col0, height)


def _fade(mean_height: Floats, window: Window, stations: Stations, nodes: Lattice) -> Floats:
    row, column = stations.row - window.row0, stations.column - window.col0
    return height_fade(np.isfinite(mean_height), row, column, cell_sides(nodes))


class FilterTerrain(Stage[SmoothTerrain]):
    label = "smooth terrain"
    nodes: Lattice
    max_degree: int  # the model's
    terrain_radius: float
    density: Density
    depressions: tuple[Limits, ...]
    stations: Stations
    heights: Tiles[CellHeights]

    def compute(self, window: Window) -> SmoothTerrain:
        lattice, stations = self.nodes.part(window), self.stations
        mean_height = self.heights.read(window, lambda cells: cells.mean)
        station_height = surface_height(stations.height, stations.lat, stations.lon, self.depressions)
        smooth = smooth_terrain(
            height=_continued(mean_height, window, stations, station_height),
            density=self.density.on(lattice),
            on_dem=np.isfinite(mean_height),
            lattice=lattice,
            degree=self.max_degree,
            smooth_density=self.density.reference,
            radius=self.terrain_radius,
            spacing=station_spacing(stations, cell_sides(self.nodes)),
        )
        return replace(smooth, height=smooth.height * _fade(mean_height, window, stations, self.nodes))


class Condense(Stage[CondensedTerrain]):
    label = "condensation"
    nodes: Lattice
    density: Density
    stations: Stations
    screened: Tiles[ScreenedStations] | None
    heights: Tiles[CellHeights]
    base: Tiles[SmoothTerrain] | None

    def compute(self, window: Window) -> CondensedTerrain:
        station_height = self._station_heights()
        cells = self.heights.read(window)
        height = _continued(cells.mean, window, self.stations, station_height)
        height = height * _fade(cells.mean, window, self.stations, self.nodes)
        density = self.density.on(self.nodes.part(window))
        return condense(cells, height, density, base_in(window, self.base, self.density))

    def _station_heights(self) -> Floats:
        """NaN for a station that screening has rejected."""
        if not self.screened:
            return self.stations.height
        screened = self.screened.whole()
        return np.where(screened.kept, screened.reduced.height, np.nan)
