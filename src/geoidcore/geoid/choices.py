"""The rules behind `auto`: the cap, kernel and degree with the least expected error. Angles are in degrees.

None of them sees benchmarks.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.stokes.integral import diameter
from geoidcore.stokes.kernels import WITHOUT_DEGREE, make_kernel, ring_transfers
from geoidcore.system.threads import map_blocks

NARROWEST_CAP = 1.0
_USUAL_WIDEST, _WIDEST = 2.0, 10.0
_CAPS = (1.0, 1.5, 2.0, 3.0, 5.0, 7.0)
_DEGREES = (10, 20, 30, 45, 60, 90, 120, 150, 180, 220, 280, 360)
_AUTO_KERNELS = ("featherstone", "vanicek_kleusberg")
_RINGS = 10  # of a cap, in each of which the data may end
_ALIKE = 1.25  # before the data is seen, expected errors are no surer than this
_BASELINE = 100e3  # m
TOP = 3000  # the last degree that counts


class Choice(NamedTuple):
    kernel: str
    degree: int


class ErrorSpectra(NamedTuple):
    """Degree variances up to TOP, in mGal²."""

    data: Floats  # of the gridded data's errors
    residual: Floats  # of the model's errors, and above its degree of the signal


def half_wave(max_degree: int) -> float:
    """180°/n: half of a model's shortest wave."""
    return 180 / max_degree


def widest_cap(max_degree: int) -> float:
    """2°, or the half wave of a model that needs more."""
    return max(_USUAL_WIDEST, min(half_wave(max_degree), _WIDEST))


def ring_coverage(nodes: Lattice, data: Window, cap: float) -> Floats:
    """The share of each of a cap's rings that lies in the box around the data, on average over the region."""
    row, column = np.linspace(0, nodes.rows - 1, 9)[:, None, None], np.linspace(0, nodes.columns - 1, 9)[:, None]
    azimuth = np.linspace(0, 2 * math.pi, 24, endpoint=False)
    north, east = np.cos(azimuth) / nodes.dlat, np.sin(azimuth) / nodes.dlon / math.cos(math.radians(nodes.centre_lat))
    radii = cap * (np.arange(1, _RINGS) + 0.5) / _RINGS
    shares = [data.holds(row + 0.5 + radius * north, column + 0.5 + radius * east).mean() for radius in radii]
    return np.minimum.accumulate([1.0, *shares])


def cap_degree(cap: float | None, data: Lattice, max_degree: int) -> int:
    """90°/cap: the degree whose half wave is as long as the cap is wide, or without a cap the data.

    It serves where the expected error cannot choose: without a cap, and for `least_squares`, which weighs by itself.
    """
    width = 2 * cap if cap else math.degrees(diameter(data)) / math.sqrt(2)
    return max(2, min(round(180 / width), max_degree))


def candidates(kernel: str, degree: int | str, taper: int, max_degree: int) -> list[Choice]:
    """What the settings leave open. Each is a name or a number, or `auto`.

    The kernels of `auto` are made for a small truncation error, and still take long waves from the data. For data whose
    long waves are of no use, Wong and Gore's of the highest degree leaves them all to the model.
    """
    degrees = [n for n in (*_DEGREES, max_degree) if taper < n <= min(max_degree, _DEGREES[-1])] or [taper + 1]
    if isinstance(degree, int):
        degrees = [degree]
    elif kernel in WITHOUT_DEGREE:
        degrees = degrees[:1]
    names = _AUTO_KERNELS if kernel == "auto" else [kernel]
    choices = [Choice(name, n) for name in names for n in sorted(set(degrees))]
    if kernel == degree == "auto":
        choices.append(Choice("wong_gore", max(degrees)))
    return choices


@lru_cache(maxsize=8)
def _transfers(choices: tuple[Choice, ...], cap: float, taper: int) -> Floats:
    kernels = map_blocks(lambda choice: make_kernel(choice.kernel, choice.degree, math.radians(cap), taper), choices)
    return ring_transfers(kernels, _RINGS, TOP)


def expected_variances(
    choices: Sequence[Choice], cap: float, taper: int, coverage: Floats, spectra: ErrorSpectra
) -> Floats:
    """Σ bₙ [Wₙ² dataₙ + (1 − Wₙ)² residualₙ]/(n − 1)² for each choice, in mGal² (Sjöberg 2003).

    Wₙ is the share of degree n that the integral takes from the data. Where the data ends within the cap, the kernel
    is cut off there, so each cut counts with the share of the ring in which it falls. A geoid is used for
    differences of height, so bₙ = 1 − exp(−(ns/2R)²) counts each degree as it enters those over about s = 100 km.
    """
    share, n = _transfers(tuple(choices), cap, taper)[..., 2:], np.arange(2, TOP + 1)
    counted = -np.expm1(-((n * _BASELINE / MEAN_RADIUS) ** 2) / 4) / (n - 1) ** 2
    variances = share**2 @ (counted * spectra.data[2:]) + (1 - share) ** 2 @ (counted * spectra.residual[2:])
    return variances @ -np.diff(coverage, append=0)


def auto_kernel(choices: Sequence[Choice], cap: float, taper: int, coverage: Floats, spectra: ErrorSpectra) -> Choice:
    if len(choices) == 1:
        return choices[0]
    return choices[int(expected_variances(choices, cap, taper, coverage, spectra).argmin())]


def auto_cap(
    choices: Sequence[Choice], taper: int, nodes: Lattice, data: Window, widest: float, spectra: ErrorSpectra
) -> float:
    """From 1° to the widest: the widest cap whose least expected error is within a quarter of the best.

    More data tells its own errors better, so the wider of two like caps wins. But a cap beyond the first must have data
    along half of its rim. Otherwise it mostly sums what was extrapolated.
    """
    errors: dict[float, float] = {}
    for cap in [*(cap for cap in _CAPS if cap < widest), widest]:
        coverage = ring_coverage(nodes, data, cap)
        if not errors or coverage[-1] >= 0.5:
            errors[cap] = math.sqrt(expected_variances(choices, cap, taper, coverage, spectra).min())
    return max(cap for cap, error in errors.items() if error <= _ALIKE * min(errors.values()) or cap < 3 * nodes.dlat)
