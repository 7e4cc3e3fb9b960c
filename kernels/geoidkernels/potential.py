"""The potential of terrain columns at any point, less that of their mass as a layer. For the arguments, see `zones`."""

import numpy as np

from geoidkernels.columns import inverse_sine, prism_potential
from geoidkernels.jit import F32, Array, formula, helper, kernel
from geoidkernels.lanes import DOUBLES, SINGLES, Lanes, anywhere, load, magnitude, ramp, root, spread, total, where
from geoidkernels.zones import (
    Box,
    block_sharpness,
    first_index,
    hole_above,
    listed,
    pad_list,
    put,
    shared_index,
    square_box,
    variances,
    weights,
    within,
    zone,
)

_PRISMS = 2  # cells on each side that are exact prisms


@formula
def _layer(s2: Lanes, softening: float, sides: float) -> Lanes:
    """The mean of 1/√(s² + a²) over a block, to second order in its width. sides = (Δx² + Δy²)/48."""
    inverse2 = 1.0 / (s2 + softening * softening)
    return root(inverse2) * (1.0 + sides * (s2 - 2 * softening * softening) * inverse2 * inverse2)


@formula
def _line(s2: Lanes, z: Lanes, variance: Lanes, sides: float) -> Lanes:
    """The mean of asinh(z/s) over a block, to second order in its width and in the variance of z."""
    l2 = s2 + z * z
    return inverse_sine(z / root(s2)) + (sides - 0.5 * variance) * z / (l2 * root(l2))


@helper
def _prisms(data: Array, levels: Array, point: Array, box: Box, softening: float, cells: Array) -> float:
    exact, sides = spread(0.0), (point[3] ** 2 + point[4] ** 2) / 48
    for i in range(max(box[0], levels[0, 1]), min(box[1], levels[0, 1] + levels[0, 3])):
        count, y = 0, i - point[0]
        for j in range(max(box[2], levels[0, 2]), min(box[3], levels[0, 2] + levels[0, 4])):
            x, top, weight = j - point[1], data[0, first_index(levels, 0, i, j)], data[2, shared_index(levels, 0, i, j)]
            if top * weight:
                count = put(cells, count, point, (x - 0.5, x + 0.5), (y - 0.5, y + 0.5), top, weight)
        pad_list(cells, count)
        for k in range(0, count, DOUBLES):
            (x0, x1, y0, y1), top, weight = listed(cells, k)
            east, north2 = (x0 + x1) * 0.5, (y * point[4]) ** 2
            layer = top * (point[3] * point[4]) * _layer(east * east + north2, softening, sides)
            exact += weight * (prism_potential(x0, x1, y0, y1, spread(-point[2]), top - point[2]) - layer)
    return total(exact)


@kernel
def less_layer(data: Array, levels: Array, points: Array, radius: float, softening: float, out: Array) -> None:
    """∬ (∫ dz/l − H/√(s² + a²)) dx dy in m², for columns from sea level to their heights H. a is the softening."""
    cells = np.empty((6, levels[0, 4] + 8 + DOUBLES))
    for p in range(points.shape[0]):
        point = points[p]
        hole, foot = square_box(point, _PRISMS), spread(F32(-point[2]))
        out[p] = _prisms(data, levels, point, hole, softening, cells)
        for level in range(levels.shape[0]):
            window, box, row, column = zone(point, level, levels, radius)
            dx, dy = point[3] * (1 << level), point[4] * (1 << level)
            sharpness, sides = block_sharpness(level, dx, dy), (dx * dx + dy * dy) / 48
            for j in range(box[2], box[3], SINGLES):
                x, sums = ramp(F32(j - column)) * dx, spread(F32(0))
                for i in range(box[0], box[1]):
                    top, share = (
                        load(data, first_index(levels, level, i, j)),
                        weights(data, levels, level, i, j, box, hole),
                    )
                    if anywhere(share * magnitude(top) > 0.0):
                        s2 = x * x + (((i - row) * dy) ** 2 + 1e-2)
                        column_sum = _line(s2, top + foot, variances(data, levels, level, i, j), sides)
                        if point[2]:
                            column_sum -= _line(s2, foot, s2 * 0.0, sides)
                        column_sum -= top * _layer(s2, softening, sides)
                        sums += where(share > 0.0, share * within(root(s2), radius, sharpness) * column_sum, 0.0)
                out[p] += total(sums) * dx * dy
            hole = hole_above(window)
