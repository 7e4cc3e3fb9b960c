"""What the files beside a grid say about it: ESRI's .prj, and GDAL's .aux.xml."""

import re
import uuid
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from geoidcore.errors import GeoidError, warn
from geoidcore.io.grids.raster import Raster
from geoidcore.io.text import read_text
from geoidcore.reference.crs import height_unit, lies_off_wgs84, read_crs
from geoidcore.reference.statements import REFERENCE_SURFACE
from geoidcore.reference.units import METRE, find_unit

_OWNERS = (".asc", ".shp", ".hdr", ".grd", ".sgrd")  # a .prj beside one of these is that file's
# Of a band, as GDAL keeps netCDF's.
LABELS = ("units", "long_name", "standard_name", "tide_system", "positive", REFERENCE_SURFACE)


class Prj(NamedTuple):
    path: Path
    crs: str
    height_unit: float | None  # in metres

    @property
    def changes_a_grid(self) -> bool:
        """Whether a grid in degrees and metres would be read otherwise beside it."""
        return lies_off_wgs84(self.crs) or self.height_unit not in (None, 1)


def beside(path: Path, *suffixes: str) -> list[Path]:
    """The files that differ from this one only in having one of these suffixes, in either letter case."""
    found = ([path.with_suffix(case) for case in (suffix, suffix.upper())] for suffix in suffixes)
    return [files[0] for names in found if (files := [name for name in names if name.is_file()])]


def read_prj(grid: Path, shared: bool = False) -> Prj | None:
    """shared: whether the grid's format seldom has a .prj, so that one may belong to another file of its name."""
    if not (found := beside(grid, ".prj")) or (shared and beside(grid, *set(_OWNERS) - {grid.suffix.lower()})):
        return None
    path, definition = found[0], read_text(found[0]).strip()
    if re.match(r"(?i)projection\s", definition):
        return Prj(path, _arcinfo_crs(path, definition), _arcinfo_height_unit(path, definition))
    return Prj(path, definition, height_unit(read_crs(path, definition)))


def _arcinfo_crs(path: Path, definition: str) -> str:
    """ArcInfo's keywords, from before ESRI used WKT. GDAL reads them only beside a grid, so it is given one."""
    import rasterio

    if re.search(r"(?im)^\s*projection\s+geographic", definition):
        if re.search(r"(?im)^\s*units\s+(?!dd\b)\w", definition):
            raise GeoidError(f"{path} has angles that are not in degrees. Convert its grid with gdal_translate.")
        if not re.search(r"(?im)^\s*(?:datum|spheroid)\s", definition):
            return "EPSG:4326"
    folder, grid = uuid.uuid4().hex, b"ncols 1\nnrows 1\nxllcorner 1\nyllcorner 1\ncellsize 1\n0\n"
    with (
        rasterio.Env(),
        rasterio.MemoryFile(definition.encode(), folder, "grid.prj"),
        rasterio.MemoryFile(grid, folder, "grid.asc") as memory,
        memory.open(driver="AAIGrid") as dataset,
    ):
        if not dataset.crs or not (dataset.crs.is_projected or dataset.crs.is_geographic):
            raise GeoidError(f"{path} has a projection that GDAL cannot read. Put WKT or an EPSG code in its place.")
        return f"EPSG:{code}" if (code := dataset.crs.to_epsg()) else dataset.crs.to_wkt()


def _arcinfo_height_unit(path: Path, definition: str) -> float | None:
    """`Zunits` is NO, a name, or the number of units in a metre."""
    found = re.search(r"(?im)^\s*zunits\s+(\S+)", definition)
    if not found or found[1].upper() in ("NO", "UNKNOWN"):
        return None
    if re.fullmatch(r"\d*\.?\d+", found[1]) and float(found[1]):
        return 1 / float(found[1])
    if (unit := find_unit(found[1])) is None or unit.kind != METRE.kind:
        raise GeoidError(f"{path} has `Zunits` {found[1][:40]}, which is not known. Write METERS or FEET.")
    return unit.factor


def with_prj(raster: Raster, prj: Prj | None) -> Raster:
    """A CRS in the grid's own file takes precedence."""
    if prj is None:
        return raster
    return replace(
        raster,
        crs=raster.crs or prj.crs,
        height_unit=prj.height_unit or raster.height_unit,
        sidecars=tuple(dict.fromkeys([*raster.sidecars, prj.path])),
    )


def warn_of_prj(written: Path, prj: Prj | None) -> None:
    if prj and prj.changes_a_grid:
        warn(f"{prj.path} will misplace or scale {written}, which is in degrees, when it is read. Rename one of them.")


def with_aux_xml(raster: Raster) -> Raster:
    """GDAL keeps there what a format has no place for: unit, name, scale and CRS."""
    if not (path := Path(f"{raster.path}.aux.xml")).is_file():
        return raster
    try:
        root = ElementTree.fromstring(read_text(path).strip())
        band = next(iter(root.findall("PAMRasterBand")), ElementTree.Element(""))
        scale, offset = float(band.findtext("Scale", "1")), float(band.findtext("Offset", "0"))
    except (ElementTree.ParseError, ValueError) as error:
        raise GeoidError(f"{path} is not whole ({error}). Copy it again, or remove it.") from None
    labels = {item.get("key"): item.text for item in band.iter("MDI")}
    stated = {name: labels.get(name) for name in LABELS} | {"units": band.findtext("UnitType") or labels.get("units")}
    if (raster.scale, raster.offset) == (1, 0):
        raster = replace(raster, scale=scale, offset=offset)
    return replace(
        raster,
        crs=raster.crs or root.findtext("SRS") or None,
        name=raster.name or band.findtext("Description") or labels.get("NETCDF_VARNAME"),
        attrs=stated | {name: value for name, value in raster.attrs.items() if value},
        sidecars=(*raster.sidecars, path),
    )
