"""Grids that are read by windows and never loaded whole."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geoidcore.io.grids.description import Request, described
from geoidcore.io.grids.published import PublishedArea
from geoidcore.io.grids.raster import Raster, gather
from geoidcore.io.grids.reading import open_raster
from geoidcore.io.grids.regridding import evenly_spaced
from geoidcore.io.grids.xyz import grid_in_table
from geoidcore.io.held import Held
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Mask, Singles
from geoidcore.reference.statements import Statement
from geoidcore.system.files import note_read

if TYPE_CHECKING:
    from geoidcore.io.tables import Columns, Table


@dataclass(frozen=True)
class GridSource:
    """A grid on disk or in memory. It holds no open file: threads may share it, and it can be pickled.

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
        """The attributes of `read_grid`."""
        return self._raster.attrs

    @property
    def stated(self) -> Statement:
        return Statement.of_grid(self._raster.name, self._raster.attrs)

    @property
    def in_memory(self) -> bool:
        """Whether the format had to be read whole, so that a pickle carries the values."""
        return self._raster.in_memory

    def read(self, window: Window) -> Singles:
        """The values, south row first, with NaN for voids and for nodes that no file covers."""

        def values(part: Window) -> Singles:
            note_read(self._raster.files_under(part))
            return self._raster.read(part, np.float32)

        return gather(self.lattice, window, values, np.float32(np.nan))

    def covered(self, window: Window) -> Mask:
        """Whether a file holds each node, be it as a void."""
        return gather(self.lattice, window, self._raster.covered, np.False_)


def _source(origin: str | Path | Held, options: dict[str, Any], raster: Raster) -> GridSource:
    if isinstance(origin, Held):
        return GridSource((), options | {"content": origin.digest}, raster)
    return GridSource(tuple(file.absolute() for file in raster.files), options, raster)


def open_grid(
    origin: str | Path | Held, layer: str | int | None = None, columns: Columns | None = None, **more: Any
) -> GridSource:
    """Whatever `open_raster` opens. GDAL's formats, HDF5, SRTM, VRT and all tiles stay on disk."""
    options = {"layer": layer, "columns": columns, **more}
    raster = open_raster(origin if isinstance(origin, Held) else Path(origin).absolute(), **options)
    return _source(origin, options, raster)


def published_grid(area: PublishedArea, download: bool) -> GridSource:
    """Without `download`, an area whose tiles are not all at hand is given as bare nodes."""
    awaited = not download and any(source.missing for source in area.sources())
    raster = area.sea() if awaited else area.open()
    return GridSource(() if awaited else raster.files, {"nodes": raster.lattice}, raster)


def table_as_grid(table: Table, origin: Path | Held, request: Request, options: dict[str, Any]) -> GridSource | None:
    """A table that was read from there with these options, if its points are the nodes of a grid."""
    raster = grid_in_table(table)
    if raster is None:
        return None
    options = options | {"request": request, "value": table.headers["value"]}
    return _source(origin, options, evenly_spaced(described(raster, request)))
