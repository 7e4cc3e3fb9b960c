"""The terrain on the job's cells, smoothed and condensed. Both stages take the whole job at once.

Their spot heights count rows and columns from the corner of that whole.
"""

from dataclasses import replace

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain, condense
from geoidcore.geoid.station_residuals import ScreenedStations
from geoidcore.geoid.topography import (
    Base,
    SmoothTerrain,
    SpotHeights,
    guessed_heights,
    smooth_terrain,
)
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import cell_sides
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Integers
from geoidcore.terrain.cells import Density
from geoidcore.terrain.means import CellHeights
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


def base_in(window: Window, base: Tiles[SmoothTerrain] | None, density: Density) -> Base | None:
    """A stage is given the smooth terrain as its `base` under the rtm scheme, and None under helmert."""
    return Base(base.read(window, lambda smooth: smooth.height), density.reference) if base else None


class FilterTerrain(Stage[SmoothTerrain]):
    label = "smooth terrain"
    nodes: Lattice
    max_degree: int  # the model's
    terrain_radius: float
    density: Density
    station_spacing: float  # m; zero without stations
    spots: SpotHeights
    heights: Tiles[CellHeights]

    def compute(self, window: Window) -> SmoothTerrain:
        lattice, mean_height = self.nodes.part(window), self.heights.read(window, lambda cells: cells.mean)
        height, fade = guessed_heights(mean_height, self.spots, cell_sides(self.nodes))
        smooth = smooth_terrain(
            height=height,
            density=self.density.on(lattice),
            on_dem=np.isfinite(mean_height),
            lattice=lattice,
            degree=self.max_degree,
            smooth_density=self.density.reference,
            radius=self.terrain_radius,
            spacing=self.station_spacing,
        )
        return replace(smooth, height=smooth.height * fade)


class Condense(Stage[CondensedTerrain]):
    label = "condensation"
    nodes: Lattice
    density: Density
    spots: SpotHeights
    spot_stations: Integers  # which of the job's stations those are
    screened: Tiles[ScreenedStations] | None  # None if there are no such stations
    heights: Tiles[CellHeights]
    base: Tiles[SmoothTerrain] | None

    def compute(self, window: Window) -> CondensedTerrain:
        spots, cells = self.spots, self.heights.read(window)
        if self.screened:
            spots = spots._replace(height=self.screened.whole().kept_heights[self.spot_stations])
        height, fade = guessed_heights(cells.mean, spots, cell_sides(self.nodes))
        density = self.density.on(self.nodes.part(window))
        return condense(cells, height * fade, density, base_in(window, self.base, self.density))
