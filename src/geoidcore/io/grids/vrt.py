"""GDAL's virtual mosaics, as gdalbuildvrt writes them.

The XML is read here and never given to GDAL, which would follow it to any host and hide which nodes no file covers.
"""

import os
import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree

from geoidcore.errors import GeoidError
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import MISFIT, lattice_of_cells
from geoidcore.io.grids.mosaic import Mosaic, Placement
from geoidcore.io.grids.raster import Raster, mirrored
from geoidcore.io.grids.tiles import open_tile
from geoidcore.reference.crs import projection_of
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.window import Window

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
    # GDAL paints later sources over earlier ones.
    placements = tuple(_placement(path, source, lattice, voids) for source in reversed(sources))
    crs = root.findtext("SRS", "").strip()
    return Mosaic(
        path=path,
        sidecars=(path,),
        lattice=lattice,
        projection=projection_of(path, crs) if crs else None,
        name=band.findtext("Description"),
        attrs={"units": band.findtext("UnitType") or placements[0].tile.attrs.get("units")},
        scale=float(band.findtext("Scale", "1")),
        offset=float(band.findtext("Offset", "0")),
        placements=placements,
    )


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


def _placement(path: Path, source: ElementTree.Element, lattice: Lattice, voids: tuple[float, ...]) -> Placement:
    member, band = _member(path, source), source.findtext("SourceBand", "1").strip()
    if source.tag not in _SOURCES or {child.tag for child in source} - _UNDERSTOOD:
        raise _unsupported(path, f"filters or recodes {member}")
    tile = open_tile(member, None if band == "1" else band)
    # A VRT takes its members' numbers as they are stored, and scales them itself.
    tile = replace(
        tile,
        voids=(*tile.voids, *voids, *(float(void.text or "") for void in source.findall("NODATA"))),
        scale=float(source.findtext("ScaleRatio", "1")),
        offset=float(source.findtext("ScaleOffset", "0")),
    )
    taken, given = _rectangle(source, "SrcRect", tile.lattice), _rectangle(source, "DstRect", tile.lattice)
    tile_top, tile_left, *tile_shape = map(round, taken)
    top, left, height, width = map(round, given)
    if tile_shape != [height, width] or max(abs(cells - round(cells)) for cells in taken + given) > MISFIT:
        raise _unsupported(path, f"resamples {member}, which is not on its lattice")
    row, column = lattice.rows - (top - tile_top) - tile.lattice.rows, left - tile_left
    whole = Window(row, row + tile.lattice.rows, column, column + tile.lattice.columns)
    return Placement(tile, mirrored(Window(top, top + height, left, left + width), lattice).clip(whole), row, column)
