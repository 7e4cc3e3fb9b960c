"""The figures by which differences are summarised."""

import math

import numpy as np
from numpy.typing import ArrayLike

from geoidcore.numerics.arrays import Floats


def rms(values: ArrayLike) -> float:
    """Root mean square; NaN if any value is."""
    return float(np.sqrt(np.mean(np.square(values))))


def statistics(differences: ArrayLike) -> dict[str, float]:
    """Count, min, max, mean, standard deviation (n − 1) and rms of the values that are not NaN."""
    values = np.asarray(differences, dtype=float).ravel()
    values = values[np.isfinite(values)]
    if not values.size:
        return {"count": 0, **dict.fromkeys(("min", "max", "mean", "std", "rms"), math.nan)}
    return {
        "count": values.size,
        "min": float(values.min()),
        "max": float(values.max()),
        "mean": float(values.mean()),
        "std": float(values.std(ddof=1)) if values.size > 1 else math.nan,
        "rms": rms(values),
    }


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least)


def class_edges(differences: ArrayLike) -> Floats:
    """The limits of up to about 20 classes, of a round width, that hold all the differences."""
    values = np.asarray(differences, dtype=float)
    width = round_step(max(np.ptp(values) / min(2 * math.sqrt(values.size), 20), 1e-3))
    edges = np.round(width * np.arange(values.min() // width - 1, values.max() // width + 3), 9)
    first, last = np.searchsorted(edges, [values.min(), values.max()], side="right")
    return edges[first - 1 : last + 1]
