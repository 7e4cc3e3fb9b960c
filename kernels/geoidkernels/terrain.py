"""Sums of terrain columns around points on the terrain. For the arguments, see `zones`."""

import math

import numpy as np

from geoidkernels.columns import (
    FAR_SLOPE2,
    condensation_losses,
    far_line_attraction,
    gentle_losses,
    is_steep,
    line_attraction,
    prism_attraction,
    width_factor,
)
from geoidkernels.jit import F32, Array, formula, helper, kernel
from geoidkernels.lanes import DOUBLES, SINGLES, Lanes, anywhere, inverse_root, load, ramp, root, spread, total, where
from geoidkernels.zones import (
    Box,
    Span,
    bands,
    block_sharpness,
    blocks_at,
    centred,
    first_index,
    hole_above,
    listed,
    pad_list,
    put,
    shared_index,
    square_box,
    surface,
    variances,
    weights,
    within,
    zone,
)

AUTO, PRISM, MASS_LINE = 0, 1, 2
INNER = 2  # cells on each side that are bent to the point, and that `auto` takes as prisms
_BLOCK = 1.5  # cells from the point to the edge of those that are centred on it
# Gauss's rules on a side of length one: places from its middle, and weights.
_THREE_NODES = ((-math.sqrt(0.15), 5 / 18), (0.0, 8 / 18), (math.sqrt(0.15), 5 / 18))
_TWO_NODES = ((-math.sqrt(1 / 12), 0.5), (math.sqrt(1 / 12), 0.5))

