"""What the draws show once they have been through the solution: the noise that it passes, and the geoid's errors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoidcore.estimation.components import DEGREE, WIDTH, Field, bands
from geoidcore.estimation.draws import DRAWS, Waves
from geoidcore.estimation.plane import Mesh, Spline
from geoidcore.numerics.arrays import Floats, Reals
from geoidcore.reference.constants import MEAN_GRAVITY, MEAN_RADIUS, MGAL
from geoidcore.stokes.kernels import COLLOCATION, Kernel, Recipe, make_kernel
from geoidcore.stokes.spectra import Spectra

_OCTAVES = 4  # of the long waves


class SignalErrors(NamedTuple):
    mesh: Mesh
    draws: Reals  # of T̂ − T, by node, mGal
    spectrum: Floats  # of T
    largest_spectrum: Floats  # the same with each component as large as in any patch

    def kernel(self, recipe: Recipe, spectra: Spectra) -> Kernel:
        """That of `auto` suits the model's errors as the data shows them."""
        if recipe.name == COLLOCATION:
            shown = np.interp(np.arange(spectra.max_degree + 1), DEGREE, self.largest_spectrum / WIDTH)
            spectra = replace(spectra, model_errors=shown)
        return make_kernel(*recipe, spectra)


class GeoidErrors(NamedTuple):
    """Draws of the geoid's error, m."""

    from_data: Spline  # in the waves that the kernel takes
    left_to_model: Spline
    finer: float  # the variance of the waves that are too short for these, m²


def to_geoid(degree: Floats) -> Floats:
    """R/γ(n − 1), in metres a mGal."""
    return MEAN_RADIUS * MGAL / MEAN_GRAVITY / np.maximum(degree - 1, 1) * (degree > 1)


def passed_noise(mesh: Mesh, predicted: Reals, wanted: Reals, long_share: Floats) -> Reals:
    """The part of the long waves in a prediction from neighbours that is not signal.

    Where the stations are dense, those waves mend what the blocks' means got wrong. Where they are few, they are the
    noise that the means have rightly left out. The draws tell which, for each octave and place: it is the regression of
    the `wanted` on the `predicted`, whose first column is the data's. Where the draws are too few to tell, they stay.
    """
    from scipy.ndimage import gaussian_filter

    half = mesh.halved
    found = np.zeros((*half.shape, predicted.shape[1]), np.float32)
    waves, true = (mesh.cropped(mesh.waves(fields)) for fields in (predicted, wanted))
    ends = DEGREE[np.argmax(long_share < 0.5)] / 2.0 ** np.arange(_OCTAVES - 1, -1, -1)
    for end, share in zip(ends, bands(ends[:-1]) * long_share, strict=True):
        band, truth = (half.fields(spectrum, np.interp(half.degree, DEGREE, share)) for spectrum in (waves, true))
        together, alone, doubt = (
            gaussian_filter(np.einsum("rcd,rcd->rc", one, other), 2 * MEAN_RADIUS / end / half.step)
            for one, other in ((truth, band[..., 1:]), (band[..., 1:],) * 2, (truth, 2 / DRAWS * truth))
        )
        found += np.clip((alone - together) / (alone + doubt + 1e-30), 0, 1)[..., None] * band
    return Spline.through(half, found).at(mesh.position)


def geoid_errors(errors: SignalErrors, transfer: Floats) -> GeoidErrors:
    """δNₙ = R/γ(n − 1) · [Wₙ (T̂ − T)ₙ − (1 − Wₙ) Tₙ], where Wₙ is the share of a degree that the kernel takes.

    The second term is drawn apart, with all its long waves.
    """

    def taken(degree: Floats) -> Floats:
        return np.interp(degree, np.arange(transfer.size), transfer, right=1.0)

    mesh, error, signal, _ = errors
    waves, of_geoid = Waves(mesh, len(Field)), signal * to_geoid(DEGREE) ** 2
    return GeoidErrors(
        Spline.through(mesh, mesh.fields(mesh.waves(error), taken(mesh.degree) * to_geoid(mesh.degree))),
        Spline.through(mesh, waves.fields(np.sqrt(waves.power(of_geoid * (1 - taken(DEGREE)) ** 2)))),
        float(of_geoid @ ~waves.resolved),
    )
