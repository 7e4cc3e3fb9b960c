"""The smooth part of the field of the masses that a global model does not resolve.

The model holds the long waves of the masses' potential V, continued harmonically to any height. What it lacks is

    V − low-pass(V) = V_near + W          W = high-pass(V_L) − low-pass(V − V_L) + V_far

V_L is the potential of the masses condensed to a layer, so that V − V_L falls off as 1/s³ with the distance s. V_near
is that difference within a radius, summed from the DEM at each point, and V_far is the rest of it. W has no detail that
the cells of a grid could lose. It is the field that is filtered, not the heights: the two differ by centimetres.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from numpy.polynomial.polynomial import polyder, polyval

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.waves import PlaneWaves
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Singles
from geoidcore.reference.constants import MEAN_RADIUS, MGAL, G
from geoidcore.terrain.means import MeanColumns

_TAPER = 0.05  # of the model's highest wavenumber, on each side of it
_FAR_WAVES = 30.0  # k · radius, up to which the masses beyond the radius count
_TOLERANCE = 1e-4  # of the model's shortest wave, in the series in height
_ABOVE_CELLS = 500.0  # m, by which a summit may stand above its cell's mean
_KM = 1000.0


def kept_by_model(relative: Floats) -> Floats:
    """The low-pass filter, of a degree over the model's. It is nearly as sharp as the end of the model's series."""
    return 0.5 - 0.5 * np.sin(math.pi / 2 * np.clip((relative - 1) / _TAPER, -1, 1))


@dataclass(frozen=True)
class Split:
    """How a field is divided among the model, the sums at each point, and W."""

    degree: int  # up to which the model holds the masses
    radius: float  # m
    softening: float = 0.0  # m: V_L is taken so far above the layer, which damps the waves that the cells would lose
    boxes: tuple[float, float] = (1.0, 1.0)  # the rows and columns over which the cells' means were taken

    @property
    def cut(self) -> float:
        """The model's highest wavenumber, rad/m."""
        return (self.degree + 0.5) / MEAN_RADIUS

    def passed(self, wavenumber: Floats) -> Floats:
        return kept_by_model(wavenumber / self.cut)

    def smooth_waves(self, lattice: Lattice) -> PlaneWaves:
        """Those that `passed` and `beyond` leave."""
        return PlaneWaves(lattice, max((1 + _TAPER) * self.cut, _FAR_WAVES / self.radius))

    def beyond(self, wavenumber: Floats) -> Floats:
        """The spectrum of 1/s³ beyond the radius r, in 1/m: 2π ∫ J₀(ks)/s² ds from r on."""
        from scipy.special import itj0y0, j0, j1

        x = np.linspace(0, _FAR_WAVES, 600)
        table = j0(x) - x * (1 - itj0y0(x)[0] + j1(x))
        return 2 * math.pi / self.radius * np.interp(wavenumber * self.radius, x, table, right=0.0)


@dataclass(frozen=True)
class WideField:
    """W in m²/s², on a lattice or at points. Heights are above sea level, in metres."""

    layer: Floats  # high-pass(V_L)
    powers: Singles  # of the height in kilometres, for the rest

    def potential(self, height: Floats | float) -> Floats:
        return self.layer + self._derivative(height, 0)

    def anomaly(self, height: Floats | float) -> Floats:
        """−∂W/∂z − 3V_L/2R in mGal. On the sphere a layer's anomaly is (n − 1)V/R, and in the plane (n + ½)V/R."""
        return -(self._derivative(height, 1) + 1.5 * self.layer / MEAN_RADIUS) / MGAL

    def gradients(self, height: Floats) -> tuple[Floats, Floats]:
        """D and D² of the anomaly, with D = −∂/∂z."""
        return self._derivative(height, 2) / MGAL, -self._derivative(height, 3) / MGAL

    def _derivative(self, height: Floats | float, order: int) -> Floats:
        kilometres = np.asarray(height, float) / _KM
        return np.asarray(polyval(kilometres, polyder(self.powers, order), tensor=False), float) / _KM**order


def low_pass(means: Floats, lattice: Lattice, degree: int) -> Floats:
    """The spherical harmonic degrees up to n of a field that is given by its means over the cells."""
    split = Split(degree, math.inf)
    waves = split.smooth_waves(lattice)
    spectrum = waves.spectrum(means)
    return waves.fields(lambda wavenumber: split.passed(wavenumber) * spectrum, lattice.whole)


