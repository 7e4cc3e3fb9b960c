"""A layer among named variables on coordinates, as netCDF files and xarray hold it under the CF conventions."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoidcore.errors import GeoidError
from geoidcore.io.grids.file import GridFile, unpacked
from geoidcore.io.grids.geometry import MAX_SIDE, Axis, make_lattice
from geoidcore.io.grids.gmt import is_old_gmt, read_old_gmt
from geoidcore.io.grids.nodes import fit_axis, varies_smoothly
from geoidcore.io.grids.raster import Raster, mirrored
from geoidcore.io.grids.sidecars import LABELS
from geoidcore.io.layers import DEFAULT_LAYERS, Layer
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.crs import crs_of_grid_mapping
from geoidcore.reference.quantities import states_unit
from geoidcore.reference.statements import REFERENCE_SURFACE, heights_of
from geoidcore.reference.units import METRE, find_unit
from geoidcore.system.guard import SAVED_SURFACE

if TYPE_CHECKING:
    import h5py

_HEIGHT = re.compile(r"(?i)(?:(?:flight|observation)_)?(?:height|altitude|upward)(?:_(?:above|over)_\w+)?")
_NORTH = ("lat", "latitude", "lats", "y", "northing", "degrees_north", "degree_north", "projection_y_coordinate")
_EAST = ("lon", "longitude", "lons", "long", "x", "easting", "degrees_east", "degree_east", "projection_x_coordinate")


def open_hdf5(path: Path, compressed: bool) -> AbstractContextManager[h5py.File]:
    from geoidcore.io import hdf5

    return hdf5.open_file(path, unpacked(path) if compressed else None)


class Variable(NamedTuple):
    array: Any  # sliced like an ndarray
    dimensions: Sequence[str | None]  # the names of their coordinates, where the file tells
    attrs: dict[str, Any]


class Contents(NamedTuple):
    attrs: dict[str, Any]
    variables: dict[str, Variable]


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredLayer(Raster):
    variable: str
    axes: tuple[int, int]  # of latitude and longitude
    descending: tuple[bool, bool]
    compressed: bool
    plane: int = 0  # along any other axis
    array: NDArray[Any] | None = None  # if it is not read from the file by windows
    valid_range: tuple[float, float] | None = None
    unsigned: bool = False  # whether its signed integers stand for unsigned ones

    @property
    def in_memory(self) -> bool:
        return self.array is not None

    def stored(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        slices = mirrored(window, self.lattice, *self.descending).within(self.lattice.whole)

        def take(array: Any) -> NDArray[Any]:
            along = dict(zip(self.axes, slices, strict=True))
            return array[tuple(along.get(axis, self.plane) for axis in range(array.ndim))]

        if self.array is None:
            with open_hdf5(self.path, self.compressed) as file:
                values = take(file[self.variable])
        else:
            values = take(self.array)
        if self.unsigned:
            values = values.view(values.dtype.str.replace("i", "u"))
        if self.valid_range:
            values = np.where((values < self.valid_range[0]) | (values > self.valid_range[1]), np.nan, values)
        values = values.T if self.axes[0] > self.axes[1] else values
        return np.flip(values, tuple(axis for axis in (0, 1) if self.descending[axis]))


def _coordinate(
    name: str, variables: dict[str, Variable], words: tuple[str, ...], taken: int
) -> tuple[int, str] | None:
    """The axis of a variable, other than `taken`, that runs north or east, and the name of its coordinates."""
    array, dimensions, _ = variables[name]
    for word in words:
        for label, (nodes, _, attrs) in variables.items():
            marks = (posixpath.basename(label), attrs.get("standard_name"), attrs.get("units"))
            if nodes.ndim != 1 or nodes.dtype.kind not in "iuf" or word not in (str(mark).lower() for mark in marks):
                continue
            near = posixpath.dirname(label) in ("", posixpath.dirname(name))
            for axis, (dimension, size) in enumerate(zip(dimensions, array.shape, strict=True)):
                if axis != taken and size == len(nodes) and (dimension == label or (dimension is None and near)):
                    return axis, label
    return None


def _layers(variables: dict[str, Variable]) -> dict[str, tuple[tuple[int, str], tuple[int, str]]]:
    layers = {}
    for name, (array, _, _) in variables.items():
        if array.ndim >= 2 and array.dtype.kind in "iuf":
            north = _coordinate(name, variables, _NORTH, -1)
            if north and (east := _coordinate(name, variables, _EAST, north[0])):
                layers[name] = north, east
    return layers


class _Coordinates(NamedTuple):
    axis: Axis
    descending: bool
    metres: float | None  # in their unit, if it is a length
    uneven: Floats | None


def _axis(path: Path, name: str, variable: Variable, is_east: bool) -> _Coordinates:
    array, stated = variable.array, str(variable.attrs.get("units", ""))
    unit = find_unit(stated)
    metres = unit.factor if unit and unit.kind == METRE.kind else None
    is_label = not states_unit(stated) or re.search(r"(?i)deg|°|lat|lon|east|north|^[xy]$", stated)
    if unit is None and not is_label:
        raise GeoidError(
            f"{path} has `{name}` in '{stated[:40]}', which is not known. Give it in degrees, m, km or ft."
        )
    if not 2 <= len(array) <= MAX_SIDE:
        raise GeoidError(f"{path} has {len(array):,} nodes in `{name}`, and a grid has from 2 to {MAX_SIDE:,}.")
    with np.errstate(invalid="ignore", over="ignore"):
        stored = array[:]
        nodes = stored.astype(float)
        nodes[[0, -1]] = float(str(stored[0])), float(str(stored[-1]))  # 45.01 in float32 stands for 45.01
        factor = unit.factor if unit and unit.kind == "angle" else 1.0
        nodes *= factor
        if is_east and not metres and np.abs(nodes).max() <= 360:
            nodes = np.unwrap(nodes, period=360)
        descending = bool(nodes[0] > nodes[-1])
        precision = factor * float(np.spacing(np.abs(stored).max())) if stored.dtype.kind == "f" else 0.0
        nodes = nodes[::-1] if descending else nodes
        if axis := fit_axis(nodes, np.arange(nodes.size), precision):
            return _Coordinates(axis, descending, metres, None)
        if is_east or metres or not varies_smoothly(nodes, precision):
            raise GeoidError(f"{path} is not evenly spaced in `{name}`. Resample it to a regular grid.")
    return _Coordinates(Axis(nodes[0], (nodes[-1] - nodes[0]) / (nodes.size - 1), nodes.size), descending, None, nodes)


def _crs(path: Path, variable: Variable, variables: dict[str, Variable], file_attrs: dict[str, Any]) -> str | None:
    """From the variable's grid mapping, or else from one under a usual name, or from the file's attributes."""
    names = (str(variable.attrs.get("grid_mapping")).partition(":")[0].strip(), "crs", "spatial_ref")
    mapping = next((variables[name].attrs for name in names if name in variables), None)
    stated = {key: file_attrs.get(key) for key in ("crs_wkt", "spatial_ref")}
    return crs_of_grid_mapping(path, stated if mapping is None else mapping)


def refuse_missing_filters(path: Path, array: Any) -> None:
    import h5py

    properties = array.id.get_create_plist()
    for code, _, _, name in map(properties.get_filter, range(properties.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise GeoidError(
                f"{path} is compressed with the filter {name.decode('ascii', 'replace') or code}, which is not read. "
                "Compress it again with `nccopy -d 4`."
            )


def attribute_numbers(attrs: dict[str, Any], *names: str) -> list[float]:
    return [float(number) for name in names for number in np.ravel(attrs.get(name, ()))]


def _stated_heights(name: str, variables: dict[str, Variable], file_attrs: dict[str, Any]) -> dict[str, float]:
    """The `height` at which a layer's values hold: a coordinate of it, or an attribute of it or of its file."""
    _, dimensions, attrs = variables[name]
    linked = {*map(str, dimensions), *str(attrs.get("coordinates", "")).split()}
    for label, (array, _, own) in variables.items():
        marks = (posixpath.basename(label), own.get("standard_name"))
        is_height = any(_HEIGHT.fullmatch(str(mark)) for mark in marks) or (
            label in linked and own.get("positive") == "up"
        )
        if is_height and array.dtype.kind in "iuf" and label != name and (label in linked or array.size == 1):
            sample = np.ravel(array[tuple(slice(None, None, 1 + size // 200) for size in array.shape)]).astype(float)
            sample = sample[~np.isin(sample, attribute_numbers(own, "_FillValue", "missing_value"))]
            unit = find_unit(str(own.get("units", "m"))) or METRE
            return heights_of(
                unit.factor * (sample * float(own.get("scale_factor", 1)) + float(own.get("add_offset", 0)))
            )
    for labels in (attrs, file_attrs):
        for key in filter(_HEIGHT.fullmatch, () if "width" in labels else labels):  # beside a width, it counts rows
            if found := re.fullmatch(
                r"\s*(-?[\d.]+)\s*(\w*)\s*", re.sub(r"(?<=\d)[, ](?=\d{3}\b)", "", str(labels[key]))
            ):
                with suppress(ValueError):
                    height = float(found[1]) * (find_unit(found[2]) or METRE).factor
                    return heights_of(np.array([height, float(labels.get("height_max", height))]))
    return {}


def read_layer(file: GridFile, contents: Contents, in_memory: bool) -> Raster:
    """in_memory: whether the variables hold their values, which are otherwise read from the file by windows."""
    from geoidcore.io.result import ABOUT, is_result, layer_labels

    path, (file_attrs, variables) = file.path, contents
    layers, from_run = _layers(variables), is_result(file_attrs, path)
    if not layers and is_old_gmt(variables):
        return read_old_gmt(path, {name: (np.array(item.array), item.attrs) for name, item in variables.items()})
    if not layers and file_attrs.get("content") == SAVED_SURFACE:
        raise GeoidError(f"{path} is a saved surface, and no grid. `geoidcore fit --grid` writes the same fit as one.")
    if not layers:
        raise GeoidError(
            f"{path} holds no grid: no array lies on one-dimensional coordinates with names such as lat and lon, "
            "latitude and longitude, or y and x. Rename them."
        )
    defaults = [layer.value for layer in DEFAULT_LAYERS if from_run and layer in layers][:1]
    linked = " ".join(str(variable.attrs.get("coordinates", "")) for variable in variables.values()).split()
    defaults = defaults or [name for name in layers if name not in linked] or list(layers)
    if not (file.layer or len(defaults) == 1):
        raise GeoidError(f"{path} holds several grids. Name one as the `layer`: {', '.join(layers)}.")
    name = file.choose_layer(layers) or defaults[0]
    ((row_axis, north), (column_axis, east)), (array, _, attrs) = layers[name], variables[name]
    crs = None if from_run or file.crs else _crs(path, variables[name], variables, file_attrs)
    rows, from_north, metres, uneven_rows = _axis(path, north, variables[north], False)
    columns, from_east, east_metres, _ = _axis(path, east, variables[east], True)
    if metres and east_metres and metres != east_metres:
        raise GeoidError(f"{path} has `{north}` and `{east}` in different units. Give both in one.")
    if not in_memory:
        refuse_missing_filters(path, array)
    if array.size != rows.size * columns.size:
        raise GeoidError(f"{path}: `{name}` has the shape {array.shape}, which is several grids. Extract one.")
    try:
        limits = attribute_numbers(attrs, "valid_range") or [
            attrs.get("valid_min", -np.inf),
            attrs.get("valid_max", np.inf),
        ]
        low, high = map(float, limits)
        scale, offset = float(attrs.get("scale_factor", 1)), float(attrs.get("add_offset", 0))
        voids = attribute_numbers(attrs, "_FillValue", "missing_value", "nodata", "NoData", "nodata_value")
    except (ValueError, TypeError):
        raise GeoidError(f"{path}: the scale, range or fill value of `{name}` is not a number. Mend it.") from None
    unsigned = array.dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true"
    if unsigned:
        low, high, *voids = (
            value % 256**array.dtype.itemsize if -np.inf < value < 0 else value for value in (low, high, *voids)
        )
    elif not voids:  # netCDF's own fill for integers that were never written
        voids = {"i2": [-32767.0], "i4": [-2147483647.0]}.get(array.dtype.str[1:], [])
    own = {key: attrs[key] for key in (*LABELS, "ellipsoid", "w0", "interpolation") if key in attrs}
    own.setdefault("units", attrs.get("unit", attrs.get("Units")))
    described = {key: file_attrs.get(key) for key in ("title", "ellipsoid", "tide_system", "w0")}
    if from_run:
        sigma = variables.get(Layer.GEOID_SIGMA)
        own |= layer_labels(file_attrs, name, attrs, sigma.array if sigma else None)
    else:
        own |= _stated_heights(name, variables, file_attrs)
        described[REFERENCE_SURFACE] = attrs.get("vertical_datum") or file_attrs.get("geospatial_bounds_vertical_crs")
        described |= {key: file_attrs.get(key) for key in (*ABOUT.values(), "gnss_tide_system", "credit")}
    return StoredLayer(
        path=path,
        lattice=make_lattice(path, rows, columns),
        crs=crs,
        axis_unit=metres or east_metres,
        uneven_rows=uneven_rows,
        name=posixpath.basename(name),
        attrs=described | own,
        of_result=from_run,
        voids=tuple(voids),
        unsigned=unsigned,
        scale=scale,
        offset=offset,
        variable=name,
        axes=(row_axis, column_axis),
        descending=(from_north, from_east),
        valid_range=(low, high) if np.isfinite([low, high]).any() else None,
        array=array if in_memory else None,
        compressed=not in_memory and file.compressed,
    )
