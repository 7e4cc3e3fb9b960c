"""Sums of terrain columns around points on the terrain. For the arguments, see `zones`."""

import math

import numpy as np

from geoidkernels.columns import condensation_loss, line_attraction, prism_attraction, width_factor
from geoidkernels.jit import F32, Array, formula, helper, kernel
from geoidkernels.lanes import DOUBLES, SINGLES, Lanes, load, ramp, root, spread, total, where
from geoidkernels.zones import (
    Box,
    Span,
    centred,
    first_index,
    listed,
    pad_list,
    put,
    square_box,
    surface,
    weights,
    within,
    zone,
)

AUTO, PRISM, MASS_LINE = 0, 1, 2
INNER = 2  # cells on each side that are bent to the point, and that `auto` takes as prisms
_BLOCK = 1.5  # cells from the point to the edge of those that are centred on it
_GAUSS = ((-math.sqrt(0.15), 5 / 18), (0.0, 8 / 18), (math.sqrt(0.15), 5 / 18))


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
            index = (i - levels[0, 1]) * levels[0, 4] + j - levels[0, 2]
            x, y, top, weight = j - column, i - row, float(data[0, index]), data[2, index]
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
def _scratch(levels: Array) -> Array:
    return np.empty((6, (2 * INNER + 3) * levels[0, 4] + 2 * DOUBLES + 12))  # the block and its corners


