"""Grids that are read by windows, wherever their values are kept."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Mask, Singles


class Windowed(Protocol):
    """A grid that is read by windows into new arrays: NaN for voids, and for nodes that it does not cover."""

    @property
    def lattice(self) -> Lattice: ...

    def read(self, window: Window) -> Singles: ...

    def covered(self, window: Window) -> Mask: ...


@dataclass(frozen=True)
class HeldGrid:
    """A `Windowed` grid in memory."""

    lattice: Lattice
    values: NDArray[np.floating]
    source: str = field(default="", compare=False)  # its file, for messages

    def read(self, window: Window) -> Singles:
        rows, columns = np.arange(window.row0, window.row1), np.arange(window.col0, window.col1)
        if self.lattice.period:
            columns %= self.lattice.period
        picked = self.values.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
        return np.where(self.covered(window), picked, np.nan).astype(np.float32, copy=False)

    def covered(self, window: Window) -> Mask:
        inside = np.zeros(window.shape, bool)
        inside[window.clip(extent(self.lattice)).within(window)] = True
        return inside


@dataclass(frozen=True)
class Difference:
    """One `Windowed` grid less another that has the same nodes."""

    first: Windowed
    second: Windowed

    @property
    def lattice(self) -> Lattice:
        return self.first.lattice

    def read(self, window: Window) -> Singles:
        return self.first.read(window) - self.second.read(window)

    def covered(self, window: Window) -> Mask:
        return self.first.covered(window)


def extent(lattice: Lattice) -> Window:
    """The nodes that a lattice has, with those of the turns before and after if it goes round the Earth."""
    return lattice.whole.grow(0, 2 * lattice.columns) if lattice.period else lattice.whole


def nodes_around(source: Lattice, target: Lattice) -> Window:
    """The nodes of a lattice, within its limits or not, from which the cells of a target are resampled."""
    limits = (
        target.south - target.dlat,
        target.north + target.dlat,
        target.west - target.dlon,
        target.east + target.dlon,
    )
    return source.inside(*limits).grow(3, 3)


def source_window(source: Lattice, target: Lattice) -> Window:
    """Those of `nodes_around` that the lattice has."""
    return nodes_around(source, target).clip(extent(source))
