"""The covariance of residual anomalies in blocks, as a sum of parts whose sizes the data tell.

    C = Σ θₖCₖ + D

The model's errors and the degrees that it omits are signal. They have next to no long waves, where satellites make a
model good. Long waves that the residual has all the same are errors of the data, and that tells the two apart.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from geoidcore.gravity.blocks import Blocks
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.numerics.matrices import cholesky, symmetric_product, upper_inverse
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.stokes.spectra import Spectra, earth_signal
from geoidkernels.collocation import look_up
from geoidkernels.components import products_and_traces, weighted_sum

SATELLITE_DEGREE = 70  # up to which satellites make any model as good in one country as in another
WIDE, REGIONAL = 100e3, 30e3  # m: the correlation lengths of the data's errors
_MISSING = 0.05  # of the plate between stations and DEM: the terrain correction that the DEM usually lacks
_MOST_MISSING = 0.25  # the same, where the missing slopes are as steep as rock can stand
_LEAST_NOISE = 0.1  # mGal: no reduction is better, so smaller residuals say nothing of the model's errors
_SIGNIFICANT = 3.84  # χ² of one degree of freedom at 95%
_LEVELS = 64  # to which heights are rounded, to a block's side
_STEPS = 32  # of a covariance table, to a block's side


class Part(IntEnum):
    SATELLITE = 0  # the model's errors in the long waves, as a factor of those that it states
    SURFACE = 1  # the same in its shorter waves
    OMITTED = 2  # the degrees above the model's, as a factor of the Earth's average
    STEEP = 3  # more of them, that falls off faster
    WIDE = 4  # errors of the data, mGal²
    REGIONAL = 5
    TERRAIN_WIDE = 6  # errors in proportion to the plate between the stations and the DEM
    TERRAIN_REGIONAL = 7
    SPARSE = 8  # the short waves that a block's mean keeps if it has few stations, mGal²
    UNFILLED = 9  # the same if they do not fill it
    ROUGH = 10  # more of them, in proportion to the square of that plate
    ASSUMED = 11  # the noise of grids that state none, as a factor of what is assumed of them
    FLOWN = 12  # what the mean of flight lines has beside their noise, mGal²


_OF_TERRAIN = [Part.TERRAIN_WIDE, Part.TERRAIN_REGIONAL]
_SYSTEMATIC = [Part.WIDE, Part.REGIONAL]
SIGNAL, ERRORS = slice(Part.SATELLITE, Part.WIDE), slice(Part.WIDE, Part.SPARSE)
# The log-normal prior of each θ: its median, and the standard deviation of its logarithm.
PRIORS = {
    Part.SATELLITE: (1.0, 0.3),
    Part.SURFACE: (1.0, 1.0),
    Part.OMITTED: (0.05, 3.0),
    Part.STEEP: (0.05, 3.0),
    Part.WIDE: (0.03**2, 3.5),
    Part.REGIONAL: (0.03**2, 3.5),
    Part.TERRAIN_WIDE: (_MISSING**2, 1.5),
    Part.TERRAIN_REGIONAL: (_MISSING**2, 1.5),
    Part.SPARSE: (1.0, 3.0),
    Part.UNFILLED: (4.0, 3.0),
    Part.ROUGH: (0.03**2, 3.0),
    Part.ASSUMED: (1.0, 3.0),
    Part.FLOWN: (0.2**2, 2.0),
}
# Without a DEM the residual holds the terrain that is wider than the survey, and the stations' heights misstate it.
PRIORS_WITHOUT_DEM = {Part.STEEP: (2.0, 1.0), Part.WIDE: (3.0**2, 3.0), Part.REGIONAL: (3.0**2, 3.0)}


def priors(blocks: Blocks) -> tuple[Floats, Floats]:
    """Medians and spreads for these blocks. What a DEM lacks is an error also at the stations that stand on it."""
    table = PRIORS | (PRIORS_WITHOUT_DEM if blocks.off_dem.mean() > 0.5 else {})
    median, spread = np.array([table[part] for part in Part]).T
    of_dem = float(np.sum((_MISSING * blocks.dem_plate) ** 2) / max(int(np.sum(~blocks.flown)), 1))
    median[Part.WIDE] += of_dem
    spread[Part.WIDE] -= (spread[Part.WIDE] - 1) * of_dem / median[Part.WIDE]
    return median, spread


def satellite_share(degree: Floats) -> Floats:
    return 1 / (1 + (degree / SATELLITE_DEGREE) ** 6)


def signal_spectra(spectra: Spectra, degree: Floats) -> Floats:
    """The degree variances of the parts that are signal, mGal².

    The omitted degrees begin a little below the model's last, as the filter of the smooth terrain does.
    """
    errors = np.interp(degree, np.arange(spectra.max_degree + 1), spectra.model_errors, right=0)
    relative = degree / spectra.max_degree
    omitted = earth_signal(degree) * np.sin(math.pi / 2 * np.clip((relative - 0.8) / 0.25, 0, 1)) ** 2
    satellite = satellite_share(degree)
    return np.array([errors * satellite, errors * (1 - satellite), omitted, omitted / np.maximum(relative, 1) ** 3])


def error_spectrum(degree: Floats, length: float) -> Floats:
    """The degree variances of the covariance exp(−s/length), which a patchwork of constant errors has."""
    scale = length / MEAN_RADIUS
    return (degree + 0.5) * scale**2 / (1 + ((degree + 0.5) * scale) ** 2) ** 1.5


@dataclass(frozen=True)
class Covariances:
    """Cₖ(ψ) = Σ cₙβₙ² Pₙ(cos ψ) for the parts that are correlated between blocks. βₙ is the smoothing by a block.

    At the heights z₁ and z₂ above the terrain each degree is damped by exp(−(n + 2)(z₁ + z₂)/R).
    """

    spectra: Spectra
    side: float  # of a block, m
    reach: float  # the longest distance, m

    @cached_property
    def _edges(self) -> Floats:
        """Of bands of degrees, within which Pₙ changes little at any distance."""
        widest, top = max(1, round(MEAN_RADIUS / self.reach)), 12 * MEAN_RADIUS / self.side
        return np.concatenate([np.arange(0, 4 * widest), np.arange(4 * widest, top + widest, widest)]) - 0.5

    @cached_property
    def degree(self) -> Floats:
        return (self._edges[1:] + self._edges[:-1]) / 2

    @cached_property
    def smoothing(self) -> Floats:
        """βₙ, of a Gaussian that is as wide as a block."""
        return np.exp(-((self.degree * self.side / MEAN_RADIUS) ** 2) / 24)

    @cached_property
    def variances(self) -> Floats:
        """Of each part in each band."""
        degree = self.degree
        errors = [error_spectrum(degree, length) for length in (WIDE, REGIONAL) * 2]
        return np.vstack([signal_spectra(self.spectra, degree), errors]) * self.smoothing**2 * np.diff(self._edges)

    @cached_property
    def _legendre(self) -> Floats:
        """Pₙ(cos ψ) ≈ J₀((n + ½)ψ), by band and distance."""
        from scipy.special import j0

        psi = np.arange(self.reach / self.side * _STEPS + 2) * (self.side / _STEPS / MEAN_RADIUS)
        return j0((self.degree[:, None] + 0.5) * psi)

    def damping(self, height: Floats) -> Floats:
        """By height and band."""
        return np.exp(-(self.degree + 2) * height[:, None] / MEAN_RADIUS)

    def between(self, one: Floats, blocks: Blocks, variances: Floats, height: Floats | None = None) -> Floats:
        """The covariance matrix of positions and blocks, for each row of variances by band.

        height: of those positions, if they are not on the ground.
        """
        step = self.side / _LEVELS
        own, other = (
            np.rint(z / step).astype(np.intp) for z in (np.zeros(len(one)) if height is None else height, blocks.height)
        )
        sums = np.unique(np.unique(own)[:, None] + np.unique(other))
        tables = (variances[:, None] * self.damping(step * sums.astype(float))) @ self._legendre
        out, which = np.empty((len(variances), len(one), other.size)), np.searchsorted(sums, np.arange(sums[-1] + 1))
        look_up(one * (_STEPS / self.side), blocks.position * (_STEPS / self.side), own, other, which, tables, out)
        return out


def amplitudes(blocks: Blocks) -> list[Floats]:
    """By which each part of the data's errors is multiplied in each block.

    Data that is taken as it is counts like the rest, though nothing is taken off it. An error that ended at a coast
    would have an edge there, with which it could stand in for the rougher signal of the land. Lines have none.
    """
    exposed = np.where(blocks.flown, 0.0, float(blocks.exposure.any()))
    return [exposed, exposed, blocks.dem_plate, blocks.dem_plate]


def white_parts(blocks: Blocks, side: float) -> Floats:
    """The short waves that a block's mean keeps are damped at flight height. side: of a block, m."""
    rough = np.maximum(blocks.sparseness, blocks.unfilled) * blocks.dem_plate**2
    damping = np.exp(-4 * math.pi * blocks.height / side)
    return np.array(
        [damping * blocks.sparseness, damping * blocks.unfilled, rough, blocks.assumed_variance, blocks.flown]
    )


