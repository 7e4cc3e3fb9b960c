"""Baselines between very many benchmarks, against all their pairs."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from geoidcore.heights import baselines
from geoidcore.points.positions import Positions


def table_and_pairs(count):
    random = np.random.default_rng(count)
    east, north = np.sort(random.uniform(0, 3e5, (2, count)) ** [[1], [0.9]], axis=1)
    north = random.permutation(north)
    differences = 2e-7 * east + random.normal(0, 0.02, count)
    table = baselines.baseline_table(Positions(east, north, None, None), differences)
    return table, pdist(np.column_stack([east, north])) / 1000, pdist(differences[:, None])


@pytest.mark.parametrize("count", [1, 2, 3, 8, 9])
def test_each_pair_counts_once(count):
    table, _, errors = table_and_pairs(count)
    assert table.pairs.sum() == errors.size
    assert table.pairs @ table.rms**2 == pytest.approx((errors**2).sum())


def test_of_too_many_pairs_the_short_ones_are_all_taken_and_the_long_ones_sampled(monkeypatch):
    monkeypatch.setattr(baselines, "_ALL_PAIRS", 0)
    table, km, errors = table_and_pairs(2500)
    exact = []
    for row in table.itertuples():
        inside = (km >= max(row.from_km, 0.001)) & (km < row.to_km)
        expected = inside.sum(), np.sqrt(np.mean(errors[inside] ** 2)), np.mean(1000 * errors[inside] / km[inside])
        assert (row.pairs, row.rms, row.ppm) == pytest.approx(expected, rel=0.01)
        exact.append((row.pairs, row.rms, row.ppm) == pytest.approx(expected, rel=1e-9))
    assert exact == (table.to_km <= 20).tolist()
