"""The inverse of a positive definite matrix, on as many threads as call for one.

SciPy's own wrappers of LAPACK hold the GIL, so its routines are called here through the addresses that it exports.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np

from geoidcore.reference.arrays import Floats


@cache
def _routine(name: str) -> Callable[..., None]:
    from numba.extending import get_cython_function_address

    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 5)(
        get_cython_function_address("scipy.linalg.cython_lapack", name)
    )


def inverse(matrix: Floats) -> Floats:
    """By Cholesky's method, from its upper triangle."""
    if not matrix.size:
        return matrix
    found = np.ascontiguousarray(np.triu(matrix), float)
    size, failed = ctypes.byref(ctypes.c_int(len(found))), ctypes.c_int(0)
    for name in ("dpotrf", "dpotri"):
        _routine(name)(b"L", size, found.ctypes.data, size, ctypes.byref(failed))  # Fortran sees it transposed
        if failed.value:
            raise np.linalg.LinAlgError("The matrix is not positive definite.")
    diagonal = found.diagonal().copy()
    found = found + found.T
    np.fill_diagonal(found, diagonal)
    return found
