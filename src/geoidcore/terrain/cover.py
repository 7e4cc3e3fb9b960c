"""Where sea, lakes and ice cover the rock, from a DEM, a bed and a thickness of ice.

A DEM and a bed from different sources disagree on land by tens of metres. So the DEM alone says where water is, and the
bed only how deep: the sea is where the DEM is at 0, and a lake where it is level.
"""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.lattice.lattice import Lattice, Limits
from geoidcore.lattice.sampling import area_sums
from geoidcore.lattice.sphere import arc_length
from geoidcore.lattice.window import Window
from geoidcore.lattice.windowed import Windowed, extent, source_window
from geoidcore.numerics.arrays import Floats, Integers, Mask, Singles
from geoidcore.reference.angles import place_text
from geoidcore.reference.constants import DENSITY, ICE, LAKE_WATER, SEA_WATER
from geoidcore.reference.limits import HEIGHTS
from geoidcore.reference.void_codes import is_depth_code
from geoidcore.terrain.cells import Cells, first_place, within_any
from geoidcore.terrain.voids import coded_areas

_PARTS = 8  # of a job's cell along a side: finer cells of a bed add nothing
_LEVEL = 0.05  # m, by which a lake's surface may vary in a DEM
_BAYS = 2  # cells, for which a lake's level is followed into bays that are too narrow to show it
_SHALLOWEST = 5.0  # m: two sources differ by as much on a dry plain
_SLACK = 50.0  # m, by which they may differ anywhere, beside the relief within a cell of the bed
_NOTHING = 1e-3  # m
_RADIUS, _SOFTENINGS = 50e3, 15  # the sums reach so many metres, and so many times the softening


class Mark(IntEnum):
    """What is counted among the cells, to judge the grids by."""

    SEA_FLOOR = 0  # open sea with its bed below it
    SEA_FLOOR_ABOVE = 1
    SHORE = 2  # of a lake
    SHORE_AT_ZERO = 3  # where the bed comes up to 0, and not to the lake's level
    BED_ABOVE = 4
    BED_FAR_BELOW = 5  # dry land
    ICE_TOO_THICK = 6
    BED_VOID = 7
    BED_ENDED = 8
    ICE_VOID = 9


class Marks(NamedTuple):
    """For each `Mark`: its cells, and the one that has it most."""

    cells: Integers
    size: Floats  # m
    lat: Floats
    lon: Floats

    @staticmethod
    def of(sizes: dict[Mark, Floats | Mask], lattice: Lattice) -> "Marks":
        """A cell has a mark where its size is positive."""
        grids = [np.nan_to_num(np.asarray(sizes[mark], np.float32)) for mark in Mark]
        row, column = np.unravel_index([grid.argmax() for grid in grids], lattice.shape)
        count = np.array([np.count_nonzero(grid > 0) for grid in grids])
        return Marks(count, np.array([grid.max() for grid in grids], float), *lattice.place(row, column))

    @staticmethod
    def total(parts: list["Marks"]) -> "Marks":
        count, size, lat, lon = (np.array(values) for values in zip(*parts, strict=True))
        most = np.lexsort((lon, lat, -size), axis=0)[0], np.arange(len(Mark))
        return Marks(count.sum(axis=0), size[most], lat[most], lon[most])

    def place(self, mark: Mark) -> str:
        return place_text(self.lat[mark], self.lon[mark])


class Cover(NamedTuple):
    """On the cells of `CoverGrids.lattice`."""

    surface: Singles  # m
    depth: Singles  # of the water or the ice, m; NaN at sea where the bed has no value
    weight: Singles  # (ρ − ρ_cover)/2670; zero on dry land, and NaN on land beyond the DEM
    marks: Marks


class _Resampled(NamedTuple):
    """A grid's means over other cells, or its bilinear values in smaller ones."""

    mean: Floats  # NaN where it has no value
    below_zero: Floats  # the mean of its negative part. Averaged so, the land at a shore does not fill the sea
    known: Floats  # the share of the cell that has a value
    reached: Mask  # whether the grid covers the cell, be it with voids


def _resampled(grid: Windowed | None, cells: Lattice, name: str) -> _Resampled:
    if grid is None or not (window := source_window(grid.lattice, cells)).size:
        nothing = np.full(cells.shape, np.nan)
        return _Resampled(nothing, nothing, np.zeros(cells.shape), np.zeros(cells.shape, bool))
    values, nodes = grid.read(window), grid.lattice.part(window)
    if is_depth_code(values).any():
        values[np.logical_or(*coded_areas(values, _PARTS))] = np.nan
    if (wrong := HEIGHTS.excludes(values)).any():
        raise GeoidError(
            f"{name} holds {values[wrong][0]:g} at {first_place(nodes, wrong)}. It must be in metres, or its "
            "unit stated in the file or as its `unit`. A value that marks voids must be declared as such in the file."
        )
    filled = np.nan_to_num(values)
    mean, below_zero, known, reached = (
        area_sums(nodes, part, cells)
        for part in (filled, filled.clip(max=0), np.isfinite(values), grid.covered(window))
    )
    share = np.where(known > _NOTHING, known, np.nan)
    return _Resampled(mean / share, below_zero / share, known, reached > 0.5)


