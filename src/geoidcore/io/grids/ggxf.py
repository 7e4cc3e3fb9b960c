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
from geoidcore.lattice.sampling import prescribed
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.crs import read_crs, wkt_in_2d_and_3d

if TYPE_CHECKING:
    import h5py

_GEOID, _SIGMA = "geoidHeight", "geoidHeightUncertainty"
_SIGMAS_IN = {"1SE": 1, "2SE": 2, "3SE": 3}  # each measure of uncertainty
_TIDE_SYSTEMS: dict[Any, str] = {"tide_free": "conventionalTideFree", "zero_tide": "zeroTide", "mean_tide": "meanTide"}
_DIMENSIONS = ("iNodeCount", "jNodeCount")
# The format lets a producer add attributes.
_OWN = (
    "long_name",
    "ellipsoid",
    "tide_system",
    "gnss_tide_system",
    "w0",
    "creator_name",
    "reference_frame",
    "vertical_datum",
)
_UNKNOWN, _UNKNOWN_ACCURACY = "unknown", 999.0  # the second as in the EPSG data set
_HEIGHTS = 'VERTCRS["{0}",VDATUM["{0}"],CS[vertical,1],AXIS["Gravity-related height (H)",up],LENGTHUNIT["metre",1]]'
_QUOTES = str.maketrans(dict.fromkeys('"“”', "'"))  # any of which would end a name in WKT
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


def _group_attributes(opened: h5py.File, grid: str) -> dict[str, Any]:
    from geoidcore.io.hdf5 import read_attributes

    return read_attributes(opened[grid.partition("/")[0]])


