"""Stokes's function and its modifications. Angles are in radians."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss, legval, legvander

from geoidcore.errors import GeoidError
from geoidcore.numerics.arrays import Floats
from geoidcore.stokes.spectra import Spectra
from geoidcore.system.threads import serial_blas

COLLOCATION = "collocation"
KERNELS = (
    "stokes",
    "wong_gore",
    "meissl",
    "heck_gruninger",
    "vanicek_kleusberg",
    "featherstone",
    "least_squares",
    COLLOCATION,
)
OF_SPECTRA = ("least_squares", COLLOCATION)
WITHOUT_DEGREE = ("stokes", "meissl")
MAX_MODIFICATION = 2190
_SHIFTED = ("meissl", "heck_gruninger", "featherstone")


def stokes_function(psi: Floats) -> Floats:
    u, cosine = np.sin(psi / 2), np.cos(psi)
    return 1 / u - 6 * u + 1 - 5 * cosine - 3 * cosine * np.log(u + u * u)


@dataclass(frozen=True, eq=False)
class Kernel:
    """K(ψ) = S(ψ) − Σ series[n] Pn(cos ψ) within the cap, and zero beyond."""

    cap: float
    series: Floats

    def __call__(self, psi: Floats) -> Floats:
        return stokes_function(psi) - legval(np.cos(psi), self.series)

    def transfer(self, top: int) -> Floats:
        """The share Wn of each degree up to `top` that the integral takes from the data. The model gives the rest."""
        psi, weights = _quadrature(self.cap, top + self.series.size)
        return (np.arange(top + 1) - 1) / 2 * ((weights * self(psi)) @ legvander(np.cos(psi), top))


def make_kernel(name: str, degree: int, cap: float, taper: int = 0, spectra: Spectra | None = None) -> Kernel:
    """One of KERNELS. With a `taper`, the removed degrees fade linearly over so many degrees below `degree`."""
    # After a threaded call BLAS keeps its threads spinning for a while, on the cores that the integral needs next.
    with serial_blas():
        return _modified(name, degree, cap, taper, spectra)


class Recipe(NamedTuple):
    """The arguments of `make_kernel` that a job settles."""

    name: str
    degree: int
    cap: float
    taper: int


def _modified(name: str, degree: int, cap: float, taper: int, spectra: Spectra | None) -> Kernel:
    if name in WITHOUT_DEGREE:
        kernel = Kernel(cap, np.zeros(1))
    elif name in OF_SPECTRA:
        if spectra is None:
            raise GeoidError(f"The {name} kernel needs the error degree variances of a model: pass `model`.")
        kernel = _least_squares(degree, cap, spectra if name == "least_squares" else spectra.once_weighted())
    else:
        n = np.arange(2.0, degree + 1)
        share = np.minimum((degree + 1 - n) / (taper + 1), 1)
        kernel = Kernel(cap, np.concatenate([[0, 0], share * (2 * n + 1) / (n - 1)]))
        if name in ("vanicek_kleusberg", "featherstone") and cap < math.pi:
            kernel = _smallest_outside(kernel)
    if name in _SHIFTED and cap < math.pi:
        series = kernel.series.copy()
        series[0] += kernel(np.array(cap))
        kernel = replace(kernel, series=series)
    return kernel


@lru_cache(maxsize=32)
def _gauss(count: int) -> tuple[Floats, Floats]:
    return leggauss(count)


def _quadrature(cap: float, degree: int) -> tuple[Floats, Floats]:
    """Nodes and weights for ∫ f sin ψ dψ over the cap, with f as rough as Stokes's function times that degree."""
    x, w = _gauss(24)
    panels = math.ceil(degree * cap / 24) + 1
    # The first panel is halved again and again, for the logarithm at ψ = 0.
    edges = cap / panels * np.concatenate([[0], 8.0 ** np.arange(-3, 0), np.arange(1, panels + 1)])
    half = np.diff(edges)[:, None] / 2
    psi = (edges[:-1, None] + half * (x + 1)).ravel()
    return psi, (half * w).ravel() * np.sin(psi)


def _cap_modes(psi: Floats, weights: Floats, degree: int) -> tuple[Floats, Floats, Floats]:
    """The polynomials of degrees 2 to `degree` that are orthogonal both in the cap and on the sphere.

    Returns their weighted, normalised values at the nodes, their norms in the cap, and their Legendre series.
    """
    norms = np.sqrt(np.arange(degree + 1) + 0.5) * (np.arange(degree + 1) >= 2)
    values, inside, modes = np.linalg.svd(np.sqrt(weights)[:, None] * legvander(np.cos(psi), degree) * norms, False)
    return values, inside, modes * norms


def _smallest_outside(kernel: Kernel) -> Kernel:
    """Vaníček and Kleusberg (1987): subtract the kernel's least-squares fit outside the cap.

    Polynomials that all but vanish outside the cap are left out, which is what makes the system ill-conditioned.
    """
    degree = kernel.series.size - 1
    psi, weights = _quadrature(kernel.cap, 2 * degree)
    values, inside, modes = _cap_modes(psi, weights, degree)
    n = np.arange(2.0, degree + 1)
    on_sphere = modes[:, 2:] @ (2 / (n - 1) - kernel.series[2:] * 2 / (2 * n + 1))
    in_cap = inside * ((np.sqrt(weights) * kernel(psi)) @ values)
    outside = 1 - inside**2
    fit = np.where(outside > 1e-7, (on_sphere - in_cap) / np.maximum(outside, 1e-7), 0)
    # What the modes do not span lies outside the cap altogether, so its fit is its part on the sphere.
    left = np.concatenate([[0, 0], (2 * n + 1) / (n - 1) - kernel.series[2:]]) - on_sphere @ modes
    return replace(kernel, series=kernel.series + fit @ modes + left)


def _least_squares(degree: int, cap: float, spectra: Spectra) -> Kernel:
    """Sjöberg's (2003) unbiased modification: the least Σ (2/(n − 1))² [Wn² data_n + (1 − Wn)² residual_n]."""
    top = max(2 * degree, min(4000, math.ceil(400 / cap)))
    psi, weights = _quadrature(cap, top + degree)
    values, inside, modes = _cap_modes(psi, weights, degree)
    kept = inside > 1e-6 * inside[0]
    legendre = legvander(np.cos(psi), top)[:, 2:]
    data, residual = spectra.data(top)[2:], spectra.residual(top)[2:]
    ideal, scale = 2 / np.arange(1, top) * residual / (data + residual), np.sqrt(data + residual)
    design = legendre.T @ (np.sqrt(weights)[:, None] * values[:, kept])
    excess = (weights * stokes_function(psi)) @ legendre - ideal
    amounts = np.linalg.lstsq(scale[:, None] * design, scale * excess, rcond=1e-9)[0]
    return Kernel(cap, amounts / inside[kept] @ modes[kept])