def _terms(phase: float) -> int:
    """How many terms of the series of exp(phase) meet the tolerance."""
    return next(terms for terms in count(4) if phase**terms / math.factorial(terms) < _TOLERANCE)


def _moments(columns: Sequence[MeanColumns], middle: float) -> Iterator[Floats]:
    """Mⱼ = ∫ρ (z − z₀)ʲ dz for j = 0, 1, …. A cell's halves stand one standard deviation above and below its mean."""
    tops = [height + side * spread - middle for _, height, spread in columns for side in (1, -1)]
    terms, density = [column.density / 2 for column in columns for _ in range(2)], sum(c.density for c in columns)
    for power in count(1):
        for term, top in zip(terms, tops, strict=True):
            term *= top
        yield np.asarray(sum(terms) - density * (-middle) ** power) / power


def wide_field(
    columns: Sequence[MeanColumns], lattice: Lattice, window: Window, split: Split, highest: float = 0.0
) -> WideField:
    """W from the spectra of the masses' moments about a height z₀, after Parker (1973).

        V(z) = (2πG/k) exp(−k (z − z₀)) Σ kʲ Mⱼ/j!          V_L = (2πG/k) exp(−ka) M₀
        V_far = −(G/2) ∬ (M₂ − 2 (z − z₀) M₁ + ((z − z₀)² − a²) M₀)/s³ dx dy

    a is the softening. The result lies in a window of the lattice, and holds from sea level to the highest
    summit, or to `highest` metres.
    """
    heights = np.concatenate([[0.0], *(column.height[column.density != 0] for column in columns)])
    middle, half = (heights.max() + heights.min()) / 2, np.ptp(heights) / 2
    waves, steepest = split.smooth_waves(lattice), (1 + _TAPER) * split.cut
    mass, moments = sum(column.density * column.height for column in columns), _moments(columns, middle)
    spectra = [waves.spectrum(moment, split.boxes) for moment in islice(moments, _terms(steepest * half))]
    top = max(heights.max() + _ABOVE_CELLS, highest)
    levels = top / 2 * (1 + chebpts1(_terms(steepest * top / 4) + 1))  # Chebyshev's nodes halve the phase
    to_powers, rise = np.linalg.inv(np.vander(levels / _KM, increasing=True)), (levels - middle)[:, None, None]

    def rest(wavenumber: Floats) -> Floats:
        k = np.minimum(wavenumber, steepest)
        series = sum(spectrum * k**j / math.factorial(j) for j, spectrum in enumerate(spectra))
        held = 2 * math.pi / k * (series * np.exp(-k * rise) - spectra[0] * np.exp(-k * split.softening))
        far = (split.softening**2 - rise**2) / 2 * spectra[0] + rise * spectra[1] - spectra[2] / 2
        return G * np.tensordot(to_powers, split.beyond(wavenumber) * far - split.passed(wavenumber) * held, 1)

    all_waves = PlaneWaves(lattice)
    sheet = 2 * math.pi * G * all_waves.spectrum(np.asarray(mass), split.boxes)
    layer = all_waves.fields(lambda k: (1 - split.passed(k)) * np.exp(-k * split.softening) / k * sheet, window)
    return WideField(layer, waves.fields(rest, window).astype(np.float32))


def plateau_excess(density: Floats, height: float, lattice: Lattice, window: Window, split: Split) -> Floats:
    """E in 1/s² a metre. A plateau of the height H adds −EH³/3 to V_near's sum and EH² to its attraction.

    The terrain correction and the indirect effect count the terrain from an endless plateau of the density at the
    point. E takes away its part beyond the radius, and lets its density vary. height: a typical H, m.
    """
    if density.min() == density.max():
        return math.pi * G * density[window.within(lattice.whole)] / split.radius
    waves, height = PlaneWaves(lattice), max(height, 1.0)
    spectrum = waves.spectrum(density)

    def excess(k: Floats) -> Floats:
        return G * spectrum * (split.beyond(k) / 2 + 2 * math.pi * (k * height + np.expm1(-k * height)) / k / height**2)

    return waves.fields(excess, window)
