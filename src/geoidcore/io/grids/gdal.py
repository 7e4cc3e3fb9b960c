"""Rasters that GDAL reads: GeoTIFF, and a fixed list of other formats whose drivers open no address."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoidcore.errors import GeoidError, library_warnings, warn
from geoidcore.io.grids.file import GridFile, unpacked
from geoidcore.io.grids.geometry import lattice_of_cells
from geoidcore.io.grids.numbers import header_count, parse_numbers, split_numbers, to_number
from geoidcore.io.grids.raster import Raster, mirrored
from geoidcore.io.grids.sidecars import LABELS, beside, read_prj, with_prj
from geoidcore.lattice.sampling import prescribed
from geoidcore.lattice.window import Window
from geoidcore.reference.statements import REFERENCE_SURFACE, Above

if TYPE_CHECKING:
    from rasterio import DatasetReader

SURFACE_BAND = "geoid_undulation"
SIGMA_BAND = "geoid_undulation_accuracy"  # as PROJ's profile names the errors of its other bands
TAGS = {"title": "TIFFTAG_IMAGEDESCRIPTION", "creator_name": "TIFFTAG_ARTIST", "license": "TIFFTAG_COPYRIGHT"}
TAGS |= {name: name for name in ("long_name", "ellipsoid", "tide_system", "gnss_tide_system")}
TAGS |= {
    name: name for name in (REFERENCE_SURFACE, "credit", "institution", "summary", "reference_frame", "vertical_datum")
}
_CACHED_NODES = 1 << 23
_WORLD_FILES = (".tfw", ".tifw", ".wld")


class Driver(NamedTuple):
    """A file is tried with it if it begins with `mark`, or else has one of `suffixes` and its header beside it."""

    title: str
    mark: bytes = b""
    suffixes: tuple[str, ...] = ()
    header: str = ""  # the suffix of the header of a file that holds nothing but values


DRIVERS = {
    "DTED": Driver("DTED", rb"(?:(?:VOL|HDR)1.{76})*UHL1", (".dt0", ".dt1", ".dt2")),
    "HFA": Driver("ERDAS Imagine", rb"EHFA_HEADER_TAG", (".img",)),
    "ENVI": Driver(
        "ENVI", suffixes=(".img", ".dat", ".bin", ".raw", ".envi", ".bil", ".bip", ".bsq", ""), header=".hdr"
    ),
    "EHdr": Driver("ESRI .hdr", suffixes=(".bil", ".bip", ".bsq", ".flt", ".dem", ".bin"), header=".hdr"),
    "SAGA": Driver("SAGA", suffixes=(".sdat",), header=".sgrd"),
    "RST": Driver("Idrisi", suffixes=(".rst",), header=".rdc"),
    "RRASTER": Driver("R raster", rb"\[(?:general|georeference)\]\s", (".gri",), ".grd"),
    "ERS": Driver("ER Mapper", rb"\s*DatasetHeader\s+Begin"),
    "AIG": Driver("ArcInfo grid", rb"GRID1\.2"),
    "USGSDEM": Driver("USGS DEM", rb"[^\n\0]{150} {5}[01] {5}[0-3]"),
    "GPKG": Driver("GeoPackage", rb"SQLite format 3\0.{52}GP"),
    "GXF": Driver("Geosoft GXF", rb"(?:.*\n)?#POINTS\s.*#GRID"),
    "ZMap": Driver("ZMap", rb"(?:![^\n]*\n)*@[^,\n]*,\s*GRID\s*,"),
    "BT": Driver("VTP binary terrain", rb"binterr1"),
    "HF2": Driver("HF2", rb"HF2\0"),
    "PCRaster": Driver("PCRaster", rb"RUU CROSS SYSTEM MAP"),
    "NWT_GRD": Driver("Vertical Mapper", rb"HGPC1"),
}


def _trouble(path: Path, error: Exception) -> GeoidError:
    cause = str(error.__cause__ or error)
    if re.search("(?i)codec|not configured|not implemented|not supported|unsupported", cause):
        return GeoidError(f"{path} uses what this GDAL lacks ({cause}). Save it again as a plain GeoTIFF.")
    return GeoidError(f"{path} is cut short or damaged ({cause}). Copy it again.")


@contextmanager
def _dataset(path: Path, driver: str, compressed: bool, has_sidecars: bool) -> Iterator[DatasetReader]:
    """The file in this driver's format, and as nothing else that GDAL could follow to other files or hosts."""
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import CRSError, RasterioError

    # Listing a folder of a thousand tiles takes longer than opening one of them.
    options = {"GDAL_DISABLE_READDIR_ON_OPEN": "TRUE" if has_sidecars else "EMPTY_DIR"}
    options |= {"AAIGRID_DATATYPE": "Float64", "GRASSASCIIGRID_DATATYPE": "Float64", "DTED_VERIFY_CHECKSUM": "YES"}
    try:
        with ExitStack() as stack:
            stack.enter_context(rasterio.Env(**options))
            name = stack.enter_context(rasterio.MemoryFile(unpacked(path))).name if compressed else path.absolute()
            yield stack.enter_context(rasterio.open(name, driver=driver))
    except (RasterioError, CPLE_BaseError, CRSError, UnicodeError) as error:
        raise _trouble(path, error) from error


