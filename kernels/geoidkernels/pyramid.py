"""Means of a DEM's blocks over larger blocks, and over the cells of another grid. For the arguments, see `zones`."""

import math

import numpy as np

from geoidkernels.jit import F32, Array, formula, kernel


@kernel
def coarsen(data: Array, levels: Array, level: int) -> None:
    """Fill a level from the one below it, which has twice its rows and columns."""
    source, step, columns = levels[level - 1, 0], levels[level - 1, 5], levels[level, 4]
    for i in range(levels[level, 3]):
        south, shared, to = source + 4 * i * columns, source + 2 * i * step, levels[level, 0] + i * columns
        h0, v0, w0 = data[0, south:], data[1, shared:], data[2, shared:]
        h1, v1, w1 = data[0, south + 2 * columns :], data[1, shared + step :], data[2, shared + step :]
        height, variance, weight = data[0, to:], data[1, to:], data[2, to:]
        for j in range(columns):
            a, b = np.uint64(2 * j), np.uint64(2 * j + 1)
            mass = w0[a] + w0[b] + w1[a] + w1[b]
            inverse = F32(1) / (mass + F32(1e-30))
            mean = (w0[a] * h0[a] + w0[b] * h0[b] + w1[a] * h1[a] + w1[b] * h1[b]) * inverse
            lower = w0[a] * (v0[a] + (h0[a] - mean) ** 2) + w0[b] * (v0[b] + (h0[b] - mean) ** 2)
            upper = w1[a] * (v1[a] + (h1[a] - mean) ** 2) + w1[b] * (v1[b] + (h1[b] - mean) ** 2)
            height[j], variance[j], weight[j] = mean, (lower + upper) * inverse, mass * F32(0.25)


@formula
def _overlap(edges: Array, box: int, block: int) -> float:
    """The share of a box that lies in a block."""
    return (min(edges[1, box], block + 1.0) - max(edges[0, box], float(block))) / (edges[1, box] - edges[0, box])


@kernel
def box_moments(data: Array, level: Array, along: Array, across: Array, out: Array) -> None:
    """out[k, i, j]: the mean of weight × heightᵏ over boxes, for k = 0, 1, 2. Beyond the level's blocks it is zero.

    level: its row of `levels`. along, across: the lower and upper edges of the boxes' rows and columns, in blocks from
    the level's corner.
    """
    offset, rows, columns, step = level[0], level[3], level[4], level[5]
    strip = np.empty((3, columns))
    of_weight, of_height, of_square = strip[0], strip[1], strip[2]
    for i in range(along.shape[1]):
        for column in range(columns):
            of_weight[column] = of_height[column] = of_square[column] = 0.0
        for row in range(max(math.floor(along[0, i]), 0), min(math.ceil(along[1, i]), rows)):
            share, shared = _overlap(along, i, row), offset + row * step
            height, variance, weight = data[0, offset + row * columns :], data[1, shared:], data[2, shared:]
            for column in range(columns):
                mass, mean = share * weight[column], float(height[column])
                of_weight[column] += mass
                of_height[column] += mass * mean
                of_square[column] += mass * (mean * mean + variance[column])
        for j in range(across.shape[1]):
            for k in range(3):
                out[k, i, j] = 0.0
            for column in range(max(math.floor(across[0, j]), 0), min(math.ceil(across[1, j]), columns)):
                share = _overlap(across, j, column)
                for k in range(3):
                    out[k, i, j] += share * strip[k, column]