@dataclass(frozen=True)
class CoverGrids:
    """The grids that tell the cover, which is found at every `step`-th node of the DEM and on beyond its edges."""

    dem: Cells
    bed: Windowed | None
    ice: Windowed | None
    bed_is_dem: bool
    step: tuple[int, int]
    region: Limits  # where the bed is expected to reach
    bed_name: str = field(default="The bed", compare=False)  # for messages
    ice_name: str = field(default="The ice", compare=False)

    @staticmethod
    def steps(dem: Lattice, source: Lattice, nodes: Lattice) -> tuple[int, int]:
        """For cells about as fine as those of the bed or the ice, `source`, and no coarser than the job's."""
        rows, columns = (
            max(1, math.floor(min(max(own, job / _PARTS), job) / fine + 1e-3))
            for fine, own, job in ((dem.dlat, source.dlat, nodes.dlat), (dem.dlon, source.dlon, nodes.dlon))
        )
        return rows, columns

    @property
    def lattice(self) -> Lattice:
        """It has the DEM's first node and the spacing of the cover. Its windows may reach far beyond it."""
        dem, (rows, columns) = self.dem.lattice, self.step
        shape = math.ceil(dem.rows / rows), math.ceil(dem.columns / columns)
        return Lattice(dem.south, dem.west, dem.dlat * rows, dem.dlon * columns, *shape)

    def softening(self, cell: tuple[float, float]) -> float:
        """The height above the cover's layer at which its potential is smooth on cells of this size, and on its own."""
        return max(*cell, 1.5 * arc_length(max(self.lattice.dlat, self.lattice.dlon)))

    def radius(self, cell: tuple[float, float]) -> float:
        return max(_RADIUS, _SOFTENINGS * self.softening(cell))

    def _surface(self, window: Window) -> tuple[Singles, Mask]:
        """The DEM's heights with its edge repeated, and where it has its own."""
        (up, across), known = self.step, extent(self.dem.lattice)
        row, column = up * np.arange(window.row0, window.row1), across * np.arange(window.col0, window.col1)
        on_dem = known.holds(row[:, None], column)
        row, column = row.clip(known.row0, known.row1 - 1), column.clip(known.col0, known.col1 - 1)
        read = Window(int(row[0]), int(row[-1]) + 1, int(column[0]), int(column[-1]) + 1)
        blocks = np.empty((3, *read.shape), np.float32)
        self.dem.fill(read, blocks)
        return blocks[0][np.ix_(row - read.row0, column - read.col0)], on_dem

    def find(self, window: Window) -> Cover:
        from scipy.ndimage import maximum_filter, minimum_filter

        # A lake must hold two cells of the bed each way, or the bed would tell of the slopes around it.
        coarser = (self.bed.lattice.dlat / self.lattice.dlat) if self.bed else 1
        side = 1 + 2 * max(1, round(coarser))
        outer = window.grow(side + _BAYS, side + _BAYS)
        cells, (surface, on_dem) = self.lattice.part(outer), self._surface(outer)
        highest, lowest = maximum_filter(surface, side), minimum_filter(surface, side)
        lake_level = maximum_filter(np.where(highest - lowest <= _LEVEL, surface, -np.inf), side + 2 * _BAYS)
        bed, ice = _resampled(self.bed, cells, self.bed_name), _resampled(self.ice, cells, self.ice_name)

        at_zero = surface == 0
        depression = within_any(self.dem.depressions, cells.lat[:, None], cells.lon)
        beyond = (bed.below_zero < 0) & ~depression & ~(ice.mean > _NOTHING)
        sea = np.where(on_dem | np.isnan(bed.mean), at_zero, beyond) & (self.bed is not None)
        surface = np.where(sea, np.float32(0), surface)
        # A grid of the sea alone has zeros on land, and a DEM that is its own bed tells nothing there.
        states_land = (np.abs(bed.mean) > _NOTHING) & (not self.bed_is_dem)
        room = np.where(on_dem & (sea | states_land), surface - bed.mean, np.nan)
        thickness = np.nan_to_num(ice.mean * ice.known) * on_dem
        iced = thickness > _NOTHING
        level = np.abs(surface - lake_level) <= _LEVEL
        lake = ~sea & ~iced & level & (room > _SHALLOWEST)
        under_ice = np.where(np.isnan(room), thickness, room).clip(min=0)
        depth = np.select([iced, sea, lake], [under_ice, -bed.below_zero, room], 0.0)
        contrast = self.dem.density.on(cells) - np.select([iced, sea], [ICE, SEA_WATER], LAKE_WATER)
        weight = np.select([~on_dem & ~sea, depth <= _NOTHING], [np.nan, 0.0], contrast.clip(min=0) / DENSITY)

        slack, open_sea = _SLACK + highest - lowest, on_dem & sea & (highest == 0)
        shore = lake & ~minimum_filter(level, 3) & (surface > _SLACK)
        lacking = on_dem & np.isnan(depth)
        sizes: dict[Mark, Floats | Mask] = {
            Mark.SEA_FLOOR: open_sea & (bed.mean < 0),
            Mark.SEA_FLOOR_ABOVE: open_sea * (bed.mean > 2 * _SHALLOWEST) * bed.mean,
            Mark.SHORE: shore,
            Mark.SHORE_AT_ZERO: (shore & (bed.mean >= 0) & (bed.mean < surface / 2)) * room,
            Mark.BED_ABOVE: (-room > slack) * -room,
            Mark.BED_FAR_BELOW: ((depth == 0) & ~sea & (room > _SLACK + slack)) * room,
            Mark.ICE_TOO_THICK: (iced & (thickness > 1.2 * room + slack)) * (thickness - room),
            Mark.BED_VOID: lacking & bed.reached,
            Mark.BED_ENDED: lacking & ~bed.reached & within_any((self.region,), cells.lat[:, None], cells.lon),
            Mark.ICE_VOID: on_dem & ~at_zero & ice.reached & ~(ice.mean >= 0),
        }
        here = window.within(outer)
        marks = Marks.of({mark: size[here] for mark, size in sizes.items()}, self.lattice.part(window))
        return Cover(surface[here], depth[here].astype(np.float32), weight[here].astype(np.float32), marks)
