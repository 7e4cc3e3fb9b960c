"""The simulated landscape, and where surveyors would stand in it. Positions are metres from the region's centre."""

import numpy as np
from numpy.typing import NDArray

from geoidcore.numerics.arrays import Floats

PEAK = 2480.0  # m
REACH = 90e3  # m: no land lies farther from the centre

# Centre, half-length, half-width (km), strike (degrees from east) and relative height of each range.
_RANGES = ((-22, 28, 42, 16, 30, 1.0), (30, -10, 36, 15, 60, 1.0), (-34, -24, 16, 11, -20, 0.55))


def _noise(x: Floats, y: Floats, wavelength: float, rng: np.random.Generator) -> Floats:
    """A random field of unit variance, with waves within half an octave of `wavelength`."""
    count = 16
    wavenumber = 2 * np.pi / wavelength * 2 ** rng.uniform(-0.5, 0.5, count)
    azimuth = np.pi * (np.arange(count) + rng.random(count)) / count
    phase = np.outer(x, wavenumber * np.cos(azimuth)) + np.outer(y, wavenumber * np.sin(azimuth))
    return np.sqrt(2 / count) * np.cos(phase + rng.uniform(0, 2 * np.pi, count)).sum(axis=1)


def island_heights(x: Floats, y: Floats, rng: np.random.Generator) -> Floats:
    """Whole metres above sea level, and 0 at sea: three ranges, cut by V-shaped valleys of three sizes."""
    heights = np.zeros(x.shape)
    near = np.hypot(x, y) < REACH
    x, y = x[near], y[near]
    shore = np.hypot(x / 60e3, (y - 7e3) / 54e3) + 0.05 * _noise(x, y, 60e3, rng) + 0.02 * _noise(x, y, 17e3, rng)
    ranges = np.full(x.shape, 0.1)
    for east, north, length, width, strike, height in _RANGES:
        turned = (x / 1e3 - east + 1j * (y / 1e3 - north)) * np.exp(-1j * np.radians(strike))
        ranges += height * np.exp(-(np.hypot(turned.real / length, turned.imag / width) ** 3))
    carved = np.ones(x.shape)
    for wavelength, depth in ((34e3, 0.55), (15e3, 0.3), (7e3, 0.14)):
        # The lines where a random field is zero wind and meet as rivers do.
        carved *= 1 - depth * np.exp(-2.2 * np.abs(_noise(x, y, wavelength, rng)))
    land = np.tanh(5 * np.maximum(1 - shore, 0)) * ranges * carved
    heights[near] = np.round(PEAK * land / land.max())
    return heights


def scatter(x: Floats, y: Floats, clearance: Floats, rng: np.random.Generator) -> NDArray[np.intp]:
    """Indices of places taken in random order, each of which rules out the others within its `clearance`."""
    free = np.ones(x.size, bool)
    taken = []
    for place in rng.permutation(x.size).tolist():
        if free[place]:
            taken.append(place)
            free &= (x - x[place]) ** 2 + (y - y[place]) ** 2 > clearance[place] ** 2
    return np.sort(taken)


def station_clearance(heights: Floats) -> Floats:
    """Metres kept free around a station at each node: less on a valley's floor than on a ridge."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(heights, 4), (9, 9)).mean(axis=(2, 3))
    return 2300 + 700 * np.tanh((heights - around) / 80)