def _in_group(group: dict[str, Any], parameters: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The parameters that a group's grids hold, in their order there."""
    listed = [group[key] for index in range(len(group)) if (key := f"gridParameters.{index}") in group]
    listed = listed or list(np.ravel(group.get("gridParameters", [])))
    names = re.findall(r"\w+", " ".join(name.decode() if isinstance(name, bytes) else str(name) for name in listed))
    by_name = {parameter["parameterName"]: parameter for parameter in parameters}
    return [by_name.get(name, {"parameterName": name}) for name in names] or parameters


def _choices(opened: h5py.File, parameters: list[dict[str, Any]]) -> dict[str, _Choice]:
    """By their shortest names: the parameter, the grid, or both."""
    import h5py

    grids: list[str] = []
    opened.visititems(lambda name, item: grids.append(name) if "affineCoeffs" in item.attrs else None)
    found = []
    for grid in grids:
        own = _in_group(_group_attributes(opened, grid), parameters)
        for parameter in own:
            variable = str(parameter.get("parameterSet") or parameter["parameterName"])
            members = [other for other in own if other.get("parameterSet") == variable] or [parameter]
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


def _sigmas_in(parameter: dict[str, Any]) -> int | None:
    """The standard deviations that a geoid's uncertainty stands for; None for any other parameter or measure."""
    return _SIGMAS_IN.get(parameter.get("uncertaintyMeasure", "1SE")) if parameter["parameterName"] == _SIGMA else None


def _tide_system(stated: str | None) -> str | None:
    """GGXF's `tideFree` lacks the permanent deformation too, and is not ours."""
    return "tideFree, without the permanent deformation" if stated == "tideFree" else stated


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
        choices = _choices(opened, _parameters(root))
        choice = _choose(file, choices)
        grid, array, parameter = opened[choice.grid], opened[choice.variable], choice.parameter
        if [len(grid[name]) for name in _DIMENSIONS if name in grid] not in ([], list(array.shape[:2])):
            raise GeoidError(f"{file.path} has values that do not lie on (iNodeCount, jNodeCount), as GGXF 1.0 has it.")
        refuse_missing_filters(file.path, array)
        wkt, own = str(root["interpolationCrsWkt"]), read_attributes(array)
        north, east = _axes(file.path, wkt, grid.attrs["affineCoeffs"], array.shape)
        (row_axis, rows, from_north), (column_axis, columns, from_east) = north, east
        group = _group_attributes(opened, choice.grid)
        scale, offset = float(own.get("scale_factor", 1)), float(own.get("add_offset", 0))
        flags = attribute_numbers(parameter, "noDataFlag")
        voids = [*attribute_numbers(own, "_FillValue", "missing_value"), *flags]
        if array.dtype.kind == "i":  # a flag may be given after the scale, and netCDF has a fill of its own
            voids += [*(round((flag - offset) / scale) for flag in flags), np.iinfo(array.dtype).min + 1]
        is_geoid = parameter["parameterName"] == _GEOID
        name = str(root.get("layer", _GEOID) if is_geoid else parameter["parameterName"])
        sigmas = [key for key, other in choices.items() if other.grid == choice.grid and _sigmas_in(other.parameter)]
        if count := _sigmas_in(parameter):
            name, scale, offset = f"{root.get('layer', 'geoid')}_sigma", scale / count, offset / count
        kept = [key for key in ("title", *PUBLISHER, *_OWN) if key != "extent_description"]  # a part may be cut out
        attrs = {key: root.get(key) for key in kept if str(root.get(key)) != _UNKNOWN}
        accuracy = float(root.get("operationAccuracy", _UNKNOWN_ACCURACY))
        attrs |= {
            "units": parameter.get("unitName"),
            "interpolation": prescribed(group.get("interpolationMethod")),
            "tide_system": _tide_system(group.get("tideSystem") or root.get("tideSystem")) or attrs.get("tide_system"),
            "accuracy": accuracy if is_geoid and 0 < accuracy < _UNKNOWN_ACCURACY else None,
            "credit": root.get("acknowledgement"),
            "source_crs_wkt": root.get("sourceCrsWkt"),
            "target_crs_wkt": root.get("targetCrsWkt"),
        }
        return StoredLayer(
            path=file.path,
            lattice=make_lattice(file.path, rows, columns),
            crs=wkt,
            name=name,
            sigma_layer=sigmas[0] if is_geoid and sigmas else None,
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


def _arrays(export: Export) -> dict[str, Floats]:
    return {_GEOID: export.values} | ({} if export.sigma is None else {_SIGMA: export.sigma})


def _parameter_attributes(arrays: dict[str, Floats]) -> dict[str, Any]:
    attributes: dict[str, Any] = {"parameters.count": len(arrays)}
    for index, (name, values) in enumerate(arrays.items()):
        fields = {
            "parameterName": name,
            "sourceCrsAxis": 2,
            "unitName": "metre",
            "unitSiRatio": 1.0,
            "noDataFlag": float(_VOID) if np.isnan(values).any() else None,
            "uncertaintyMeasure": "1SE" if name == _SIGMA else None,
        }
        attributes |= {f"parameters.{index}.{field}": value for field, value in fields.items()}
    return attributes


def _root_attributes(export: Export) -> dict[str, Any]:
    lattice, attrs, title = export.lattice, export.attrs, export.title or "Geoid"
    flat, with_height = wkt_in_2d_and_3d(export.crs_wkt if export.crs else attrs.get("source_crs_wkt", export.crs_wkt))
    named = _HEIGHTS.format(export.text("vertical_datum").translate(_QUOTES) or _UNKNOWN)
    heights = export.vertical_crs.to_wkt() if export.vertical_crs else attrs.get("target_crs_wkt", named)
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
        **_parameter_attributes(_arrays(export)),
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
    lattice = export.lattice
    export.refuse_values(export.values.astype("<f4") == _VOID, "that is the code for a void")
    name, image = re.sub(r"\W+", "_", export.ascii_title.decode()).strip("_")[:60] or "geoid", io.BytesIO()
    with hdf5.create_image(image) as file:
        hdf5.write_attributes(file, _root_attributes(export))
        group = file.create_group(name, track_order=True)
        # A method that is not offered here goes back under its own name, without the mark that `prescribed` gave it.
        method = str(export.attrs.get("interpolation", "bilinear")).rpartition(": ")[2]
        tides = _TIDE_SYSTEMS.get(export.attrs.get("tide_system"))
        hdf5.write_attributes(group, {"interpolationMethod": method, "tideSystem": tides})
        grid = group.create_group(name, track_order=True)
        affine = np.array([lattice.south, lattice.dlat, 0, lattice.west, 0, lattice.dlon])
        hdf5.write_attributes(grid, {"affineCoeffs": affine, "comment": "i counts northwards and j eastwards."})
        dimensions = [hdf5.bare_dimension(grid, *axis) for axis in zip(_DIMENSIONS, lattice.shape, strict=True)]
        for parameter, values in _arrays(export).items():
            array = hdf5.write_array(grid, parameter, np.nan_to_num(values.astype("<f4"), nan=float(_VOID)), dimensions)
            hdf5.write_attributes(array, {"missing_value": _VOID if np.isnan(values).any() else None})
    yield image.getvalue()
