"""Grids that are read by windows and never loaded whole."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from geoidcore.io.grids.description import Request, described
from geoidcore.io.grids.raster import Raster
from geoidcore.io.grids.reading import open_raster
from geoidcore.io.grids.regridding import evenly_spaced
from geoidcore.io.grids.xyz import grid_in_table
from geoidcore.reference.arrays import Mask, Singles
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.window import Window

if TYPE_CHECKING:
    from geoidcore.io.tables import Columns, Table


@dataclass(frozen=True)
class GridSource:
    """A grid on disk. It holds no open file: threads may share it, and it can be pickled for other processes.

    A window may reach beyond the lattice. Its columns wrap if the lattice goes round the Earth.
    """

    files: tuple[Path, ...]  # every file that the values depend on
    options: dict[str, Any]  # with which they were opened
    _raster: Raster = field(compare=False)  # follows from those two

    @property
    def lattice(self) -> Lattice:
        return self._raster.lattice

    @property
    def labels(self) -> dict[str, Any]:
        """What the file says of its values: `name`, and the attributes of `read_grid`."""
        return {"name": self._raster.name, **self._raster.attrs}

    @property
    def in_memory(self) -> bool:
        """Whether the format had to be read whole, so that a pickle carries the values."""
        return self._raster.in_memory

    def read(self, window: Window) -> Singles:
        """The values, south row first, with NaN for voids and for nodes that no file covers."""
        return self._gather(window, lambda part: self._raster.read(part, np.float32), np.float32(np.nan))

    def covered(self, window: Window) -> Mask:
        """Whether a file holds each node, be it as a void."""
        return self._gather(window, self._raster.covered, np.False_)

    def _gather(self, window: Window, read: Callable[[Window], NDArray[Any]], outside: np.generic) -> NDArray[Any]:
        rows, period = self.lattice.rows, self.lattice.period
        columns = period or self.lattice.columns
        if window.size and window.clip(Window(0, rows, 0, columns)) == window:
            return read(window)
        result = np.full(window.shape, outside)
        for start in range(window.col0 // period * period, window.col1, period) if period else [0]:
            part = window.clip(Window(0, rows, start, start + columns))
            if part.size:
                result[part.within(window)] = read(Window(part.row0, part.row1, part.col0 - start, part.col1 - start))
        return result


def open_grid(
    path: str | Path, layer: str | int | None = None, columns: Columns | None = None, **more: Any
) -> GridSource:
    """Whatever `open_raster` opens. GDAL's formats, HDF5, SRTM, VRT and all tiles stay on disk."""
    options = {"layer": layer, "columns": columns, **more}
    raster = open_raster(Path(path).absolute(), **options)
    return GridSource(raster.files, options, raster)


def table_as_grid(table: Table, request: Request, options: dict[str, Any]) -> GridSource | None:
    """A table that was read with these options, if its points are the nodes of a grid."""
    raster = grid_in_table(table)
    if raster is None:
        return None
    options = options | {"request": request, "value": table.headers["value"]}
    return GridSource((table.path.absolute(),), options, evenly_spaced(described(raster, request)))
