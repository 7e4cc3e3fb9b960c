"""Sums of terrain columns around points on the terrain. For the arguments, see `zones`."""

import numpy as np

from geoidkernels.columns import (
    FAR_SLOPE2,
    condensation_losses,
    far_line_attraction,
    gentle_losses,
    is_steep,
    line_attraction,
    width_factor,
)
from geoidkernels.inner_zone import AUTO, INNER, PRISM, inner_sums
from geoidkernels.jit import F32, Array, formula, helper, kernel
from geoidkernels.lanes import DOUBLES, SINGLES, Lanes, anywhere, inverse_root, load, ramp, root, spread, total, where
from geoidkernels.zones import (
    Box,
    bands,
    block_sharpness,
    blocks_at,
    centred,
    first_index,
    hole_above,
    square_box,
    variances,
    weights,
    within,
    zone,
)

# A level, its box and the hole in it, the point's row and column there, and a block's width and length.
Ring = tuple[int, Box, Box, float, float, float, float]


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
    """As `_ring_sums` on a plane, by series alone. If any block is seen too steeply, the sums are of no use."""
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
        out[p, 0], out[p, 1], out[p, 2] = inner_sums(data, levels, point, hole, radius, sag, method, condense, cells)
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
