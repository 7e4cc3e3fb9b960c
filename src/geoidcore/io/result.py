"""The result file: HDF5 laid out as CF netCDF-4, with grids in the root group and tables in groups."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from geoidcore._version import __version__
from geoidcore.errors import GeoidError
from geoidcore.fitting.options import UNNAMED
from geoidcore.io import hdf5
from geoidcore.io.layers import GRAVIMETRIC, Layer
from geoidcore.reference.ellipsoid import Ellipsoid, get_ellipsoid
from geoidcore.system.guard import Work

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from geoidcore.fitting.geoid_errors import GeoidErrors

FORMAT_VERSION = 1
RESULT_SUFFIXES = (".nc", ".h5")
REPORT_SUFFIXES = (".html", ".htm")

# The attribute that carries each key of a job's `about` section. The first four are those of ACDD and GGXF.
ABOUT = {"agency": "institution", "authors": "creator_name", "abstract": "summary", "licence": "license"}
ABOUT |= {"frame": "reference_frame", "vertical_datum": "vertical_datum"}

_AXES = {"lat": ("latitude", "degrees_north", "Y"), "lon": ("longitude", "degrees_east", "X")}
_LAYOUT = ("Conventions", "grid_mapping", "actual_range", "_FillValue")
# The EPSG code and the names of the CRS, its datum and its ellipsoid. A job names an ellipsoid but no frame.
_GEOGRAPHIC = {
    "GRS80": (
        4019,
        "Unknown datum based upon the GRS 1980 ellipsoid",
        "Not specified (based on GRS 1980 ellipsoid)",
        "GRS 1980",
    ),
    "WGS84": (4326, "WGS 84", "World Geodetic System 1984", "WGS 84"),
}


def stamp() -> dict[str, Any]:
    """The attributes that mark a result."""
    return {"format_version": FORMAT_VERSION, "program_version": __version__}


def write_result_file(grids: xr.Dataset, tables: Mapping[str, pd.DataFrame], path: str | Path) -> None:
    """Whole or not at all. A result that is written again keeps the version of the program that computed it."""
    if Path(path).suffix.lower() not in RESULT_SUFFIXES:
        raise GeoidError(f"The result file {path} must end in .nc or .h5. Other formats come from `geoidcore export`.")
    with hdf5.create_file(path, Work.RESULT) as file:
        write_layers(file, grids.assign_attrs(stamp() | grids.attrs, format_version=np.int32(FORMAT_VERSION)))
        for name, table in tables.items():
            hdf5.write_frame(file, name, table)


def write_layers(file: h5py.File, grids: xr.Dataset, grid_mapping: Mapping[str, Any] | None = None) -> None:
    """Layers with their coordinates, CRS and attributes, in the form that GDAL and GMT georeference."""
    hdf5.write_attributes(file, {**grids.attrs, "Conventions": "CF-1.8"})
    scales = []
    for name, (meaning, units, axis) in _AXES.items():
        nodes = np.asarray(grids[name].values, dtype=float)
        scale = hdf5.write_array(file, name, nodes)
        scale.make_scale(name)
        names = {"standard_name": meaning, "long_name": meaning, "units": units, "axis": axis}
        hdf5.write_attributes(scale, {**names, "actual_range": nodes[[0, -1]]})
        scales.append(scale)
    crs = file.create_dataset("crs", data=np.int32(0), track_order=True)
    hdf5.write_attributes(crs, grid_mapping or crs_attributes(get_ellipsoid(grids.attrs.get("ellipsoid", "GRS80"))))
    for label, layer in grids.data_vars.items():
        values = np.asarray(layer.transpose("lat", "lon").values)
        layout: dict[str, Any] = {"grid_mapping": "crs"}
        layout["actual_range"] = np.array([np.fmin.reduce(values, None), np.fmax.reduce(values, None)])
        if values.dtype.kind == "f":
            layout["_FillValue"] = np.full(1, np.nan, values.dtype)
        hdf5.write_attributes(hdf5.write_array(file, str(label), values, scales), {**layer.attrs, **layout})


def crs_attributes(ellipsoid: Ellipsoid) -> dict[str, Any]:
    """The CF grid mapping of latitude and longitude on an ellipsoid, without the cost of importing pyproj."""
    code, crs, datum, figure = _GEOGRAPHIC[ellipsoid.name]
    inverse_flattening = round(1 / ellipsoid.flattening, 9)
    return {
        "grid_mapping_name": "latitude_longitude",
        "geographic_crs_name": crs,
        "horizontal_datum_name": datum,
        "reference_ellipsoid_name": figure,
        "semi_major_axis": ellipsoid.a,
        "inverse_flattening": inverse_flattening,
        "prime_meridian_name": "Greenwich",
        "longitude_of_prime_meridian": 0.0,
        "crs_wkt": f'GEOGCS["{crs}",DATUM["{datum}",SPHEROID["{figure}",{ellipsoid.a:.0f},{inverse_flattening}]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],'
        f'AUTHORITY["EPSG","{code}"]]',
    }


def is_result(attributes: Mapping[str, Any], path: str | Path) -> bool:
    """Whether these root attributes are those of a result file. One in a newer format is refused."""
    if "format_version" not in attributes or "program_version" not in attributes:
        return False
    if attributes["format_version"] > FORMAT_VERSION:
        raise GeoidError(
            f"{path} is in result format {attributes['format_version']}, from geoidcore "
            f"{attributes['program_version']}. This is geoidcore {__version__}, which reads up to format "
            f"{FORMAT_VERSION}. Upgrade geoidcore."
        )
    return True


def read_result_file(path: str | Path) -> tuple[xr.Dataset, dict[str, pd.DataFrame]]:
    import xarray as xr

    with hdf5.open_file(path) as file:
        attributes = _own_attributes(file)
        if not is_result(attributes, path) or "lat" not in file:
            raise GeoidError(f"{path} is not a result file. Name the file that `geoidcore run` wrote.")
        layers, tables = {}, {}
        for name in file:
            item = file[name]
            if isinstance(item, h5py.Group):
                tables[name] = hdf5.read_frame(item)
            elif item.ndim == 2:
                layers[name] = (tuple(_AXES), item[()], _own_attributes(item))
        return xr.Dataset(layers, {name: file[name][()] for name in _AXES}, attributes), tables


def is_result_file(path: str | Path) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with hdf5.open_file(path) as file:
        return is_result(_own_attributes(file), path) and "lat" in file


def errors_in_file(path: Path, layer: str) -> GeoidErrors | None:
    """The error covariance of a layer, if the file is a result that tells it."""
    from geoidcore.fitting.geoid_errors import errors_in

    return errors_in(*read_result_file(path), layer) if is_result_file(path) else None


def layer_labels(attributes: Mapping[str, Any], name: str, own: Mapping[str, Any], geoid_sigma: Any) -> dict[str, Any]:
    """What a layer must carry to be delivered apart from its result: title, datum, makers, credit, and its error in m.

    own: the attributes that it has. geoid_sigma: None, or that layer's array, which is read only if it is needed.
    """
    labels = {key: attributes.get(key) for key in ("title", "ellipsoid", "w0")}
    labels["tide_system"] = own.get("tide_system") or attributes.get("tide_system")
    about, benchmarks = _about_and_benchmarks(str(attributes.get("job", "")))
    labels |= {label: about.get(key) for key, label in ABOUT.items()}
    if name != Layer.HYBRID and (benchmarks or name not in GRAVIMETRIC):  # it does not lead to heights on that datum
        del labels["vertical_datum"]
    with suppress(GeoidError):  # the layers of a result whose record is damaged can still be read
        labels["credit"] = " ".join(source["credit"] for source in stored_json(attributes, "sources", []))
        if name == Layer.HYBRID:
            fit = stored_json(attributes, "summary", {}).get("fit", {})
            labels["accuracy"] = fit.get("leave_one_out_rms")
            labels["gnss_tide_system"] = benchmarks.get("gnss_tide_system")
            named = None if fit.get("datum") == UNNAMED else fit.get("datum")
            labels["vertical_datum"] = own.get("vertical_datum") or labels["vertical_datum"] or named
    if name in GRAVIMETRIC and geoid_sigma is not None:
        labels["accuracy"] = own.get("accuracy") or float(np.sqrt(np.nanmean(np.square(geoid_sigma))))
    return {key: label for key, label in labels.items() if label}


@lru_cache(maxsize=4)
def _about_and_benchmarks(job: str) -> tuple[Mapping[str, Any], Mapping[str, Any]]:
    """Those sections of a stored job. It is parsed only if they hold labels, which spares most commands the time."""
    keys = stored_job({"job": job}) if "about:" in job or "gnss_tide_system:" in job else {}
    about, fit = keys.get("about"), keys.get("fit")
    benchmarks = fit.get("benchmarks") if isinstance(fit, dict) else None
    return about if isinstance(about, dict) else {}, benchmarks if isinstance(benchmarks, dict) else {}


def json_text(value: Any) -> str:
    """For an attribute: strict JSON, with null for NaN."""
    return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None), ensure_ascii=False)


def stored_json(attributes: Mapping[str, Any], name: str, empty: list | dict) -> Any:
    """An attribute that holds JSON, or `empty` if the result has none of that name."""
    try:
        value = json.loads(attributes[name]) if name in attributes else empty
    except (TypeError, ValueError):
        value = None
    if not isinstance(value, type(empty)):
        raise GeoidError(f"The result's attribute `{name}` is damaged. Run the job again.")
    return value


def stored_job(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of the job as it was run; none if they cannot be read."""
    from ruamel.yaml import YAML, YAMLError

    try:
        job = YAML(typ="safe", pure=True).load(str(attributes.get("job", "")))
    except YAMLError:
        job = None
    return job if isinstance(job, dict) else {}


def _own_attributes(item: h5py.HLObject) -> dict[str, Any]:
    return {name: value for name, value in hdf5.read_attributes(item).items() if name not in _LAYOUT}
