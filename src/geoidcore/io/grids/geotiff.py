"""GeoTIFF through GDAL: any in, and the profile of PROJ's geodetic grids out."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoidcore._version import __version__
from geoidcore.errors import GeoidError, warn
from geoidcore.io.grids.export import Export
from geoidcore.io.grids.file import GridFile, unpacked
from geoidcore.io.grids.geometry import lattice_of_cells
from geoidcore.io.grids.raster import Raster, mirrored
from geoidcore.reference.crs import projection_of
from geoidcore.reference.window import Window

if TYPE_CHECKING:
    from rasterio import DatasetReader

_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SURFACE_BAND = "geoid_undulation"
_VOID = -32768.0
_CACHED_NODES = 1 << 23
_TAGS = {"title": "TIFFTAG_IMAGEDESCRIPTION"} | {name: name for name in ("long_name", "ellipsoid", "tide_system")}


@contextmanager
def _dataset(path: Path, compressed: bool, has_sidecars: bool) -> Iterator[DatasetReader]:
    """The file as a TIFF and as nothing else that GDAL could follow to other files or hosts."""
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import CRSError, RasterioError

    try:
        with ExitStack() as stack:
            # Listing a folder of a thousand tiles takes longer than opening one of them.
            stack.enter_context(rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="TRUE" if has_sidecars else "EMPTY_DIR"))
            name = stack.enter_context(rasterio.MemoryFile(unpacked(path))).name if compressed else path.absolute()
            yield stack.enter_context(rasterio.open(name, driver="GTiff"))
    except (RasterioError, CPLE_BaseError, CRSError, UnicodeError) as error:
        raise GeoidError(f"{path} is cut short or damaged ({error.__cause__ or error}). Copy it again.") from error


@dataclass(frozen=True, kw_only=True, eq=False)
class _Band(Raster):
    band: int
    from_north: bool
    rows_at_once: int
    masked: bool
    compressed: bool

    def stored(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        parts = []
        # Closing the file is what empties GDAL's cache of its blocks, without touching a setting of the process.
        for part in mirrored(window, self.lattice, self.from_north).tiles(self.rows_at_once, window.shape[1]):
            with _dataset(self.path, self.compressed, bool(self.sidecars)) as dataset:
                values = dataset.read(self.band, window=(part[:2], part[2:]))
                if self.masked:
                    values = np.where(dataset.read_masks(self.band, window=(part[:2], part[2:])), values, np.nan)
            parts.append(values)
        return (parts[0] if len(parts) == 1 else np.concatenate(parts))[:: -1 if self.from_north else 1]


def recognise(file: GridFile) -> bool:
    return file.head.startswith(_SIGNATURES)


def read(file: GridFile) -> Raster:
    from rasterio.enums import MaskFlags
    from rasterio.errors import NotGeoreferencedWarning

    path = file.path
    if Path(f"{path}.msk").exists():
        raise GeoidError(f"{path} has its voids in a .msk file, which is not read. Give it a nodata value instead.")
    beside = (Path(f"{path}.aux.xml"), *(path.with_suffix(suffix) for suffix in (".tfw", ".TFW", ".tifw", ".wld")))
    sidecars = tuple(sidecar for sidecar in beside if sidecar.is_file())
    with ExitStack() as stack:
        with warnings.catch_warnings(record=True, action="always", category=NotGeoreferencedWarning) as noted:
            dataset = stack.enter_context(_dataset(path, file.compressed, bool(sidecars)))
        if dataset.transform.is_identity or any(note.category is NotGeoreferencedWarning for note in noted):
            raise GeoidError(f"{path} has no georeferencing. Copy it again if it is cut short, or save it as GeoTIFF.")
        lattice = lattice_of_cells(path, dataset.transform.to_gdal(), *dataset.shape)
        index, tags = _band_index(file, dataset), dataset.tags()
        if dataset.subdatasets:
            warn(f"{path} holds {len(dataset.subdatasets)} grids. Only the first is read.")
        block_rows, block_columns = dataset.block_shapes[index]
        in_strips = block_columns == dataset.width
        description, void = dataset.descriptions[index], dataset.nodatavals[index]
        attrs = {name: tags.get(tag) for name, tag in _TAGS.items()}
        return _Band(
            path=path,
            sidecars=sidecars,
            lattice=lattice,
            projection=projection_of(path, dataset.crs.to_wkt()) if dataset.crs else None,
            name=tags.get("layer", "geoid") if description == _SURFACE_BAND else description,
            attrs={**attrs, "units": dataset.units[index]},
            voids=() if void is None else (void,),
            scale=dataset.scales[index],
            offset=dataset.offsets[index],
            band=index + 1,
            from_north=dataset.transform.e < 0,
            rows_at_once=max(block_rows, _CACHED_NODES // dataset.width if in_strips else 2048),
            masked=MaskFlags.per_dataset in dataset.mask_flag_enums[index],
            compressed=file.compressed,
        )


def _band_index(file: GridFile, dataset: DatasetReader) -> int:
    names = {name: index for index, name in enumerate(dataset.descriptions) if name}
    if "layer" in dataset.tags():
        names[dataset.tags()["layer"]] = 0
    names |= {str(index + 1): index for index in range(dataset.count)}
    index = names[file.choose_layer(names) or "1"]
    if dataset.dtypes[index].startswith("complex") or dataset.colorinterp[index].name in ("red", "palette"):
        raise GeoidError(f"{file.path} is a picture, not a grid of values. Export the values themselves.")
    return index


def write(export: Export) -> Iterator[bytes]:
    import rasterio

    values = export.values[::-1].astype(np.float32)
    export.refuse_values(values[::-1] == _VOID, "that is the code for a void")
    lattice, vertical_crs = export.lattice, export.vertical_crs
    tags = {tag: export.attrs.get(name) for name, tag in _TAGS.items()} | {
        _TAGS["title"]: export.title,
        "TIFFTAG_SOFTWARE": f"geoidcore {__version__}",
        "AREA_OR_POINT": "Point",
        "layer": export.name,
    }
    if export.is_surface:
        tags["TYPE"] = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
        tags["target_crs_epsg_code"] = vertical_crs and vertical_crs.to_epsg()
    # GDAL wants the outer corner of the first cell, also for a grid of points.
    west, north = lattice.west - lattice.dlon / 2, lattice.north + lattice.dlat / 2
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=lattice.rows,
            width=lattice.columns,
            count=1,
            dtype="float32",
            nodata=_VOID,
            crs=export.crs_wkt,
            transform=rasterio.Affine(lattice.dlon, 0, west, 0, -lattice.dlat, north),
            compress="deflate",
            predictor=3,
            tiled=max(lattice.shape) > 256,
            geotiff_version="1.1",
        ) as dataset:
            dataset.update_tags(**{tag: value for tag, value in tags.items() if value})
            dataset.descriptions = (_SURFACE_BAND if export.is_surface else export.name or "value",)
            dataset.units = ("metre" if export.in_metres else export.attrs["units"],)
            dataset.write(np.nan_to_num(values, nan=_VOID), 1)
        yield memory.read()
