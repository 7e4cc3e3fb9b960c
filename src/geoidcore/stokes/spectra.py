"""Degree variances of gravity anomalies, in mGal², indexed by degree."""

from dataclasses import dataclass, replace

import numpy as np

from geoidcore.harmonics.model import Model
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MGAL

DATA_SIGMA = 1.0  # mGal
_LEFT = 0.3  # mGal: about what gridding and continuation add to the errors of any data
_CORRELATION = 0.99899  # per degree: the covariance of the data's errors halves in 0.1°


@dataclass(frozen=True, eq=False)
class Spectra:
    """What is expected of a model's errors and of the gravity data's."""

    model_errors: Floats  # up to the model's highest degree
    data_sigma: float = DATA_SIGMA

    @classmethod
    def of(cls, model: Model, data_sigma: float = DATA_SIGMA) -> "Spectra":
        """A model without sigmas is given errors like those of EGM2008: 0.01 mGal² a degree from degree 100."""
        n = np.arange(model.max_degree + 1.0)
        if model.error_variances is None or not states_errors(model):
            return cls(0.01 * np.minimum(n / 100, 1) ** 8, data_sigma)
        return cls((model.gm / model.radius**2 / MGAL * (n - 1)) ** 2 * model.error_variances, data_sigma)

    @property
    def max_degree(self) -> int:
        return self.model_errors.size - 1

    @property
    def top_degree(self) -> int:
        """Above this, every kernel takes all from the data."""
        return max(3000, self.max_degree + 1)

    def once_weighted(self) -> "Spectra":
        """For anomalies from which collocation has taken the data's own errors."""
        return replace(self, data_sigma=_LEFT)

    def residual(self, top: int) -> Floats:
        """What the model leaves: its errors, then the signal."""
        variances = earth_signal(np.arange(top + 1.0))
        variances[: self.model_errors.size] = self.model_errors[: top + 1]
        return variances

    def data(self, top: int) -> Floats:
        """The reciprocal-distance covariance of Sjöberg (1986)."""
        return self.data_sigma**2 * (1 - _CORRELATION) * _CORRELATION ** (np.arange(top + 1.0) - 2)


def earth_signal(degree: Floats) -> Floats:
    """The Earth's average, after Tscherning and Rapp (1974)."""
    n = np.maximum(degree, 3)
    return 425.28 * (n - 1) / ((n - 2) * (n + 24)) * 0.999617 ** (n + 2)


def signal_without_terrain(degree: Floats) -> Floats:
    """What is left of it when the terrain's effect is taken off, after Flury (2006)."""
    return np.minimum(6.8e7 / (degree + 0.5) ** 3.09, earth_signal(degree))


def terrain_signal(degree: Floats) -> Floats:
    return earth_signal(degree) - signal_without_terrain(degree)


def states_errors(model: Model) -> bool:
    return model.error_variances is not None and bool(np.any(model.error_variances))
