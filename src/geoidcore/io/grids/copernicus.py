"""The Copernicus DEMs, in tiles of one degree.

The sea has no tiles. It is known only from the publisher's list, never from a request that failed. The 30 m set also
lacks some countries, so only the 90 m list tells sea from land.

A list that is cut between two lines looks whole. So one whose end the server does not mark serves only one run, and
only if the server has none of the area's tiles that it leaves out.
"""

import math
import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoidcore.errors import GeoidError, listing, warn
from geoidcore.io.downloads import Download, Source, cache_folder, fetch, offered
from geoidcore.io.grids.mosaic import join_tiles
from geoidcore.io.grids.published import ABOVE_SEA_LEVEL, Square, check_tile, opened_tile
from geoidcore.io.grids.raster import Raster
from geoidcore.lattice.lattice import Lattice, Limits
from geoidcore.lattice.window import Window, enclosing
from geoidcore.reference.angles import near_longitude

# From this latitude on, the spacing in longitude is so many times that in latitude.
_WIDENING = ((85, 10), (80, 5), (70, 3), (60, 2), (50, 1.5), (0, 1))
_BYTES_A_NODE = 3.2  # float32, packed
_LIST_BYTES = 1_200_000
_TILE_NAME = re.compile(r"Copernicus_DSM_COG_\d\d_[NS]\d\d_00_[EW]\d{3}_00_DEM")


def _widening(square: Square) -> float:
    return next(factor for start, factor in _WIDENING if abs(square.south + 0.5) > start)


@dataclass(frozen=True)
class PublishedDem:
    metres: int
    rows: int  # of a tile

    @property
    def name(self) -> str:
        return f"copernicus{self.metres}"

    @property
    def url(self) -> str:
        return f"https://copernicus-dem-{self.metres}m.s3.amazonaws.com"

    @property
    def folder(self) -> Path:
        return cache_folder() / f"copernicus-dem-{self.metres}m"

    @property
    def credit(self) -> str:
        """In the words that its licence prescribes."""
        return (
            f"Produced using Copernicus WorldDEM-{self.metres} © DLR e.V. 2010-2014 and © Airbus Defence and Space "
            "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved. The "
            "organisations in charge of the Copernicus programme by law or by delegation do not incur any liability "
            f"for any use of the Copernicus WorldDEM-{self.metres}."
        )

    def area(self, limits: Limits) -> "DemArea":
        return DemArea(self, limits)

    def tile_name(self, square: Square) -> str:
        lat, lon = square.south, (square.west + 180) % 360 - 180
        corner = f"{'NS'[lat < 0]}{abs(lat):02}_00_{'EW'[lon < 0]}{abs(lon):03}_00"
        return f"Copernicus_DSM_COG_{self.metres // 3}_{corner}_DEM"

    def tile(self, square: Square) -> Download:
        name = self.tile_name(square)
        size = round(_BYTES_A_NODE * self.rows**2 / _widening(square))
        download = self._download(f"{name}/{name}.tif", size)
        return replace(download, check=partial(check_tile, square=square))

    @property
    def tile_list(self) -> Download:
        return replace(self._download("tileList.txt", _LIST_BYTES), check=_read_list)

    def _download(self, name: str, size: int) -> Download:
        path = self.folder / name.rpartition("/")[2]
        mend = (
            f"fetch that file of Copernicus GLO-{self.metres} by hand and save it as {path}. A folder of tiles from "
            "anywhere can also stand in place of the name, in a job as `terrain.dem`"
        )
        return Download((f"{self.url}/{name}",), path, size, mend)


GLO_90 = PublishedDem(90, 1200)
GLO_30 = PublishedDem(30, 3600)


def _read_list(path: Path, content: bytes | None = None) -> frozenset[str]:
    names = (content or path.read_bytes()).decode("ascii", "replace").split()
    if not names or not all(map(_TILE_NAME.fullmatch, names)):
        raise GeoidError(f"{path} is not a whole list of tiles. Remove it, and it is fetched again.")
    return frozenset(names)


