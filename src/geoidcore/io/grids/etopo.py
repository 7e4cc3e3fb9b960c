"""NOAA's ETOPO 2022 at 15″, in tiles of 15°.

Its `surface` holds the land, the top of the ice sheets and the floor of the sea. Only the tiles with the ice sheets of
Greenland and Antarctica also have a `bed`. Elsewhere the surface is the bed.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from geoidcore.io.downloads import Download, Source, cache_folder, fetch
from geoidcore.io.grids.mosaic import join_tiles
from geoidcore.io.grids.published import ABOVE_SEA_LEVEL, Square, check_tile, opened_tile
from geoidcore.io.grids.raster import LoadedRaster, Raster
from geoidcore.lattice.lattice import Lattice, Limits
from geoidcore.reference.angles import near_longitude

_URL = "https://www.ngdc.noaa.gov/mgg/global/relief/ETOPO2022/data/15s"
_CREDIT = (
    "NOAA National Centers for Environmental Information (2022): ETOPO 2022 15 Arc-Second Global Relief Model, "
    "doi:10.25921/fd45-gt74."
)
_SIDE, _PER_DEGREE = 15, 240
_BYTES = 25_000_000  # of a tile, which takes from 4 to 33 MB
# The western edges of the tiles with an ice sheet, by their southern edge.
_ICE_SHEETS = {
    75: range(-75, 0),
    60: range(-60, -15),
    -75: [*range(-150, -45), *range(-30, 180)],
    -90: range(-180, 180),
}


@dataclass(frozen=True)
class Etopo:
    name: str = "etopo2022"

    @property
    def folder(self) -> Path:
        return cache_folder() / self.name

    def area(self, limits: Limits) -> "EtopoArea":
        return EtopoArea(limits)


ETOPO = Etopo()


def _has_bed(square: Square) -> bool:
    return square.west in _ICE_SHEETS.get(square.south, ())


@dataclass(frozen=True)
class EtopoArea:
    """A `PublishedArea`."""

    limits: Limits
    under_ice: bool = False

    @property
    def _edges(self) -> tuple[range, range]:
        """The southern and the western edges of its tiles."""
        south, north, west, east = (limit / _SIDE for limit in self.limits)
        rows = range(max(math.floor(south), -6) * _SIDE, min(math.floor(north) + 1, 6) * _SIDE, _SIDE)
        return rows, range(math.floor(west) * _SIDE, (math.floor(east) + 1) * _SIDE, _SIDE)[: 360 // _SIDE]

    @property
    def _squares(self) -> list[Square]:
        rows, columns = self._edges
        return [Square(south, (west + 180) % 360 - 180, _SIDE) for south in rows for west in columns]

    @property
    def has_ice_sheet(self) -> bool:
        return any(map(_has_bed, self._squares))

    @property
    def lattice(self) -> Lattice:
        (rows, columns), step, nodes = self._edges, 1 / _PER_DEGREE, _SIDE * _PER_DEGREE
        west = float(near_longitude(columns[0] + step / 2, 0))
        return Lattice(rows[0] + step / 2, west, step, step, len(rows) * nodes, len(columns) * nodes)

    def _tile(self, square: Square) -> Download:
        north, layer = square.south + _SIDE, "bed" if self.under_ice and _has_bed(square) else "surface"
        corner = f"{'NS'[north < 0]}{abs(north):02}{'EW'[square.west < 0]}{abs(square.west):03}"
        path = ETOPO.folder / f"ETOPO_2022_v1_15s_{corner}_{layer}.tif"
        mend = f"fetch that file of ETOPO 2022 by hand and save it as {path}"
        urls = (f"{_URL}/15s_{layer}_elev_gtif/{path.name}",)
        return Download(urls, path, _BYTES, mend, check=partial(check_tile, square=square))

    def sources(self) -> list[Source]:
        missing = tuple(tile for tile in map(self._tile, self._squares) if not tile.path.is_file())
        return [Source(ETOPO.name, _URL, _CREDIT, missing)]

    def open(self) -> Raster:
        fetch(ETOPO.name, [self._tile(square) for square in self._squares])
        joined = join_tiles(
            Path(ETOPO.name), [opened_tile(self._tile(square).path, square) for square in self._squares]
        )
        return replace(joined, name="elevation", attrs=self.sea().attrs)

    def sea(self) -> Raster:
        lattice, attrs = self.lattice, {**ABOVE_SEA_LEVEL, "credit": _CREDIT}
        zeros = np.broadcast_to(np.float32(0), lattice.shape)
        return LoadedRaster(path=Path(ETOPO.name), lattice=lattice, values=zeros, name="elevation", attrs=attrs)
