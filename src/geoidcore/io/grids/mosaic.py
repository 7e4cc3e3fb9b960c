"""Many tiles, read as one raster."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoidcore.errors import GeoidError
from geoidcore.io.grids.geometry import MISFIT, Axis, geographic, make_lattice
from geoidcore.io.grids.raster import Raster
from geoidcore.io.grids.regridding import regridded
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.reference.statements import REFERENCE_SURFACE


class Placement(NamedTuple):
    tile: Raster
    window: Window  # of the mosaic, which the tile fills
    row: int  # of the tile's south-western node in the mosaic
    column: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Mosaic(Raster):
    """Where tiles overlap, a node has the value of the first in which it is not void."""

    placements: tuple[Placement, ...]

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(
            dict.fromkeys([*self.sidecars, *(file for placed in self.placements for file in placed.tile.files)])
        )

    def files_under(self, window: Window) -> tuple[Path, ...]:
        return (*self.sidecars, *(file for tile, part, _ in self._parts(window) for file in tile.files_under(part)))

    @property
    def in_memory(self) -> bool:
        return any(placed.tile.in_memory for placed in self.placements)

    @cached_property
    def _limits(self) -> Integers:
        return np.array([placed.window for placed in self.placements], np.int64).reshape(-1, 4).T

    def _parts(self, window: Window) -> Iterator[tuple[Raster, Window, tuple[slice, slice]]]:
        """Each tile that meets the window, with their common nodes as the tile and as the window count them."""
        row0, row1, col0, col1 = self._limits
        meeting = (row0 < window.row1) & (row1 > window.row0) & (col0 < window.col1) & (col1 > window.col0)
        for index in np.flatnonzero(meeting):
            tile, filled, row, column = self.placements[index]
            part = filled.clip(window)
            yield tile, moved(part, -row, -column), part.within(window)

    def stored(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        values = np.full(window.shape, np.nan, dtype)
        for tile, part, place in reversed(list(self._parts(window))):
            tile.lay_over(part, values[place])
        return values

    def read(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        plain = not self.voids and (self.scale, self.offset) == (1, 0)
        return self.stored(window, dtype) if plain else super().read(window, dtype)

    def covered(self, window: Window) -> Mask:
        covered = np.zeros(window.shape, bool)
        for tile, part, place in self._parts(window):
            covered[place] |= tile.covered(part)
        return covered


def moved(window: Window, rows: int, columns: int) -> Window:
    return Window(window.row0 + rows, window.row1 + rows, window.col0 + columns, window.col1 + columns)


def _western_edges(tiles: Sequence[Raster]) -> Floats:
    """The tiles' western longitudes, counted on from the widest gap between them round the Earth."""
    if tiles[0].crs:
        return np.array([tile.lattice.west for tile in tiles])
    west = np.array([geographic(tile.path, tile.lattice).west for tile in tiles])
    order = np.argsort(west)
    reach = np.maximum.accumulate((west + [tile.lattice.east - tile.lattice.west for tile in tiles])[order])
    gaps = west[order] - np.concatenate([[reach[-1] - 360], reach[:-1]])
    start = west[order][np.argmax(gaps > gaps.max() - 1e-6)]
    return np.where(west < start, west + 360, west)


def _has_spacing(lattice: Lattice, other: Lattice) -> bool:
    drifts = (lattice.dlat / other.dlat - 1) * lattice.rows, (lattice.dlon / other.dlon - 1) * lattice.columns
    return max(map(abs, drifts)) <= MISFIT


def by_spacing(tiles: Sequence[Raster]) -> list[list[Raster]]:
    """The tiles of each spacing, the finest first."""
    groups: list[list[Raster]] = []
    for tile in tiles:
        if group := next((group for group in groups if _has_spacing(tile.lattice, group[0].lattice)), None):
            group.append(tile)
        else:
            groups.append([tile])
    return sorted(groups, key=lambda group: group[0].lattice.dlat * group[0].lattice.dlon)


def _surface(tile: Raster) -> object:
    return tile.attrs.get(REFERENCE_SURFACE)


