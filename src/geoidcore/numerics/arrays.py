"""The types of the arrays that the packages pass to each other, and a sample of their rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Reals = NDArray[np.floating[Any]]  # of either precision
Singles = NDArray[np.float32]  # grids as they are read by windows, and the DEM's pyramid
Integers = NDArray[np.int64]
Wholes = NDArray[np.integer[Any]]  # of any width, with a sign or without
Mask = NDArray[np.bool_]


def even_sample(count: int, most: int) -> Integers:
    """At most so many of `count` rows, evenly spread from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).astype(np.int64))
