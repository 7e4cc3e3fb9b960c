"""A global geopotential model."""

from dataclasses import dataclass, field, replace

from geoidcore.errors import GeoidError
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.tides import c20_shift


@dataclass(frozen=True, eq=False)
class Model:
    """Fully normalised coefficients of the Earth's gravitational potential.

    `c` and `s` are square, indexed by degree and then order. `error_variances` holds Σ (σC² + σS²) for each degree
    where the source gives sigmas. `tide_system` is None where the source does not say.
    """

    name: str
    gm: float  # m³/s²
    radius: float  # m
    tide_system: str | None
    c: Floats = field(repr=False)
    s: Floats = field(repr=False)
    error_variances: Floats | None = field(default=None, repr=False)

    @property
    def max_degree(self) -> int:
        return self.c.shape[0] - 1

    def truncated(self, max_degree: int) -> "Model":
        if not 2 <= max_degree <= self.max_degree:
            raise GeoidError(
                f"max_degree {max_degree} is out of range: {self.name} has the degrees 2 to {self.max_degree}."
            )
        size = max_degree + 1
        if size == self.c.shape[0]:
            return self
        errors = None if self.error_variances is None else self.error_variances[:size]
        return replace(self, c=self.c[:size, :size].copy(), s=self.s[:size, :size].copy(), error_variances=errors)

    def in_tide_system(self, tide_system: str) -> "Model":
        """The same field with C̄20 converted."""
        if self.tide_system is None:
            raise GeoidError(f"{self.name} does not state its tide system. Give it as the model's `tide_system`.")
        if tide_system == self.tide_system:
            return self
        c = self.c.copy()
        c[2, 0] += c20_shift(self.tide_system, tide_system)
        return replace(self, c=c, tide_system=tide_system)
