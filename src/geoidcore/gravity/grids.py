"""Gravity that comes as a grid: where it counts, its values on other cells, and its errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from geoidcore.gravity.reductions import Convention
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sampling import area_sums, sample_values
from geoidcore.lattice.windowed import Windowed
from geoidcore.numerics.arrays import Floats, Mask

_SEA_LEVEL = 0.01  # m²: a cell with a smaller mean of H² is sea


@dataclass(frozen=True)
class AnomalyGrid:
    source: Windowed
    convention: Convention
    sigma: float | None = None  # mGal
    only: str | None = None  # sea or land
    points: bool = False  # whether its values are those at its nodes, and not the means over its cells


class Resampled(NamedTuple):
    values: Floats  # NaN where under half a cell is known
    rim: Mask  # the cells at the edge of the known values, which get only a rough mean of what is near


def is_coarse(grid: Lattice, nodes: Lattice, max_degree: int) -> bool:
    """Whether a grid has fewer than four nodes to the model's shortest wave, and far fewer than the result."""
    return grid.dlat > 1.01 * 90 / max_degree and grid.dlat > 1.2 * nodes.dlat


def coastal_grids(grids: Sequence[AnomalyGrid]) -> list[int]:
    """Which grids are for sea and for land, if there are both: on unlike lattices they leave a strip between them."""
    limited = [index for index, grid in enumerate(grids) if grid.only]
    return limited if len({grids[index].only for index in limited}) > 1 else []


def is_sea(mean_square_height: Floats) -> Mask:
    """Of cells; none is sea beyond the DEM."""
    return mean_square_height < _SEA_LEVEL


def open_sea(mean_square_height: Floats) -> Mask:
    """The cells at sea whose neighbours are too."""
    return beyond_the_coast("land", mean_square_height, overlap=True)


def beyond_the_coast(only: str, mean_square_height: Floats, overlap: bool) -> Mask:
    """The cells on the other side for a grid that is `only` for the sea or the land. With `overlap`, not the first."""
    beyond = mean_square_height >= _SEA_LEVEL if only == "sea" else is_sea(mean_square_height)
    if overlap:
        beyond &= sliding_window_view(np.pad(beyond, 1, mode="edge"), (3, 3)).all(axis=(2, 3))
    return beyond


def resample(cells: Lattice, values: Floats, target: Lattice) -> Resampled:
    """Means over the target's cells where those are coarser, and otherwise cubic interpolation."""
    share, total = area_sums(cells, np.stack([np.isfinite(values), np.nan_to_num(values)]), target)
    means = total / np.where(share > 0.499, share, np.nan)
    row, column = map(float, cells.position(target.south, target.west))
    ratios = target.dlat / cells.dlat, target.dlon / cells.dlon
    aligned = np.allclose([*ratios, row, column], [1, 1, round(row), round(column)], 0, 1e-7)
    if aligned or max(ratios) > 1.5:
        return Resampled(means, share < 0.999)
    cubic = sample_values(cells, values, target.lat[:, None], target.lon, "bicubic")
    return Resampled(np.where(np.isnan(cubic), means, cubic), np.isnan(cubic))


def resample_coarse(cells: Lattice, means: Floats, model_means: Floats, target: Lattice, model: Floats) -> Resampled:
    """B = B_GM + interpolated (B̄ − B̄_GM), in mGal: the model supplies the detail within the cells of a coarse grid.

    means, model_means: the grid's and the model's means over those cells. model: its values on the target.
    """
    residual = resample(cells, means - model_means, target)
    return Resampled(residual.values + model, residual.rim)


def distance_to_shore(mean_square_height: Floats, cell: tuple[float, float]) -> Floats:
    """From each cell to the nearest with land, in metres; infinite if the DEM has none."""
    from scipy.ndimage import distance_transform_edt

    land = mean_square_height >= _SEA_LEVEL
    return distance_transform_edt(~land, cell) if land.any() else np.full(land.shape, np.inf)
