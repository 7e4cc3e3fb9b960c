"""The terrain around a set of points: which blocks to read, and what they add up to."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.lattice.windowed import extent
from geoidcore.numerics.arrays import Floats, Integers, Mask, Singles
from geoidcore.reference.angles import near_longitude
from geoidcore.reference.constants import DENSITY, MEAN_RADIUS, METRES_PER_DEGREE, MGAL, G
from geoidcore.reference.ellipsoid import GRS80
from geoidcore.system.threads import map_blocks, spans
from geoidcore.terrain.means import CellBoxes
from geoidcore.terrain.pyramid import Fill, Pyramid, Run, coarser, finer
from geoidkernels.attraction import at_height, near_relief
from geoidkernels.inner_zone import AUTO, MASS_LINE, PRISM
from geoidkernels.lanes import SINGLES
from geoidkernels.potential import less_layer
from geoidkernels.terrain import column_sums
from geoidkernels.zones import REACH

COARSE = 4  # the level of the pyramid that a job builds once
READ_AT_ONCE = 4_000_000  # cells
METHODS = {"auto": AUTO, "prism": PRISM, "mass_line": MASS_LINE}


class CoarseLevel(NamedTuple):
    """A level that was built beforehand, so that the far zone needs no cells."""

    level: int
    fill: Fill


class Surface(Protocol):
    """The tops of columns that stand on sea level: a DEM, or a face of the water and ice."""

    @property
    def lattice(self) -> Lattice: ...

    def fill(self, window: Window, out: Singles, /) -> bool: ...


class DemHeights(NamedTuple):
    """At points, in metres; NaN off the DEM."""

    height: Floats  # bilinear
    lowest: Floats  # of the four nodes around
    highest: Floats


class Potentials(NamedTuple):
    """δV: the terrain's potential less that of its condensed layer at sea level, in m²/s²."""

    at_sea_level: Floats
    at_surface: Floats


def plateau_potentials(height: Floats, density: Floats | float) -> Potentials:
    """δV = −πGρH², both under and on a plateau of H metres and ρ kg/m³ (Heiskanen and Moritz 1967, chapter 3).

    Over a depression, sea level lies outside the masses, and the sign there is the opposite.
    """
    at_surface = -math.pi * G * density * height**2
    return Potentials(at_surface * np.sign(height), at_surface)