def correlated_parts(covariances: Covariances, blocks: Blocks) -> Floats:
    parts = covariances.between(blocks.position, blocks, covariances.variances, blocks.height)
    for part, amplitude in zip(parts[ERRORS], amplitudes(blocks), strict=True):
        part *= amplitude[:, None] * amplitude
    return parts


def white_noise(blocks: Blocks, sizes: Floats, covariances: Covariances) -> Floats:
    """D and the white parts, mGal². A trace of the other parts covers what their tables round off."""
    rounding = 1e-4 * (sizes[: Part.TERRAIN_WIDE] @ covariances.variances[: Part.TERRAIN_WIDE]).sum()
    return (
        blocks.noise_variance
        + sizes[Part.SPARSE :] @ white_parts(blocks, covariances.side)
        + rounding
        + _LEAST_NOISE**2
    )


def error_variances(blocks: Blocks, sizes: Floats, covariances: Covariances) -> list[tuple[Floats, Floats]]:
    """The correlated errors of the data and those from the DEM: each one's variances by band, and its amplitudes."""
    wide, regional, *of_terrain = sizes[ERRORS, None] * covariances.variances[ERRORS]
    return list(zip((wide + regional, np.add(*of_terrain)), amplitudes(blocks)[::2], strict=True))


def total_covariance(blocks: Blocks, sizes: Floats, covariances: Covariances) -> Floats:
    """C, once the sizes are known."""
    (of_data, _), (of_dem, _) = errors = error_variances(blocks, sizes, covariances)
    variances = np.array([sizes[SIGNAL] @ covariances.variances[SIGNAL], of_data, of_dem])
    matrix, *parts = covariances.between(blocks.position, blocks, variances, blocks.height)
    for part, (_, amplitude) in zip(parts, errors, strict=True):
        matrix += part * amplitude[:, None] * amplitude
    matrix += np.outer(blocks.common_error, blocks.common_error)
    matrix[np.diag_indices_from(matrix)] += white_noise(blocks, sizes, covariances)
    return matrix


