"""GMT's old netCDF grids: ranges and counts in place of coordinates, and the values as one list from the north-west."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from geoidcore.io.grids.geometry import axis_between, axis_of_cells, make_lattice
from geoidcore.io.grids.numbers import as_rows
from geoidcore.io.grids.raster import LoadedRaster
from geoidcore.reference.units import unit_among_words


def is_old_gmt(variables: Collection[str]) -> bool:
    return {"x_range", "y_range", "dimension", "z"} <= set(variables)


def read_old_gmt(path: Path, variables: Mapping[str, tuple[NDArray[Any], dict[str, Any]]]) -> LoadedRaster:
    """variables: the values and the attributes of each."""
    (values, attrs), (columns, rows) = variables["z"], map(int, variables["dimension"][0])
    axis = axis_of_cells if attrs.get("node_offset") else axis_between
    (south, north), (west, east) = (map(float, variables[name][0]) for name in ("y_range", "x_range"))
    lattice = make_lattice(path, axis(south, north, rows), axis(west, east, columns))
    label = str(variables["z_range"][1].get("units", "")) if "z_range" in variables else ""  # as `elevation [m]`
    return LoadedRaster(
        path=path,
        lattice=lattice,
        values=as_rows(path, values, lattice)[::-1],
        attrs={
            "long_name": label,
            "units": label.rpartition("[")[2].rstrip("]") if "[" in label or unit_among_words(label) else None,
        },
        voids=(float(attrs["_FillValue"]),) if "_FillValue" in attrs else (),
        scale=float(attrs.get("scale_factor", 1)),
        offset=float(attrs.get("add_offset", 0)),
    )
