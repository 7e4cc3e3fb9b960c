"""`sample_layers`."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, cast

from geoidcore.errors import GeoidError, options_spelt, spelt
from geoidcore.heights.geoids import held_result, is_path, through_reader
from geoidcore.io.grids.reading import load_around, open_raster, warn_of_unit
from geoidcore.points.columns import point_ids, with_columns
from geoidcore.points.lookup import incomplete, look_up
from geoidcore.points.positions import limits_around, locate
from geoidcore.results.result import Result, layer_of
from geoidcore.system.progress import Progress, following

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def sample_layers(
    grid: Result | xr.Dataset | xr.DataArray | str | Path,
    points: pd.DataFrame,
    layers: str | Iterable[str] = (),
    *,
    method: str | None = None,
    crs: str | int | None = None,
    progress: Progress = False,
) -> pd.DataFrame:
    """A copy of `points` with a column for each layer. Outside the grid and beside a void it is NaN, with a warning.

    grid: a result, a grid, or the file or name of one. Only the part around the points is read or downloaded.
    layers: of a result by default `hybrid` if there is one, and otherwise `geoid`.

    A new column whose name is taken ends in `_computed`. `attrs["layer_units"]` gives the unit of each.
    """
    positions, ids = locate(points, crs), point_ids(points)
    needed = limits_around(*positions.geographic("A grid"))
    incomplete(None, positions, ids)
    columns, units, result = {}, [], held_result(grid)
    for name in dict.fromkeys([layers] if isinstance(layers, str) else layers) or [None]:
        if is_path(grid):
            with following(progress), options_spelt(through_reader() | {"layer": spelt("layers")}):
                raster = open_raster(grid, name, needed=needed)
            warn_of_unit(raster)
            layer, whole = load_around(raster, needed), raster.lattice
        else:
            layer, whole = layer_of(result, name) if result else cast("xr.DataArray", grid), None
            if name not in (None, getattr(layer, "name", None)):
                raise GeoidError(f"The grid is one layer, and has no other named '{name}'. Leave out `layers`.")
        title = name or str(getattr(layer, "name", None) or "value")
        columns[title] = look_up(layer, positions, ids, method, title, whole)
        units.append(layer.attrs.get("units", ""))
    table = with_columns(points, columns)
    table.attrs["layer_units"] = dict(zip(table.columns[points.shape[1] :], units, strict=True))
    return table
