"""The cells next to a point on the terrain, as prisms that are bent to pass through it.

For the arguments, see `zones`.
"""

import math

from geoidkernels.columns import (
    condensation_losses,
    gentle_losses,
    is_steep,
    line_attraction,
    prism_attraction,
)
from geoidkernels.jit import Array, formula, helper
from geoidkernels.lanes import DOUBLES, Lanes, anywhere, root, spread, total
from geoidkernels.zones import (
    Box,
    Span,
    first_index,
    listed,
    pad_list,
    put,
    shared_index,
    surface,
)

AUTO, PRISM, MASS_LINE = 0, 1, 2
INNER = 2  # cells on each side that are bent to the point, and that `auto` takes as prisms
_BLOCK = 1.5  # cells from the point to the edge of those that are centred on it
# Gauss's rules on a side of length one: places from its middle, and weights.
_THREE_NODES = ((-math.sqrt(0.15), 5 / 18), (0.0, 8 / 18), (math.sqrt(0.15), 5 / 18))
_TWO_NODES = ((-math.sqrt(1 / 12), 0.5), (math.sqrt(1 / 12), 0.5))


@formula
def _split(centre: float) -> tuple[Span, Span]:
    """A cell's parts along one axis within the block around the point, and beyond it. Either may be empty."""
    low, high = centre - 0.5, centre + 0.5
    if centre > 0:
        edge = min(max(_BLOCK, low), high)
        return (low, edge), (edge, high)
    edge = max(min(-_BLOCK, high), low)
    return (edge, high), (low, edge)


@formula
def _bend(point: Array, x: float, y: float) -> float:
    """The share of the point's height above the DEM by which the terrain is lifted, so many cells from it."""
    return max(
        1 - math.sqrt((x * point[3]) ** 2 + (y * point[4]) ** 2) / ((INNER + 0.5) * max(point[3], point[4])), 0.0
    )


@helper
def _inner_rows(data: Array, levels: Array, point: Array, box: Box, radius: float, cells: Array) -> int:
    """List the cells of a box as x0, x1, y0, y1, rise and weight, padded to whole lanes. Returns their count.

    A block of 3 × 3 cells is centred on the point, with interpolated heights. Around it stands what it leaves of the
    DEM's own cells, so that the sum changes smoothly as the point moves from one cell into the next.
    """
    row, column, height, dx, dy = point[0], point[1], point[2], point[3], point[4]
    offset, count = height - surface(data, levels, row, column)[0], 0
    if box[0] <= math.floor(row + 0.5) < box[1]:
        for k in range(9):
            x, y = k % 3 - 1.0, k // 3 - 1.0
            if k != 4 and (x * dx) ** 2 + (y * dy) ** 2 <= radius * radius:
                top, weight = surface(data, levels, row + y, column + x)
                rise = top + offset * _bend(point, x, y) - height
                count = put(cells, count, point, (x - 0.5, x + 0.5), (y - 0.5, y + 0.5), rise, weight)
    for i in range(max(box[0], levels[0, 1]), min(box[1], levels[0, 1] + levels[0, 3])):
        y_in, y_out = _split(i - row)
        for j in range(max(box[2], levels[0, 2]), min(box[3], levels[0, 2] + levels[0, 4])):
            index = first_index(levels, 0, i, j)
            x, y, top, weight = j - column, i - row, float(data[0, index]), data[2, shared_index(levels, 0, i, j)]
            x_in, x_out = _split(x)
            whole_x, whole_y, taken = (x - 0.5, x + 0.5), (y - 0.5, y + 0.5), (x_in[1] - x_in[0]) * (y_in[1] - y_in[0])
            if weight == 0 or taken > 1 - 1e-6:
                continue
            if taken > 1e-6:  # the rest has the height at its centroid
                x = (x - taken * (x_in[0] + x_in[1]) / 2) / (1 - taken)
                y = (y - taken * (y_in[0] + y_in[1]) / 2) / (1 - taken)
                top = surface(data, levels, row + y, column + x)[0]
            if (x * dx) ** 2 + (y * dy) ** 2 > radius * radius:
                continue
            rise = top - height + (offset * _bend(point, x, y) if offset != 0 else 0.0)
            if taken > 1e-6:
                count = put(cells, count, point, x_out, whole_y, rise, weight)
                count = put(cells, count, point, x_in, y_out, rise, weight)
            else:
                count = put(cells, count, point, whole_x, whole_y, rise, weight)
    pad_list(cells, count)
    return count


@formula
def _prism_losses(rectangles: Lanes, height: float, rule: tuple[Span, ...]) -> Lanes:
    """The `condensation_losses` integrated over rectangles."""
    (x0, x1, y0, y1), rise, weight = rectangles
    low = high = spread(0.0)
    for a, first_weight in rule:
        for b, second_weight in rule:
            x, y = x0 + (x1 - x0) * (0.5 + a), y0 + (y1 - y0) * (0.5 + b)
            s2 = x * x + y * y
            if anywhere(is_steep(s2, rise)):
                below, above = condensation_losses(1.0 / root(s2), rise, spread(0.0), height)
            else:
                below, above = gentle_losses(s2, 1.0 / root(s2), rise, spread(0.0), height)
            low, high = low + below * (first_weight * second_weight), high + above * (first_weight * second_weight)
    area = weight * (x1 - x0) * (y1 - y0)
    return low * area, high * area


@helper
def _inner_losses(cells: Array, count: int, height: float) -> tuple[float, float]:
    """Over the listed rectangles, of which the first lanes hold those next to the point."""
    low, high = _prism_losses(listed(cells, 0), height, _THREE_NODES)
    for k in range(DOUBLES, count, DOUBLES):
        below, above = _prism_losses(listed(cells, k), height, _TWO_NODES)
        low, high = low + below, high + above
    return total(low), total(high)


@formula
def inner_sums(
    data: Array,
    levels: Array,
    point: Array,
    hole: Box,
    radius: float,
    sag: float,
    method: int,
    condense: bool,
    cells: Array,
) -> tuple[float, float, float]:
    """The attraction and the losses of the cells around the point, which the first ring leaves out."""
    near, at_sea_level, at_surface = spread(0.0), 0.0, 0.0
    for first in range(hole[0], hole[1], 2 * INNER + 3):
        box = (first, min(first + 2 * INNER + 3, hole[1]), hole[2], hole[3])
        count = _inner_rows(data, levels, point, box, radius, cells)
        for k in range(0, count, DOUBLES):
            (x0, x1, y0, y1), rise, weight = listed(cells, k)
            s2 = ((x0 + x1) * (x0 + x1) + (y0 + y1) * (y0 + y1)) * 0.25
            if method == MASS_LINE:
                near += weight * (x1 - x0) * (y1 - y0) * line_attraction(s2, rise, s2 * sag, s2 * 0.0)[0]
            else:
                near += weight * prism_attraction(x0, x1, y0, y1, s2 * -sag, rise - s2 * sag)
        if condense:
            low, high = _inner_losses(cells, count, point[2])
            at_sea_level, at_surface = at_sea_level + low, at_surface + high
    return total(near), at_sea_level, at_surface
