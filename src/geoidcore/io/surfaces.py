"""A fitted surface as an HDF5 file that holds all it needs to predict."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from geoidcore._version import __version__
from geoidcore.errors import GeoidError, warn
from geoidcore.fitting.frame import Frame
from geoidcore.fitting.geoid_errors import GeoidErrors
from geoidcore.fitting.options import residual_model_name, surface_name
from geoidcore.fitting.surface import Surface
from geoidcore.fitting.tides import TIDE_LABELS
from geoidcore.io import hdf5
from geoidcore.io.grids.reading import load, open_raster
from geoidcore.lattice.lattice import Lattice, grid_values
from geoidcore.lattice.sampling import method_for
from geoidcore.reference.quantities import GEOID
from geoidcore.reference.surfaces import is_part_or_error
from geoidcore.system.guard import SAVED_SURFACE, Work

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
_TABLES = ("coefficients", "benchmarks", "candidates")


def save_surface(surface: Surface, path: str | Path) -> None:
    """Write a fitted surface, with its reference grid if it has one, whole or not at all."""
    with hdf5.create_file(path, Work.SURFACE) as file:
        stamp = {"content": SAVED_SURFACE, "format_version": np.int32(FORMAT_VERSION), "written_by": __version__}
        model = {"surface": surface.name, "residuals": surface.residual_model, "kind": surface.kind}
        hdf5.write_attributes(file, {**stamp, **model, "m0": surface.m0, "tuned": ",".join(surface.tuned)})
        hdf5.write_attributes(file, {"warnings": json.dumps(surface.warnings)})
        hdf5.write_attributes(file.create_group("frame"), asdict(surface.frame))
        hdf5.write_attributes(file.create_group("settings", track_order=True), surface.settings)
        hdf5.write_attributes(file.create_group("covariance", track_order=True), surface.covariance)
        for name in _TABLES + ("datums",) * (surface.datum is not None):
            hdf5.write_frame(file, name, getattr(surface, name).infer_objects())
        if errors := surface.geoid_errors:
            stored = hdf5.write_array(file, "geoid_errors", errors.amplitudes)
            hdf5.write_attributes(stored, asdict(errors.nodes) | {"lengths_km": errors.lengths_km})
        if surface.reference is not None:
            lattice, values = grid_values(surface.reference)
            hdf5.write_attributes(hdf5.write_array(file, "reference", values), asdict(lattice))
            hdf5.write_attributes(file, {"interpolation": method_for(surface.reference, None)} | surface.tide_labels)


def _frame(stored: dict[str, Any], path: str | Path) -> Frame:
    """A file without `crossed` has a projection's axes in the order that PROJ lists them, whatever their direction."""
    box = tuple(stored["centre"]), tuple(stored["half_width"])
    frame = Frame(bool(stored["projected"]), stored.get("crs"), *box, bool(stored.get("crossed")))
    if (projection := frame.projection) and projection.oriented_for(*np.array(frame.centre)[:, None]) is not projection:
        warn(
            f"{path} was fitted with the axes of the projection {frame.crs} crossed. It holds at east and north, but "
            "not at latitudes and longitudes: fit it again."
        )
    return frame


def load_surface(path: str | Path) -> Surface:
    """The surface that `save_surface` or `geoidcore fit --save` wrote."""
    with hdf5.open_file(path) as file:
        attributes = hdf5.read_attributes(file)
        if attributes.get("content") != SAVED_SURFACE:
            raise GeoidError(f"{path} is not a saved surface. Make one with `geoidcore fit --save` or save_surface.")
        if attributes["format_version"] > FORMAT_VERSION:
            raise GeoidError(
                f"{path} is in surface format {attributes['format_version']}, and geoidcore {__version__} reads up to "
                f"format {FORMAT_VERSION}. Upgrade geoidcore."
            )
        reference = None
        if "reference" in file:
            reference = Lattice(**hdf5.read_attributes(file["reference"])).grid(file["reference"][()])
            reference.attrs = {key: attributes[key] for key in ("interpolation", *TIDE_LABELS) if key in attributes}
        errors = None
        if "geoid_errors" in file:
            nodes = hdf5.read_attributes(file["geoid_errors"])
            lengths_km = nodes.pop("lengths_km")
            errors = GeoidErrors(Lattice(**nodes), file["geoid_errors"][()], lengths_km)
        return Surface(
            name=surface_name(attributes["surface"]),
            residual_model=residual_model_name(attributes["residuals"]),
            kind=attributes["kind"],
            m0=attributes["m0"],
            settings=hdf5.read_attributes(file["settings"]),
            tuned=tuple(filter(None, attributes["tuned"].split(","))),
            frame=_frame(hdf5.read_attributes(file["frame"]), path),
            reference=reference,
            warnings=tuple(json.loads(attributes.get("warnings", "[]"))),
            covariance=hdf5.read_attributes(file["covariance"]) if "covariance" in file else {},
            geoid_errors=errors,
            **{name: hdf5.read_frame(file[name]) for name in _TABLES + ("datums",) * ("datums" in file)},
        )


def read_geoid(
    path: str | Path, layer: str | None, columns: Sequence[str] | None, unit: str | None = None
) -> xr.DataArray | Surface:
    """A saved surface, or else a grid in any format."""
    if h5py.is_hdf5(path):
        with hdf5.open_file(path) as file:
            saved = hdf5.read_attributes(file).get("content") == SAVED_SURFACE
        if saved and (layer is not None or unit is not None):
            raise GeoidError(f"{path} is a saved surface, which has no layers and is in metres. Leave out the option.")
        if saved:
            return load_surface(path)
    raster = open_raster(path, layer, columns, quantity=GEOID, unit=unit)
    if is_part_or_error(raster.name):
        raise GeoidError(f"{path} gives `{raster.name}`, which is no geoid. Name another file or `layer`.")
    return load(raster)
