"""What the DEMs that are downloaded by name have in common: tiles of whole degrees, checked when they arrive."""

from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.downloads import Source
from geoidcore.io.grids.description import Request, described
from geoidcore.io.grids.geometry import geographic
from geoidcore.io.grids.raster import Raster
from geoidcore.io.grids.tiles import open_tile
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.reference.quantities import ELEVATION
from geoidcore.reference.statements import REFERENCE_SURFACE, Above

ABOVE_SEA_LEVEL = {"units": "m", REFERENCE_SURFACE: Above.SEA_LEVEL.value}  # the attributes of each


class Square(NamedTuple):
    """A tile, by its south-western corner and its side in degrees."""

    south: int
    west: int
    side: int = 1


class PublishedArea(Protocol):
    """The tiles of a published DEM that hold an area."""

    @property
    def lattice(self) -> Lattice: ...

    def sources(self) -> list[Source]:
        """What it is taken from, and what would be downloaded. This asks nothing of the network."""

    def open(self) -> Raster:
        """With all that it lacks downloaded."""

    def sea(self) -> Raster:
        """Its nodes, with no land on them."""


def opened_tile(path: Path, square: Square) -> Raster:
    """A tile that lay elsewhere would leave a gap, which would pass for sea."""
    try:
        tile = described(open_tile(path, None), Request(ELEVATION))
        nodes = geographic(path, tile.lattice).turned_to(square.west + square.side / 2)
        tile.read(Window(0, 1, nodes.columns - 1, nodes.columns), np.float32)  # the last block of the file
    except GeoidError as error:
        raise GeoidError(f"{path} is no whole GeoTIFF. Remove it, and it is fetched again. ({error})") from None
    edges = np.subtract(
        nodes.limits, [square.south, square.south + square.side, square.west, square.west + square.side]
    )
    if tile.crs or (np.abs(edges) > 1.01 * np.repeat([nodes.dlat, nodes.dlon], 2)).any():
        raise GeoidError(f"{path} covers {nodes.describe()}, and is another tile. Remove it, and it is fetched again.")
    return tile


def check_tile(path: Path, square: Square) -> None:
    """No hashes are published, so all of it is unpacked once."""
    tile = opened_tile(path, square)
    tile.read(tile.lattice.whole, np.float32)
