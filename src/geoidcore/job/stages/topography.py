"""The terrain on the job's cells: smoothed, filtered and condensed. These stages take the whole job at once."""

from dataclasses import dataclass, replace

import numpy as np

from geoidcore.geoid.condensation import CondensedTerrain, condense
from geoidcore.geoid.floor import RockField
from geoidcore.geoid.station_residuals import ScreenedStations
from geoidcore.geoid.topography import (
    SmoothTerrain,
    SpotHeights,
    edge_error,
    guessed_heights,
    smooth_height,
    with_corrections,
)
from geoidcore.job.stages.estimation import Estimated
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import cell_sides
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.terrain.cells import Density
from geoidcore.terrain.means import CellHeights, MeanColumns
from geoidcore.terrain.wide_field import Split
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class MeanTerrain:
    """The rock in all the cells that are filtered. Spot heights count rows and columns from their corner."""

    nodes: Lattice
    density: Density
    heights: Tiles[CellHeights]
    spots: SpotHeights
    rough_heights: Floats | None  # for a job with neither a DEM nor gravity data

    @property
    def lattice(self) -> Lattice:
        return self.nodes.part(self.heights.domain)

    def inner(self, window: Window) -> Window:
        return window.relative_to(self.heights.domain)

    def guessed(self) -> tuple[Floats, Floats]:
        """H̄, and the share of it that counts."""
        means = self.heights.read(self.heights.domain, lambda cells: cells.mean)
        return guessed_heights(
            means if self.rough_heights is None else self.rough_heights, self.spots, cell_sides(self.nodes)
        )

    def columns(self) -> MeanColumns:
        spread = self.heights.read(self.heights.domain).spread
        return MeanColumns(self.density.on(self.lattice), np.multiply(*self.guessed()), spread)


class FilterTerrain(Stage[SmoothTerrain]):
    label = "smooth terrain"
    terrain: MeanTerrain
    degree: int  # that the model resolves
    terrain_radius: float | None  # None without gravity data, which alone needs the corrections
    station_spacing: float  # m; zero without stations

    def compute(self, window: Window) -> SmoothTerrain:
        terrain, rock = self.terrain, self.terrain.density
        (height, fade), density = terrain.guessed(), rock.on(terrain.lattice)
        smooth = smooth_height(height, density, rock.reference, terrain.lattice, self.degree)
        here = window.within(terrain.heights.domain)
        found = SmoothTerrain.bare(smooth[here], height[here])
        if self.terrain_radius is not None:
            on_dem = np.isfinite(terrain.heights.read(terrain.heights.domain, lambda cells: cells.mean))
            error = edge_error(height - smooth, on_dem, rock.reference, terrain.lattice, self.degree)
            found = replace(found, edge_error=error[here])
            cells = terrain.nodes.part(window)
            found = with_corrections(
                found, density[here], on_dem[here], cells, rock.reference, self.terrain_radius, self.station_spacing
            )
        return replace(found, height=found.height * fade[here], mean_height=found.mean_height * fade[here])


class FilterRock(Stage[RockField]):
    label = "wide field of the terrain"
    terrain: MeanTerrain
    split: Split

    def compute(self, window: Window) -> RockField:
        return RockField.of(self.terrain.columns(), self.terrain.lattice, self.terrain.inner(window), self.split)


class Condense(Stage[CondensedTerrain]):
    label = "condensation"
    terrain: MeanTerrain
    spot_stations: Integers  # which of the job's stations its spot heights are
    screened: Tiles[ScreenedStations] | None  # None if there are no such stations
    estimated: Tiles[Estimated] | None
    smooth: Tiles[SmoothTerrain]

    def compute(self, window: Window) -> CondensedTerrain:
        terrain, height = self.terrain, self.smooth.read(window, lambda smooth: smooth.mean_height)
        if self.screened and self.estimated:
            stations = self.estimated.whole().judged(self.screened.whole())
            kept = terrain.spots._replace(height=stations.kept_heights[self.spot_stations])
            height = np.multiply(*replace(terrain, spots=kept).guessed())[window.within(terrain.heights.domain)]
        return condense(terrain.heights.read(window), height, terrain.density.on(terrain.nodes.part(window)))
