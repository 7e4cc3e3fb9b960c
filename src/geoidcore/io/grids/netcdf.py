"""netCDF-4, plain HDF5 and classic netCDF in; one layer in the layout of a result file out."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.grids.cf import Contents, Variable, open_hdf5, read_layer
from geoidcore.io.grids.export import Export
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.raster import Raster
from geoidcore.reference.statements import REFERENCE_SURFACE

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OF_LAYER = ("units", "long_name", "standard_name", "interpolation", "height", "height_max", REFERENCE_SURFACE)
_CLASSIC = (b"CDF\x01", b"CDF\x02")


@contextmanager
def _hdf5_contents(file: GridFile) -> Iterator[Contents]:
    import h5py

    from geoidcore.io import hdf5

    arrays = {}

    def collect(name: str, item: h5py.HLObject) -> None:
        # Values that live in other files would escape both the hash of the inputs and the user's notice.
        if isinstance(item, h5py.Dataset) and item.shape is not None and not (item.external or item.is_virtual):
            arrays[name] = item

    with open_hdf5(file.path, file.compressed) as opened:
        opened.visititems(collect)
        # Each scale lists its users. The list the other way round lies in a heap on which HDF5 hangs if it is damaged.
        scales = {}
        for name, array in arrays.items():
            for reference, axis in array.attrs.get("REFERENCE_LIST", ()):
                with suppress(KeyError, ValueError):  # the user has since been deleted
                    scales[opened[reference], axis] = name
        variables = {
            name: Variable(
                array, [scales.get((array, axis)) for axis in range(array.ndim)], hdf5.read_attributes(array)
            )
            for name, array in arrays.items()
        }
        yield Contents(hdf5.read_attributes(opened), variables)


@contextmanager
def _classic_contents(file: GridFile) -> Iterator[Contents]:
    from scipy.io import netcdf_file

    from geoidcore.io.hdf5 import plain_attribute

    def attributes(item: Any) -> dict[str, Any]:
        return {name: plain_attribute(value) for name, value in item._attributes.items()}

    try:
        with np.errstate(over="raise"), netcdf_file(io.BytesIO(file.content)) as opened:
            variables = opened.variables.items()
            yield Contents(
                attributes(opened), {name: Variable(v.data, v.dimensions, attributes(v)) for name, v in variables}
            )
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, SyntaxError) as error:
        raise GeoidError(f"{file.path} is cut short or damaged ({error}). Copy it again.") from error


def is_hdf5(file: GridFile) -> bool:
    return file.head.startswith(_HDF5) or file.head.startswith(_HDF5, 512)


def recognise(file: GridFile) -> bool:
    return is_hdf5(file) or file.head.startswith(_CLASSIC)


def read(file: GridFile) -> Raster:
    classic = file.head.startswith(_CLASSIC)
    with (_classic_contents if classic else _hdf5_contents)(file) as contents:
        return read_layer(file, contents, in_memory=classic)


def write(export: Export) -> Iterator[bytes]:
    from geoidcore.io import hdf5
    from geoidcore.io.result import ABOUT, write_layers

    kept = ("title", "tide_system", "gnss_tide_system", "w0", "credit", *ABOUT.values())
    attrs = {key: export.attrs[key] for key in kept if key in export.attrs}
    own = {key: export.attrs[key] for key in _OF_LAYER if key in export.attrs}
    name = (
        export.name
        if export.name and export.name.isidentifier() and export.name not in ("lat", "lon", "crs")
        else "value"
    )
    grids = (
        export.lattice.grid(export.values, name, **own)
        .to_dataset()
        .assign_attrs(attrs, ellipsoid=export.ellipsoid.name)
    )
    image = io.BytesIO()
    with hdf5.create_image(image) as file:
        write_layers(file, grids, export.crs.to_2d().to_cf() if export.crs else None)
    yield image.getvalue()
