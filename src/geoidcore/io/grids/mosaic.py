"""Many tiles on one lattice, read as one raster."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoidcore.errors import GeoidError
from geoidcore.io.grids.geometry import MISFIT, Axis, geographic, make_lattice
from geoidcore.io.grids.raster import Raster
from geoidcore.reference.arrays import Floats, Integers, Mask
from geoidcore.reference.window import Window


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
            found = tile.read(part, dtype)
            if np.isnan(found.min()):
                np.copyto(found, values[place], where=np.isnan(found))
            values[place] = found
        return values

    def read(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        plain = not self.voids and (self.scale, self.offset) == (1, 0)
        return self.stored(window, dtype) if plain else super().read(window, dtype)

    def covered(self, window: Window) -> Mask:
        covered = np.zeros(window.shape, bool)
        for _, _, place in self._parts(window):
            covered[place] = True
        return covered


def moved(window: Window, rows: int, columns: int) -> Window:
    return Window(window.row0 + rows, window.row1 + rows, window.col0 + columns, window.col1 + columns)


def _western_edges(tiles: Sequence[Raster]) -> Floats:
    """The tiles' western longitudes, counted on from the widest gap between them round the Earth."""
    west = np.array([geographic(tile.path, tile.lattice).west for tile in tiles])
    order = np.argsort(west)
    reach = np.maximum.accumulate((west + [tile.lattice.east - tile.lattice.west for tile in tiles])[order])
    gaps = west[order] - np.concatenate([[reach[-1] - 360], reach[:-1]])
    start = west[order][np.argmax(gaps > gaps.max() - 1e-6)]
    return np.where(west < start, west + 360, west)


def join_tiles(path: Path, tiles: Sequence[Raster]) -> Mosaic:
    """The mosaic of tiles that share their CRS, their unit and one lattice."""
    first = tiles[0]
    dlat, dlon = first.lattice.dlat, first.lattice.dlon
    wests = np.array([tile.lattice.west for tile in tiles]) if first.projection else _western_edges(tiles)
    south, west = min(tile.lattice.south for tile in tiles), float(wests.min())
    placements: dict[Window, Placement] = {}
    for tile, tile_west in zip(tiles, wests, strict=True):
        own = tile.lattice
        if tile.projection != first.projection:
            raise GeoidError(f"The tiles {first.path} and {tile.path} differ in their CRS. Warp them to one.")
        offsets = np.array([(own.south - first.lattice.south) / dlat, (tile_west - wests[0]) / dlon])
        drifts = np.array([(own.dlat / dlat - 1) * own.rows, (own.dlon / dlon - 1) * own.columns])
        if max(*np.abs(offsets - np.round(offsets)), *np.abs(drifts)) > MISFIT:
            raise GeoidError(
                f"The tiles {first.path} and {tile.path} do not share one lattice: their spacings are {dlat:.6g} × "
                f"{dlon:.6g} and {own.dlat:.6g} × {own.dlon:.6g}, and their nodes lie {offsets[0] % 1:.2f} and "
                f"{offsets[1] % 1:.2f} of a cell apart. Resample them to one grid with gdalwarp."
            )
        row, column = round((own.south - south) / dlat), round((tile_west - west) / dlon)
        window = moved(own.whole, row, column)
        if window in placements:
            raise GeoidError(
                f"The tiles {placements[window].tile.path} and {tile.path} cover the same nodes. Remove one, or "
                "choose the right ones with a pattern such as *_dem.tif."
            )
        placements[window] = Placement(tile, window, row, column)
    rows, columns = max(window.row1 for window in placements), max(window.col1 for window in placements)
    lattice = make_lattice(path, Axis(south, dlat, rows), Axis(west, dlon, columns))
    placed = list(placements.values())
    if not first.projection and (period := lattice.period):
        # What a tile holds beyond a full circle belongs to the first columns too.
        beyond = (placement for placement in placements.values() if placement.window.col1 > period)
        placed += [
            Placement(tile, moved(window, 0, -period), row, column - period) for tile, window, row, column in beyond
        ]
    return Mosaic(
        path=path,
        lattice=lattice,
        projection=first.projection,
        name=first.name,
        attrs=first.attrs,
        placements=tuple(placed),
    )
