"""The stages that read the DEM."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.lattice.windowed import Windowed, extent
from geoidcore.numerics.arrays import Floats, Singles
from geoidcore.terrain.cells import Cells, Density, Tally
from geoidcore.terrain.means import CellBoxes, CellHeights
from geoidcore.terrain.places import TerrainAtNodes, terrain_at_nodes
from geoidcore.terrain.pyramid import Blocks, Pyramid, coarser, finer
from geoidcore.terrain.relief import COARSE, CoarseLevel, Terrain
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles


@dataclass(frozen=True)
class CoarseTile:
    blocks: Blocks
    moments: Floats  # what the tile adds to the mean heights of the job's cells over it
    # Counts of the DEM's cells beneath them.
    cells: int
    voids: int
    gaps: int
    coded: int
    depths: int


class BuildPyramid(Stage[CoarseTile]):
    """Its windows count coarse blocks from the DEM's first node."""

    label = "DEM pyramid"
    cells: Cells
    boxes: CellBoxes

    def compute(self, window: Window) -> CoarseTile:
        tally = Tally()
        pyramid = Pyramid.build([(partial(self.cells.fill, tally=tally), window, COARSE + 1)])
        moments = self.boxes.moments(pyramid, self.boxes.level, _cells_over(self.boxes, window))
        cells = finer(window, COARSE).clip(extent(self.cells.dem.lattice)).size
        return CoarseTile(Blocks(*np.array(pyramid.level(-1))), moments, cells, **vars(tally))


def _cells_over(boxes: CellBoxes, coarse: Window) -> Window:
    return boxes.cells_over(finer(coarse, COARSE - boxes.level))


def _fill_coarse(pyramid: Tiles[CoarseTile], window: Window, out: Singles) -> None:
    out[:] = pyramid.read(window, lambda tile: tile.blocks)


def with_far_zone(terrain: Terrain, pyramid: Tiles[CoarseTile]) -> Terrain:
    """The terrain as later stages are given it: it takes its far zone from the pyramid's tiles."""
    return replace(terrain, coarse=CoarseLevel(COARSE, partial(_fill_coarse, pyramid)))


class AverageHeights(Stage[CellHeights]):
    """It adds up what the pyramid's tiles hold, and reads no cell of the DEM."""

    label = "mean heights"
    domain: Window
    boxes: CellBoxes | None  # of that domain
    pyramid: Tiles[CoarseTile] | None

    def compute(self, window: Window) -> CellHeights:
        cells, moments = window.relative_to(self.domain), np.zeros((3, *window.shape))
        if self.boxes and self.pyramid:
            for tile in self.pyramid.windows(coarser(self.boxes.blocks_under(cells), COARSE - self.boxes.level)):
                held = _cells_over(self.boxes, tile)
                if (common := held.clip(cells)).size:
                    moments[:, *common.within(cells)] += self.pyramid.tile(tile).moments[:, *common.within(held)]
        return CellHeights.of(moments)


class SumTerrain(Stage[TerrainAtNodes]):
    label = "terrain effects"
    nodes: Lattice
    terrain: Terrain | None
    given_correction: Windowed | None
    density: Density

    def compute(self, window: Window) -> TerrainAtNodes:
        return terrain_at_nodes(self.terrain, self.given_correction, self.density, self.nodes.part(window))
