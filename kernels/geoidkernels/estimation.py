"""Covariances from tables, collocation from a few neighbours, and cubic splines.

Positions are north and east in metres. A table of covariances is even in u = scale · √distance.
"""

import math

import numpy as np

from geoidkernels.jit import F32, Array, formula, kernel
from geoidkernels.lanes import DOUBLES, SINGLES, Lanes, interpolated, load, magnitude, root, store, where

NEIGHBOURS = 20
# The columns of a site. ROUGH is the amplitude of the second of a pair of tables. EXPOSED is one if it has the
# correlated errors of ground data. WHITE is the variance of its white noise, and ALONG the standard deviation of the
# noise that it shares with the PLACEs near it on a line.
NORTH, EAST, LEVEL, ROUGH, EXPOSED, WHITE, ALONG, PLACE, SITE = range(9)
ALONG_STEPS = 64  # of the table of that noise, from one place to the next


@kernel
def look_up(
    one: Array, shape: Array, other: Array, other_shape: Array, which: Array, tables: Array, scale: float, out: Array
) -> None:
    """out[k, group, i, j] from tables[k, which[the two shapes]], linearly in u."""
    count, last = other.shape[1], tables.shape[2] - 2
    index, share = np.empty(count, np.uint64), np.empty(count)
    for group in range(one.shape[0]):
        north, east = other[group, :, 0].copy(), other[group, :, 1].copy()
        for i in range(one.shape[1]):
            y, x = one[group, i, 0], one[group, i, 1]
            for j in range(count):
                share[j] = scale * math.sqrt(math.sqrt((north[j] - y) ** 2 + (east[j] - x) ** 2))
            for j in range(count):
                step = min(int(share[j]), last)
                index[j] = which[shape[group, i], other_shape[group, j]] * tables.shape[2] + step
                share[j] -= step
            for k in range(tables.shape[0]):
                table, row = tables[k].ravel(), out[k, group, i]
                for j in range(count):
                    row[j] = table[index[j]] + share[j] * (table[index[j] + np.uint64(1)] - table[index[j]])


@formula
def _count(counts: Array, north: float, east: float, scale: float, weight: float) -> None:
    u = scale * math.sqrt(math.sqrt(north * north + east * east))
    counts[int(u)] += weight * (1 - u + int(u))
    counts[int(u) + 1] += weight * (u - int(u))


@kernel
def distances_within(offset: Array, weight: Array, starts: Array, scale: float, pairs: Array, radii: Array) -> None:
    """The weights of each block's pairs of points by their u, and those of its points by the u of their offset."""
    for block in range(starts.size - 1):
        for i in range(starts[block], starts[block + 1]):
            _count(radii[block], offset[i, 0], offset[i, 1], scale, weight[i])
            pairs[block, 0] += weight[i] ** 2
            for j in range(starts[block], i):
                north, east = offset[i, 0] - offset[j, 0], offset[i, 1] - offset[j, 1]
                _count(pairs[block], north, east, scale, 2 * weight[i] * weight[j])


@kernel
def select(sites: Array, targets: Array, candidates: Array, chosen: Array) -> None:
    """Of candidates sorted by distance, the nearest in each quadrant and then the nearest of the rest, or −1."""
    first, counts = np.empty(candidates.shape[1], np.bool_), np.empty(4, np.int64)
    for p in range(targets.shape[0]):
        for quadrant in range(4):
            counts[quadrant] = 0
        spare, found, count = NEIGHBOURS, 0, 0
        while found < candidates.shape[1] and candidates[p, found] < sites.shape[0]:
            site = candidates[p, found]
            quadrant = 2 * (sites[site, 0] > targets[p, 0]) + (sites[site, 1] > targets[p, 1])
            counts[quadrant] += 1
            first[found] = counts[quadrant] <= NEIGHBOURS // 4
            spare -= first[found]
            found += 1
        for k in range(found):
            if first[k] or spare > 0:
                spare -= not first[k]
                chosen[p, count] = candidates[p, k]
                count += 1
        for k in range(count, NEIGHBOURS):
            chosen[p, k] = -1


@formula
def _at(array: Array, row: int, column: int) -> Lanes:
    return load(array, (row * array.shape[1] + column) * DOUBLES)


@formula
def _put(array: Array, row: int, column: int, value: Lanes) -> None:
    store(array, (row * array.shape[1] + column) * DOUBLES, value)


@formula
def _within(place: Lanes, size: int) -> Lanes:
    return where(place < size - 2.0, place, size - 2.0)


@formula
def _place(near: Array, i: int, j: int, size: int, scale: float) -> Lanes:
    """Where two sites have their covariance in the tables, each of which has this size."""
    north, east = _at(near, NORTH, i) - _at(near, NORTH, j), _at(near, EAST, i) - _at(near, EAST, j)
    row = _at(near, LEVEL, i) + _at(near, LEVEL, j) + 1.0 - _at(near, EXPOSED, i) * _at(near, EXPOSED, j)
    return row * size + _within(scale * root(root(north * north + east * east)), size)


