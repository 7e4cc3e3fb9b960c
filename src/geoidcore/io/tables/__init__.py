"""Tables of points: CSV, TSV, aligned text, GRAVSOFT lists, workbooks, GeoJSON and DataFrames."""

from geoidcore.io.tables.headers import Columns, is_exported
from geoidcore.io.tables.reading import VALUE_HEADER, read_points, read_table
from geoidcore.io.tables.table import Table
from geoidcore.io.tables.writing import write_extended, write_table

__all__ = [
    "VALUE_HEADER",
    "Columns",
    "Table",
    "is_exported",
    "read_points",
    "read_table",
    "write_extended",
    "write_table",
]
