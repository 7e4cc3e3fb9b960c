"""Scattered values with their noise, as collocation takes them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoidcore.lattice.sphere import on_sphere
from geoidcore.numerics.arrays import Floats, Mask


@dataclass(frozen=True)
class Sites:
    position: Floats  # rows of x, y and z on the mean sphere, m
    value: Floats  # mGal
    noise_variance: Floats  # mGal²

    def __len__(self) -> int:
        return self.value.size

    def __getitem__(self, rows: slice | Mask | NDArray[np.intp]) -> "Sites":
        return Sites(self.position[rows], self.value[rows], self.noise_variance[rows])


def make_sites(lat: Floats, lon: Floats, value: Floats, noise_variance: Floats) -> Sites:
    return Sites(on_sphere(lat, lon), value, noise_variance)