@dataclass(frozen=True, kw_only=True, eq=False)
class _Band(Raster):
    driver: str
    band: int
    from_north: bool
    rows_at_once: int
    masked: bool
    compressed: bool
    has_sidecars: bool

    def stored(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        parts = []
        # Closing the file is what empties GDAL's cache of its blocks, without touching a setting of the process.
        for part in mirrored(window, self.lattice, self.from_north).tiles(self.rows_at_once, window.shape[1]):
            with _dataset(self.path, self.driver, self.compressed, self.has_sidecars) as dataset:
                values = dataset.read(self.band, window=(part[:2], part[2:]))
                if self.masked:
                    values = np.where(dataset.read_masks(self.band, window=(part[:2], part[2:])), values, np.nan)
            parts.append(values)
        return (parts[0] if len(parts) == 1 else np.concatenate(parts))[:: -1 if self.from_north else 1]


def _driver(file: GridFile) -> str | None:
    for name, driver in DRIVERS.items():
        if driver.mark and re.match(driver.mark, file.head, re.DOTALL):
            return name
    for name, driver in DRIVERS.items():
        if driver.header and file.suffix in driver.suffixes and not file.compressed:
            headers = [*beside(file.path, driver.header), *beside(Path(f"{file.path}.x"), driver.header)]
            if headers and GridFile(headers[0]).opening.startswith("ENVI") == (name == "ENVI") and _is_raw(file):
                return name
    return None


def _is_raw(file: GridFile) -> bool:
    """A table or a Surfer grid may share its name with another file's header."""
    return file.suffix not in (".dat", ".gri", "") or not re.fullmatch(r"[\t\n -~]*", file.opening[:1000])


def recognise(file: GridFile) -> bool:
    return _driver(file) is not None


def read(file: GridFile) -> Raster:
    driver = _driver(file)
    assert driver is not None
    if driver == "ERS" and re.search(r"(?i)Translated|Algorithm|DataFile\s*=.*[:/\\]", file.text):
        raise GeoidError(f"{file.path} stands for another file. Name that one, or convert it with gdal_translate.")
    if driver == "RRASTER" and file.suffix == ".gri":  # GDAL opens it by its header
        file = replace(file, path=beside(file.path, ".grd")[0])
    if driver == "GXF":
        _check_gxf(file)
    raster = read_band(file, driver)
    return with_prj(raster, read_prj(file.path, shared=not DRIVERS[driver].header))


def read_band(file: GridFile, driver: str) -> Raster:
    from rasterio.enums import MaskFlags
    from rasterio.errors import NotGeoreferencedWarning

    path = file.path
    if beside(Path(f"{path}.x"), ".msk"):
        raise GeoidError(f"{path} has its voids in a .msk file, which is not read. Give it a nodata value instead.")
    sidecars = [*beside(Path(f"{path}.x"), ".aux.xml"), *beside(path, *_WORLD_FILES)]
    has_sidecars = bool(sidecars) or driver != "GTiff"
    with ExitStack() as stack:
        dataset = None
        with suppress(NotGeoreferencedWarning), library_warnings("rasterio", "error", NotGeoreferencedWarning):
            dataset = stack.enter_context(_dataset(path, driver, file.compressed, has_sidecars))
        if dataset is None or dataset.transform.is_identity:
            raise GeoidError(f"{path} has no georeferencing. Copy it again if it is cut short, or save it as GeoTIFF.")
        lattice = lattice_of_cells(path, dataset.transform.to_gdal(), *dataset.shape)
        index = _band_index(file, dataset)
        if dataset.subdatasets:
            warn(f"{path} holds {len(dataset.subdatasets)} grids. Only the first is read.")
        if driver != "GTiff":
            sidecars += _companions(file, driver)
            _check_raw_size(file, driver, dataset)
        block_rows, block_columns = dataset.block_shapes[index]
        void, (name, attrs, height_unit) = dataset.nodatavals[index], _labels(dataset, index)
        return _Band(
            path=path,
            sidecars=tuple(sidecars),
            lattice=lattice,
            crs=dataset.crs.to_wkt()
            if dataset.crs and (dataset.crs.is_projected or dataset.crs.is_geographic)
            else None,
            name=name,
            attrs=attrs,
            height_unit=height_unit,
            sigma_layer=SIGMA_BAND if dataset.descriptions[index : index + 2] == (SURFACE_BAND, SIGMA_BAND) else None,
            voids=() if void is None else (void,),
            scale=dataset.scales[index],
            offset=dataset.offsets[index],
            driver=driver,
            band=index + 1,
            from_north=dataset.transform.e < 0,
            rows_at_once=max(block_rows, _CACHED_NODES // dataset.width if block_columns == dataset.width else 2048),
            masked=MaskFlags.per_dataset in dataset.mask_flag_enums[index],
            compressed=file.compressed,
            has_sidecars=has_sidecars,
        )


def _labels(dataset: DatasetReader, index: int) -> tuple[str | None, dict[str, Any], float | None]:
    """A band's name, its attributes, and its `height_unit`."""
    tags, own = dataset.tags(), dataset.tags(index + 1)
    description = dataset.descriptions[index] or own.get("NETCDF_VARNAME")
    attrs = {name: tags.get(tag) for name, tag in TAGS.items()} | {name: own[name] for name in LABELS if name in own}
    attrs["interpolation"] = prescribed(tags.get("interpolation_method"))  # of PROJ's profile
    stated = (labels.get(key) for labels in (own, tags) for key in ("units", "UNITS", "unit", "UNIT"))
    attrs["units"] = dataset.units[index] or next(filter(None, stated), None)
    name = tags.get("layer", "geoid") if description == SURFACE_BAND else description
    if description == SIGMA_BAND:
        name, attrs["long_name"] = f"{tags.get('layer', 'geoid')}_sigma", None
    is_own = tags.get("TIFFTAG_SOFTWARE", "").startswith("geoidcore")
    if is_own and not attrs[REFERENCE_SURFACE]:  # its CRS is that of the GNSS positions, whatever the values are
        attrs[REFERENCE_SURFACE] = Above.SEA_LEVEL.value
    if is_own and attrs["units"] == "metre":
        return name, attrs | {"units": None}, 1.0  # `write_grid` says so of any grid without a unit
    return name, attrs, None


def _companions(file: GridFile, driver: str) -> list[Path]:
    """The other files that hold its header or its values. GDAL's own list would open overviews, in any format."""
    if driver == "AIG":
        return sorted(set(file.path.parent.glob("*.[aA][dD][fF]")) - {file.path})
    if driver in ("ERS", "RRASTER"):
        return [_values_file(file, driver)]
    suffixes = filter(None, (DRIVERS[driver].header, ".ige", ".ref", ".blw"))
    return [
        found for suffix in suffixes for stem in (file.path, Path(f"{file.path}.x")) for found in beside(stem, suffix)
    ]


def _values_file(file: GridFile, driver: str) -> Path:
    if driver == "ERS":
        named = re.search(r'(?i)DataFile\s*=\s*"?([^"\n]+)', file.text)
        return file.path.with_name(named[1].strip()) if named else file.path.with_suffix("")
    return beside(file.path, ".gri")[0] if driver == "RRASTER" else file.path


def _check_gxf(file: GridFile) -> None:
    """Of plain values, GDAL gives zeros for those that are missing, and leaves out the scale."""
    head, _, values = file.text.partition("#GRID")
    header = dict(re.findall(r"(?m)^#(\w+).*\n\s*(.*\S)", head))
    if header.get("GTYPE", "0") != "0":
        return
    if [to_number(word) for word in split_numbers(header.get("TRANSFORM", "1 0"))[:2]] != [1, 0]:
        raise GeoidError(f"{file.path} has a #TRANSFORM, which is not read. Export it as GeoTIFF.")
    nodes = header_count(file.path, header, "ROWS") * header_count(file.path, header, "POINTS")
    if (count := parse_numbers(file.path, values).size) != nodes:
        raise GeoidError(f"{file.path} holds {count:,} values, but its header describes {nodes:,}. Copy it again.")


def _check_raw_size(file: GridFile, driver: str, dataset: DatasetReader) -> None:
    """Some drivers give zeros for what a file of bare values lacks."""
    if DRIVERS[driver].header or driver in ("ERS", "BT", "PCRaster"):
        path = _values_file(file, driver)
        start = 256 if driver in ("BT", "PCRaster") else int(dataset.tags(ns="ENVI").get("header_offset", 0))
        needed = start + dataset.height * dataset.width * sum(np.dtype(kind).itemsize for kind in dataset.dtypes)
        if (size := GridFile(path).size) < needed:
            raise GeoidError(
                f"{path} has {size:,} bytes, but its header needs {needed:,}. It is cut short: copy it again."
            )


def _band_index(file: GridFile, dataset: DatasetReader) -> int:
    names = {name: index for index, name in enumerate(dataset.descriptions) if name}
    if "layer" in dataset.tags():
        names[dataset.tags()["layer"]] = 0
    if SIGMA_BAND in names:
        names[f"{dataset.tags().get('layer', 'geoid')}_sigma"] = names[SIGMA_BAND]
    names |= {str(index + 1): index for index in range(dataset.count)}
    index = names[file.choose_layer(names) or "1"]
    if dataset.driver == "NWT_GRD":  # its first three bands are the colours of its values
        return dataset.count - 1
    if dataset.dtypes[index].startswith("complex") or dataset.colorinterp[index].name in ("red", "palette"):
        raise GeoidError(f"{file.path} is a picture, not a grid of values. Export the values themselves.")
    return index
