"""The relative accuracy of a geoid: its double differences δ over the baselines between benchmarks."""

import numpy as np
import pandas as pd

from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.points.positions import Positions
from geoidcore.system.threads import map_blocks, spans

# Benchmarks within a metre of each other make no baseline.
_LENGTHS_KM = np.array([0.001, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 20_100])
_ALL_PAIRS, _PAIRS_EACH = 5_000_000, 250  # that are taken: in all, or for each benchmark if that is more
_BLOCK = 100_000  # pairs


def baseline_table(positions: Positions, differences: Floats) -> pd.DataFrame:
    """For each class of length s: the number of pairs, the rms of δ, and the mean of |δ|/s.

    The pairs grow as the square of the benchmarks. If they are too many, the short classes, which have few, still take
    all of theirs, and the others are estimated from a sample in which every benchmark counts alike.
    """
    count = len(differences)
    order = np.random.default_rng(0).permutation(count)
    space, differences = positions.space[order], differences[order]
    axes, everyone = np.ascontiguousarray(space.T), np.arange(count)

    def sums(first: Integers, second: Integers) -> Floats:
        km = positions.arc(np.sqrt(sum((axis[first] - axis[second]) ** 2 for axis in axes))).ravel() / 1000
        errors = np.abs(differences[first] - differences[second]).ravel()
        index, ppm = np.searchsorted(_LENGTHS_KM, km, side="right"), 1000 * errors / np.maximum(km, _LENGTHS_KM[0])
        return np.array([np.bincount(index, weights, _LENGTHS_KM.size + 1) for weights in (None, km, errors**2, ppm)])

    def round_the_ring(steps: slice) -> Floats:
        """Each benchmark with those that follow it by so many places. Half a turn meets each pair only once."""
        return sums(everyone, (everyone + 1 + np.arange(steps.start, steps.stop)[:, None]) % count)

    most, half_turn = max(_ALL_PAIRS, _PAIRS_EACH * count), (count - 1) // 2
    steps, opposite = min(half_turn, most // count), everyone[: count // 2 * (count % 2 == 0)]
    totals = sum(map_blocks(round_the_ring, spans(steps, _BLOCK // count + 1)), sums(opposite, opposite + count // 2))
    if steps < half_turn:
        from geoidcore.lattice.neighbours import PointTree

        totals *= count * (count - 1) / 2 / totals[0].sum()
        if short := int(np.searchsorted(np.cumsum(totals[0]), most)):
            pairs = PointTree(space).pairs(1000 * _LENGTHS_KM[short - 1])
            exact = map_blocks(lambda part: sums(*pairs[part].T), spans(len(pairs), _BLOCK))
            totals[:, :short] = sum(exact, np.zeros(totals.shape))[:, :short]
    found, km, squares, ppm = totals[:, 1:-1]
    weight = 1 / np.maximum(found, 1)
    table = pd.DataFrame(
        {
            "from_km": np.floor(_LENGTHS_KM[:-1]),
            "to_km": _LENGTHS_KM[1:],
            "pairs": found.round().astype(int),
            "mean_km": km * weight,
            "rms": np.sqrt(squares * weight),
            "ppm": ppm * weight,
        }
    )
    return table[found > 0].reset_index(drop=True)
