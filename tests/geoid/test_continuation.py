import numpy as np
import pytest

from geoid.plane import CELL, CELLS, EVERYWHERE, HERE, MIDDLE, ONES, X, Y, point_mass
from geoidcore.geoid.continuation import (
    downward_continuation,
    mean_along_plumb_line,
    residual_gradient,
    vertical_gradients,
)
from geoidcore.lattice.window import Window


def test_the_gradient_of_a_point_mass():
    anomaly, gradient = point_mass(10e3)
    assert residual_gradient(anomaly, CELLS, MIDDLE) == pytest.approx(gradient[HERE], abs=0.003 * gradient.max())


def test_the_gradient_stops_at_the_radius_and_the_unknown_cells():
    # Of a paraboloid f = l², the integral within a radius r is −r; of half a disc, half that.
    centre, paraboloid = Window(300, 301, 300, 301), X**2 + Y**2
    whole, level = vertical_gradients([paraboloid, 7 * ONES], EVERYWHERE, CELLS, centre, 50e3)
    assert (whole.item(), level.item()) == (pytest.approx(-50e3, rel=0.002), pytest.approx(0, abs=1e-12))
    (half,) = vertical_gradients([paraboloid], X > -CELL / 2, CELLS, centre, 50e3)
    assert half.item() == pytest.approx(-25e3, rel=0.05)
    for known in (X > CELL, ~EVERYWHERE):
        assert vertical_gradients([paraboloid], known, CELLS, centre, 50e3)[0].item() == 0


@pytest.mark.slow
def test_continuation_is_right_to_first_order():
    (above, gradient), (below, _) = point_mass(10_200), point_mass(10_000)
    assert above + downward_continuation(200.0, gradient) == pytest.approx(below, abs=0.04 * (below - above).max())
    mean = np.mean([point_mass(10_000 + height)[0][HERE] for height in np.arange(5, 200, 10)], axis=0)
    assert mean_along_plumb_line(above, 200.0, gradient)[HERE] == pytest.approx(mean, abs=0.02)
