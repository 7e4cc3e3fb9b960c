"""The types of the arrays that the packages pass to each other."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]  # grids as they are read by windows, and the DEM's pyramid
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
