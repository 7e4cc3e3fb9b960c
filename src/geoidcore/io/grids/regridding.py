"""A raster on other nodes along its own axes: a tile of another spacing, or a grid whose spacing varies."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoidcore.errors import warn
from geoidcore.io.grids.geometry import Axis, make_lattice
from geoidcore.io.grids.raster import Raster
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Mask

_ON_NODE = 1e-6  # of a cell


class _Stencil(NamedTuple):
    """For each target node along one axis: the source node at or before it, and the fraction to the next."""

    before: NDArray[np.intp]
    fraction: Floats

    @classmethod
    def at(cls, positions: Floats) -> "_Stencil":
        before = np.floor(positions + _ON_NODE).astype(np.intp)
        return cls(before, np.where(positions - before < _ON_NODE, 0.0, positions - before))

    def neighbour(self, values: NDArray[Any], step: int) -> NDArray[Any]:
        """Along the last axis of values that begin one node before the first `before`."""
        return values.take(self.before - self.before[0] + 1 + step, axis=-1)

    @property
    def copies(self) -> bool:
        return not self.fraction.any()

    def covered(self, covered: Mask) -> Mask:
        return self.neighbour(covered, 0) | (self.neighbour(covered, 1) & (self.fraction > 0))

    def interpolate(self, values: NDArray[Any], covered: Mask | None) -> NDArray[Any]:
        """Cubic through four nodes, since linear interpolation would flatten the terrain and lower its corrections.

        It is constant between equal nodes, as on water, linear beside a void, and constant beyond the last node.
        """
        left = self.neighbour(values, 0)
        if self.copies:
            return left
        t, right = self.fraction.astype(values.dtype), self.neighbour(values, 1)
        rise = right - left
        bend = (2 - t) * (self.neighbour(values, -1) - left + rise) + (1 + t) * (
            self.neighbour(values, 2) - right - rise
        )
        result = left + t * (rise - np.where(np.isnan(bend) | (rise == 0), 0, bend * ((1 - t) / 6)))
        np.copyto(result, left, where=t == 0)
        if covered is not None:
            np.copyto(result, left, where=~self.neighbour(covered, 1))
            np.copyto(result, right, where=~self.neighbour(covered, 0) & (t > 0))
        return result


@dataclass(frozen=True, kw_only=True, eq=False)
class Regridded(Raster):
    """It reaches less than one of the source's spacings beyond the source's nodes, so that tiles meet without a gap."""

    source: Raster
    row_places: Floats  # of each row among the source's rows
    column_places: Floats

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys([*self.source.files, *self.sidecars]))

    @property
    def in_memory(self) -> bool:
        return self.source.in_memory

    def _stencils(self, window: Window) -> tuple[_Stencil, _Stencil, Window]:
        rows = _Stencil.at(self.row_places[window.row0 : window.row1])
        columns = _Stencil.at(self.column_places[window.col0 : window.col1])
        limits = (int(limit) for axis in (rows, columns) for limit in (axis.before[0] - 1, axis.before[-1] + 3))
        return rows, columns, Window(*limits)

    def _source_covered(self, around: Window) -> Mask:
        covered, part = np.zeros(around.shape, bool), around.clip(self.source.lattice.whole)
        covered[part.within(around)] = self.source.covered(part)
        return covered

    def stored(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        rows, columns, around = self._stencils(window)
        values, part = np.full(around.shape, np.nan, dtype), around.clip(self.source.lattice.whole)
        values[part.within(around)] = self.source.read(part, dtype)
        if (covered := self._source_covered(around)).all():
            return rows.interpolate(columns.interpolate(values, None).T, None).T
        return rows.interpolate(columns.interpolate(values, covered).T, columns.covered(covered).T).T

    def covered(self, window: Window) -> Mask:
        rows, columns, around = self._stencils(window)
        return rows.covered(columns.covered(self._source_covered(around)).T).T


def regridded(source: Raster, rows: Axis, columns: Axis, row_places: Floats, column_places: Floats) -> Regridded:
    """Of a source that is `described` already."""
    return Regridded(
        path=source.path,
        lattice=make_lattice(source.path, rows, columns),
        crs=source.crs,
        name=source.name,
        attrs=source.attrs,
        source=source,
        row_places=row_places,
        column_places=column_places,
    )


def evenly_spaced(raster: Raster) -> Raster:
    """A raster whose rows lie at `uneven_rows`, on rows that are as dense as its densest."""
    if (nodes := raster.uneven_rows) is None:
        return raster
    lattice, span = raster.lattice, nodes[-1] - nodes[0]
    count = round(min(span / np.diff(nodes).min(), 8 * nodes.size)) + 1
    rows, columns = Axis(nodes[0], span / (count - 1), count), Axis(lattice.west, lattice.dlon, lattice.columns)
    warn(f"The rows of {raster.path} are not evenly spaced, as in Mercator's. They are resampled to {rows.step:.5g}.")
    places = np.interp(np.linspace(nodes[0], nodes[-1], count), nodes, np.arange(nodes.size))
    return regridded(replace(raster, uneven_rows=None), rows, columns, places, np.arange(float(lattice.columns)))
