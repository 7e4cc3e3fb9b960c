"""OGC's GGXF 1.0 in its binary form: netCDF-4 with a group for each grid, and an affine map in place of coordinates.

Node (i, j) lies at A₀ + A₁ i + A₂ j on the first axis of `interpolationCrsWkt`, and at B₀ + B₁ i + B₂ j on its second.
"""

from __future__ import annotations

import io
import posixpath
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geoidcore._version import __version__
from geoidcore.errors import GeoidError
from geoidcore.io.grids.cf import StoredLayer, attribute_numbers, open_hdf5, refuse_missing_filters
from geoidcore.io.grids.export import PUBLISHER, Export
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.geometry import Axis, axis_between, make_lattice
from geoidcore.io.grids.netcdf import is_hdf5
from geoidcore.io.grids.raster import Raster
from geoidcore.lattice.sampling import METHODS
from geoidcore.reference.crs import read_crs, wkt_in_2d_and_3d

if TYPE_CHECKING:
    import h5py

_GEOID = "geoidHeight"
_DIMENSIONS = ("iNodeCount", "jNodeCount")
_OWN = ("long_name", "ellipsoid", "tide_system", "w0")  # the format lets a producer add attributes
_UNKNOWN, _UNKNOWN_ACCURACY = "unknown", 999.0  # the second as in the EPSG data set
_UNKNOWN_HEIGHTS = (
    'VERTCRS["unknown",VDATUM["unknown"],CS[vertical,1],AXIS["Gravity-related height (H)",up],LENGTHUNIT["metre",1]]'
)
_VOID = np.float32(-9999)


class _Choice(NamedTuple):
    """One parameter on one grid."""

    grid: str  # the path of its group
    variable: str
    plane: int  # along the third axis of a variable that holds a set of parameters
    parameter: dict[str, Any]


def recognise(file: GridFile) -> bool:
    if not is_hdf5(file):
        return False
    with open_hdf5(file.path, file.compressed) as opened:
        return "GGXF" in str(opened.attrs.get("Conventions"))


def _parameters(attributes: dict[str, Any]) -> list[dict[str, Any]]:
    """A list of records, which the file holds as `parameters.0.field`."""
    records: dict[int, dict[str, Any]] = {}
    for name, value in attributes.items():
        if found := re.fullmatch(r"parameters\.(\d+)\.(\w+)", name):
            records.setdefault(int(found[1]), {})[found[2]] = value
    return [records[index] for index in sorted(records)]


def _choices(opened: h5py.File, parameters: list[dict[str, Any]]) -> dict[str, _Choice]:
    """By their shortest names: the parameter, the grid, or both."""
    import h5py

    grids: list[str] = []
    opened.visititems(lambda name, item: grids.append(name) if "affineCoeffs" in item.attrs else None)
    found = []
    for grid in grids:
        for parameter in parameters:
            variable = str(parameter.get("parameterSet") or parameter["parameterName"])
            members = [other for other in parameters if other.get("parameterSet") == variable] or [parameter]
            array = opened[grid].get(variable)
            planes = array.shape[2:] or (1,) if isinstance(array, h5py.Dataset) and array.ndim >= 2 else None
            if planes == (len(members),) and not (array.external or array.is_virtual):
                found.append(_Choice(grid, f"{grid}/{variable}", members.index(parameter), parameter))
    return {f"{choice.grid}/" * (len(grids) > 1) + choice.parameter["parameterName"]: choice for choice in found}


def _choose(file: GridFile, choices: dict[str, _Choice]) -> _Choice:
    if not choices:
        raise GeoidError(f"{file.path} is a GGXF file in which no grid is found. Copy it again.")
    if name := file.choose_layer(choices):
        return choices[name]
    likely = [name for name in choices if posixpath.basename(name) == _GEOID] or list(choices)
    if len(likely) > 1:
        raise GeoidError(
            f"{file.path} holds several grids, which are not joined. Name one as the `layer`: {', '.join(choices)}."
        )
    return choices[likely[0]]


def _axes(path: Path, wkt: str, affine: Any, shape: tuple[int, ...]) -> list[tuple[int, Axis, bool]]:
    """For north and then east: the array's axis, its nodes, and whether they descend."""
    directions = [axis.direction for axis in read_crs(path, wkt).axis_info[:2]]
    found = {}
    for direction, (origin, *steps) in zip(directions, np.reshape(affine, (2, 3)).tolist(), strict=True):
        if np.count_nonzero(steps) == 1:
            index = int(np.flatnonzero(steps)[0])
            first, last = sorted([origin, origin + steps[index] * (shape[index] - 1)])
            found[direction] = index, axis_between(first, last, shape[index], 1e-7), steps[index] < 0
    if set(found) != {"north", "east"} or found["north"][0] == found["east"][0]:
        raise GeoidError(f"{path} is rotated, or its axes do not point north and east. Use another form of the grid.")
    return [found["north"], found["east"]]