def estimation_blocks(blocks: Blocks) -> Mask:
    """Those that the sizes are estimated from. Above ground data, one block of lines in four is enough for that."""
    place = blocks.row * (blocks.column.max() + 1) + blocks.column
    return ~blocks.flown | ~np.isin(place, place[~blocks.flown]) | ((blocks.row % 2 == 0) & (blocks.column % 2 == 0))


def estimate_sizes(blocks: Blocks, value: Floats, nuisance: Floats, covariances: Covariances) -> Floats:
    """The most probable θ, by Newton's method on log θ with the average information.

    nuisance: the covariance that the unknown biases add.
    """
    parts, (median, spread) = correlated_parts(covariances, blocks), priors(blocks)
    medians, precision, white = np.log(median), spread**-2, white_parts(blocks, covariances.side)
    logs, limit, last = medians.copy(), np.full(len(PRIORS), 2.0), np.zeros(len(PRIORS))
    fixed, scratch = nuisance + np.outer(blocks.common_error, blocks.common_error), np.empty(nuisance.shape)

    def covariance(sizes: Floats) -> Floats:
        """The upper triangle of C. Each call overwrites the last one's."""
        weighted_sum(parts, sizes, fixed, scratch)
        scratch[np.diag_indices_from(scratch)] += white_noise(blocks, sizes, covariances)
        return scratch

    # The likelihood has no gradient in an error that starts small, which would stay small though the data shows it.
    logs[_SYSTEMATIC] = np.maximum(logs[_SYSTEMATIC], [0, -2])
    for _ in range(30):
        sizes = np.exp(logs)
        weight, products, traces = upper_inverse(covariance(sizes)), np.zeros(parts.shape[:2]), np.zeros(len(parts))
        solved = symmetric_product(value, weight)
        products_and_traces(parts, solved, weight, products, traces)
        estimates = sizes[:, None] * np.vstack([products, white * solved])
        redundancy = sizes * np.append(traces, white @ weight.diagonal())
        gradient = (estimates @ solved - redundancy) / 2 - precision * (logs - medians)
        # On the logarithms the curvature has the gradient in it too, which counts where a part is too large.
        information = symmetric_product(estimates, weight) @ estimates.T / 2
        information += np.diag(precision + np.maximum(-gradient, 0))
        step = np.linalg.solve(information, gradient)
        if step @ gradient < 0.02:
            break
        limit[step * last < 0] /= 1.5
        last = np.clip(step, -limit, limit)
        logs += last
        logs[_OF_TERRAIN] = np.minimum(logs[_OF_TERRAIN], 2 * math.log(_MOST_MISSING))
    return _without_doubtful_errors(np.exp(logs), median, value, covariance)


def _without_doubtful_errors(
    sizes: Floats, median: Floats, value: Floats, covariance: Callable[[Floats], Floats]
) -> Floats:
    """Correlated errors exceed their prior only if the likelihood ratio shows them: clean data loses nothing."""
    from scipy.linalg import solve_triangular

    def deviance(sizes: Floats) -> float:
        factor = cholesky(covariance(sizes)).T
        whitened = solve_triangular(factor, value, lower=True, check_finite=False)
        return float(2 * np.log(factor.diagonal()).sum() + whitened @ whitened)

    modest = sizes.copy()
    modest[_SYSTEMATIC] = np.minimum(sizes, median)[_SYSTEMATIC]
    return sizes if (modest == sizes).all() or deviance(modest) - deviance(sizes) > _SIGNIFICANT else modest
