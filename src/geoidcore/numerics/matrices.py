"""Positive definite matrices by Cholesky's method, on as many threads as call for it.

SciPy's own wrappers of LAPACK hold the GIL, so its routines are called here through the addresses that it exports.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np

from geoidcore.numerics.arrays import Floats, Reals


@cache
def _routine(name: str) -> Callable[..., None]:
    from numba.extending import get_cython_function_address

    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 5)(
        get_cython_function_address("scipy.linalg.cython_lapack", name)
    )


def _in_place(name: str, upper: Floats) -> None:
    size, failed = ctypes.byref(ctypes.c_int(len(upper))), ctypes.c_int(0)
    _routine(name)(b"L", size, upper.ctypes.data, size, ctypes.byref(failed))  # Fortran sees it transposed
    if failed.value:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")


def cholesky(upper: Floats) -> Floats:
    """U with UᵀU = C. It overwrites C's upper triangle, which is given in a contiguous array of doubles."""
    _in_place("dpotrf", upper)
    return upper


def solve_definite(matrix: Floats, right_sides: Reals) -> Floats:
    """C⁻¹b. It overwrites C, as `cholesky` does."""
    from scipy.linalg import cho_solve

    return cho_solve((cholesky(matrix).T, True), right_sides, check_finite=False)


def inverse(matrix: Floats) -> Floats:
    """From its upper triangle."""
    if not matrix.size:
        return matrix
    _in_place("dpotri", upper := cholesky(np.ascontiguousarray(np.triu(matrix), float)))
    found = upper + upper.T
    np.fill_diagonal(found, upper.diagonal())
    return found
