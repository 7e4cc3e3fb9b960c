"""What the shortest waves of a grid tell: its noise, and whether it holds point values.

Those waves are δ²_φ δ²_λ f/6, from second differences along both axes. That leaves white noise as large as it is.
"""

from typing import NamedTuple

import numpy as np

from geoidcore.reference.arrays import Floats, Mask

_FEWEST = 100  # cells
_LEAST_PLATE = 0.1  # mGal


class Texture(NamedTuple):
    """Sums over the cells of each grid. B is its Bouguer anomaly, and p the plate from a cell's mean to its node."""

    cells: Floats
    squares: Floats  # Σ B²
    plate_squares: Floats  # Σ p²
    products: Floats  # Σ Bp

    def noise(self) -> Floats:
        """mGal. It is an upper limit, since it holds the shortest waves of the field too."""
        return np.sqrt(self.squares / np.where(self.cells, self.cells, np.nan))

    def looks_like_points(self) -> Mask:
        """Whether B follows p, as it does if values at the nodes were reduced with the cells' mean heights."""
        as_a_plate = self.products > 0.5 * self.plate_squares
        correlated = self.products > 0.5 * np.sqrt(self.squares * self.plate_squares)
        return as_a_plate & correlated & (self.cells >= _FEWEST) & (self.plate_squares > _LEAST_PLATE**2 * self.cells)


def texture(bouguer: Floats, node_plate: Floats, counted: Mask) -> Floats:
    """The sums of a `Texture` over the counted cells of one grid."""
    of_bouguer, of_plate = (np.diff(np.diff(values, 2, 0), 2, 1) / 6 for values in (bouguer, np.nan_to_num(node_plate)))
    known = counted[1:-1, 1:-1] & np.isfinite(of_bouguer)
    of_bouguer, of_plate = of_bouguer[known], of_plate[known]
    return np.array([known.sum(), of_bouguer @ of_bouguer, of_plate @ of_plate, of_bouguer @ of_plate])
