"""Stations and grids together: stations take precedence."""

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.neighbours import PointTree
from geoidcore.lattice.sphere import on_sphere
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.reference.constants import METRES_PER_DEGREE

_CLEARANCE = 5e3  # m: a grid is not used this near to a station


def keeps_grid_value(cells: Lattice, in_grid: Mask, marine: Mask, stations: Floats, at_sea: Mask) -> Mask:
    """The cells of grids with no station within 5 km or two cells. For a marine grid only stations at sea count.

    stations: rows of x, y and z.
    """
    clearance, kept = max(_CLEARANCE, 2 * cells.dlat * METRES_PER_DEGREE), np.zeros(cells.shape, bool)
    for candidates, rivals in ((in_grid & ~marine, stations), (marine, stations[at_sea])):
        row, column = np.nonzero(candidates)
        centres = on_sphere(cells.lat[row], cells.lon[column])
        kept[candidates] = np.isinf(PointTree(rivals).distance(centres, clearance))
    return kept
