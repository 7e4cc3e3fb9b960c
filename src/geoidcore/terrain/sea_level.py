"""What samples of a DEM's stored heights, and of stations' heights, show about sea level. All are in metres."""

import numpy as np

from geoidcore.numerics.arrays import Floats

LOWEST_LAND = -450.0  # the shore of the Dead Sea
_SEA_SURFACE = 2.0  # how far a DEM's sea may lie from a coarse geoid
_FEW = 0.15  # of an area


def sea_stands_at_geoid(dem: Floats, geoid: Floats) -> bool:
    """Whether a good part of a DEM lies at the geoid's height, and none of it lower or at 0.

    A plain may lie at that height by chance. But it has lower parts too, and does not follow the geoid's slope.
    """
    known = np.isfinite(dem)
    dem, geoid = dem[known], geoid[known]
    above = dem - geoid
    at_sea = (np.abs(above) < _SEA_SURFACE) & (np.abs(geoid) > 3 * _SEA_SURFACE)
    if at_sea.sum() < max(5, 0.05 * dem.size) or (dem == 0).any() or (above < -_SEA_SURFACE).mean() > 0.02:
        return False
    return bool(np.std(above[at_sea]) < max(0.6, np.std(dem[at_sea]) / 2))


def lie_on_land(low: Floats, beneath: Floats, heights: Floats, around: Floats, has_bed: bool) -> bool:
    """Whether the `low` heights of some stations are those of dry land, and no depths.

    beneath: the DEM at each, or NaN. heights: of all stations of their file. around: the DEM over the job's area.
    has_bed: whether another grid gives the sea's floor.
    """
    around, beneath = around[np.isfinite(around)], beneath[known := np.isfinite(beneath)]
    on_low_ground = beneath.size and np.median(beneath / low[known]) > 0.3
    if on_low_ground and (has_bed or (around == 0).sum() > (around < 0).sum()):  # the DEM has its sea at 0
        return True
    is_inland = (around <= 0).mean() < _FEW if around.size else (heights <= 0).mean() < _FEW
    return bool(is_inland and heights.min() > LOWEST_LAND)