# A level, its box and the hole in it, the point's row and column there, and a block's width and length.
Ring = tuple[int, Box, Box, float, float, float, float]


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
def _inner_sums(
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


@formula
def _strip(ring: Ring, j: int, skipped: int) -> Lanes:
    """For the lanes from column j on: x², whether each lies before the hole, and whether it lies in the box.

    The rows that cross the hole are read as if its `skipped` columns were cut out, so that no lanes are spent on it.
    """
    _, box, hole, _, column, dx, _ = ring
    before = ramp(F32(0)) < (hole[2] - j if skipped else SINGLES)
    x = ramp(F32(j - column)) * dx + where(before, 0.0, skipped * dx)
    return x * x + 1e-6, before, ramp(F32(0)) < box[3] - skipped - j


@formula
def _ring_sums(
    data: Array, levels: Array, ring: Ring, height: float, radius: float, sag: float, widen: bool, condense: bool
) -> tuple[float, float, float, bool]:
    """The attraction of a level's mass lines; the losses of those that are not steep; and whether any is."""
    level, box, hole, row, _, dx, dy = ring
    sharpness = block_sharpness(level, dx, dy)
    pulls = lows = highs = steep = spread(F32(0))
    for south, north, skipped in bands(box, hole):
        for j in range(box[2], box[3] - skipped, SINGLES):
            x2, before, inside = _strip(ring, j, skipped)
            for i in range(south, north):
                top, variance, weight = blocks_at(data, levels, level, i, j, before, skipped)
                rise = top - height
                y2 = ((i - row) * dy) ** 2
                s2 = x2 + y2
                pull, s, u, v = line_attraction(s2, rise, s2 * sag, variance)
                if widen:
                    pull *= width_factor(u, v, (dx * dx + dy * dy) / 24, x2 * (dx * dx / 8) + y2 * dy * dy / 8)
                share = where(inside, weight, 0.0) * within(s, radius, sharpness)
                pulls += share * pull
                if condense:
                    left_out = is_steep(s2, rise)
                    under, over = gentle_losses(s2, u, rise, variance, height)
                    lows, highs = (
                        where(left_out, lows, lows + share * under),
                        where(left_out, highs, highs + share * over),
                    )
                    steep = where(left_out, steep + share, steep)
    area = dx * dy
    return total(pulls) * area, total(lows) * area, total(highs) * area, anywhere(steep > 0.0)


@formula
def _far_ring_sums(
    data: Array, levels: Array, ring: Ring, height: float, radius: float, condense: bool
) -> tuple[float, float, float, bool]:
    """As `_ring_sums` on a plane, in half the operations. If any block is seen too steeply, the sums are of no use."""
    level, box, hole, row, _, dx, dy = ring
    sharpness = block_sharpness(level, dx, dy)
    pulls = lows = highs = steepest = spread(F32(0))
    for south, north, skipped in bands(box, hole):
        for j in range(box[2], box[3] - skipped, SINGLES):
            x2, before, inside = _strip(ring, j, skipped)
            y = spread(F32((south - row) * dy))
            for i in range(south, north):
                top, variance, weight = blocks_at(data, levels, level, i, j, before, skipped)
                s2, rise, y = x2 + y * y, top - height, y + dy
                u = inverse_root(s2)
                slope2 = where(inside, (rise * rise + variance) * (u * u), 0.0)
                steepest = where(steepest > slope2, steepest, slope2)
                share = where(inside, weight, 0.0) * within(s2 * u, radius, sharpness)
                pulls += share * far_line_attraction(u, slope2)
                if condense:
                    under, over = gentle_losses(s2, u, rise, variance, height)
                    lows, highs = lows + share * under, highs + share * over
    area = dx * dy
    return total(pulls) * area, total(lows) * area, total(highs) * area, anywhere(steepest > FAR_SLOPE2)


@helper
def _steep_losses(data: Array, levels: Array, ring: Ring, height: float, radius: float) -> tuple[float, float]:
    """Those that `_ring_sums` leaves out."""
    level, box, hole, row, column, dx, dy = ring
    lows = highs = spread(F32(0))
    for j in range(box[2], box[3], SINGLES):
        x = ramp(F32(j - column)) * dx
        for i in range(box[0], box[1]):
            index, s2 = first_index(levels, level, i, j), x * x + (((i - row) * dy) ** 2 + 1e-6)
            rise = load(data, index) - height
            share = where(is_steep(s2, rise), weights(data, levels, level, i, j, box, hole), 0.0)
            if anywhere(share > 0.0):
                s = root(s2)
                share *= within(s, radius, block_sharpness(level, dx, dy))
                under, over = condensation_losses(1.0 / s, rise, variances(data, levels, level, i, j), height)
                lows, highs = lows + share * under, highs + share * over
    return total(lows) * dx * dy, total(highs) * dx * dy


@kernel
def column_sums(
    data: Array, levels: Array, points: Array, radius: float, sag: float, method: int, condense: bool, out: Array
) -> None:
    """out[p, 0] takes the terrain correction over Gρ, in metres. A column at distance s is lowered by sag · s².

    With `condense`, which needs a `sag` of zero, out[p, 1:] take the terrain's potential less its condensed layer's,
    over Gρ and beyond that of a plateau at the point's height. They are in m², with the terrain's potential at sea
    level and at the point. The layer's is at sea level in both.
    """
    cells = np.empty((6, (2 * INNER + 3) * levels[0, 4] + 2 * DOUBLES + 12))  # the block and its corners
    holes = np.empty((points.shape[0], 4), np.int64)
    for p in range(points.shape[0]):
        point = points[p]
        hole = square_box(point, INNER)
        if method == PRISM:
            hole = centred(point, int(radius / point[4]) + 2, int(radius / point[3]) + 2)
        holes[p, 0], holes[p, 1], holes[p, 2], holes[p, 3] = hole
        out[p, 0], out[p, 1], out[p, 2] = _inner_sums(data, levels, point, hole, radius, sag, method, condense, cells)
    # Level by level, since the next point then finds most of its blocks in the cache.
    for level in range(0 if method == PRISM else levels.shape[0]):
        for p in range(points.shape[0]):
            point, hole = points[p], (holes[p, 0], holes[p, 1], holes[p, 2], holes[p, 3])
            window, box, row, column = zone(point, level, levels, radius)
            ring = (level, box, hole, row, column, point[3] * (1 << level), point[4] * (1 << level))
            pull, low, high, steep = 0.0, 0.0, 0.0, True
            if level and condense:
                pull, low, high, steep = _far_ring_sums(data, levels, ring, point[2], radius, True)
            elif level and not sag:
                pull, low, high, steep = _far_ring_sums(data, levels, ring, point[2], radius, False)
            if steep:
                widen = level == 0 and method == AUTO
                pull, low, high, steep = _ring_sums(data, levels, ring, point[2], radius, sag, widen, condense)
            if steep:
                below, above = _steep_losses(data, levels, ring, point[2], radius)
                low, high = low + below, high + above
            out[p, 0], out[p, 1], out[p, 2] = out[p, 0] + pull, out[p, 1] + low, out[p, 2] + high
            holes[p, 0], holes[p, 1], holes[p, 2], holes[p, 3] = hole_above(window)