@dataclass(frozen=True)
class Terrain:
    """A DEM and how to sum it. `centre_lon` says which turn of longitude the points are counted in."""

    cells: Surface
    radius: float  # m
    method: str
    centre_lon: float
    coarse: CoarseLevel | None = None

    @property
    def lattice(self) -> Lattice:
        return self.cells.lattice

    def position(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        lattice = self.lattice
        centre = float(near_longitude(self.centre_lon, lattice.centre_lon))
        return (lat - lattice.south) / lattice.dlat, (near_longitude(lon, centre) - lattice.west) / lattice.dlon

    def holds(self, lat: Floats, lon: Floats) -> Mask:
        """Whether each point lies in a cell of the DEM."""
        (row, column), known = self.position(lat, lon), extent(self.lattice)
        along = (column > known.col0 - 0.5) & (column < known.col1 - 0.5)
        return along & (row > known.row0 - 0.5) & (row < known.row1 - 0.5)

    def holds_cells(self, nodes: Lattice, row: Integers, column: Integers) -> Mask:
        """Whether each of these cells of a lattice lies so far within the DEM that it surely has a mean height."""
        (lat, lon), lattice = nodes.place(row, column), self.lattice
        north, east = max(nodes.dlat, lattice.dlat), max(nodes.dlon, lattice.dlon)
        return self.holds(lat - north, lon - east) & self.holds(lat + north, lon + east)

    def short_of_radius(self, lat: Floats, lon: Floats) -> Mask:
        """Whether the radius of each point reaches beyond the DEM."""
        (row, column), (width, length), known = self.position(lat, lon), self.cell_size(lat), extent(self.lattice)
        north_south = np.minimum(row - known.row0 + 1, known.row1 - row) * length
        east_west = np.minimum(column - known.col0 + 1, known.col1 - column) * width
        return np.minimum(north_south, east_west) < self.radius

    def cell_size(self, lat: Floats) -> tuple[Floats, Floats]:
        """Width and length in metres."""
        meridian, prime_vertical = GRS80.radii(lat)
        width = prime_vertical * np.cos(np.radians(lat)) * math.radians(self.lattice.dlon)
        return width, meridian * math.radians(self.lattice.dlat)

    def window(self, lat: Floats, lon: Floats) -> Window:
        """The cells that hold these points."""
        row, column = self.position(lat, lon)
        return Window(
            math.floor(row.min()), math.ceil(row.max()) + 1, math.floor(column.min()), math.ceil(column.max()) + 1
        )

    @cached_property
    def depth(self) -> int:
        """The number of levels: the last one reaches the radius."""
        length = self.lattice.dlat * METRES_PER_DEGREE
        return 1 + max(0, math.ceil(math.log2(self.radius / (1.5 * REACH * length))))

    def blocks(self, lat: Floats, lon: Floats, level: int, last: bool) -> Window:
        """The blocks of a level that the sums at these points take."""
        if np.abs(lat).max() + self.radius / METRES_PER_DEGREE >= 90:
            raise GeoidError("The terrain radius reaches a pole, where the local plane fails. Reduce `radius_km`.")
        width, length = self.cell_size(np.array([np.abs(lat).max(), np.abs(lat).min()]))
        rows, columns = self.radius / length.min() / 2**level, self.radius / width.min() / 2**level
        if not last:
            # Half of the largest window of `zones.zone`.
            wide, long = (max(1, float(ratio.max())) for ratio in (width / length, length / width))
            rows = min(rows, math.ceil(REACH * wide) + 1)
            columns = min(columns, SINGLES / 2 * math.ceil((2 * REACH * long + 2) / SINGLES + 1e-3))
        around = coarser(self.window(lat, lon), level).grow(math.ceil(rows) + 3, math.ceil(columns) + 3)
        return around.clip(coarser(extent(self.lattice), level))

    def blocks_around(self, area: Lattice, margin: float, level: int) -> Window:
        """The blocks of a level that the sums take at any point of an area, or within `margin` degrees of it."""
        highest = 90 - 1.01 * self.radius / METRES_PER_DEGREE
        lat = np.clip([area.south - margin, area.north + margin], -highest, highest)
        top = max(self.depth - 1, level)
        blocks = self.blocks(lat, np.array([area.west - margin, area.east + margin]), top, True)
        return finer(blocks, top - level).clip(coarser(extent(self.lattice), level))

    def around(self, lat: Floats, lon: Floats, exact: bool = True) -> "Surroundings":
        """Read what the sums at these points need. Without `exact` the pyramid serves whatever the method."""
        depth = 1 if exact and self.method != "auto" else self.depth
        split = min(self.coarse.level, depth) if self.coarse else depth
        runs: list[Run] = [(self.cells.fill, self.blocks(lat, lon, split - 1, split == depth), split)]
        if self.coarse and split < depth:
            runs.append((self.coarse.fill, self.blocks(lat, lon, depth - 1, True), depth - split))
        return Surroundings(self, Pyramid.build(runs))

    def sparse_heights(self, lat: Floats, lon: Floats) -> DemHeights:
        """The `heights` of a few points. In a large DEM, only the cells around each are read."""
        if self.window(lat, lon).size < READ_AT_ONCE:
            return self.heights(lat, lon)
        found = [self.heights(lat[row : row + 1], lon[row : row + 1]) for row in range(lat.size)]
        return DemHeights(*np.concatenate(found, axis=1))

    def heights(self, lat: Floats, lon: Floats) -> DemHeights:
        """At points on the DEM. It reads only the cells between them."""
        window = self.window(lat, lon).grow(1, 1).clip(extent(self.lattice))
        return Surroundings(self, Pyramid.build([(self.cells.fill, window, 1)])).heights(lat, lon)

    def boxes(self, target: Lattice) -> CellBoxes:
        """Where the cells of another lattice lie on the DEM."""
        length, width = target.dlat / self.lattice.dlat, target.dlon / self.lattice.dlon
        row, middle = self.position(target.lat, np.array(target.centre_lon))
        column = middle + width * (np.arange(target.columns) - (target.columns - 1) / 2)
        return CellBoxes.of(row, column, length, width, COARSE)

    def mean_boxes(self, target: Lattice) -> tuple[float, float]:
        """Over how many of its own rows and columns a target's cells take their means. None is finer than the DEM."""
        return max(1.0, self.lattice.dlat / target.dlat), max(1.0, self.lattice.dlon / target.dlon)

    def cell_moments(self, target: Lattice) -> Floats:
        """The means of ρ, ρH and ρH² over the cells of another lattice, with ρ as a share of 2670 kg/m³."""
        boxes = self.boxes(target)
        window = boxes.blocks_under(target.whole).clip(coarser(extent(self.lattice), boxes.level))
        run: Run = (self.cells.fill, window, boxes.level + 1)
        if self.coarse and boxes.level >= self.coarse.level:
            run = (self.coarse.fill, window, boxes.level + 1 - self.coarse.level)
        return boxes.moments(Pyramid.build([run]), -1, target.whole)


@dataclass(frozen=True)
class Surroundings:
    """The blocks around some points, in memory. Heights are above sea level."""

    terrain: Terrain
    pyramid: Pyramid

    def heights(self, lat: Floats, lon: Floats) -> DemHeights:
        row, column = self.terrain.position(lat, lon)
        _, row0, col0, rows, columns, _ = self.pyramid.levels[0]
        known = extent(self.terrain.lattice)
        on = self.terrain.holds(lat, lon)
        found = np.full((3, lat.size), np.nan)
        if on.any():
            row = row[on].clip(known.row0, known.row1 - 1) - row0
            column = column[on].clip(known.col0, known.col1 - 1) - col0
            i, j = row.astype(np.intp), column.astype(np.intp)
            north = np.minimum(i + 1, min(rows, known.row1 - row0) - 1)
            east = np.minimum(j + 1, min(columns, known.col1 - col0) - 1)
            surface = self.pyramid.level(0).height
            a, b, c, d = corners = np.array(
                [surface[i, j], surface[i, east], surface[north, j], surface[north, east]], float
            )
            lower, upper = a + (b - a) * (column - j), c + (d - c) * (column - j)
            found[:, on] = lower + (upper - lower) * (row - i), corners.min(axis=0), corners.max(axis=0)
        return DemHeights(*found)

    def _points(self, lat: Floats, lon: Floats, height: Floats) -> Floats:
        return np.stack([*self.terrain.position(lat, lon), height, *self.terrain.cell_size(lat)], axis=1)

    def _column_sums(self, points: Floats, sag: float, method: str, condense: bool) -> Floats:
        """The points are taken row by row, so that each finds in the cache what the last one read."""
        order = np.lexsort((points[:, 1], points[:, 0] // (2 * REACH)))
        (data, levels), radius = (self.pyramid.data, self.pyramid.levels), self.terrain.radius
        sums = np.empty((len(points), 3))

        def block(part: slice) -> None:
            out = np.empty((part.stop - part.start, 3))
            column_sums(data, levels, points[order[part]], radius, sag, METHODS[method], condense, out)
            sums[order[part]] = out

        map_blocks(block, spans(len(points), 2048 if method == "auto" else 4))
        return G * DENSITY * sums.T

    def correction(self, lat: Floats, lon: Floats, height: Floats, curvature: bool) -> Floats:
        """The terrain correction c = Gρ ∬ (1/s − 1/√(s² + Δh²)) dx dy, in mGal, at points on the DEM."""
        sag = 0.5 / MEAN_RADIUS if curvature else 0.0
        attraction, _, _ = self._column_sums(self._points(lat, lon, height), sag, self.terrain.method, condense=False)
        return attraction / MGAL

    def condensation(self, lat: Floats, lon: Floats, height: Floats, density: Floats) -> tuple[Potentials, Floats]:
        """δV of a plateau at each point's height, and of the terrain's departures from it within radius and DEM.

        The same sum gives the planar terrain correction of the method `auto`, which comes second.
        """
        attraction, at_sea_level, at_surface = self._column_sums(self._points(lat, lon, height), 0.0, "auto", True)
        plateau = plateau_potentials(height, density)
        return Potentials(plateau.at_sea_level + at_sea_level, plateau.at_surface + at_surface), attraction / MGAL

    def attraction_at_height(self, lat: Floats, lon: Floats, height: Floats, base: Floats) -> Floats:
        """A = Gρ ∬ (1/l(H) − 1/l(base)) dx dy in mGal: the downward pull of the terrain between `base` and its surface.

        l(z) is the distance from a point at `height` to the height z in a column. Terrain below its base is missing
        mass. With a base of zero it is the whole terrain within the radius, in the point's plane.
        """
        points, out = np.column_stack([self._points(lat, lon, height), base]), np.empty(lat.size)
        _, rows, _, columns = extent(self.terrain.lattice)

        def block(part: slice) -> None:
            at_height(
                self.pyramid.data, self.pyramid.levels, points[part], self.terrain.radius, rows, columns, out[part]
            )

        map_blocks(block, spans(lat.size, 2048))
        return G * DENSITY / MGAL * out

    def potential_less_layer(self, lat: Floats, lon: Floats, height: Floats, softening: float) -> Floats:
        """V − V_L = Gρ ∬ (∫ dz/l − H/√(s² + a²)) dx dy in m²/s², at points outside the columns or within them.

        a is the softening, and must be at least one and a half cells.
        """
        points, out = self._points(lat, lon, height), np.empty(lat.size)

        def block(part: slice) -> None:
            less_layer(self.pyramid.data, self.pyramid.levels, points[part], self.terrain.radius, softening, out[part])

        map_blocks(block, spans(lat.size, 2048))
        return G * DENSITY * out

    def relief(self, lat: Floats, lon: Floats, height: Floats, base: Floats) -> Floats:
        """V_L in mGal·m, and a to the north and east in mGal, along a first axis: of the terrain above a base.

            V_L = Gρ ∬ (1 − s/r)² (H − base)/s dx dy          a = Gρ ∬ (1 − s²/r²) · x/s² · [Δh/√(s² + Δh²)] dx dy

        Δh is counted from the point's `height`, and runs from the base to the terrain. Both fade towards the radius r.
        """
        points, out = np.column_stack([self._points(lat, lon, height), base]), np.empty((lat.size, 3))

        def block(part: slice) -> None:
            near_relief(self.pyramid.data, self.pyramid.levels, points[part], self.terrain.radius, out[part])

        map_blocks(block, spans(lat.size, 2048))
        return G * DENSITY / MGAL * out.T