def read(file: GridFile) -> Raster:
    from geoidcore.io.hdf5 import read_attributes

    with open_hdf5(file.path, file.compressed) as opened:
        root = read_attributes(opened)
        choice = _choose(file, _choices(opened, _parameters(root)))
        grid, array, parameter = opened[choice.grid], opened[choice.variable], choice.parameter
        if [len(grid[name]) for name in _DIMENSIONS if name in grid] not in ([], list(array.shape[:2])):
            raise GeoidError(f"{file.path} has values that do not lie on (iNodeCount, jNodeCount), as GGXF 1.0 has it.")
        refuse_missing_filters(file.path, array)
        wkt, own = str(root["interpolationCrsWkt"]), read_attributes(array)
        north, east = _axes(file.path, wkt, grid.attrs["affineCoeffs"], array.shape)
        (row_axis, rows, from_north), (column_axis, columns, from_east) = north, east
        method = read_attributes(opened[choice.grid.partition("/")[0]]).get("interpolationMethod")
        scale, offset = float(own.get("scale_factor", 1)), float(own.get("add_offset", 0))
        flags = attribute_numbers(parameter, "noDataFlag")
        voids = [*attribute_numbers(own, "_FillValue", "missing_value"), *flags]
        if array.dtype.kind == "i":  # a flag may be given after the scale, and netCDF has a fill of its own
            voids += [*(round((flag - offset) / scale) for flag in flags), np.iinfo(array.dtype).min + 1]
        is_geoid = parameter["parameterName"] == _GEOID
        kept = [key for key in ("title", *PUBLISHER, *_OWN) if key != "extent_description"]  # a part may be cut out
        attrs = {key: root.get(key) for key in kept if str(root.get(key)) != _UNKNOWN}
        accuracy = float(root.get("operationAccuracy", _UNKNOWN_ACCURACY))
        attrs |= {
            "units": parameter.get("unitName"),
            "interpolation": method if method in METHODS else None,
            "accuracy": accuracy if is_geoid and 0 < accuracy < _UNKNOWN_ACCURACY else None,
            "credit": root.get("acknowledgement"),
            "source_crs_wkt": root.get("sourceCrsWkt"),
            "target_crs_wkt": root.get("targetCrsWkt"),
        }
        return StoredLayer(
            path=file.path,
            lattice=make_lattice(file.path, rows, columns),
            crs=wkt,
            name=str(root.get("layer", _GEOID) if is_geoid else parameter["parameterName"]),
            attrs=attrs,
            voids=tuple(voids),
            scale=scale,
            offset=offset,
            variable=choice.variable,
            axes=(row_axis, column_axis),
            plane=choice.plane,
            descending=(from_north, from_east),
            compressed=file.compressed,
        )


def _root_attributes(export: Export) -> dict[str, Any]:
    lattice, attrs, title = export.lattice, export.attrs, export.title or "Geoid"
    flat, with_height = wkt_in_2d_and_3d(export.crs_wkt if export.crs else attrs.get("source_crs_wkt", export.crs_wkt))
    heights = export.vertical_crs.to_wkt() if export.vertical_crs else attrs.get("target_crs_wkt", _UNKNOWN_HEIGHTS)
    surface = "Height anomalies" if export.is_quasigeoid else "Geoid heights"
    west, east = (lattice.west, lattice.east - 360 * (lattice.east > 180)) if not lattice.period else (-180.0, 180.0)
    accuracy = round(float(attrs.get("accuracy", 0)), 4)
    described = {
        "product_version": str(date.today().year),
        "summary": f"{surface} of {title}, written by geoidcore {__version__}. H = h - geoidHeight.",
        "extent_description": lattice.describe(),
    }
    return {
        "Conventions": "GGXF-1.0, ACDD-1.3",
        "source_file": export.path.name,
        "content": "geoidModel",
        "title": title,
        **{key: _UNKNOWN for key in PUBLISHER if key != "license"},
        **described,
        **{key: str(attrs[key]) for key in PUBLISHER if key in attrs},
        "geospatial_lat_min": lattice.south,
        "geospatial_lon_min": west,
        "geospatial_lat_max": lattice.north,
        "geospatial_lon_max": east,
        "interpolationCrsWkt": flat,
        "sourceCrsWkt": with_height,
        "targetCrsWkt": heights,
        "operationAccuracy": accuracy if accuracy > 0 else _UNKNOWN_ACCURACY,
        "parameters.count": 1,
        "parameters.0.parameterName": _GEOID,
        "parameters.0.sourceCrsAxis": 2,
        "parameters.0.unitName": "metre",
        "parameters.0.unitSiRatio": 1.0,
        "parameters.0.noDataFlag": float(_VOID) if np.isnan(export.values).any() else None,
        "acknowledgement": attrs.get("credit"),
        "layer": export.name,
        **{key: attrs.get(key) for key in _OWN},
    }


def write(export: Export) -> Iterator[bytes]:
    from geoidcore.io import hdf5

    if not export.is_surface:
        raise GeoidError(
            f"Cannot write {export.path}: GGXF is written for geoids in metres, and this grid is none. Choose another "
            "format, such as .nc."
        )
    lattice, values = export.lattice, export.values.astype("<f4")
    export.refuse_values(values == _VOID, "that is the code for a void")
    name, image = re.sub(r"\W+", "_", export.ascii_title.decode()).strip("_")[:60] or "geoid", io.BytesIO()
    with hdf5.create_image(image) as file:
        hdf5.write_attributes(file, _root_attributes(export))
        group = file.create_group(name, track_order=True)
        hdf5.write_attributes(group, {"interpolationMethod": export.attrs.get("interpolation", "bilinear")})
        grid = group.create_group(name, track_order=True)
        affine = np.array([lattice.south, lattice.dlat, 0, lattice.west, 0, lattice.dlon])
        hdf5.write_attributes(grid, {"affineCoeffs": affine, "comment": "i counts northwards and j eastwards."})
        dimensions = [hdf5.bare_dimension(grid, *axis) for axis in zip(_DIMENSIONS, lattice.shape, strict=True)]
        array = hdf5.write_array(grid, _GEOID, np.where(np.isnan(values), _VOID, values), dimensions)
        hdf5.write_attributes(array, {"missing_value": _VOID if np.isnan(values).any() else None})
    yield image.getvalue()
