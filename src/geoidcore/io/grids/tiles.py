"""Finding the tiles of a folder or a pattern, and opening one without keeping its values."""

import glob
import os
from dataclasses import dataclass, fields
from functools import lru_cache
from pathlib import Path
from typing import Any

from numpy.typing import DTypeLike, NDArray

from geoidcore.errors import GeoidError
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.formats import read_as, recognise
from geoidcore.io.grids.raster import Raster
from geoidcore.lattice.window import Window
from geoidcore.system.files import stamp

_TILE_SUFFIXES = (".hgt", ".tif", ".tiff", ".asc", ".nc", ".h5")
_RARER_SUFFIXES = (".dt0", ".dt1", ".dt2", ".bil", ".flt", ".dem", ".img", ".sdat")  # in a folder without the others
_SIDECARS = (".xml", ".prj", ".tfw", ".tifw", ".wld", ".ovr", ".hdr", ".stx", ".blw", ".sgrd", ".rdc")


def names_tiles(path: Path) -> bool:
    """Whether a path is a folder or a pattern."""
    return os.path.isdir(path) or (not os.path.exists(path) and any(mark in str(path) for mark in "*?["))


def find_tiles(path: Path) -> list[Path]:
    """The tiles in a folder, or the files that match a pattern, by name. A packed copy of another is left out."""
    is_folder = path.is_dir()
    # Brackets in the name of a folder that exists are part of that name.
    root = path if is_folder else next(parent for parent in path.parents if parent.is_dir())
    names = glob.glob("*" if is_folder else str(path.relative_to(root)), root_dir=root, recursive=True)
    files = [GridFile(root / name) for name in sorted(names) if (root / name).is_file()]
    if is_folder:
        headers = [file for file in files if file.path.name.lower() == "hdr.adf"]  # an ArcInfo grid is a folder
        usual, rarer = ([file for file in files if file.suffix in kinds] for kinds in (_TILE_SUFFIXES, _RARER_SUFFIXES))
        files = usual or rarer or headers
    tiles: dict[Path, Path] = {}
    for file in files:
        if file.suffix not in _SIDECARS:
            tiles.setdefault(file.unpacked_path, file.path)
    if not tiles and is_folder:
        suffixes = ", ".join(_TILE_SUFFIXES + _RARER_SUFFIXES)
        raise GeoidError(f"{path} holds no tiles ({suffixes}). For others give a pattern, such as {path}/**/*.tif.")
    if not tiles:
        raise GeoidError(f"No file matches {path}. Check the pattern.")
    return list(tiles.values())


@lru_cache(maxsize=4)
def _loaded(path: Path, layer: str | None, crs: str | None, _stamp: tuple[int, int]) -> Raster:
    file = GridFile(path, layer, crs=crs)
    return read_as(recognise(file), file)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Reloaded(Raster):
    """A tile in a format that can only be read whole, which is done again when it is needed."""

    layer: str | None
    given_crs: str | None

    def stored(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        return _loaded(self.path, self.layer, self.given_crs, stamp(self.path)).stored(window, dtype)


def open_tile(path: Path, layer: str | None, crs: str | None = None) -> Raster:
    file = GridFile(path, layer, crs=crs)
    name = recognise(file)
    if name in ("vrt", "xyz"):
        raise GeoidError(
            f"{path} cannot be a tile: it is a VRT, a table or in an unknown format. Convert it to GeoTIFF."
        )
    tile = read_as(name, file)
    if tile.in_memory:
        return _Reloaded(
            layer=layer, given_crs=crs, **{field.name: getattr(tile, field.name) for field in fields(Raster)}
        )
    return tile
