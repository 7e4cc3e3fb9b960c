"""The nested windows of a DEM's pyramid around a point, which every sum of terrain columns runs over.

data: [3, cells] float32, the height, its variance and the weight of every level's cells, row by row, padded at the
    end. The weight is the relative density, and zero where there is no terrain.
levels: for each level its offset in `data`, first row, first column, rows and columns; and the step from row
    to row in variance and weight. That is zero if all rows share the first one's, which spares much memory.
points: rows of fractional row, fractional column, height, and the cell's width and length there in metres.
"""

import math

from geoidkernels.jit import F32, Array, formula, helper
from geoidkernels.lanes import DOUBLES, SINGLES, Lanes, load, ramp, where

REACH = 11  # blocks on each side before the next level takes over

Box = tuple[int, int, int, int]
Span = tuple[float, float]


@helper
def surface(data: Array, levels: Array, row: float, column: float) -> tuple[float, float]:
    """The bilinear height among the cells that have terrain, and the mean weight of a cell that is centred there."""
    i, j = math.floor(row), math.floor(column)
    height, known, weight = 0.0, 1e-30, 0.0
    for corner in range(4):
        a, b = i + corner // 2, j + corner % 2
        if 0 <= a - levels[0, 1] < levels[0, 3] and 0 <= b - levels[0, 2] < levels[0, 4]:
            own = data[2, shared_index(levels, 0, a, b)]
            share = (1 - abs(row - a)) * (1 - abs(column - b)) * (own > 0)
            height += share * data[0, first_index(levels, 0, a, b)]
            known += share
            weight += share * own
    return height / known, weight


@formula
def put(cells: Array, count: int, point: Array, x: Span, y: Span, rise: float, weight: float) -> int:
    """List a rectangle, given in cells from the point, unless it is empty. It is mirrored to the north-east."""
    if x[1] - x[0] < 1e-9 or y[1] - y[0] < 1e-9:
        return count
    cells[0, count], cells[1, count] = max(x[0], -x[1]) * point[3], max(x[1], -x[0]) * point[3]
    cells[2, count], cells[3, count] = max(y[0], -y[1]) * point[4], max(y[1], -y[0]) * point[4]
    cells[4, count], cells[5, count] = rise, weight
    return count + 1


@formula
def pad_list(cells: Array, count: int) -> None:
    """Fill the last lanes with rectangles that weigh nothing."""
    for k in range(count, count + DOUBLES):
        cells[0, k], cells[1, k], cells[2, k], cells[3, k], cells[4, k], cells[5, k] = 1.0, 2.0, 1.0, 2.0, 0.0, 0.0


@formula
def listed(cells: Array, k: int) -> Lanes:
    n = cells.shape[1]
    corners = load(cells, k), load(cells, n + k), load(cells, 2 * n + k), load(cells, 3 * n + k)
    return corners, load(cells, 4 * n + k), load(cells, 5 * n + k)


@formula
def centred(point: Array, rows: int, columns: int) -> Box:
    i, j = math.floor(point[0] + 0.5), math.floor(point[1] + 0.5)
    return i - rows, i + rows + 1, j - columns, j + columns + 1


@formula
def square_box(point: Array, cells: float) -> Box:
    """The cells within so many of their longer sides from the point's own."""
    half = (cells + 0.5) * max(point[3], point[4])
    return centred(point, round(half / point[4] - 0.5), round(half / point[3] - 0.5))


@helper
def zone(point: Array, level: int, levels: Array, radius: float) -> tuple[Box, Box, float, float]:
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
def hole_above(window: Box) -> Box:
    """A level's window among the blocks of the next level, whose sum leaves it out."""
    return window[0] // 2, window[1] // 2, window[2] // 2, window[3] // 2


@formula
def bands(box: Box, hole: Box) -> tuple[tuple[int, int, int], ...]:
    """A box's rows to the south of a hole, across it, and to its north; each with the columns that it takes away."""
    south, north = min(max(hole[0], box[0]), box[1]), min(max(hole[1], box[0]), box[1])
    return (box[0], south, 0), (south, north, max(min(hole[3], box[3]) - max(hole[2], box[2]), 0)), (north, box[1], 0)


@formula
def block_sharpness(level: int, width: float, length: float) -> float:
    """For `within`: a block fades out across the radius, and a cell is in or out."""
    return 1 / math.sqrt(width * length) if level else 1e6


@formula
def weights(data: Array, levels: Array, level: int, i: int, j: int, box: Box, hole: Box) -> Lanes:
    """The weights of the lanes that lie in the box and outside its hole."""
    lane = ramp(F32(0))
    weight = where(lane < box[3] - j, load(data, 2 * data.shape[1] + shared_index(levels, level, i, j)), 0.0)
    if hole[0] <= i < hole[1]:
        weight = where((lane - (hole[2] - j - 0.5)) * (lane - (hole[3] - j - 0.5)) < 0.0, 0.0, weight)
    return weight


@formula
def within(s: Lanes, radius: float, sharpness: float) -> Lanes:
    """The share of a block that lies within the radius."""
    share = (radius - s) * sharpness + 0.5
    return where(share > 1.0, 1.0, where(share > 0.0, share, 0.0))


@formula
def first_index(levels: Array, level: int, i: int, j: int) -> int:
    """Where a block's height stands in `data`."""
    return levels[level, 0] + (i - levels[level, 1]) * levels[level, 4] + j - levels[level, 2]


@formula
def shared_index(levels: Array, level: int, i: int, j: int) -> int:
    """Where its variance and its weight stand."""
    return levels[level, 0] + (i - levels[level, 1]) * levels[level, 5] + j - levels[level, 2]


@formula
def variances(data: Array, levels: Array, level: int, i: int, j: int) -> Lanes:
    return load(data, data.shape[1] + shared_index(levels, level, i, j))


@formula
def blocks_at(data: Array, levels: Array, level: int, i: int, j: int, before: Lanes, skipped: int) -> Lanes:
    """Height, variance and weight from column j on. The lanes that are not `before` a hole skip its columns."""
    height, variance = first_index(levels, level, i, j), data.shape[1] + shared_index(levels, level, i, j)
    weight = data.shape[1] + variance
    return (
        where(before, load(data, height), load(data, height + skipped)),
        where(before, load(data, variance), load(data, variance + skipped)),
        where(before, load(data, weight), load(data, weight + skipped)),
    )