@kernel
def attraction(data: Array, levels: Array, points: Array, radius: float, sag: float, method: int, out: Array) -> None:
    """The terrain correction over Gρ, in metres. A column at distance s is lowered by sag · s²."""
    cells = _scratch(levels)
    for p in range(points.shape[0]):
        point = points[p]
        hole = square_box(point, INNER)
        if method == PRISM:
            hole = centred(point, int(radius / point[4]) + 2, int(radius / point[3]) + 2)
        near = spread(0.0)
        for first in range(hole[0], hole[1], 2 * INNER + 3):
            box = (first, min(first + 2 * INNER + 3, hole[1]), hole[2], hole[3])
            for k in range(0, _inner_rows(data, levels, point, box, radius, cells), DOUBLES):
                (x0, x1, y0, y1), rise, weight = listed(cells, k)
                s2 = ((x0 + x1) * (x0 + x1) + (y0 + y1) * (y0 + y1)) * 0.25
                if method == MASS_LINE:
                    near += weight * (x1 - x0) * (y1 - y0) * line_attraction(s2, rise, s2 * sag, s2 * 0.0)[0]
                else:
                    near += weight * prism_attraction(x0, x1, y0, y1, s2 * -sag, rise - s2 * sag)
        out[p] = total(near)
        for level in range(0 if method == PRISM else levels.shape[0]):
            window, box, row, column = zone(point, level, levels, radius)
            dx, dy = point[3] * (1 << level), point[4] * (1 << level)
            sharpness, widen = 1 / math.sqrt(dx * dy) if level else 1e6, level == 0 and method == AUTO
            for j in range(box[2], box[3], SINGLES):
                x = ramp(F32(j - column)) * dx
                x2, sums = x * x, spread(F32(0))
                for i in range(box[0], box[1]):
                    index = first_index(levels, level, i, j)
                    y2 = ((i - row) * dy) ** 2
                    s2 = x2 + (y2 + 1e-6)
                    rise, variance = load(data, index) - point[2], load(data, data.shape[1] + index)
                    pull, s, u, v = line_attraction(s2, rise, s2 * sag, variance)
                    if widen:
                        pull *= width_factor(u, v, (dx * dx + dy * dy) / 24, x2 * (dx * dx / 8) + y2 * dy * dy / 8)
                    sums += pull * weights(data, index, i, j, box, hole) * within(s, radius, sharpness)
                out[p] += total(sums) * dx * dy
            hole = (window[0] // 2, window[1] // 2, window[2] // 2, window[3] // 2)


@formula
def _losses(inverse: Lanes, rise: Lanes, variance: Lanes, height: float) -> Lanes:
    scatter = variance * inverse * inverse
    plateau = condensation_loss(inverse * height, scatter * 0.0)
    return condensation_loss((rise + height) * inverse, scatter) - plateau, condensation_loss(rise * inverse, scatter)


@kernel
def condensation(data: Array, levels: Array, points: Array, radius: float, out: Array) -> None:
    """The terrain's potential less its condensed layer's, over Gρ and beyond that of a plateau at the point's height.

    out[p] takes the values, in m², with the terrain's potential at sea level and at the point. The layer's is at sea
    level in both.
    """
    cells = _scratch(levels)
    for p in range(points.shape[0]):
        point = points[p]
        hole = square_box(point, INNER)
        low = high = spread(0.0)
        for first in range(hole[0], hole[1], 2 * INNER + 3):
            box = (first, min(first + 2 * INNER + 3, hole[1]), hole[2], hole[3])
            for k in range(0, _inner_rows(data, levels, point, box, radius, cells), DOUBLES):
                (x0, x1, y0, y1), rise, weight = listed(cells, k)
                for node in range(9):
                    (a, first_weight), (b, second_weight) = _GAUSS[node // 3], _GAUSS[node % 3]
                    x, y = x0 + (x1 - x0) * (0.5 + a), y0 + (y1 - y0) * (0.5 + b)
                    area = weight * (x1 - x0) * (y1 - y0) * (first_weight * second_weight)
                    below, above = _losses(1.0 / root(x * x + y * y), rise, x * 0.0, point[2])
                    low, high = low + area * below, high + area * above
        out[p, 0], out[p, 1] = total(low), total(high)
        for level in range(levels.shape[0]):
            window, box, row, column = zone(point, level, levels, radius)
            dx, dy = point[3] * (1 << level), point[4] * (1 << level)
            sharpness = 1 / math.sqrt(dx * dy) if level else 1e6
            for j in range(box[2], box[3], SINGLES):
                east = ramp(F32(j - column)) * dx
                lows = highs = spread(F32(0))
                for i in range(box[0], box[1]):
                    index = first_index(levels, level, i, j)
                    s = root(east * east + (((i - row) * dy) ** 2 + 1e-6))
                    share = weights(data, index, i, j, box, hole) * within(s, radius, sharpness)
                    lift, variance = load(data, index) - point[2], load(data, data.shape[1] + index)
                    under, over = _losses(where(share > 0.0, 1.0 / s, 0.0), lift, variance, point[2])
                    lows, highs = lows + share * under, highs + share * over
                out[p, 0] += total(lows) * dx * dy
                out[p, 1] += total(highs) * dx * dy
            hole = (window[0] // 2, window[1] // 2, window[2] // 2, window[3] // 2)


@kernel
def coarsen(fine: Array, source: int, rows: int, columns: int, coarse: Array, target: int) -> None:
    """The next level of `rows` × `columns` blocks, from the level at the offset `source` to the offset `target`."""
    for i in range(rows):
        south, north, to = source + 4 * i * columns, source + (4 * i + 2) * columns, target + i * columns
        h0, v0, w0 = fine[0, south:north], fine[1, south:north], fine[2, south:north]
        h1, v1, w1 = fine[0, north:], fine[1, north:], fine[2, north:]
        height, variance, weight = coarse[0, to:], coarse[1, to:], coarse[2, to:]
        for j in range(columns):
            a, b = np.uint64(2 * j), np.uint64(2 * j + 1)
            mass = w0[a] + w0[b] + w1[a] + w1[b]
            inverse = F32(1) / (mass + F32(1e-30))
            mean = (w0[a] * h0[a] + w0[b] * h0[b] + w1[a] * h1[a] + w1[b] * h1[b]) * inverse
            lower = w0[a] * (v0[a] + (h0[a] - mean) ** 2) + w0[b] * (v0[b] + (h0[b] - mean) ** 2)
            upper = w1[a] * (v1[a] + (h1[a] - mean) ** 2) + w1[b] * (v1[b] + (h1[b] - mean) ** 2)
            height[j], variance[j], weight[j] = mean, (lower + upper) * inverse, mass * F32(0.25)
