"""GDAL's virtual mosaics, as gdalbuildvrt writes them.

The XML is read here and never given to GDAL, which would follow it to any host and hide which nodes no file covers.
"""

import math
import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import MISFIT, lattice_of_cells
from geoidcore.io.grids.mosaic import Mosaic, Placement, by_spacing, join_tiles
from geoidcore.io.grids.raster import Raster, mirrored
from geoidcore.io.grids.tiles import open_tile
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.angles import near_longitude
from geoidcore.reference.crs import is_geographic

_SOURCES = ("SimpleSource", "ComplexSource")
_UNDERSTOOD = {
    *("SourceFilename", "SourceBand", "SourceProperties", "SrcRect", "DstRect", "OpenOptions"),
    *("NODATA", "UseMaskBand", "ScaleOffset", "ScaleRatio"),
}


def recognise(file: GridFile) -> bool:
    return file.opening.lstrip().startswith("<") and "<VRTDataset" in file.opening


def _unsupported(path: Path, what: str) -> GeoidError:
    return GeoidError(f"{path} {what}, and only plain mosaics are read. Convert it to GeoTIFF with gdal_translate.")


def read(file: GridFile) -> Raster:
    try:
        return _mosaic(file, ElementTree.fromstring(file.text.strip()))
    except (ElementTree.ParseError, KeyError, ValueError, OverflowError) as error:
        raise GeoidError(f"{file.path} is not a whole VRT ({error}). Build it again with gdalbuildvrt.") from error


def _mosaic(file: GridFile, root: ElementTree.Element) -> Mosaic:
    path = file.path
    bands = {str(number): band for number, band in enumerate(root.findall("VRTRasterBand"), 1)}
    band = bands[file.choose_layer(bands) or "1"]
    transform = [float(number) for number in root.findtext("GeoTransform", "").split(",")]
    lattice = lattice_of_cells(path, transform, int(root.attrib["rasterYSize"]), int(root.attrib["rasterXSize"]))
    sources = [child for child in band if child.tag.endswith("Source")]
    if (
        "subClass" in root.attrib | band.attrib
        or root.find(".//MaskBand") is not None
        or transform[5] > 0
        or not sources
    ):
        raise _unsupported(path, "warps, masks or computes its values")
    voids = tuple(float(void.text or "") for void in band.findall("NoDataValue"))
    crs = root.findtext("SRS", "").strip() or None
    sources.reverse()  # GDAL paints later sources over earlier ones
    tiles = [_tile(path, source, voids) for source in sources]
    if len(by_spacing(tiles)) > 1 and all(map(partial(_lies_in_its_place, lattice), sources, tiles)):
        lattice, placements = _at_finest_spacing(path, lattice, crs, tiles)
    else:
        placements = tuple(map(partial(_placement, path, lattice), sources, tiles))
    first = tiles[0]
    return Mosaic(
        path=path,
        sidecars=(path,),
        lattice=lattice,
        crs=crs,
        name=band.findtext("Description") or first.name,
        attrs=first.attrs | {"units": band.findtext("UnitType") or first.attrs.get("units")},
        height_unit=first.height_unit,
        scale=float(band.findtext("Scale", "1")),
        offset=float(band.findtext("Offset", "0")),
        placements=placements,
    )


def _lies_in_its_place(lattice: Lattice, source: ElementTree.Element, tile: Raster) -> bool:
    """Whether the VRT puts the corners of a member's part where the member itself says they are."""

    def corners(tag: str, on: Lattice) -> Floats:
        top, left, height, width = _rectangle(source, tag, tile.lattice)
        rows, columns = np.array([top, top + height]) - 0.5, np.array([left, left + width]) - 0.5
        return np.append((on.north - on.dlat * rows) / lattice.dlat, (on.west + on.dlon * columns) / lattice.dlon)

    return bool(np.abs(corners("SrcRect", tile.lattice) - corners("DstRect", lattice)).max() < 1)


def _at_finest_spacing(
    path: Path, lattice: Lattice, crs: str | None, tiles: list[Raster]
) -> tuple[Lattice, tuple[Placement, ...]]:
    """GDAL would take the nearest node at some mean spacing. The members are joined as a folder's are, and cut."""
    joined = join_tiles(path, [replace(tile, crs=crs if crs and not is_geographic(crs) else None) for tile in tiles])
    own, south, west = joined.lattice, lattice.south - lattice.dlat / 2, lattice.west - lattice.dlon / 2
    west = west if joined.crs else float(near_longitude(west, own.west))
    row, column = (south - own.south) / own.dlat, (west - own.west) / own.dlon
    limits = (
        row,
        row + lattice.rows * lattice.dlat / own.dlat,
        column,
        column + lattice.columns * lattice.dlon / own.dlon,
    )
    window = Window(*map(math.ceil, limits)).clip(own.whole)
    part = own.part(window)
    return part, (Placement(joined, part.whole, -window.row0, -window.col0),)


def _member(path: Path, source: ElementTree.Element) -> Path:
    name = source.findtext("SourceFilename", "").strip()
    if name.replace("\\", "/").startswith(("/vsi", "//")) or re.match(r"\w\w+:", name):
        raise GeoidError(f"{path} refers to '{name}', which is not a plain local file. Copy it here and name the copy.")
    if source.find("SourceFilename[@relativeToVRT='1']") is not None:
        return path.parent / (name if os.path.isabs(name) else PureWindowsPath(name).as_posix())
    return Path(name).absolute()


def _rectangle(source: ElementTree.Element, tag: str, default: Lattice) -> list[float]:
    """Top, left, height and width, in cells."""
    element = source.find(tag)
    if element is None:
        return [0, 0, *default.shape]
    return [float(element.attrib[key]) for key in ("yOff", "xOff", "ySize", "xSize")]


def _tile(path: Path, source: ElementTree.Element, voids: tuple[float, ...]) -> Raster:
    member, band = _member(path, source), source.findtext("SourceBand", "1").strip()
    if source.tag not in _SOURCES or {child.tag for child in source} - _UNDERSTOOD:
        raise _unsupported(path, f"filters or recodes {member}")
    tile = open_tile(member, None if band == "1" else band)
    # A VRT takes its members' numbers as they are stored, and scales them itself.
    return replace(
        tile,
        voids=(*tile.voids, *voids, *(float(void.text or "") for void in source.findall("NODATA"))),
        scale=float(source.findtext("ScaleRatio", "1")),
        offset=float(source.findtext("ScaleOffset", "0")),
    )


def _placement(path: Path, lattice: Lattice, source: ElementTree.Element, tile: Raster) -> Placement:
    taken, given = _rectangle(source, "SrcRect", tile.lattice), _rectangle(source, "DstRect", tile.lattice)
    tile_top, tile_left, *tile_shape = map(round, taken)
    top, left, height, width = map(round, given)
    if (
        tile.uneven_rows is not None
        or tile_shape != [height, width]
        or max(abs(cells - round(cells)) for cells in taken + given) > MISFIT
    ):
        raise _unsupported(path, f"resamples {tile.path}, which is not on its lattice")
    row, column = lattice.rows - (top - tile_top) - tile.lattice.rows, left - tile_left
    whole = Window(row, row + tile.lattice.rows, column, column + tile.lattice.columns)
    return Placement(tile, mirrored(Window(top, top + height, left, left + width), lattice).clip(whole), row, column)
