"""The voids of a DEM: those that it does not declare, and interpolation across them."""

import numpy as np
from numpy.typing import NDArray

from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.reference.void_codes import HIGHEST_DEPTH_CODE, is_depth_code
from geoidkernels.relaxation import relax

_SWEEPS = 10


def coded_areas(heights: NDArray[np.floating], widest: int) -> tuple[Mask, Mask]:
    """The nodes that hold a negative void code: in holes of up to `widest` nodes across, and in wider areas.

    Among other depths such a number is a depth, and in neither.
    """
    from scipy import ndimage

    coded = is_depth_code(heights)
    labels, count = ndimage.label(coded)
    beside_depths = ndimage.binary_dilation((heights < HIGHEST_DEPTH_CODE) & ~coded)
    narrow = np.array(
        [False] + [max(side.stop - side.start for side in box) <= widest for box in ndimage.find_objects(labels)]
    )
    is_depth = narrow & (np.bincount(labels[beside_depths], minlength=count + 1) > 0)
    return (narrow & ~is_depth)[labels], coded & ~narrow[labels]


def _quarters(values: NDArray[np.floating]) -> NDArray[np.floating]:
    return values[::2, ::2] + values[::2, 1::2] + values[1::2, ::2] + values[1::2, 1::2]


def _block_means(values: NDArray[np.floating]) -> NDArray[np.floating]:
    """Of what is known in blocks of two by two."""
    even = np.pad(values, [(0, size % 2) for size in values.shape], constant_values=np.nan)
    with np.errstate(invalid="ignore"):
        return _quarters(np.nan_to_num(even)) / _quarters(np.isfinite(even).astype(values.dtype))


def fill_voids(values: NDArray[np.floating], depth: int) -> NDArray[np.floating]:
    """Voids interpolated from the means of ever larger blocks, up to 2^depth nodes a side (pull-push)."""
    void = np.isnan(values)
    if depth == 0 or not void.any():
        return values
    with np.errstate(invalid="ignore"):
        coarse = np.pad(fill_voids(_block_means(values), depth - 1), 1, constant_values=np.nan)
        i, j = np.nonzero(void)
        total, weight = np.zeros(i.size), np.zeros(i.size)
        for up, across, share in ((0, 0, 9), (1, 0, 3), (0, 1, 3), (1, 1, 1)):
            near = coarse[i // 2 + 1 + up * (i % 2 * 2 - 1), j // 2 + 1 + across * (j % 2 * 2 - 1)]
            total += share * np.nan_to_num(near)
            weight += share * np.isfinite(near)
        filled = values.copy()
        filled[i, j] = total / weight
    return filled


def harmonic_fill(values: NDArray[np.floating]) -> Floats:
    """Voids as the solution of Laplace's equation, with no slope across the grid's edge.

    That is the expected height where the terrain's power falls off as 1/k². Each grid starts from the solution on one
    of twice its spacing, and needs only a few sweeps.
    """
    values = np.ascontiguousarray(values, float)
    void = np.isnan(values)
    if void.all() or not void.any():
        return np.nan_to_num(values)
    coarse = harmonic_fill(_block_means(values)).repeat(2, 0).repeat(2, 1)
    filled = np.where(void, coarse[: void.shape[0], : void.shape[1]], values)
    relax(filled, void, _SWEEPS)
    return filled
