"""Sums of terrain columns around points, over nested windows of a DEM's pyramid.

data: [3, cells] float32, the height, its variance and the weight of every level's cells, row by row, padded at the
    end. The weight is the relative density, and zero where there is no terrain.
levels: for each level its offset in `data`, first row, first column, rows and columns.
points: rows of fractional row, fractional column, height, and the cell's width and length there in metres.
"""

import math

import numpy as np

from geoidkernels.columns import condensation_loss, line_attraction, prism_attraction, width_factor
from geoidkernels.jit import F32, Array, formula, helper, kernel
from geoidkernels.lanes import DOUBLES, SINGLES, Lanes, load, ramp, root, spread, total, where

AUTO, PRISM, MASS_LINE = 0, 1, 2
INNER = 2  # cells on each side that are bent to the point, and that `auto` takes as prisms
REACH = 11  # blocks on each side before the next level takes over
_BLOCK = 1.5  # cells from the point to the edge of those that are centred on it
_GAUSS = ((-math.sqrt(0.15), 5 / 18), (0.0, 8 / 18), (math.sqrt(0.15), 5 / 18))

Box = tuple[int, int, int, int]
Span = tuple[float, float]


@helper
def _surface(data: Array, levels: Array, row: float, column: float) -> tuple[float, float]:
    """The bilinear height among the cells that have terrain, and the mean weight of a cell that is centred there."""
    i, j = math.floor(row), math.floor(column)
    height, known, weight = 0.0, 1e-30, 0.0
    for corner in range(4):
        a, b = i + corner // 2, j + corner % 2
        if 0 <= a - levels[0, 1] < levels[0, 3] and 0 <= b - levels[0, 2] < levels[0, 4]:
            index = (a - levels[0, 1]) * levels[0, 4] + b - levels[0, 2]
            share = (1 - abs(row - a)) * (1 - abs(column - b)) * (data[2, index] > 0)
            height += share * data[0, index]
            known += share
            weight += share * data[2, index]
    return height / known, weight


@formula
def _put(cells: Array, count: int, point: Array, x: Span, y: Span, rise: float, weight: float) -> int:
    """List a rectangle, given in cells from the point, unless it is empty. It is mirrored to the north-east."""
    if x[1] - x[0] < 1e-9 or y[1] - y[0] < 1e-9:
        return count
    cells[0, count], cells[1, count] = max(x[0], -x[1]) * point[3], max(x[1], -x[0]) * point[3]
    cells[2, count], cells[3, count] = max(y[0], -y[1]) * point[4], max(y[1], -y[0]) * point[4]
    cells[4, count], cells[5, count] = rise, weight
    return count + 1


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
    offset, count = height - _surface(data, levels, row, column)[0], 0
    if box[0] <= math.floor(row + 0.5) < box[1]:
        for k in range(9):
            x, y = k % 3 - 1.0, k // 3 - 1.0
            if k != 4 and (x * dx) ** 2 + (y * dy) ** 2 <= radius * radius:
                top, weight = _surface(data, levels, row + y, column + x)
                rise = top + offset * _bend(point, x, y) - height
                count = _put(cells, count, point, (x - 0.5, x + 0.5), (y - 0.5, y + 0.5), rise, weight)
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
                top = _surface(data, levels, row + y, column + x)[0]
            if (x * dx) ** 2 + (y * dy) ** 2 > radius * radius:
                continue
            rise = top - height + (offset * _bend(point, x, y) if offset != 0 else 0.0)
            if taken > 1e-6:
                count = _put(cells, count, point, x_out, whole_y, rise, weight)
                count = _put(cells, count, point, x_in, y_out, rise, weight)
            else:
                count = _put(cells, count, point, whole_x, whole_y, rise, weight)
    for k in range(count, count + DOUBLES):
        cells[0, k], cells[1, k], cells[2, k], cells[3, k], cells[4, k], cells[5, k] = 1.0, 2.0, 1.0, 2.0, 0.0, 0.0
    return count


@formula
def _listed(cells: Array, k: int) -> Lanes:
    n = cells.shape[1]
    corners = load(cells, k), load(cells, n + k), load(cells, 2 * n + k), load(cells, 3 * n + k)
    return corners, load(cells, 4 * n + k), load(cells, 5 * n + k)


@formula
def _centred(point: Array, rows: int, columns: int) -> Box:
    i, j = math.floor(point[0] + 0.5), math.floor(point[1] + 0.5)
    return i - rows, i + rows + 1, j - columns, j + columns + 1


@formula
def _inner_box(point: Array) -> Box:
    half = (INNER + 0.5) * max(point[3], point[4])
    return _centred(point, round(half / point[4] - 0.5), round(half / point[3] - 0.5))


@helper
def _zone(point: Array, level: int, levels: Array, radius: float) -> tuple[Box, Box, float, float]:
    """A level's window, aligned with the next level's blocks; its part within the radius; the point's position."""
    scale = 1 << level
    row, column = (point[0] + 0.5) / scale - 0.5, (point[1] + 0.5) / scale - 0.5
    size = max(point[3], point[4])
    rows = 2 * math.ceil(REACH * size / point[4] - 1e-9) + 2
    columns = SINGLES * math.ceil((2 * REACH * size / point[3] + 2) / SINGLES)
    i, j = 2 * math.floor((row + 1.5 - rows / 2) / 2), 2 * math.floor((column + 1.5 - columns / 2) / 2)
    up, across = radius / (point[4] * scale) + 1, radius / (point[3] * scale) + 1
    south, west = max(math.ceil(row - up), levels[level, 1]), max(math.ceil(column - across), levels[level, 2])
    north = min(math.floor(row + up) + 1, levels[level, 1] + levels[level, 3])
    east = min(math.floor(column + across) + 1, levels[level, 2] + levels[level, 4])
    if level < levels.shape[0] - 1:
        south, north, west, east = max(south, i), min(north, i + rows), max(west, j), min(east, j + columns)
    return (i, i + rows, j, j + columns), (south, north, west, east), row, column


