"""The geoid's variance in m²: errors of the data and of the model, propagated through the kernel K."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.geoid.floor import Surfaces
from geoidcore.geoid.observed import Adjusted
from geoidcore.gravity.gridding import Errors
from geoidcore.gravity.reductions import plate
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import arc_length, cell_area
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.reference.constants import MEAN_GRAVITY, MEAN_RADIUS, MGAL, SLAB, G
from geoidcore.stokes.convolution import Stencil
from geoidcore.stokes.kernels import Kernel
from geoidcore.stokes.spectra import Spectra, earth_signal, signal_without_terrain
from geoidcore.stokes.stencils import variance_stencil
from geoidcore.stokes.two_scales import smooth_integral
from geoidcore.terrain.means import CellHeights

_PER_MGAL = MEAN_RADIUS * MGAL / MEAN_GRAVITY  # R/γ
_SCALES = 4.0 ** np.arange(4)  # in cells: the sizes by which errors are sorted
_SOFTENING = 0.3  # of the size of an error: the distance within which the kernel's peak is levelled off
_ROUNDING = 0.005  # of a cap: what its cells may miss of its area


@dataclass(frozen=True)
class ErrorBudget:
    """What a kernel and a model are expected to leave anywhere, for the Earth's average signal."""

    commission: float  # from the model's errors that the kernel leaves
    truncation: float  # from the degrees above the model's that lie beyond the cap
    without_data: float  # from what the kernel would take from the data, if there were none
    terrain: float  # the part of that which is the terrain's
    signal: float  # mGal², of the degrees above the model's
    max_degree: int  # the model's


class Sigmas(NamedTuple):
    """Standard deviations, m."""

    geoid: Floats
    quasigeoid: Floats
    from_data: Floats  # the geoid's, without the model's errors


@dataclass(frozen=True)
class Caps:
    """The caps around the nodes of a window."""

    nodes: Lattice
    known: Window  # in which fields are given
    window: Window
    kernel: Kernel

    @property
    def cell_size(self) -> float:
        """The root of a cell's area in the middle of the region, m."""
        return math.sqrt(cell_area(self.nodes, np.array(self.nodes.centre_lat)))

    def integral(self, stencil: Stencil, field: Floats) -> Floats:
        """∬ f · stencil dσ over each cap."""
        return smooth_integral(field, self.nodes, self.known, self.window, stencil)

    def mean(self, stencil: Stencil, field: Floats) -> Floats:
        """That over the stencil's own integral. The field is zero beyond the `known` cells."""
        u = np.linspace(0, stencil.reach, stencil.table.size - 1)
        return self.integral(stencil, field) / (8 * math.pi * float(np.trapezoid(stencil.table[:-1] * u, u)))


def of_geoid(anomaly_variances: Floats) -> Floats:
    """(R/γ)² cₙ/(n − 1)²: the geoid's degree variances in m², from the anomaly's in mGal²."""
    return anomaly_variances * np.append([0, 0], _PER_MGAL / np.arange(1, anomaly_variances.size - 1)) ** 2


def error_budget(transfer: Floats, spectra: Spectra) -> ErrorBudget:
    """Each part is (R/γ)² Σ sₙ² cₙ/(n − 1)², after Sjöberg (2003).

    The share sₙ is the `transfer` Wₙ for what the kernel takes from the data, and 1 − Wₙ for what it leaves. cₙ is the
    model's error degree variance, and above its degree the signal of Tscherning and Rapp (1974).
    """
    residual = spectra.residual(transfer.size - 1)
    variances = of_geoid(residual)
    left, omitted = (1 - transfer) ** 2 * variances, slice(spectra.max_degree + 1, None)
    degree = np.arange(float(transfer.size))
    of_terrain = transfer**2 * of_geoid(earth_signal(degree) - signal_without_terrain(degree))
    return ErrorBudget(
        commission=float(left[: omitted.start].sum()),
        truncation=float(left[omitted].sum()),
        without_data=float(transfer**2 @ variances),
        terrain=float(of_terrain[omitted].sum()),
        signal=float(residual[omitted].sum()),
        max_degree=spectra.max_degree,
    )


def data_variance(caps: Caps, power: Floats, area: Floats, normal_gravity: Floats) -> Floats:
    """σ² = ∬ P K² dσ/(4πγ)², for errors of gridded anomalies that are correlated over far less than a cap.

    Heiskanen and Moritz 1967, chapter 7. P is the integral of their covariance in mGal² m², and `area` in m² says how
    far they are correlated. Within that distance the kernel's peak is levelled off.
    """
    rank = np.clip(np.log(np.maximum(area, 1) / caps.cell_size**2) / math.log(16), 0, len(_SCALES) - 1)
    total = np.zeros(caps.window.shape)
    for index, scale in enumerate(_SCALES):
        if (part := power * np.maximum(1 - np.abs(rank - index), 0)).any():
            total += caps.integral(
                variance_stencil(caps.kernel, _SOFTENING * scale * caps.cell_size / MEAN_RADIUS), part
            )
    return np.maximum(total, 0) / (4 * math.pi * normal_gravity) ** 2


