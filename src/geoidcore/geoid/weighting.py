"""The spectra of the data's errors and of what the model leaves, by which the kernel weighs the two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoidcore.geoid.adjustment import Adjustment
from geoidcore.geoid.choices import TOP, Choice, ErrorSpectra, auto_kernel
from geoidcore.geoid.components import (
    ERRORS,
    REGIONAL,
    WIDE,
    Part,
    amplitudes,
    error_spectrum,
    satellite_share,
)
from geoidcore.geoid.long_waves import LongWaves, long_wave_variance
from geoidcore.geoid.uncertainty import ErrorBudget, error_budget
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.stokes.kernels import Kernel, make_kernel
from geoidcore.stokes.spectra import Spectra


def assumed_spectra(spectra: Spectra) -> ErrorSpectra:
    """Before the data is seen: errors of `data_sigma`, and the Earth's average signal."""
    return ErrorSpectra(spectra.data(TOP), spectra.residual(TOP))


def best_spectra(spectra: Spectra) -> ErrorSpectra:
    """Those of good data, with a quarter of the assumed errors. A cap must suit it: poor data can do with any."""
    return ErrorSpectra(spectra.data(TOP) / 4**2, spectra.residual(TOP))


def scaled_model(spectra: Spectra, sizes: Floats) -> Spectra:
    """The model's errors as the data shows them. sizes: θ of each `Part`."""
    satellite = satellite_share(np.arange(spectra.max_degree + 1.0))
    factor = sizes[Part.SATELLITE] * satellite + sizes[Part.SURFACE] * (1 - satellite)
    return replace(spectra, model_errors=factor * spectra.model_errors)


def gridding_power(power: Floats, signal_variance: Floats, data_distance: Floats) -> Floats:
    """The power of the remainder's errors, and that of the error of ŝ over the area to the nearest station: mGal² m².

    The second counts where stations are so few that the waves which the model omits pass between them.
    """
    return power + signal_variance * math.pi * np.nan_to_num(data_distance) ** 2


def estimated_spectra(
    spectra: Spectra, waves: LongWaves, anomaly: Floats, weight: Floats, power: Floats, region: tuple[slice, slice]
) -> ErrorSpectra:
    """From the residual anomalies, their weight, and the power of their errors, which is white: P (2n + 1)/(4πR²).

    Of the correlated errors E, the part E·S/(E + S) is left after their estimate has been taken off. The signal S above
    the model's degree is scaled to the residual's variance.
    """
    n, covered = np.arange(TOP + 1.0), weight > 0.5
    if not covered.any():
        return assumed_spectra(spectra)
    sizes = waves.sizes.mean(axis=0)
    residual = scaled_model(spectra, sizes).residual(TOP)
    omitted = spectra.residual(4 * TOP)[spectra.max_degree + 1 :].sum()
    residual[spectra.max_degree + 1 :] *= max(float(np.mean(anomaly[covered] ** 2)), 1e-2) / omitted
    wide, regional, terrain_wide, terrain_regional = sizes[ERRORS] * np.mean(
        np.square(amplitudes(waves.blocks)), axis=1
    )
    correlated = (wide + terrain_wide) * error_spectrum(n, WIDE)
    correlated += (regional + terrain_regional) * error_spectrum(n, REGIONAL)
    own = power[region][covered[region]]
    white = float(np.mean(own if own.size else power[covered])) * (2 * n + 1) / (4 * math.pi * MEAN_RADIUS**2)
    return ErrorSpectra(white + correlated * residual / np.maximum(correlated + residual, 1e-30), residual)


@dataclass(frozen=True)
class Weighting:
    chosen: int  # which of the choices
    kernel: Kernel
    budget: ErrorBudget
    long_wave_variance: Floats  # of the geoid, m², on the lattice of the blocks


def weigh(
    adjustment: Adjustment,
    region: Window,
    estimated: ErrorSpectra,
    spectra: Spectra,
    choices: Sequence[Choice],
    cap: float,
    taper: int,
    coverage: Floats,
) -> Weighting:
    """The kernel that suits the `estimated` errors, and what it is expected to leave.

    region: among the adjustment's cells. cap: in radians. coverage: of each of its rings.
    """
    waves, blocking = adjustment.waves, adjustment.blocking
    choice = auto_kernel(choices, math.degrees(cap), taper, coverage, estimated)
    kernel = make_kernel(choice.kernel, choice.degree, cap, taper, spectra)
    transfer, lattice = kernel.transfer(spectra.top_degree), blocking.lattice(adjustment.cells)
    return Weighting(
        chosen=choices.index(choice),
        kernel=kernel,
        budget=error_budget(transfer, scaled_model(spectra, waves.sizes.mean(axis=0))),
        long_wave_variance=long_wave_variance(waves, lattice, blocking.around(region), spectra, transfer),
    )
