"""Filters that depend on the wavenumber alone, by cosine transforms in bands of latitude."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import arc_length
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Integers

_BAND = 0.03  # by which the cells' width changes from one band to the next


@dataclass(frozen=True)
class PlaneWaves:
    """The fields of a lattice as sums of plane waves. Beyond its edges they go on as their mirror images.

    The meridians converge, so a wave along the rows is shorter towards the pole. Each row is therefore interpolated
    between two planes whose cells are a little wider and a little narrower than its own (Forsberg and Sideris 1993).
    """

    lattice: Lattice
    highest: float = math.inf  # the wavenumber up to which waves are kept, rad/m

    @property
    def _padded(self) -> tuple[int, int]:
        from scipy.fft import next_fast_len

        return next_fast_len(self.lattice.rows, real=True), next_fast_len(self.lattice.columns, real=True)

    @property
    def _widths(self) -> Floats:
        """Of the cells in each row, m."""
        return arc_length(self.lattice.dlon) * np.cos(np.radians(self.lattice.lat))

    def _phases(self, axis: int) -> Floats:
        """Of the waves that are kept along an axis, in radians a cell."""
        count, side = self._padded[axis], (arc_length(self.lattice.dlat), self._widths.max())[axis]
        phases = math.pi * np.arange(count) / count
        return phases[phases <= self.highest * side]

    def spectrum(self, means: Floats, boxes: tuple[float, float] = (1.0, 1.0)) -> Floats:
        """Of a field whose means are given over boxes of so many rows and columns, centred on the nodes.

        A mean damps a wave by sin x/x, with x half its phase across the box. That is undone down to waves of two boxes.
        """
        from scipy.fft import dct

        values = means
        for axis in (1, 0):
            padding = [(0, (self._padded[axis] - values.shape[axis]) * (other == axis)) for other in (0, 1)]
            phases = self._phases(axis)
            damping = np.sinc(np.minimum(phases * boxes[axis], math.pi) / (2 * math.pi))
            values = dct(np.pad(values, padding, "symmetric"), axis=axis).swapaxes(0, axis)
            values = (values[: phases.size] / damping[:, None]).swapaxes(0, axis)
        return values

    def fields(self, spectra: Callable[[Floats], Floats], window: Window) -> Floats:
        """The fields in a window, from their spectra as a function of the wavenumbers k in rad/m. None of those is 0.

        The spectra may be stacked along first axes.
        """
        from scipy.fft import idct

        north = self._phases(0)[:, None] / arc_length(self.lattice.dlat)
        (rows, columns), blended = self._padded, None
        for width, band, share in _bands(self._widths[window.row0 : window.row1]):
            waves = spectra(np.maximum(np.hypot(north, self._phases(1) / width), 1e-10))
            if blended is None:
                blended = np.zeros((*waves.shape[:-2], window.shape[0], waves.shape[-1]))
            blended[..., band, :] += share[:, None] * idct(waves, n=rows, axis=-2)[..., window.row0 + band, :]
        return idct(blended, n=columns)[..., window.col0 : window.col1]


def _bands(widths: Floats) -> Iterator[tuple[float, Integers, Floats]]:
    """The width of each plane's cells, the rows that it serves, and its share in each of them."""
    place = np.log(widths) / _BAND
    for plane in range(math.floor(place.min()), math.ceil(place.max()) + 1):
        if (band := np.flatnonzero(np.abs(place - plane) < 1)).size:
            yield math.exp(plane * _BAND), band, 1 - np.abs(place[band] - plane)