@dataclass(frozen=True, kw_only=True, eq=False)
class _WithSea(Raster):
    """Tiles within a wider lattice, and height 0 wherever there is none. Their own voids stay voids."""

    land: Raster | None
    place: Window  # of the land

    @property
    def files(self) -> tuple[Path, ...]:
        return self.land.files if self.land else ()

    def files_under(self, window: Window) -> tuple[Path, ...]:
        return self.land.files_under(window.clip(self.place).relative_to(self.place)) if self.land else ()

    def read(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        heights, part = np.zeros(window.shape, dtype), window.clip(self.place)
        if self.land and part.size:
            own = part.relative_to(self.place)
            np.copyto(heights[part.within(window)], self.land.read(own, dtype), where=self.land.covered(own))
        return heights


@dataclass(frozen=True)
class DemArea:
    """A `PublishedArea`, of whole degrees."""

    dem: PublishedDem
    limits: Limits

    @property
    def degrees(self) -> Window:
        """Of latitude and longitude. The nodes on a tile's southern and eastern edges belong to its neighbours."""
        south, north, west, east = self.limits
        cell = 0.999 / self.dem.rows
        south, east = south - cell, east + cell * _widening(Square(math.floor(max(-south, north)), 0))
        first = math.floor(west)
        return Window(
            max(math.ceil(south) - 1, -90), min(math.ceil(north), 90), first, min(math.floor(east) + 1, first + 360)
        )

    @property
    def squares(self) -> list[Square]:
        return [Square(square.row0, square.col0) for square in self.degrees.tiles(1, 1)]

    @property
    def lattice(self) -> Lattice:
        """As the publisher describes it."""
        degrees, dlat = self.degrees, 1 / self.dem.rows
        per_degree = round(self.dem.rows / min(map(_widening, self.squares)))
        (rows, columns), west = degrees.shape, float(near_longitude(degrees.col0, -1e-6))
        return Lattice(degrees.row0 + dlat, west, dlat, 1 / per_degree, rows * self.dem.rows, columns * per_degree)

    def sources(self) -> list[Source]:
        lists = {dem: dem.tile_list for dem in (self.dem, GLO_90)}
        exact = all(download.path.is_file() for download in lists.values())
        tiles = self._land({}) if exact else dict.fromkeys(self.squares, self.dem)
        sources = []
        for dem, tile_list in lists.items():
            wanted = [tile_list, *(dem.tile(square) for square, owner in tiles.items() if owner is dem)]
            missing = tuple(download for download in wanted if not download.path.is_file())
            if dem is self.dem or missing or dem in tiles.values():
                sources.append(Source(dem.name, dem.url, dem.credit, missing, exact))
        return sources

    def _land(self, unkept: dict[Download, bytes]) -> dict[Square, PublishedDem]:
        """The squares that have a tile, and the finest set that may give it. unkept: lists that may be cut short."""
        dems = dict.fromkeys((GLO_90, self.dem))
        lists = {dem: _read_list(dem.tile_list.path, unkept.get(dem.tile_list)) for dem in dems}
        squares = self.squares
        return {square: dem for dem, names in lists.items() for square in squares if dem.tile_name(square) in names}

    def _refuse_cut_list(self, dem: PublishedDem, path: Path) -> None:
        names = _read_list(path)
        if lacking := offered([dem.tile(square) for square in self.squares if dem.tile_name(square) not in names]):
            raise GeoidError(f"{path} is cut short, for it lacks {lacking[0].path.stem}, which the server has.")

    def open(self) -> Raster:
        dems = dict.fromkeys((self.dem, GLO_90))
        lists = [replace(dem.tile_list, check_if_unmarked=partial(self._refuse_cut_list, dem)) for dem in dems]
        land = self._land(unkept := fetch(f"the list of {self.dem.name}", lists))
        for tile_list in unkept:
            warn(
                f"The server did not state the length of {tile_list.urls[0]}, so that list is not kept, and the next "
                f"run needs the network too. To avoid that, save a whole copy as {tile_list.path}."
            )
        fetch(self.dem.name, [dem.tile(square) for square, dem in land.items()])
        if coarser := [dem.tile_name(square) for square, dem in land.items() if dem is not self.dem]:
            warn(f"{self.dem.name} lacks some of the land. The tiles of {GLO_90.name} stand in: {listing(coarser, 3)}.")
        if not land:
            return self.sea()
        tiles = [opened_tile(dem.tile(square).path, square) for square, dem in land.items()]
        joined, degrees = join_tiles(Path(self.dem.name), tiles), self.degrees
        own = joined.lattice
        wanted = own.inside(degrees.row0 + own.dlat / 2, degrees.row1, degrees.col0, degrees.col1 - own.dlon / 2)
        whole = enclosing([wanted, own.whole])
        return replace(self.sea(), lattice=own.part(whole), land=joined, place=own.whole.relative_to(whole))

    def sea(self) -> _WithSea:
        labels: dict[str, Any] = {"name": "elevation", "attrs": {**ABOVE_SEA_LEVEL, "credit": self.dem.credit}}
        return _WithSea(path=Path(self.dem.name), lattice=self.lattice, land=None, place=Window(0, 0, 0, 0), **labels)
