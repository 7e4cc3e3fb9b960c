"""The nearest points to each of many targets, and the pairs of close points, from a k-d tree.

points: [3, count + DOUBLES], x, y and z in the order of the tree, with padding for the last lanes.
order: the row that each of them had at first.
boxes: [nodes, 6], the least and the greatest x, y and z in each node. The children of node k are 2k + 1 and 2k + 2.
ranges: [nodes, 2], the points of each node.
"""

import math

import numpy as np

from geoidkernels.jit import Array, formula, helper, kernel
from geoidkernels.lanes import DOUBLES, load, spread, store, where

LEAF = 3 * DOUBLES  # points, at most
_SLACK = 1 + 1e-12  # of a squared distance, for rounding


@helper
def _partition(points: Array, order: Array, axis: int, low: int, high: int, middle: int) -> None:
    """Rearrange the points from `low` to `high` so that none before `middle` lies beyond one after it (quickselect)."""
    along = points[axis]
    while high - low > 1:
        a, b, c = along[low], along[(low + high) // 2], along[high - 1]
        pivot, i, j = max(min(a, b), min(max(a, b), c)), low, high - 1
        while i <= j:
            while along[i] < pivot:
                i += 1
            while along[j] > pivot:
                j -= 1
            if i <= j:
                for k in range(3):
                    points[k, i], points[k, j] = points[k, j], points[k, i]
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        if middle <= j:
            high = j + 1
        elif middle >= i:
            low = i
        else:
            return


@kernel
def build(points: Array, order: Array, boxes: Array, ranges: Array) -> None:
    """Halve each node across its longest side. All coordinates must be finite."""
    ranges[0, 0], ranges[0, 1] = 0, order.size
    for node in range(boxes.shape[0]):
        low, high, longest = ranges[node, 0], ranges[node, 1], 0
        for axis in range(3):
            least, most = np.inf, -np.inf
            for k in range(low, high):
                least, most = min(least, points[axis, k]), max(most, points[axis, k])
            boxes[node, axis], boxes[node, 3 + axis] = least, most
            if most - least > boxes[node, 3 + longest] - boxes[node, longest]:
                longest = axis
        child = 2 * node + 1
        if child < boxes.shape[0]:
            middle = (low + high) // 2
            _partition(points, order, longest, low, high, middle)
            ranges[child, 0], ranges[child, 1], ranges[child + 1, 0], ranges[child + 1, 1] = low, middle, middle, high


@formula
def _to_box(boxes: Array, node: int, x: float, y: float, z: float) -> float:
    """The squared distance to a node's box."""
    dx = max(max(boxes[node, 0] - x, x - boxes[node, 3]), 0.0)
    dy = max(max(boxes[node, 1] - y, y - boxes[node, 4]), 0.0)
    dz = max(max(boxes[node, 2] - z, z - boxes[node, 5]), 0.0)
    return dx * dx + dy * dy + dz * dz


@helper
def _sort_nearest(squares: Array, found: Array, size: int, ranks: Array, best_squares: Array, best: Array) -> int:
    """List the nearest candidates in order, and return their number. Counting the nearer ones needs no branches."""
    count = min(size, best.size)
    for first in range(0, size, 2 * DOUBLES):
        some, more = load(squares, first), load(squares, first + DOUBLES)
        of_some = of_more = spread(0.0)
        for k in range(size):
            of_some += where(some > squares[k], 1.0, 0.0)
            of_more += where(more > squares[k], 1.0, 0.0)
        store(ranks, first, of_some)
        store(ranks, first + DOUBLES, of_more)
    for k in range(count):
        best[k] = -1
    for k in range(size):
        rank = int(ranks[k])
        while rank < count and best[rank] >= 0:  # equally far
            rank += 1
        if rank < count:
            best[rank], best_squares[rank] = found[k], squares[k]
    return count


@kernel
def nearest(
    points: Array, order: Array, boxes: Array, ranges: Array, targets: Array, most: float, distance: Array, rows: Array
) -> None:
    """Fill each target's row with the points nearer than `most`, the nearest first; then infinity and `order.size`.

    The last target's neighbours bound the search for the next, so targets that follow each other closely cost least.
    """
    count, stride, leaves = rows.shape[1], points.shape[1], boxes.shape[0] // 2
    crowd = 2 * count + DOUBLES  # candidates, beyond which the farthest are dropped
    squares, ranks, found = np.zeros(crowd + 2 * LEAF), np.empty(crowd + 2 * LEAF), np.empty(crowd + 2 * LEAF, np.int64)
    best_squares, best, stack, listed = np.empty(count), np.empty(count, np.int64), np.empty(64, np.int64), 0
    for p in range(targets.shape[0]):
        x, y, z, limit = targets[p, 0], targets[p, 1], targets[p, 2], most * most
        if listed == count:
            farthest = 0.0
            for i in best:
                farthest = max(farthest, (points[0, i] - x) ** 2 + (points[1, i] - y) ** 2 + (points[2, i] - z) ** 2)
            limit = min(limit, farthest * _SLACK + 1e-300)
        size, stack[0], depth = 0, 0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if not _to_box(boxes, node, x, y, z) < limit:
                continue
            while node < leaves:
                node = 2 * node + 1
                first, second = _to_box(boxes, node, x, y, z), _to_box(boxes, node + 1, x, y, z)
                stack[depth] = node + (second >= first)
                depth += max(first, second) < limit
                node = node + (second < first) if min(first, second) < limit else boxes.shape[0]
            if node == boxes.shape[0]:
                continue
            low, high, start = ranges[node, 0], ranges[node, 1], size
            for k in range(low, high, DOUBLES):
                dx, dy, dz = load(points, k) - x, load(points, stride + k) - y, load(points, 2 * stride + k) - z
                store(squares, start + k - low, dx * dx + dy * dy + dz * dz)
            for k in range(low, high):
                square = squares[start + k - low]
                squares[size], found[size] = square, k
                size += square < limit
            if size > crowd:
                size = _sort_nearest(squares, found, size, ranks, best_squares, best)
                for k in range(size):
                    squares[k], found[k] = best_squares[k], best[k]
                limit = squares[size - 1]
        listed = _sort_nearest(squares, found, size, ranks, best_squares, best)
        for k in range(count):
            distance[p, k] = math.sqrt(best_squares[k]) if k < listed else np.inf
            rows[p, k] = order[best[k]] if k < listed else order.size


@kernel
def close_pairs(
    points: Array, order: Array, boxes: Array, ranges: Array, first: int, last: int, most: float, pairs: Array
) -> int:
    """Pair each point from `first` to `last` with those after it that are at most `most` away, the lower row first.

    Returns the number of pairs, of which as many are listed as there is room for.
    """
    leaves, stack, limit, count = boxes.shape[0] // 2, np.empty(64, np.int64), most * most, 0
    for p in range(first, last):
        x, y, z, stack[0], depth = points[0, p], points[1, p], points[2, p], 0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if ranges[node, 1] <= p + 1 or _to_box(boxes, node, x, y, z) > limit * _SLACK:
                continue
            if node < leaves:
                stack[depth], stack[depth + 1] = 2 * node + 1, 2 * node + 2
                depth += 2
                continue
            for k in range(max(ranges[node, 0], p + 1), ranges[node, 1]):
                if (points[0, k] - x) ** 2 + (points[1, k] - y) ** 2 + (points[2, k] - z) ** 2 <= limit:
                    if count < pairs.shape[0]:
                        pairs[count, 0], pairs[count, 1] = min(order[p], order[k]), max(order[p], order[k])
                    count += 1
    return count
