"""The rules behind `auto` for the cap, the degree and the kernel. None sees benchmarks. Angles are in degrees."""

import math

import numpy as np

from geoidcore.reference.lattice import Lattice
from geoidcore.reference.window import Window
from geoidcore.stokes.integral import diameter
from geoidcore.stokes.kernels import expected_error, make_kernel
from geoidcore.stokes.spectra import Spectra

_NARROWEST, _USUAL_WIDEST, _WIDEST = 1.0, 2.0, 10.0


def half_wave(max_degree: int) -> float:
    """180°/n: half of a model's shortest wave."""
    return 180 / max_degree


def data_margin(nodes: Lattice, data: Window) -> float:
    """The least arc from the region to the edge of the box around the data."""
    cosine = math.cos(math.radians(max(abs(nodes.south), abs(nodes.north))))
    rows, columns = min(-data.row0, data.row1 - nodes.rows), min(-data.col0, data.col1 - nodes.columns)
    return min(rows * nodes.dlat, columns * nodes.dlon * cosine)


def widest_cap(max_degree: int) -> float:
    """2°, beyond which the long-wave errors of terrestrial data enter; or the half wave of a model that needs more."""
    return max(_USUAL_WIDEST, min(half_wave(max_degree), _WIDEST))


def auto_cap(margin: float, max_degree: int) -> float:
    """The data's margin, rounded down to 0.1°, from 1° to `widest_cap`. A smaller cap truncates too much."""
    return float(np.clip(math.floor(10 * margin + 1e-6) / 10, _NARROWEST, widest_cap(max_degree)))


def auto_degree(cap: float | None, data: Lattice, max_degree: int) -> int:
    """90°/cap: the degree whose half wave is as long as the cap is wide, or without a cap the data.

    The data in a cap cannot tell longer waves apart.
    """
    width = 2 * cap if cap else math.degrees(diameter(data)) / math.sqrt(2)
    return max(2, min(round(180 / width), max_degree))


def auto_kernel(degree: int, cap: float | None, taper: int, spectra: Spectra, errors_are_stated: bool) -> str:
    """`featherstone`, or `vanicek_kleusberg` if its expected error is less.

    They are one modification, with and without a shift to zero at the cap's edge. The shift damps what the model omits,
    and leaves more of the model's own errors. Errors that a model does not state are a guess, and no ground for giving
    up the shift.
    """
    if not (errors_are_stated and cap):
        return "featherstone"

    def error(name: str) -> float:
        kernel = make_kernel(name, degree, math.radians(cap), taper, spectra)
        return sum(expected_error(kernel, spectra, spectra.top_degree))

    return min(("featherstone", "vanicek_kleusberg"), key=error)
