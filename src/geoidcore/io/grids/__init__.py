"""Grids in and out: one module for each format, and what they share."""

from geoidcore.io.grids.formats import check_output_format
from geoidcore.io.grids.reading import is_grid, read_grid
from geoidcore.io.grids.writing import write_grid

__all__ = ["check_output_format", "is_grid", "read_grid", "write_grid"]
