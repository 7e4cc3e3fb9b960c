"""The numbers that stand for "no value" in files that do not declare them."""

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import listing, warn
from geoidcore.numerics.arrays import Mask
from geoidcore.reference.limits import HEIGHTS
from geoidcore.reference.units import FOOT, US_FOOT

_NINES = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 9999.999, 99999, 999999, 9999999)
VOID_CODES = (*_NINES, *(-code for code in _NINES), -32768, -32767, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1)
# These are depths that the sea has, as they stand and after a conversion from feet.
_DEPTH_CODES = np.outer([-999, -999.9, -999.99, -9999, -9999.9, -9999.99], [1, FOOT.factor, US_FOOT.factor]).ravel()
HIGHEST_DEPTH_CODE = -304.0  # m


def is_depth_code(heights: NDArray[np.floating]) -> Mask:
    """Whether each height in metres is a negative void code."""
    marked = heights < HIGHEST_DEPTH_CODE
    low = heights[marked]
    marked[marked] = np.any([np.abs(low - code) < 3e-7 * -code for code in _DEPTH_CODES], axis=0)
    return marked


def warn_of_heights(heights: NDArray[np.floating], ids: NDArray[np.generic], name: str) -> None:
    """Of heights in metres that are void codes, or that no point of the Earth's surface has."""
    if (wrong := is_depth_code(heights) | HEIGHTS.excludes(heights)).any():
        warn(
            f"The {name} of {listing(ids[wrong])} is {heights[wrong][0]:g} m, which looks like a code for a missing "
            "value, or like another unit. It is used as it stands: leave a missing value empty."
        )
