"""Least-squares collocation of each target from a few of its neighbours.

sites: rows of geocentric x, y and z in metres, value, and noise variance.
The covariance is Matérn's of order 3/2: C(s) = variance · (1 + s/length) · exp(−s/length).
"""

import math

import numpy as np

from geoidkernels.jit import Array, formula, helper, kernel
from geoidkernels.lanes import DOUBLES, Lanes, load, magnitude, root, spread, store, where

NEIGHBOURS = 20
ESTIMATE, ERROR, PASSED, NOISE, NEAREST, AREA = range(6)  # the columns of what `collocate` returns
DENSITY_RANK = 6
_SIDE = NEIGHBOURS + 1
_FAR = 40.0  # lengths, beyond which the correlation is below rounding
_TAYLOR = tuple(1 / math.factorial(k) for k in range(14, -1, -1))


def pack(position: Array, value: Array, noise_variance: Array) -> Array:
    """The sites as the kernels take them, each in one row so that it is fetched from memory at once."""
    return np.column_stack([position, value, noise_variance])


@kernel
def select(sites: Array, usable: Array, targets: Array, candidates: Array, apart: float, chosen: Array) -> None:
    """Of candidates sorted by distance, the nearest in each quadrant and then the nearest of the rest.

    Sites nearer than `apart` are passed over. Rows of `chosen` stay sorted by distance, and are padded with −1.
    """
    taken, counts = np.empty(candidates.shape[1], np.int8), np.empty(4, np.int64)
    for p in range(targets.shape[0]):
        x, y, z = targets[p, 0], targets[p, 1], targets[p, 2]
        radius = math.sqrt(x * x + y * y + z * z)
        for quadrant in range(4):
            counts[quadrant] = 0
        spare = chosen.shape[1]
        for k in range(candidates.shape[1]):
            site, taken[k] = candidates[p, k], 0
            if site < sites.shape[0] and usable[site]:
                dx, dy, dz = sites[site, 0] - x, sites[site, 1] - y, sites[site, 2] - z
                if dx * dx + dy * dy + dz * dz >= apart * apart:
                    east, north = x * dy - y * dx, (x * x + y * y) * dz - z * (x * dx + y * dy)
                    # The quadrants are turned a little, so that rounding does not place the nodes of a grid.
                    quadrant = 2 * (east * radius > 0.01 * north) + (north > -0.01 * east * radius)
                    counts[quadrant] += 1
                    taken[k] = 2 if counts[quadrant] <= chosen.shape[1] // 4 else 1
                    spare -= taken[k] == 2
        count = 0
        for k in range(candidates.shape[1]):
            if taken[k] == 2 or (taken[k] == 1 and spare > 0):
                spare -= taken[k] == 1
                chosen[p, count] = candidates[p, k]
                count += 1
        for k in range(count, chosen.shape[1]):
            chosen[p, k] = -1


@formula
def correlation(s: Lanes) -> Lanes:
    """(1 + s) exp(−s), the exponential being the 64th power of a Taylor series."""
    x, value = s * (-1 / 64), s * 0.0
    for coefficient in _TAYLOR:
        value = value * x + coefficient
    for _ in range(6):
        value = value * value
    return where(s < _FAR, (1.0 + s) * value, 0.0)


@formula
def at(array: Array, row: int, column: int) -> Lanes:
    return load(array, (row * array.shape[1] + column) * DOUBLES)


@formula
def put(array: Array, row: int, column: int, value: Lanes) -> None:
    store(array, (row * array.shape[1] + column) * DOUBLES, value)


@helper
def _gather(sites: Array, target: Array, chosen: Array, length: float, near: Array, lane: int, out: Array) -> None:
    """Lay a target's neighbours into one lane. An absent one stands far from all, where it takes no weight."""
    size = 0
    for i in range(NEIGHBOURS):
        site = chosen[i]
        if site >= 0:
            for axis in range(3):
                near[axis, i, lane] = (sites[site, axis] - target[axis]) / length
            near[3, i, lane], near[4, i, lane] = sites[site, 3], sites[site, 4]
            size += 1
        else:
            for axis in range(5):
                near[axis, i, lane] = 1e6 * (i + 1) if axis < 3 else 0.0
    out[NEAREST] = out[AREA] = np.inf
    if size:
        k = min(size, DENSITY_RANK) - 1
        out[NEAREST] = length * math.sqrt(near[0, 0, lane] ** 2 + near[1, 0, lane] ** 2 + near[2, 0, lane] ** 2)
        reach = near[0, k, lane] ** 2 + near[1, k, lane] ** 2 + near[2, k, lane] ** 2
        out[AREA] = math.pi * length**2 * reach / (k + 1)


