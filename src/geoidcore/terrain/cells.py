"""From a DEM's raw values to the heights that the terrain sums use: the rules for voids, gaps and the sea."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoidcore.errors import GeoidError
from geoidcore.lattice.lattice import Lattice, Limits
from geoidcore.lattice.sampling import sample_values
from geoidcore.lattice.window import Window
from geoidcore.lattice.windowed import Windowed, extent
from geoidcore.numerics.arrays import Floats, Mask, Singles
from geoidcore.reference.angles import near_longitude, place_text
from geoidcore.reference.constants import DENSITY, METRES_PER_DEGREE
from geoidcore.reference.limits import DENSITIES, HEIGHTS
from geoidcore.reference.void_codes import HIGHEST_DEPTH_CODE, is_depth_code
from geoidcore.terrain.pyramid import UNIFORM_ROWS, coarser, finer
from geoidcore.terrain.voids import coded_areas, fill_voids

VOID_RULES = ("fill", "sea", "refuse")
_FILL_BLOCK = 4000.0  # m: the coarsest block from which a void is filled
_SMALL_DEPTH = 3  # levels of blocks that fill most voids
_BAND_GAP = 64  # rows
_DEEP = 50.0  # m: a DEM's noise at a shore stays above this depth
EVERYWHERE = ((-90.0, 90.0, -180.0, 180.0),)


def within_any(regions: tuple[Limits, ...], lat: ArrayLike, lon: ArrayLike) -> Mask:
    lat = np.asarray(lat)
    inside = np.zeros(np.broadcast_shapes(lat.shape, np.shape(lon)), bool)
    for south, north, west, east in regions:
        near = near_longitude(lon, (west + east) / 2)
        inside |= (lat >= south) & (lat <= north) & (near >= west) & (near <= east)
    return inside


@dataclass(frozen=True)
class Density:
    """The density of the terrain in kg/m³: a constant, or a grid with 2670 in its voids and beyond its edge."""

    source: float | Windowed = DENSITY
    name: str = field(default="The density grid", compare=False)  # for messages

    @property
    def reference(self) -> float:
        """One density for the whole area: the constant, or else the conventional one."""
        return float(self.source) if isinstance(self.source, int | float) else DENSITY

    @property
    def is_uniform(self) -> bool:
        return isinstance(self.source, int | float)

    def on(self, lattice: Lattice) -> Floats:
        return self.at(lattice.lat[:, None], lattice.lon)

    def at(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        if isinstance(self.source, int | float):
            if not DENSITIES.holds(self.source):
                raise GeoidError(f"The density is {self.source:g}. Give it in kg/m³, between 900 and 4000, as in 2670.")
            return np.full(np.broadcast_shapes(np.shape(lat), np.shape(lon)), float(self.source))
        lattice, lat, lon = self.source.lattice, np.asarray(lat), np.asarray(lon)
        window = lattice.inside(lat.min(), lat.max(), lon.min(), lon.max()).grow(2, 2).clip(extent(lattice))
        if not window.size:
            return np.full(np.broadcast_shapes(lat.shape, lon.shape), DENSITY)
        # One more node on each side carries the outer values to the edge of their cells.
        values = np.pad(self._read(self.source, window), 1, mode="edge")
        return np.nan_to_num(sample_values(lattice.part(window.grow(1, 1)), values, lat, lon), nan=DENSITY)

    def _read(self, grid: Windowed, window: Window) -> Floats:
        values = np.nan_to_num(grid.read(window), nan=DENSITY)
        if (wrong := ~DENSITIES.holds(values)).any():
            mend = "If that stands for no value, declare it as the file's void."
            if DENSITIES.holds(1000 * (value := values[wrong][0])):
                mend = "If it is in g/cm³, state that as its unit, in the file or in a job, or multiply it by 1000."
            raise GeoidError(
                f"{self.name} holds {value:g} at {first_place(grid.lattice.part(window), wrong)}, and a density lies "
                f"between 900 and 4000 kg/m³. {mend}"
            )
        return values.astype(float)


def first_place(nodes: Lattice, marked: Mask) -> str:
    row, column = np.unravel_index(marked.argmax(), marked.shape)
    return place_text(nodes.lat[row], nodes.lon[column])


def _bands(marked: Mask, gap: int) -> list[slice]:
    """The runs of marked rows, joined across gaps of up to so many."""
    rows = np.flatnonzero(marked)
    return [
        slice(int(run[0]), int(run[-1]) + 1)
        for run in np.split(rows, np.flatnonzero(np.diff(rows) > gap) + 1)
        if run.size
    ]


def _around(holes: Window, depth: int) -> Window:
    """The nodes that filling some voids takes, from blocks of up to 2^depth nodes a side."""
    return finer(coarser(holes, depth).grow(3, 3), depth)


def _patches(void: Mask, window: Window, depth: int) -> list[Window]:
    """Boxes that hold a window's voids: many small ones, or one for all if that is less to read."""

    def patch(part: Window) -> list[Window]:
        marked = void[part.within(window)]
        if not (rows := np.flatnonzero(marked.any(axis=1)) + part.row0).size:
            return []
        columns = np.flatnonzero(marked.any(axis=0)) + part.col0
        return [Window(int(rows[0]), int(rows[-1]) + 1, int(columns[0]), int(columns[-1]) + 1)]

    several = [found for part in window.tiles(8 << depth, 8 << depth) for found in patch(part)]
    return min(several, patch(window), key=lambda patches: sum(_around(holes, depth).size for holes in patches))


