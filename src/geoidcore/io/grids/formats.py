"""The register of grid formats.

A format's module has `recognise(file)` and `read(file)`, and `write(export)` if it is also written.
"""

import re
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from geoidcore.errors import GeoidError, choose
from geoidcore.io.foreign import refuse_foreign
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.gdal import DRIVERS
from geoidcore.io.grids.raster import Raster
from geoidcore.io.grids.sidecars import with_aux_xml
from geoidcore.lattice.sampling import METHODS


class Format(NamedTuple):
    title: str
    suffixes: tuple[str, ...]
    written: bool = True
    has_layers: bool = False
    has_labels: bool = False  # whether GDAL keeps a band's unit and name in the file, or reads them from beside it
    interpolations: tuple[str, ...] = ("bilinear",)  # those that it can ask its readers for
    has_sigma: bool = False  # whether a surface's standard deviation can be written with it


# In the order of recognition: the surest marks first. What nothing else claims is a table.
FORMATS = {
    "geotiff": Format("GeoTIFF", (".tif", ".tiff"), has_layers=True, has_labels=True, has_sigma=True),
    "ggxf": Format("GGXF", (".ggxf",), has_layers=True, has_labels=True, interpolations=tuple(METHODS), has_sigma=True),
    "netcdf": Format(
        "netCDF or HDF5",
        (".nc", ".h5", ".nc4", ".hdf5"),
        has_layers=True,
        has_labels=True,
        interpolations=tuple(METHODS),
    ),
    "trimble": Format("Trimble", (".ggf",), interpolations=("bilinear", "biquadratic")),
    "ntv2": Format("NTv2", (".gsb",), written=False, has_layers=True),
    "srtm": Format("SRTM", (".hgt",), written=False),
    "surfer": Format("Surfer", (".grd",)),
    "vrt": Format("VRT", (".vrt",), written=False, has_layers=True, has_labels=True),
    "esri": Format("ESRI ASCII", (".asc",)),
    "grass": Format("GRASS ASCII", (), written=False),
    "isg": Format("ISG", (".isg",)),
    "icgem": Format("ICGEM", (".gdf",), written=False),
    "pgm": Format("GeographicLib", (".pgm",), written=False),
    "gdal": Format("DTED", (".dt0", ".dt1", ".dt2"), written=False, has_layers=True, has_labels=True),
    "ngs": Format("NGS", (".bin",)),
    "gtx": Format("GTX", (".gtx",)),
    "byn": Format("BYN", (".byn",)),
    "gravsoft": Format("GRAVSOFT", (".gri",), has_layers=True),
    "national": Format("national", (), written=False),
    "carlson": Format("Carlson", (".gsf",)),
    "xyz": Format("xyz", (".xyz", ".txt"), has_layers=True),
    "csv": Format("CSV", (".csv",)),
}
# Those that are read and recognised as one of a family.
_FAMILIES = {"csv": "xyz", "carlson": "national"}
_ALSO_TABLES = (".asc", ".grd", ".xyz", ".txt", ".csv")


def format_module(name: str) -> ModuleType:
    return import_module(f"geoidcore.io.grids.{_FAMILIES.get(name, name)}")


def _by_suffix(suffix: str) -> str | None:
    return next((name for name, known in FORMATS.items() if suffix in known.suffixes), None)


def recognise(file: GridFile) -> str:
    """The name of a file's format, from its content."""
    if file.is_workbook:
        return "xyz"
    if not file.head:
        raise GeoidError(f"{file.path} is empty. Copy it again.")
    for name in FORMATS:
        if name not in (*_FAMILIES, "xyz") and format_module(name).recognise(file):
            return name
    refuse_foreign(file.path, file.head)
    if file.suffix in (".gfc", ".cof") or re.search(
        r"(?m)^EGMF-|^\s*(?:(?:earth_)?gravity_constant|gfct?\s+\d+)\s+\d", file.opening
    ):
        raise GeoidError(
            f"{file.path} is a global model, and no grid. Name it as a job's `model`, or compute a grid of its height "
            "anomalies with `geoidcore synth`."
        )
    _refuse_half(file)
    claimed, is_binary = _by_suffix(file.suffix), "\0" in file.opening[:200]
    if claimed and (is_binary or (file.suffix not in _ALSO_TABLES and not file.table_options)):
        others = " Geosoft and GMT have binary grids with that suffix too." * (file.suffix == ".grd")
        raise GeoidError(
            f"{file.path} does not begin as {FORMATS[claimed].title} grids do, nor as others that are read.{others} If "
            "its own program opens it, export it as GeoTIFF; if not, copy it again. If it is a table, name its "
            "`columns`."
        )
    return "xyz"


def _refuse_half(file: GridFile) -> None:
    """Of a format that keeps its header and its values in two files."""
    for driver in DRIVERS.values():
        if driver.header == file.suffix and file.suffix not in ("", ".grd"):
            raise GeoidError(f"{file.path} is the header of a grid. Name the file of its values, which lies beside it.")
    for driver in DRIVERS.values():
        if driver.header and file.suffix in set(driver.suffixes) - {"", ".dat", ".bin", ".gri"}:
            raise GeoidError(
                f"{file.path} holds bare values, and needs its {driver.header} file beside it, both unpacked. "
                "Otherwise export it as GeoTIFF."
            )


def read_as(name: str, file: GridFile) -> Raster:
    raster = format_module(name).read(file)
    if not FORMATS[name].has_labels:
        raster = with_aux_xml(raster)
    if not FORMATS[name].has_layers:
        file.choose_layer([raster.name] if raster.name else [])
    return raster


def check_output_format(path: str | Path, format: str | None = None, sigma: bool = False) -> str:
    """The name of the format that `write_grid` would write. sigma: whether it must hold a standard deviation too."""
    name = _output_format(path, format)
    if sigma and not FORMATS[name].has_sigma:
        raise GeoidError(
            f"Only GeoTIFF and GGXF hold `sigma` with a surface. Write {path} as .tif or .ggxf, or write the standard "
            "deviation to a file of its own."
        )
    return name


def _output_format(path: str | Path, format: str | None) -> str:
    written = {name: known for name, known in FORMATS.items() if known.written}
    if format is not None:
        return choose(_by_suffix(f".{format.lower().lstrip('.')}") or format, written, "grid format")
    name = _by_suffix(Path(path).suffix.lower())
    if name is None or name not in written:
        offered = ", ".join(f"{known.suffixes[0]} ({known.title})" for known in written.values())
        raise GeoidError(f"The suffix of {path} is that of no format that can be written. Use one of: {offered}.")
    return name
