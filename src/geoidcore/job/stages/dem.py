"""The stages that read the DEM."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from geoidcore.reference.arrays import Singles
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.window import Window
from geoidcore.reference.windowed import Windowed, extent
from geoidcore.terrain.cells import Cells, Tally
from geoidcore.terrain.places import TerrainAtNodes, cell_heights, terrain_at_nodes
from geoidcore.terrain.pyramid import Pyramid, finer
from geoidcore.terrain.relief import CellHeights, CoarseLevel, Terrain
from geoidcore.tiling.stage import Stage
from geoidcore.tiling.tiles import Tiles

COARSE = 4  # the level of the pyramid that is built once


class Blocks(NamedTuple):
    """A level of the pyramid, in the order that `Pyramid` keeps it."""

    height: Singles
    variance: Singles
    weight: Singles


@dataclass(frozen=True)
class CoarseTile:
    blocks: Blocks
    # Counts of the DEM's cells beneath them.
    cells: int
    voids: int
    gaps: int
    coded: int


class BuildPyramid(Stage[CoarseTile]):
    """Its windows count coarse blocks from the DEM's first node."""

    label = "DEM pyramid"
    cells: Cells

    def compute(self, window: Window) -> CoarseTile:
        tally = Tally()
        pyramid = Pyramid.build([(partial(self.cells.fill, tally=tally), window, COARSE + 1)])
        cells = finer(window, COARSE).clip(extent(self.cells.dem.lattice)).size
        return CoarseTile(Blocks(*pyramid.level(-1).copy()), cells, tally.voids, tally.gaps, tally.coded)


def _fill_coarse(pyramid: Tiles[CoarseTile], window: Window, out: Singles) -> None:
    out[:] = pyramid.read(window, lambda tile: tile.blocks)


def with_far_zone(terrain: Terrain, pyramid: Tiles[CoarseTile]) -> Terrain:
    """The terrain as later stages are given it: it takes its far zone from the pyramid's tiles."""
    return replace(terrain, coarse=CoarseLevel(COARSE, partial(_fill_coarse, pyramid)))


class AverageHeights(Stage[CellHeights]):
    label = "mean heights"
    nodes: Lattice
    terrain: Terrain | None

    def compute(self, window: Window) -> CellHeights:
        return cell_heights(self.terrain, self.nodes.part(window))


class SumTerrain(Stage[TerrainAtNodes]):
    label = "terrain effects"
    nodes: Lattice
    terrain: Terrain | None
    given_correction: Windowed | None

    def compute(self, window: Window) -> TerrainAtNodes:
        return terrain_at_nodes(self.terrain, self.given_correction, self.nodes.part(window))