@formula
def separation(near: Array, i: int, j: int) -> Lanes:
    dx, dy, dz = at(near, 0, i) - at(near, 0, j), at(near, 1, i) - at(near, 1, j), at(near, 2, i) - at(near, 2, j)
    return root(dx * dx + dy * dy + dz * dz)


@formula
def _fill(near: Array, variance: float, nugget: float, matrix: Array) -> None:
    """The correlations of the sites, with their noise, and in the last row the target's."""
    for i in range(_SIDE):
        for j in range(i):
            put(matrix, i, j, correlation(separation(near, i, j)))
        put(matrix, i, i, (at(near, 4, i) + nugget) / variance + (1 + 1e-10) if i < NEIGHBOURS else spread(1.0))


@formula
def solve(matrix: Array, count: int) -> Lanes:
    """Cholesky's method on the lower triangle of `count` sites and a target, whose row becomes their weights.

    Returns the variance that they leave of the target's own.
    """
    left = at(matrix, count, count)
    for j in range(count):
        pivot = at(matrix, j, j)
        for k in range(j):
            pivot -= at(matrix, j, k) * at(matrix, j, k)
        inverse = 1.0 / root(pivot)
        put(matrix, j, j, inverse)
        for i in range(j + 1, count + 1):
            value = at(matrix, i, j)
            for k in range(j):
                value -= at(matrix, i, k) * at(matrix, j, k)
            put(matrix, i, j, value * inverse)
        left -= at(matrix, count, j) * at(matrix, count, j)
    for i in range(count - 1, -1, -1):
        weight = at(matrix, count, i) * at(matrix, i, i)
        put(matrix, count, i, weight)
        for k in range(i):
            put(matrix, count, k, at(matrix, count, k) - weight * at(matrix, i, k))
    return where(left > 0.0, left, 0.0)


@kernel
def collocate(
    sites: Array, targets: Array, chosen: Array, variance: float, length: float, nugget: float, out: Array
) -> None:
    """For each target: the estimate, its error variance, the part of that which is noise passed on, the mean noise
    variance of the sites that carry weight, the distance to the nearest site, and the area per site.

    Each lane solves one target, which stands at the origin as the last of its points.
    """
    matrix, near, found = np.empty((_SIDE, _SIDE, DOUBLES)), np.zeros((5, _SIDE, DOUBLES)), np.empty((4, DOUBLES))
    for first in range(0, targets.shape[0], DOUBLES):
        count = min(DOUBLES, targets.shape[0] - first)
        for lane in range(count):
            _gather(sites, targets[first + lane], chosen[first + lane], length, near, lane, out[first + lane])
        _fill(near, variance, nugget, matrix)
        left = solve(matrix, NEIGHBOURS)
        estimate = passed = noise = mass = spread(0.0)
        for i in range(NEIGHBOURS):
            weight, own = at(matrix, NEIGHBOURS, i), at(near, 4, i) + nugget
            estimate, passed = estimate + weight * at(near, 3, i), passed + weight * weight * own
            noise, mass = noise + magnitude(weight) * own, mass + magnitude(weight)
        store(found, ESTIMATE * DOUBLES, estimate)
        store(found, ERROR * DOUBLES, left * variance)
        store(found, PASSED * DOUBLES, passed)
        store(found, NOISE * DOUBLES, noise / (mass + 1e-300))
        for lane in range(count):
            for column in range(4):
                out[first + lane, column] = found[column, lane]


@kernel
def look_up(
    one: Array, other: Array, level: Array, other_level: Array, which: Array, tables: Array, out: Array
) -> None:
    """out[k, i, j] from tables[k, which[sum of the two levels]], linearly in the distance between two positions.

    Positions are rows of x, y and z in steps of the tables.
    """
    count, last = other.shape[0], tables.shape[2] - 2
    index, share = np.empty(count, np.uint64), np.empty(count)
    for i in range(one.shape[0]):
        for j in range(count):
            s = math.sqrt(
                (one[i, 0] - other[j, 0]) ** 2 + (one[i, 1] - other[j, 1]) ** 2 + (one[i, 2] - other[j, 2]) ** 2
            )
            step = min(int(s), last)
            index[j], share[j] = which[level[i] + other_level[j]] * tables.shape[2] + step, s - step
        for k in range(tables.shape[0]):
            table = tables[k].ravel()
            for j in range(count):
                out[k, i, j] = table[index[j]] + share[j] * (table[index[j] + np.uint64(1)] - table[index[j]])