@formula
def _covariance(near: Array, i: int, j: int, tables: Array, place: Lanes, along: Array, flown: bool) -> Lanes:
    even, rough = interpolated(tables, place)
    found = even + rough * _at(near, ROUGH, i) * _at(near, ROUGH, j)
    if flown:
        steps = _within(ALONG_STEPS * magnitude(_at(near, PLACE, i) - _at(near, PLACE, j)), len(along))
        found += _at(near, ALONG, i) * _at(near, ALONG, j) * interpolated(along, steps)[0]
    return found


@formula
def _solve(matrix: Array) -> Lanes:
    """Cholesky's method on the lower triangle of the sites and the target, whose row becomes their weights.

    Returns the variance that they leave of the target's own.
    """
    left = _at(matrix, NEIGHBOURS, NEIGHBOURS)
    for j in range(NEIGHBOURS):
        pivot = _at(matrix, j, j)
        for k in range(j):
            pivot -= _at(matrix, j, k) * _at(matrix, j, k)
        inverse = 1.0 / root(pivot)
        _put(matrix, j, j, inverse)
        for i in range(j + 1, NEIGHBOURS + 1):
            value = _at(matrix, i, j)
            for k in range(j):
                value -= _at(matrix, i, k) * _at(matrix, j, k)
            _put(matrix, i, j, value * inverse)
        left -= _at(matrix, NEIGHBOURS, j) * _at(matrix, NEIGHBOURS, j)
    for i in range(NEIGHBOURS - 1, -1, -1):
        weight = _at(matrix, NEIGHBOURS, i) * _at(matrix, i, i)
        _put(matrix, NEIGHBOURS, i, weight)
        for k in range(i):
            _put(matrix, NEIGHBOURS, k, _at(matrix, NEIGHBOURS, k) - weight * _at(matrix, i, k))
    return left


@kernel
def _room(rows: int) -> Array:
    """Rows of lanes for the sites and the target, which start at a line of the cache."""
    size = rows * (NEIGHBOURS + 1) * DOUBLES
    flat = np.zeros(size + DOUBLES)
    start = -np.int64(flat.ctypes.data // 8) % DOUBLES
    return flat[start : start + size].reshape(rows, NEIGHBOURS + 1, DOUBLES)


@kernel
def weigh(
    sites: Array,
    targets: Array,
    chosen: Array,
    tables: Array,
    scale: float,
    along: Array,
    rounding: float,
    weights: Array,
    variance: Array,
) -> None:
    """The weights of each target's chosen sites, and its error variance. Each lane solves one target.

    An absent site has so much noise that it takes no weight.
    """
    near, matrix = _room(SITE), _room(NEIGHBOURS + 1)
    for first in range(0, targets.shape[0], DOUBLES):
        count, flown = min(DOUBLES, targets.shape[0] - first), False
        for lane in range(count):
            for i in range(NEIGHBOURS + 1):
                site = chosen[first + lane, i] if i < NEIGHBOURS else 0
                row = sites[max(site, 0)] if i < NEIGHBOURS else targets[first + lane]
                for column in range(SITE):
                    near[column, i, lane] = row[column]
                if site < 0:
                    near[WHITE, i, lane] = 1e20
                flown |= near[ALONG, i, lane] > 0
        for i in range(NEIGHBOURS + 1):  # in a loop of their own, the roots hold up no load
            for j in range(i + 1):
                _put(matrix, i, j, _place(near, i, j, tables.shape[1], scale))
        for i in range(NEIGHBOURS + 1):
            for j in range(i + 1):
                _put(matrix, i, j, _covariance(near, i, j, tables, _at(matrix, i, j), along, flown))
            _put(matrix, i, i, _at(matrix, i, i) * (1 + rounding) + _at(near, WHITE, i))
        _put(matrix, NEIGHBOURS, NEIGHBOURS, _solve(matrix))
        for lane in range(count):
            for i in range(NEIGHBOURS):
                weights[first + lane, i] = matrix[NEIGHBOURS, i, lane]
            variance[first + lane] = matrix[NEIGHBOURS, NEIGHBOURS, lane]


@formula
def _b_splines(t: float) -> tuple[float, float, float, float]:
    """The weights of four nodes, at the share t of the way from the second to the third."""
    return (1 - t) ** 3 / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - (1 - t) ** 2 * (1 + t) / 2, t**3 / 6


@kernel
def add_splines(coefficients: Array, place: Array, factor: Array, out: Array) -> None:
    """Add a factor times the cubic B-splines at fractional rows and columns. Beyond the edge the last nodes go on."""
    rows, columns, count = coefficients.shape
    flat, whole = coefficients.ravel(), count - count % SINGLES
    for p in range(place.shape[0]):
        row, column = math.floor(place[p, 0]), math.floor(place[p, 1])
        of_rows, of_columns = _b_splines(place[p, 0] - row), _b_splines(place[p, 1] - column)
        for i in range(4 * (factor[p] != 0)):
            for j in range(4):
                node = count * (min(max(row + i - 1, 0), rows - 1) * columns + min(max(column + j - 1, 0), columns - 1))
                weight = F32(factor[p] * of_rows[i] * of_columns[j])
                for k in range(0, whole, SINGLES):
                    store(out, p * count + k, load(out, p * count + k) + weight * load(flat, node + k))
                for k in range(whole, count):
                    out[p, k] += weight * flat[node + k]