def join_tiles(path: Path, tiles: Sequence[Raster]) -> Mosaic:
    """The mosaic of tiles that share their CRS and their unit, on the lattice of the finest.

    The tiles of each other spacing are joined before they are interpolated, so that their edges leave no seam.
    """
    if other := next((tile for tile in tiles if tile.crs != tiles[0].crs), None):
        raise GeoidError(f"The tiles {tiles[0].path} and {other.path} differ in their CRS. Warp them to one.")
    if other := next((tile for tile in tiles if _surface(tile) != _surface(tiles[0])), None):
        raise GeoidError(
            f"Only one of the tiles {tiles[0].path} and {other.path} states ellipsoidal heights. Convert it."
        )
    mosaics = [_on_one_lattice(path, group) for group in by_spacing(tiles)]
    if len(mosaics) == 1:
        return mosaics[0]
    wests = _western_edges(mosaics)
    lattices = [replace(mosaic.lattice, west=west) for mosaic, west in zip(mosaics, wests, strict=True)]
    rows = [Axis(lattice.south, lattice.dlat, lattice.rows) for lattice in lattices]
    columns = [Axis(lattice.west, lattice.dlon, lattice.columns) for lattice in lattices]
    parts: list[Raster] = [mosaics[0]]
    for index, mosaic in enumerate(mosaics[1:], 1):
        (north, row_places), (east, column_places) = _on_finest(rows, index), _on_finest(columns, index)
        parts.append(regridded(mosaic, north, east, row_places, column_places))
    return _on_one_lattice(path, parts, may_coincide=True)


def _on_finest(axes: Sequence[Axis], index: int) -> tuple[Axis, Floats]:
    """The nodes of the first axis within a step of another's and among those of all, and their places on the other."""
    finest, own = axes[0], axes[index]
    low = max(own.first - 0.999 * own.step, min(axis.first for axis in axes) - MISFIT * finest.step)
    high = min(own.last + 0.999 * own.step, max(axis.last for axis in axes) + MISFIT * finest.step)
    counts = np.arange(
        math.ceil((low - finest.first) / finest.step), math.floor((high - finest.first) / finest.step) + 1
    )
    nodes = finest.first + finest.step * counts
    return Axis(float(nodes[0]), finest.step, nodes.size), (nodes - own.first) / own.step


def _on_one_lattice(path: Path, tiles: Sequence[Raster], may_coincide: bool = False) -> Mosaic:
    first = tiles[0]
    dlat, dlon = first.lattice.dlat, first.lattice.dlon
    wests = _western_edges(tiles)
    south, west = min(tile.lattice.south for tile in tiles), float(wests.min())
    placed: list[Placement] = []
    filled: dict[Window, Raster] = {}
    for tile, tile_west in zip(tiles, wests, strict=True):
        own = tile.lattice
        offsets = np.array([(own.south - first.lattice.south) / dlat, (tile_west - wests[0]) / dlon])
        if np.abs(offsets - np.round(offsets)).max() > MISFIT:
            raise GeoidError(
                f"The tiles {first.path} and {tile.path} do not share one lattice: they have one spacing, and their "
                f"nodes lie {offsets[0] % 1:.2f} and {offsets[1] % 1:.2f} of a cell apart. One may be misplaced. If "
                "not, resample them to one grid with gdalwarp."
            )
        row, column = round((own.south - south) / dlat), round((tile_west - west) / dlon)
        window = moved(own.whole, row, column)
        if filled.setdefault(window, tile) is not tile and not may_coincide:
            raise GeoidError(
                f"The tiles {filled[window].path} and {tile.path} cover the same nodes. Remove one, or choose the "
                "right ones with a pattern such as *_dem.tif."
            )
        placed.append(Placement(tile, window, row, column))
    rows, columns = max(window.row1 for window in filled), max(window.col1 for window in filled)
    lattice = make_lattice(path, Axis(south, dlat, rows), Axis(west, dlon, columns))
    if not first.crs and (period := lattice.period):
        # What a tile holds beyond a full circle belongs to the first columns too.
        beyond = [placement for placement in placed if placement.window.col1 > period]
        placed += [
            Placement(tile, moved(window, 0, -period), row, column - period) for tile, window, row, column in beyond
        ]
    return Mosaic(
        path=path,
        lattice=lattice,
        crs=first.crs,
        name=first.name,
        attrs=first.attrs,
        placements=tuple(placed),
    )