def gap_variance(caps: Caps, weight: Floats, budget: ErrorBudget, modelled: Mask) -> Floats:
    """σ² = σ²_without_data · (1 − ∬ w K² dσ/∬ K² dσ): the part of the kernel that has no data takes the signal.

    w is the data's weight. What the model lacks is correlated over about half of its shortest wave.
    modelled: the nodes at which the floor supplies the terrain's part of it.
    """
    softening = max(_SOFTENING * math.pi / budget.max_degree, 2 * caps.cell_size / MEAN_RADIUS)
    covered = caps.mean(variance_stencil(caps.kernel, softening), weight)
    return (budget.without_data - modelled * budget.terrain) * np.clip(1 - _ROUNDING - covered, 0, 1)


def cell_roughness(dem: CellHeights, mean_height: Floats, inner: tuple[slice, slice]) -> tuple[Floats, Floats]:
    """σ_H² = mean(H²) − H̄² − |∇H̄|²/12: the variance of height in each cell that its slope does not explain; and |∇H̄|².

    The slope is in metres a cell, from `mean_height`, of which `inner` picks the cells of `dem`. Zero off the DEM.
    """
    slope_square = np.square(np.gradient(mean_height)).sum(axis=0)[inner]
    return np.nan_to_num(np.maximum(dem.mean_square - dem.mean**2 - slope_square / 12, 0)), slope_square * np.isfinite(
        dem.mean
    )


def subcell_variance(roughness: Floats, density: float, cell_size: Floats | float, normal_gravity: Floats) -> Floats:
    """σ² = σ_H² (GρΔ/γ)²: the terrain that a cell's mean loses, as a plate in waves of one cell's length Δ."""
    return roughness * (G * density * cell_size / (normal_gravity * MGAL)) ** 2


def separation_variance(height_variance: Floats, height: Floats, density: float, normal_gravity: Floats) -> Floats:
    """σ² = (4πGρHσ_H/γ)²: the geoid holds −2πGρH²/γ, and the height H of the node itself is in doubt by σ_H."""
    return (4 * math.pi * G * density / (normal_gravity * MGAL)) ** 2 * (height**2 + height_variance) * height_variance


def density_variance(density_error: float, height: Floats, normal_gravity: Floats) -> Floats:
    """σ² = (2πG δρ H²/γ)²: N − ζ rests on the job's density, whatever the stations say of it."""
    return (plate(height, density_error) * height / normal_gravity) ** 2


def systematic_variances(
    adjusted: Adjusted,
    long_wave_variance: Floats,
    window: Window,
    height: Floats,
    on_dem: Mask,
    dem_wave: float,
    density: float,
    normal_gravity: Floats,
) -> Surfaces:
    """From biases, correlated errors, the terrain that the DEM lacks and the density, in a window of adjusted cells.

    That terrain is a plate, as in `subcell_variance`, with the variance of the stations' heights about the DEM. Its
    wavelength is `dem_wave` in metres, and beyond the DEM the length of a block. There the correlated error of the
    gravity data is the plate by which the stations misstate the mean height.
    """
    adjustment = adjusted.adjustment
    of_long_waves, of_heights, error = (
        adjustment.on(grid, window) for grid in (long_wave_variance, adjusted.height_variance, adjustment.waves.error)
    )
    spacing = np.where(on_dem, dem_wave, adjustment.blocking.rows * arc_length(adjustment.cells.dlat))
    of_both = of_long_waves + subcell_variance(of_heights, density, spacing, normal_gravity)
    doubt = ~on_dem * (of_heights + (error / (SLAB * density)) ** 2)
    of_separation = separation_variance(doubt, height, density, normal_gravity)
    of_separation += density_variance(adjusted.clear_density_share * density, height * on_dem, normal_gravity)
    return Surfaces(of_both + of_separation, of_both)


def truncation_variance(caps: Caps, residual: Floats, weight: Floats, budget: ErrorBudget) -> Floats:
    """σ² = σ²_truncation · mean(Δg_res²)/signal, with the mean taken at the cap's edge, where the kernel is cut off.

    Where there is no data, the residual's power is taken to be the Earth's average.
    """
    edge = Stencil.of(lambda psi: (psi / caps.kernel.cap) ** 6, caps.kernel.cap, size=256)
    relative_power = 1 + caps.mean(edge, weight * (residual**2 / budget.signal - 1))
    return budget.truncation * np.maximum(relative_power, 0)


def geoid_sigmas(
    caps: Caps,
    budget: ErrorBudget,
    weight: Floats,
    errors: Errors,
    residual: Floats,
    roughness: Floats,
    modelled: Mask,
    systematic: Surfaces,
    density: float,
    normal_gravity: Floats,
) -> Sigmas:
    """The data's weight, errors and residual anomaly lie on the caps' `known` cells, and the rest in their window.

    systematic: the variances from biases, correlated errors and the DEM.
    """
    of_both = (
        data_variance(caps, weight * errors.power, errors.area, normal_gravity)
        + gap_variance(caps, weight, budget, modelled)
        + subcell_variance(roughness, density, caps.cell_size, normal_gravity)
    )
    from_model = budget.commission + truncation_variance(caps, residual, weight, budget)
    from_data = of_both + systematic.geoid
    return Sigmas(*np.sqrt([from_data + from_model, of_both + systematic.quasigeoid + from_model, from_data]))
