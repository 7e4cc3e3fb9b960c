"""The search for neighbours, against the distances to all points."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geoidcore.lattice.neighbours import PointTree
from geoidcore.lattice.sphere import on_sphere

RANDOM = np.random.default_rng(4)
CLOUDS = {
    "even": on_sphere(*RANDOM.uniform(40, 42, (2, 1500))),
    "on a road": on_sphere(np.linspace(40, 42, 900), 41 + RANDOM.normal(0, 1e-4, 900)),
    "on a lattice": np.argwhere(np.ones((20, 20, 1))) * 1e3,
    "in three places": np.repeat(on_sphere(np.array([40.0, 41, 42]), np.full(3, 41.0)), 300, axis=0),
    "fewer than wanted": on_sphere(*RANDOM.uniform(40, 42, (2, 3))),
    "none": np.empty((0, 3)),
}


@pytest.mark.parametrize("name", CLOUDS)
@pytest.mark.parametrize(("count", "most"), [(1, np.inf), (40, np.inf), (7, 9e3)])
def test_the_nearest_are_found_in_order(name, count, most):
    points = CLOUDS[name]
    along_a_row = on_sphere(np.full(60, 41.0), np.linspace(39, 43, 60))
    targets = np.vstack([along_a_row, on_sphere(*RANDOM.uniform(39, 43, (2, 60))), points[:60]])
    apart = np.hstack([cdist(targets, points), np.full((len(targets), count), np.inf)])
    apart[apart >= most] = np.inf
    distance, rows = PointTree(points).query(targets, count, most)
    np.testing.assert_allclose(distance, np.sort(apart)[:, :count], rtol=1e-12)
    np.testing.assert_allclose(distance, np.take_along_axis(apart, rows, 1), rtol=1e-12)
    assert all(len(set(row[row < len(points)])) == (row < len(points)).sum() for row in rows)


def test_a_target_has_the_same_neighbours_whichever_came_before_it():
    tree, targets = PointTree(CLOUDS["on a lattice"]), CLOUDS["on a lattice"][RANDOM.permutation(400)]
    alone = [tree.query(target[None], 10).rows[0] for target in targets]
    np.testing.assert_array_equal(tree.query(targets, 10).rows, alone)


def test_all_points_within_a_radius():
    points = CLOUDS["in three places"]
    assert sorted(PointTree(points).within(points[400], 5.0)) == list(range(300, 600))


@pytest.mark.parametrize("name", CLOUDS)
@pytest.mark.parametrize("most", [0.0, 1e3, 30e3])
def test_close_pairs_are_each_found_once(name, most):
    points = CLOUDS[name]
    expected = np.argwhere(np.triu(cdist(points, points) <= most, 1))
    assert sorted(PointTree(points).pairs(most).tolist()) == expected.tolist()


def test_points_in_a_plane():
    points, targets = RANDOM.uniform(0, 1e4, (2, 200, 2))
    np.testing.assert_array_equal(PointTree(points).query(targets, 5).rows, cdist(targets, points).argsort()[:, :5])
