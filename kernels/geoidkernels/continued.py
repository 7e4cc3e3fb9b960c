"""The weights of collocation among sites on the ground and along flight lines.

sites: rows of geocentric x, y and z in metres, value, noise variance, height above the terrain, and place along a line.
chosen: for each target `ground` sites on the ground, and then sites on lines; −1 for none.
table: the correlation of the signal, by the sum of two heights and by distance, both over its length.
"""

import math

import numpy as np

from geoidkernels.collocation import at, correlation, put, separation, solve
from geoidkernels.jit import Array, formula, helper, kernel
from geoidkernels.lanes import DOUBLES, Lanes, anywhere, magnitude, where

APART = 1e7  # of the places on different lines. The ground is at place zero
X, Y, Z, VALUE, NOISE, HEIGHT, PLACE = range(7)  # the columns of `sites`
# The entries of `model`. Variances are in mGal², and lengths in metres.
VARIANCE, LENGTH, NUGGET, NOISE_STEPS, WHITE_SHARE, LINE_BIAS, GROUND_ERROR, OFFSET = range(8)
GROUND_LENGTH = 30e3
_SIGMA = NOISE  # the row of `near` that holds its root


@formula
def _continued(table: Array, distance: Array, heights: Array, i: int, j: int, out: Array) -> Lanes:
    """Bilinear in the table. A length x stands at the share x/(x + 2) of its axis."""
    for lane in range(DOUBLES):
        s, z = distance[0, 0, lane], heights[HEIGHT, i, lane] + heights[HEIGHT, j, lane]
        u, v = s / (s + 2.0) * (table.shape[1] - 1), z / (z + 2.0) * (table.shape[0] - 1)
        column, row = np.uint64(u), np.uint64(v)
        one, a, b = np.uint64(1), u - column, v - row
        lower = table[row, column] + a * (table[row, column + one] - table[row, column])
        upper = table[row + one, column] + a * (table[row + one, column + one] - table[row + one, column])
        out[0, 0, lane] = lower + b * (upper - lower)
    return at(out, 0, 0)


@helper
def _lay(site: Array, target: Array, length: float, near: Array, i: int, lane: int) -> None:
    for axis in range(3):
        near[axis, i, lane] = (site[axis] - target[axis]) / length
    near[VALUE, i, lane], near[_SIGMA, i, lane] = 1.0, math.sqrt(site[NOISE])
    near[HEIGHT, i, lane], near[PLACE, i, lane] = site[HEIGHT] / length, site[PLACE]


@helper
def _fill(near: Array, count: int, ground: int, model: Array, table: Array, matrix: Array, scratch: Array) -> None:
    """The covariances of `count` sites and the target, whose noise counts too. In `near`, VALUE says who is there."""
    for i in range(count + 1):
        flown = at(near, PLACE, i) > 0.0
        for j in range(i + 1):
            s = separation(near, i, j)
            if j < ground and not anywhere(flown):
                value = correlation(s) * model[VARIANCE]
            else:
                put(scratch, 0, 0, s)
                value = _continued(table, scratch, near, i, j, scratch) * model[VARIANCE]
            if j >= ground:
                steps = magnitude(at(near, PLACE, i) - at(near, PLACE, j))
                fall = 1.0 + steps * steps * (1 / model[NOISE_STEPS] ** 2)
                shared = at(near, _SIGMA, i) * at(near, _SIGMA, j) / (fall * fall)
                shared *= 1.0 if i == j else 1 - model[WHITE_SHARE]
                value += where(flown, where(steps < APART / 2, shared + model[LINE_BIAS], 0.0), 0.0)
            if model[GROUND_ERROR] > 0 and (j < ground or j == count) and (i < ground or i == count):
                value += where(flown, 0.0, correlation(s * (model[LENGTH] / GROUND_LENGTH)) * model[GROUND_ERROR])
            if i == j:
                own = at(near, _SIGMA, i) * at(near, _SIGMA, i) + (model[NUGGET] if i < ground else 0.0)
                value += where(flown, 0.0, own) + model[VARIANCE] * (1e-10 if i < ground else 1e-4)
                put(matrix, i, i, value + model[OFFSET])
            else:
                put(matrix, i, j, (value + model[OFFSET]) * at(near, VALUE, i) * at(near, VALUE, j))


@kernel
def weigh(sites: Array, targets: Array, chosen: Array, ground: int, model: Array, table: Array, out: Array) -> None:
    """For each target, which is a row as a site is: the weight of each chosen site, and last the error variance.

    A target on the ground does not take the nugget.
    """
    most = chosen.shape[1]
    matrix, near = np.empty((most + 1, most + 1, DOUBLES)), np.zeros((7, most + 1, DOUBLES))
    scratch = np.empty((1, 1, DOUBLES))
    for first in range(0, targets.shape[0], DOUBLES):
        lanes, count = min(DOUBLES, targets.shape[0] - first), ground
        for lane in range(lanes):
            for i in range(count, most):
                count = i + 1 if chosen[first + lane, i] >= 0 else count
        for lane in range(lanes):
            target = targets[first + lane]
            for i in range(count):
                site = chosen[first + lane, i]
                _lay(sites[site] if site >= 0 else target, target, model[LENGTH], near, i, lane)
                if site < 0:
                    near[VALUE, i, lane], near[_SIGMA, i, lane] = 0.0, 1.0
            _lay(target, target, model[LENGTH], near, count, lane)
        _fill(near, count, ground, model, table, matrix, scratch)
        put(scratch, 0, 0, solve(matrix, count))
        for lane in range(lanes):
            for i in range(most):
                out[first + lane, i] = matrix[count, i, lane] if i < count else 0.0
            out[first + lane, most] = scratch[0, 0, lane]
