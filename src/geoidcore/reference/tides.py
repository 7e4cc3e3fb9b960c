"""The permanent tide (Ekman 1989; Mäkinen and Ihde 2009).

Mean-tide quantities hold the permanent tide's direct attraction and the deformation that it causes, zero-tide ones
the deformation alone, tide-free ones neither.
"""

import numpy as np
from numpy.typing import ArrayLike

from geoidcore.errors import choose
from geoidcore.numerics.arrays import Floats

TIDE_SYSTEMS = ("tide_free", "zero_tide", "mean_tide")

_LOVE_K, _LOVE_H, _GRAVIMETRIC = 0.3, 0.62, 1.16
_C20_DEFORMATION = -4.17e-9  # zero-tide minus tide-free


def tide_system_name(name: str) -> str:
    return choose(name, TIDE_SYSTEMS, "tide system")


def _steps(source: str, target: str, deformation: float, direct: float) -> float:
    level = {"tide_free": 0.0, "zero_tide": deformation, "mean_tide": deformation + direct}
    return level[target] - level[source]


def _tidal_height(lat: ArrayLike) -> Floats:
    """The permanent tide's potential over gravity, m."""
    return 0.099 - 0.296 * np.sin(np.radians(lat)) ** 2


def c20_shift(source: str, target: str) -> float:
    """What to add to a model's C̄20."""
    return _steps(source, target, _C20_DEFORMATION, _C20_DEFORMATION / _LOVE_K)


def geoid_shift(lat: ArrayLike, source: str, target: str) -> Floats:
    """What to add to a geoid height or height anomaly, m."""
    return _steps(source, target, _LOVE_K, 1.0) * _tidal_height(lat)


def crust_shift(lat: ArrayLike, source: str, target: str) -> Floats:
    """What to add to an ellipsoidal height, m. The crust is the same in the mean-tide and zero-tide systems."""
    return _steps(source, target, _LOVE_H, 0.0) * _tidal_height(lat)


def gravity_shift(lat: ArrayLike, source: str, target: str) -> Floats:
    """What to add to gravity, mGal."""
    return _steps(source, target, _GRAVIMETRIC - 1, 1.0) * (-0.0304 + 0.0912 * np.sin(np.radians(lat)) ** 2)


def benchmark_shift(lat: ArrayLike, geoid: str, levelling: str, gnss: str) -> Floats:
    """What to add to a geoid to make it h − H of benchmarks, m. The three names are their tide systems."""
    return geoid_shift(lat, geoid, levelling) + crust_shift(lat, levelling, gnss)
