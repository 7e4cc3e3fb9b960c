"""The noise of each observation, for given sizes of its components."""

from typing import NamedTuple

import numpy as np

from geoidcore.estimation.components import Components, along_line
from geoidcore.estimation.nearest import ALONG
from geoidcore.estimation.observations import Observations
from geoidcore.estimation.priors import PRIORS
from geoidcore.numerics.arrays import Floats

ALONG_KINDS = len(PRIORS.flight_noise_steps)  # the last components


class Noise(NamedTuple):
    """Variances in mGal²."""

    shapes: Floats  # of each kind, for θ = 1
    sizes: Floats  # their θ
    stated: Floats
    added: Floats  # to a blunder, so that it loses its weight

    @staticmethod
    def of(observed: Observations, components: Components, sizes: Floats, factor: Floats, added: Floats) -> "Noise":
        """factor: on the noise of each survey or line."""
        shapes = components.noise_shapes(observed, factor[observed.noise_group])
        return Noise(shapes, sizes[len(components) :], observed.stated_variance + PRIORS.least_noise**2, added)

    @property
    def white(self) -> Floats:
        """Without what is `added`."""
        return self.stated + self.sizes[:-ALONG_KINDS] @ self.shapes[:-ALONG_KINDS]

    @property
    def along(self) -> Floats:
        return self.sizes[-ALONG_KINDS:] @ self.shapes[-ALONG_KINDS:]

    @property
    def of_group(self) -> Floats:
        """The part that the factor of a survey or line scales: all but that of the DEM and the shore."""
        return self.sizes[2:] @ self.shapes[2:]

    def correlation(self, steps: Floats = ALONG) -> Floats:
        """Of the noise along a line."""
        sizes = self.sizes[-ALONG_KINDS:]
        return sizes @ along_line(steps) / sizes.sum()

    @property
    def in_long_waves(self) -> Floats:
        """The white noise that would cost the long waves as much."""
        return self.white + self.added + self.along * (2 * self.correlation(np.arange(ALONG[-1])).sum() - 1)
