"""Draws of the model: made-up fields and observations with the estimated variances.

Sent through the steps that the data takes, they show the errors of all that is derived (Journel and Huijbregts 1978).
"""

import math
from functools import partial

import numpy as np

from geoidcore.estimation.components import DEGREE, EDGES, Field, amplitudes
from geoidcore.estimation.noise import ALONG_KINDS, Noise
from geoidcore.estimation.observations import scrambled
from geoidcore.estimation.plane import Mesh, Spline
from geoidcore.estimation.priors import PRIORS
from geoidcore.estimation.solution import Solution
from geoidcore.harmonics.chebyshev import chebyshev_nodes, interpolation_matrix
from geoidcore.numerics.arrays import Floats, Mask, Reals, Wholes
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.system.threads import map_blocks

DRAWS = 32  # a sigma from so many is good to an eighth


def _resolved(mesh: Mesh) -> Mask:
    """The bins of degrees that a mesh holds."""
    return EDGES[1:] < math.pi * MEAN_RADIUS / mesh.step


def too_fine(solution: Solution, mesh: Mesh, roughness: Floats) -> Floats:
    """The variance of the signal's waves that the mesh does not hold."""
    spectra = solution.blocks.components.summed(solution.sizes) @ ~_resolved(mesh)
    return spectra[Field.SIGNAL] + spectra[Field.ROUGH] * roughness**2


class Waves:
    """White noise on a mesh, from which fields of any spectrum follow."""

    def __init__(self, mesh: Mesh, seed: int) -> None:
        white = np.random.default_rng(seed).standard_normal((*mesh.shape, DRAWS), np.float32)
        self.mesh, self._waves = mesh, mesh.waves(white)
        self._bin = np.searchsorted(EDGES, mesh.degree, "right").clip(1, DEGREE.size) - 1
        self.resolved = _resolved(mesh)

    def power(self, spectrum: Floats) -> Floats:
        """Of each wave. The constant one takes all that is longer than the mesh."""
        power = spectrum * self.resolved * 4 * math.pi * (MEAN_RADIUS / self.mesh.step) ** 2 / np.diff(EDGES**2)
        power, longest = (
            power[self._bin],
            2 * MEAN_RADIUS * math.sqrt(math.pi / math.prod(self.mesh.shape)) / self.mesh.step,
        )
        power[0, 0] = math.prod(self.mesh.shape) * np.interp(longest, EDGES, np.append(0, np.cumsum(spectrum)))
        return power

    def fields(self, amplitude: Floats) -> Reals:
        """amplitude: the root of each wave's `power`."""
        return self.mesh.fields(self._waves, amplitude)


def signs(keys: Wholes) -> Reals:
    """±1 by key and draw. For a variance they serve as well as normal numbers do."""
    bits = np.unpackbits(scrambled(keys).astype("<u8").view(np.uint8).reshape(-1, 8), axis=1, count=DRAWS)
    return (2 * bits.view(np.int8) - 1).astype(np.float32)


def _field(solution: Solution, mesh: Mesh, field: int) -> Spline:
    """Each component has the sizes of the patches. They share their phases, so their amplitudes add up."""
    components, mesh = solution.blocks.components, mesh if field <= Field.ROUGH else mesh.halved
    waves, place = Waves(mesh, field), mesh.position / solution.blocks.covariances.side
    ratios = np.zeros((len(components), len(place)), np.float32)
    for fitted in solution.patches:
        served = np.flatnonzero(weight := fitted.patch.weight(place))
        ratios[:, served] += np.outer(np.sqrt(fitted.sizes / solution.sizes), weight[served])
    amplitude = np.sqrt(waves.power(components.summed(solution.sizes)[field])) + 1e-30
    found = np.zeros((*mesh.shape, DRAWS), np.float32)
    for index in np.flatnonzero((components.field == field) & (components.spectra @ waves.resolved > 0)):
        share = waves.power(solution.sizes[index] * components.spectra[index]) / amplitude
        found += ratios[index].reshape(*mesh.shape, 1) * waves.fields(share)
    return Spline.through(mesh, found)


def _along_lines(noise: Noise, place: Floats, keys: Wholes, flown: Mask) -> Floats:
    """White noise through a Gaussian filter of the width L/√2 has a Gaussian covariance of the length L."""
    from scipy.ndimage import gaussian_filter1d

    order, found = np.argsort(place[flown]), np.zeros((flown.sum(), DRAWS))
    for kind, steps in enumerate(PRIORS.flight_noise_steps, -ALONG_KINDS):
        drawn = gaussian_filter1d(signs(keys[flown][order] - np.uint64(-kind)), max(steps, 0.01) / math.sqrt(2), axis=0)
        found[order] += np.sqrt(noise.sizes[kind] * noise.shapes[kind, flown][order, None] / np.mean(drawn**2)) * drawn
    return found


def _aloft(signal: Reals, mesh: Mesh, position: Floats, height: Floats) -> Floats:
    """Between a few levels, which hold its waves down to a block's side."""
    levels, waves, found = chebyshev_nodes(height, math.pi / 2 / mesh.step, 0.01), mesh.waves(signal), 0.0
    for level, share in zip(levels, interpolation_matrix(levels, height).T, strict=True):
        continued = mesh.fields(waves, np.exp(-mesh.degree * level / MEAN_RADIUS))
        found += share[:, None] * Spline.through(mesh, continued).at(position)
    return np.asarray(found)


def _parameters(solution: Solution, keys: Wholes) -> Floats:
    """Xβ. A bias takes its seed from its own observations, so the order of the surveys does not count."""
    design, sigma = solution.parameters.design, np.sqrt(solution.solved.prior_variance)
    seeds = np.full(sigma.size, np.iinfo(np.uint64).max)
    np.minimum.at(seeds, design.indices, np.repeat(keys, np.diff(design.indptr)))
    for number, (_, members) in enumerate(solution.parameters.families, 1):
        seeds[members] = scrambled(seeds[members]) + np.uint64(number)
    return design.astype(np.float32) @ (sigma.astype(np.float32)[:, None] * signs(seeds))


def draw(solution: Solution, keys: Wholes, mesh: Mesh, signal_amplitudes: Floats) -> tuple[Reals, Reals]:
    """The signal on the mesh, and the observations that go with it. signal_amplitudes: by `Field` and node."""
    observed, components, noise = solution.blocks.observed, solution.blocks.components, solution.screened.noise
    flown, values = observed.flown, _parameters(solution, keys)
    variance = noise.white + np.minimum(noise.added, solution.screened.misfit**2)  # a blunder is as large as it looks
    on_ground, signal = amplitudes(observed) * ~flown, np.zeros((*mesh.shape, DRAWS), np.float32)
    splines = map_blocks(partial(_field, solution, mesh), components.fields)
    for field, spline in zip(components.fields, splines, strict=True):
        spline.add_to(values, observed.position, on_ground[field])
        variance += on_ground[field] ** 2 * (components.summed(solution.sizes)[field] @ ~_resolved(spline.mesh))
        if field < Field.ERROR:
            spline.add_to(signal.reshape(-1, DRAWS), mesh.position, signal_amplitudes[field])
    if flown.any():
        values[flown] += _aloft(signal, mesh, observed.position[flown], observed.height[flown])
        values[flown] += _along_lines(noise, observed.place, keys, flown)
    values += np.sqrt(variance, dtype=np.float32)[:, None] * signs(keys)
    return signal, values
