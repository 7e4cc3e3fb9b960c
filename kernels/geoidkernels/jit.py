"""The compilation options that all kernels share."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import njit
from numba.core import event
from numpy.typing import NDArray

from geoidkernels import on_compile
from geoidkernels.cache import keep_compiled

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Fast arithmetic without "nnan" and "ninf": a void must stay NaN.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}
# What only kernels call makes no arrays and returns none, so it need not count its references to them, which is slow.
_PRIVATE = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}

F32 = np.float32


class _Announcer(event.Listener):
    def on_start(self, compiling: Any) -> None:
        while on_compile:
            on_compile.pop()()

    def on_end(self, compiling: Any) -> None:
        """Only the start is of interest."""


event.register("numba:compile", _Announcer())


def _cached(function: Function, **options: Any) -> Function:
    """Numba keeps compiled code beside the source or in the user's cache folder. With neither, it is not kept."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = njit(**options)(function)
    keep_compiled(compiled)
    return compiled


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, with IEEE arithmetic."""
    return _cached(function)


def vector_kernel(function: Function) -> Function:
    """Compile a function that Python calls, whose sums may be reordered so that its loops vectorise."""
    return _cached(function, fastmath=_REORDER)


def helper(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return njit(error_model="numpy", fastmath=_REORDER, **_PRIVATE)(function)  # type: ignore


def formula(function: Function) -> Function:
    """Compile a scalar formula that is always inlined into the kernel that calls it."""
    return njit(error_model="numpy", fastmath=_REORDER, forceinline=True, **_PRIVATE)(function)  # type: ignore
