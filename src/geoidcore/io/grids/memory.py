"""A DataArray, a Dataset or a DataFrame as a raster, by the rules of the files that they would be saved to."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geoidcore.io.grids import xyz
from geoidcore.io.grids.cf import Contents, Variable, read_layer
from geoidcore.io.grids.file import GridFile
from geoidcore.io.grids.raster import Raster
from geoidcore.io.held import Held, is_frame

if TYPE_CHECKING:
    import xarray as xr

_OF_PACKED_VALUES = ("valid_range", "valid_min", "valid_max")


def _variable(variable: xr.Variable, coordinates: str) -> Variable:
    """xarray unpacks the values as it opens a file, and leaves their valid range as it was."""
    unpacked = {"scale_factor", "add_offset"} & set(variable.encoding)
    attrs = {key: value for key, value in variable.attrs.items() if not (unpacked and key in _OF_PACKED_VALUES)}
    mapping = {key: value for key, value in variable.encoding.items() if key == "grid_mapping"}
    return Variable(
        np.asarray(variable.values),
        [str(name) for name in variable.dims],
        mapping | attrs | {"coordinates": coordinates},
    )


def read_held(held: Held, file: GridFile) -> Raster:
    """file: has the options, and the name for messages. Nothing is read from it."""
    if is_frame(held.value):
        return xyz.read_frame(file, held)
    grids = held.value
    if not hasattr(grids, "data_vars"):
        variables = {str(name): coordinate.variable for name, coordinate in grids.coords.items()}
        variables["values" if grids.name is None or str(grids.name) in variables else str(grids.name)] = grids.variable
    else:
        variables = {str(name): variable for name, variable in grids.variables.items()}
    linked = " ".join(map(str, grids.coords))
    contents = Contents(dict(grids.attrs), {name: _variable(variable, linked) for name, variable in variables.items()})
    raster = read_layer(file, contents, in_memory=True)
    return replace(raster, name=None) if raster.name == "values" else raster
