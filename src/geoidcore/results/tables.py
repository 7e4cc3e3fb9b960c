"""`export_table`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from geoidcore.errors import GeoidError, suggestion
from geoidcore.results.result import Result, read_result
from geoidcore.system.atomic import write_atomically
from geoidcore.system.guard import guard

if TYPE_CHECKING:
    import pandas as pd

_SUFFIXES = (".csv", ".xlsx", ".geojson", ".tsv", ".txt")
_FIELD_TYPES = {"f": "Real", "i": "Integer64", "u": "Integer64"}


def export_table(result: Result | str | Path, path: str | Path, name: str) -> pd.DataFrame:
    """Write one table of a result as .csv, .xlsx or .geojson, and return it.

    Beside a .csv file goes a .csvt file, from which QGIS and GDAL know its points and the types of its columns.
    """
    from geoidcore.io.tables import write_table
    from geoidcore.io.tables.geojson import write_geojson
    from geoidcore.io.text import is_geojson

    path = Path(path)
    if path.suffix.lower() not in _SUFFIXES:
        raise GeoidError(f"Cannot tell the kind of table from the name {path}. End it in .csv, .xlsx or .geojson.")
    result = result if isinstance(result, Result) else read_result(result)
    if name not in result.tables:
        mend = suggestion(name, result.tables) if result.tables else "It has none."
        raise GeoidError(f"The result has no table '{name}'. {mend}")
    guard(path, [result.path], digests=result.grids.attrs.get("inputs"))
    table = result.tables[name]
    (write_geojson if is_geojson(path) else write_table)(table, path)
    if path.suffix.lower() == ".csv":
        axes = {"lon": "CoordX", "lat": "CoordY"}
        types = (axes.get(column) or _FIELD_TYPES.get(dtype.kind, "String") for column, dtype in table.dtypes.items())
        write_atomically(path.with_suffix(".csvt"), (",".join(types) + "\n").encode())
    return table
