"""What the shortest waves of a grid tell: its noise, whether it holds point values, and whether it suits the DEM.

Those waves are δ²_φ δ²_λ f/6, from second differences along both axes. That leaves white noise as large as it is.
The comparison with the DEM takes somewhat longer ones, (δ²_φ + δ²_λ) f/4, which gridding has smoothed less.
"""

from typing import NamedTuple

import numpy as np

from geoidcore.numerics.arrays import Floats, Mask

_FEWEST = 100  # cells
_LEAST_PLATE = 0.1  # mGal


class Texture(NamedTuple):
    """Sums over the cells of each grid.

    B is its Bouguer anomaly, p the plate from a cell's mean to its node, v its own value, and P the whole plate.
    """

    cells: Floats
    squares: Floats  # Σ B²
    plate_squares: Floats  # Σ p²
    products: Floats  # Σ Bp
    land_cells: Floats
    value_squares: Floats  # Σ v²
    relief_squares: Floats  # Σ P²
    relief_products: Floats  # Σ vP

    def noise(self) -> Floats:
        """mGal. It is an upper limit, since it holds the shortest waves of the field too."""
        return np.sqrt(self.squares / np.where(self.cells, self.cells, np.nan))

    def looks_like_points(self) -> Mask:
        """Whether B follows p, as it does if values at the nodes were reduced with the cells' mean heights."""
        as_a_plate = self.products > 0.5 * self.plate_squares
        correlated = self.products > 0.5 * np.sqrt(self.squares * self.plate_squares)
        return as_a_plate & correlated & (self.cells >= _FEWEST) & (self.plate_squares > _LEAST_PLATE**2 * self.cells)

    def share_of_plate(self) -> Floats:
        """Σ vP/Σ P² where v clearly follows P, and otherwise NaN. It is near one for free-air anomalies."""
        correlated = self.relief_products > 0.8 * np.sqrt(self.value_squares * self.relief_squares)
        hilly = (self.land_cells >= _FEWEST) & (self.relief_squares > _LEAST_PLATE**2 * self.land_cells)
        return self.relief_products / np.where(correlated & hilly, self.relief_squares, np.nan)


def _sums(first: Floats, second: Floats, counted: Mask) -> Floats:
    known = counted[1:-1, 1:-1] & np.isfinite(first + second)
    first, second = first[known], second[known]
    return np.array([known.sum(), first @ first, second @ second, first @ second])


def texture(bouguer: Floats, node_plate: Floats, value: Floats, whole_plate: Floats, counted: Mask) -> Floats:
    """The sums of a `Texture` over the counted cells of one grid. `whole_plate` is NaN at sea and off the DEM."""
    of_bouguer, of_node = (np.diff(np.diff(values, 2, 0), 2, 1) / 6 for values in (bouguer, np.nan_to_num(node_plate)))
    of_value, of_whole = (
        (np.diff(values[:, 1:-1], 2, 0) + np.diff(values[1:-1], 2, 1)) / 4 for values in (value, whole_plate)
    )
    return np.append(_sums(of_bouguer, of_node, counted), _sums(of_value, of_whole, counted))
