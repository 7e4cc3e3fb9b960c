"""The geoid's variance: errors of the data and of the model, propagated through the kernel."""

import math
from dataclasses import replace

import numpy as np

from geoidcore.job.stages.residual import data_stage
from geoidcore.job.work import Work
from geoidcore.reference.arrays import Floats
from geoidcore.reference.constants import MEAN_RADIUS, MGAL, G
from geoidcore.reference.sphere import cell_area
from geoidcore.reference.window import Window
from geoidcore.stokes.convolution import Stencil, convolve
from geoidcore.stokes.stencils import variance_stencil

_SCALES = 4.0 ** np.arange(4)  # in cells: the sizes by which errors are sorted
_SOFTENING = 0.3  # of the size of an error: the distance within which the kernel's peak is levelled off
_ROUNDING = 0.005  # of a cap: what its cells may miss of its area


def _integral(stencil: Stencil) -> float:
    u = np.linspace(0, stencil.reach, stencil.table.size - 1)
    return 8 * math.pi * float(np.trapezoid(stencil.table[:-1] * u, u))


def _roughness(work: Work, window: Window) -> Floats:
    """The variance of height in each cell, less that of the slope which its neighbours' means show."""
    height, square = work.read("relief", window, "height", "square")
    outer = window.grow(1, 1).clip(work.stages["surface"].domain)
    slopes = np.square(np.gradient(work.read("surface", outer, "height")[0])).sum(axis=0)[window.within(outer)]
    return np.nan_to_num(np.maximum(square - height**2 - slopes / 12, 0))


def variances(work: Work, outer: Window, window: Window) -> tuple[Floats, Floats]:
    """The variance in m² that comes from the gravity data and its gaps, and from the global model."""
    setup, nodes, integration = work.setup, work.setup.nodes, work.setup.integration
    kernel = replace(integration.kernel, cap=integration.stencil.cap)
    gravity = setup.ellipsoid.normal_gravity(nodes.part(window).lat[:, None])
    cell = math.sqrt(cell_area(nodes, np.array((nodes.south + nodes.north) / 2)))

    def summed(stencil: Stencil, *fields: Floats) -> Floats:
        return convolve(np.stack(fields), nodes.part(outer), window.relative_to(outer), stencil)

    weight, power, area = work.read(data_stage(work), outer, "weight", "power", "area")
    rank = np.clip(np.log(np.maximum(area, 1) / cell**2) / math.log(16), 0, len(_SCALES) - 1)
    errors = np.zeros(window.shape)
    for index, scale in enumerate(_SCALES):
        if (part := weight * power * np.maximum(1 - np.abs(rank - index), 0)).any():
            errors += summed(variance_stencil(kernel, _SOFTENING * scale * cell / MEAN_RADIUS), part)[0]
    errors = np.maximum(errors, 0) / (4 * math.pi * gravity) ** 2

    # What the model lacks hangs together over about half of its shortest wave.
    stencil = variance_stencil(kernel, max(_SOFTENING * math.pi / setup.model.max_degree, 2 * cell / MEAN_RADIUS))
    gaps = integration.void * np.clip(1 - _ROUNDING - summed(stencil, weight)[0] / _integral(stencil), 0, 1)

    # Terrain within a cell is lost to its mean: a plate of that roughness, in waves one cell long.
    unresolved = _roughness(work, window) * (G * setup.reference_density * cell / (gravity * MGAL)) ** 2

    # The truncation error goes with the signal at the cap's edge, which is taken as average where it is unknown.
    rim = Stencil.of(lambda psi: (psi / kernel.cap) ** 6, kernel.cap, size=256)
    (residual,) = work.read("residual", outer, "anomaly")
    signal = 1 + summed(rim, weight * (residual**2 / integration.signal - 1))[0] / _integral(rim)
    return errors + gaps + unresolved, integration.commission + integration.truncation * np.maximum(signal, 0)