@formula
def _weights(data: Array, index: int, i: int, j: int, box: Box, hole: Box) -> Lanes:
    """The weights of the lanes that lie in the box and outside its hole."""
    lane = ramp(F32(0))
    weight = where(lane < box[3] - j, load(data, 2 * data.shape[1] + index), 0.0)
    if hole[0] <= i < hole[1]:
        weight = where((lane - (hole[2] - j - 0.5)) * (lane - (hole[3] - j - 0.5)) < 0.0, 0.0, weight)
    return weight


@formula
def _within(s: Lanes, radius: float, sharpness: float) -> Lanes:
    """The share of a block that lies within the radius."""
    share = (radius - s) * sharpness + 0.5
    return where(share > 1.0, 1.0, where(share > 0.0, share, 0.0))


@formula
def _scratch(levels: Array) -> Array:
    return np.empty((6, (2 * INNER + 3) * levels[0, 4] + 2 * DOUBLES + 12))  # the block and its corners


@kernel
def attraction(data: Array, levels: Array, points: Array, radius: float, sag: float, method: int, out: Array) -> None:
    """The terrain correction over Gρ, in metres. A column at distance s is lowered by sag · s²."""
    cells = _scratch(levels)
    for p in range(points.shape[0]):
        point = points[p]
        hole = _inner_box(point)
        if method == PRISM:
            hole = _centred(point, int(radius / point[4]) + 2, int(radius / point[3]) + 2)
        near = spread(0.0)
        for first in range(hole[0], hole[1], 2 * INNER + 3):
            box = (first, min(first + 2 * INNER + 3, hole[1]), hole[2], hole[3])
            for k in range(0, _inner_rows(data, levels, point, box, radius, cells), DOUBLES):
                (x0, x1, y0, y1), rise, weight = _listed(cells, k)
                s2 = ((x0 + x1) * (x0 + x1) + (y0 + y1) * (y0 + y1)) * 0.25
                if method == MASS_LINE:
                    near += weight * (x1 - x0) * (y1 - y0) * line_attraction(s2, rise, s2 * sag, s2 * 0.0)[0]
                else:
                    near += weight * prism_attraction(x0, x1, y0, y1, s2 * -sag, rise - s2 * sag)
        out[p] = total(near)
        for level in range(0 if method == PRISM else levels.shape[0]):
            window, box, row, column = _zone(point, level, levels, radius)
            dx, dy = point[3] * (1 << level), point[4] * (1 << level)
            sharpness, widen = 1 / math.sqrt(dx * dy) if level else 1e6, level == 0 and method == AUTO
            for j in range(box[2], box[3], SINGLES):
                x = ramp(F32(j - column)) * dx
                x2, sums = x * x, spread(F32(0))
                for i in range(box[0], box[1]):
                    index = levels[level, 0] + (i - levels[level, 1]) * levels[level, 4] + j - levels[level, 2]
                    y2 = ((i - row) * dy) ** 2
                    s2 = x2 + (y2 + 1e-6)
                    rise, variance = load(data, index) - point[2], load(data, data.shape[1] + index)
                    pull, s, u, v = line_attraction(s2, rise, s2 * sag, variance)
                    if widen:
                        pull *= width_factor(u, v, (dx * dx + dy * dy) / 24, x2 * (dx * dx / 8) + y2 * dy * dy / 8)
                    sums += pull * _weights(data, index, i, j, box, hole) * _within(s, radius, sharpness)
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
        hole = _inner_box(point)
        low = high = spread(0.0)
        for first in range(hole[0], hole[1], 2 * INNER + 3):
            box = (first, min(first + 2 * INNER + 3, hole[1]), hole[2], hole[3])
            for k in range(0, _inner_rows(data, levels, point, box, radius, cells), DOUBLES):
                (x0, x1, y0, y1), rise, weight = _listed(cells, k)
                for node in range(9):
                    (a, first_weight), (b, second_weight) = _GAUSS[node // 3], _GAUSS[node % 3]
                    x, y = x0 + (x1 - x0) * (0.5 + a), y0 + (y1 - y0) * (0.5 + b)
                    area = weight * (x1 - x0) * (y1 - y0) * (first_weight * second_weight)
                    below, above = _losses(1.0 / root(x * x + y * y), rise, x * 0.0, point[2])
                    low, high = low + area * below, high + area * above
        out[p, 0], out[p, 1] = total(low), total(high)
        for level in range(levels.shape[0]):
            window, box, row, column = _zone(point, level, levels, radius)
            dx, dy = point[3] * (1 << level), point[4] * (1 << level)
            sharpness = 1 / math.sqrt(dx * dy) if level else 1e6
            for j in range(box[2], box[3], SINGLES):
                east = ramp(F32(j - column)) * dx
                lows = highs = spread(F32(0))
                for i in range(box[0], box[1]):
                    index = levels[level, 0] + (i - levels[level, 1]) * levels[level, 4] + j - levels[level, 2]
                    s = root(east * east + (((i - row) * dy) ** 2 + 1e-6))
                    share = _weights(data, index, i, j, box, hole) * _within(s, radius, sharpness)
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