@dataclass
class Tally:
    """Counts of a DEM's cells."""

    voids: int = 0
    gaps: int = 0  # between the tiles of a mosaic
    coded: int = 0  # in wide areas of a void code that the file does not declare
    depths: int = 0  # that lie far below sea level, and are taken as sea


@dataclass(frozen=True)
class Cells:
    """The cells of a DEM.

    voids: `fill` interpolates voids up to several kilometres wide and refuses wider ones, `sea` takes them as sea,
        `refuse` refuses them all. A gap between the tiles of a mosaic is sea.
    depressions: the regions where a negative height is land. Elsewhere it is sea, at height 0.
    """

    dem: Windowed
    density: Density = Density()
    voids: str = "fill"
    depressions: tuple[Limits, ...] = ()
    name: str = field(default="The DEM", compare=False)  # for messages

    @property
    def lattice(self) -> Lattice:
        return self.dem.lattice

    def fill(self, window: Window, out: Singles, tally: Tally | None = None) -> bool:
        """A `Fill` of the pyramid with a window's cells. It counts voids and gaps in `tally`."""
        lattice = self.dem.lattice
        part, constant = window.clip(extent(lattice)), self.density.is_uniform
        uniform = constant and part == window
        height, (variance, weight) = out[0], out[1:, : UNIFORM_ROWS if uniform else None]
        variance[:] = 0
        if part != window:
            height[:], weight[:] = 0, 0
        if not part.size:
            return False
        (heights, lowest), nodes = self._heights(part, tally or Tally()), lattice.part(part)
        floor: ArrayLike = np.float32(0)
        if self.depressions:
            floor = np.where(within_any(self.depressions, nodes.lat[:, None], nodes.lon), heights, floor)
        np.maximum(heights, floor, out=height[part.within(window)])
        if tally and lowest < -_DEEP:
            tally.depths += int(
                np.count_nonzero((heights < height[part.within(window)] - _DEEP) & ~is_depth_code(heights))
            )
        weight = weight[part.within(window)]
        if constant:
            weight[:] = self.density.at(0.0, 0.0) / DENSITY
        else:
            for row in range(0, nodes.rows, 256):
                weight[row : row + 256] = self.density.at(nodes.lat[row : row + 256, None], nodes.lon) / DENSITY
        return uniform

    def _mark_codes(self, window: Window, heights: Singles, tally: Tally) -> None:
        """NaN for holes in the land that hold a code such as −9999, which would pass for the sea."""
        if np.fmin.reduce(heights, None) < HIGHEST_DEPTH_CODE and is_depth_code(heights).any():
            widest = math.ceil(_FILL_BLOCK / (self.dem.lattice.dlat * METRES_PER_DEGREE)) + 1
            around = window.grow(widest + 1, widest + 1)
            holes, wide = (marked[window.within(around)] for marked in coded_areas(self.dem.read(around), widest))
            heights[holes] = np.nan
            tally.coded += int(np.count_nonzero(wide))

    def _read(self, window: Window) -> Singles:
        self._mark_codes(window, heights := self.dem.read(window), Tally())
        return heights

    def _heights(self, window: Window, tally: Tally) -> tuple[Singles, float]:
        """With the lowest of them. Only the bands of rows that hold voids or great depths are looked at closely."""
        heights = self.dem.read(window)
        lowest = heights.min(axis=1)
        for rows in _bands(~(lowest >= HIGHEST_DEPTH_CODE), len(heights) if self.voids == "refuse" else _BAND_GAP):
            band = window._replace(row0=window.row0 + rows.start, row1=window.row0 + rows.stop)
            self._mark_codes(band, heights[rows], tally)
            if np.isnan(heights[rows].min()):
                self._mend(band, heights[rows], tally)
            lowest[rows] = heights[rows].min()
        low, high = lowest.min(), heights.max()
        if low < HEIGHTS.low or high > HEIGHTS.high:
            place = first_place(self.dem.lattice.part(window), HEIGHTS.excludes(heights))
            raise GeoidError(
                f"{self.name} holds the height {low if low < HEIGHTS.low else high:g} at {place}. Heights must be in "
                "metres, or their unit stated in the file or as its `unit`. A value that marks voids must be "
                "declared as such in the file."
            )
        return heights, low

    def _filled(self, holes: Window, depth: int) -> NDArray[np.floating]:
        """Where every small block has a height, larger ones would add nothing, and much less need be read."""
        around, side = _around(holes, _SMALL_DEPTH), 1 << _SMALL_DEPTH
        if depth > _SMALL_DEPTH and max(holes.shape) < 2 * side:
            heights = self._read(around)
            if np.isfinite(heights).reshape(len(heights) // side, side, -1, side).any(axis=(1, 3)).all():
                return fill_voids(heights, _SMALL_DEPTH)[holes.within(around)]
        around = _around(holes, depth)
        return fill_voids(self._read(around), depth)[holes.within(around)]

    def _mend(self, window: Window, heights: Singles, tally: Tally) -> None:
        void, covered = np.isnan(heights), self.dem.covered(window)
        if gaps := covered.size - int(np.count_nonzero(covered)):
            np.copyto(heights, 0, where=~covered)
            void &= covered
        tally.gaps += gaps
        tally.voids += int(np.count_nonzero(void))
        if self.voids == "sea":
            heights[void] = 0
            return
        if self.voids == "fill":
            depth = max(1, math.ceil(math.log2(_FILL_BLOCK / (self.dem.lattice.dlat * METRES_PER_DEGREE))))
            for holes in _patches(void, window, depth):
                filled, place = self._filled(holes, depth), holes.within(window)
                np.copyto(heights[place], filled, where=void[place])
                void[place] &= np.isnan(filled)
        if void.any():
            cause = "a void too wide to fill" if self.voids == "fill" else f"{void.sum():,} voids, the first"
            mend = "" if self.voids == "fill" else ", `fill` to interpolate them"
            raise GeoidError(
                f"{self.name} has {cause} at {first_place(self.dem.lattice.part(window), void)}. Patch it, or set "
                f"`voids` to `sea` if the voids are water{mend}."
            )
