import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import eval_legendre

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.stokes.convolution import METHODS, convolve
from geoidcore.stokes.stencils import gradient_stencil

CAP = np.radians(1.0)
WINDOW = Window(54, 57, 124, 127)


def around(lat, dlon=0.02):
    return Lattice(lat - 1.1, 0.0, 0.02, dlon, 111, 251)


def harmonic(nodes, n):
    """A Legendre polynomial about an axis 9° from the grid's middle: a harmonic of one degree."""
    lat, lon = np.radians(nodes.lat)[:, None], np.radians(nodes.lon - nodes.centre_lon)
    axis = lat.mean() - 0.12
    cosine = np.sin(lat) * np.sin(axis) + np.cos(lat) * np.cos(axis) * np.cos(lon - 0.1 / np.cos(axis))
    return eval_legendre(n, cosine)


def over_cap(function, cap=CAP, points=None):
    return 2 * np.pi * quad(lambda psi: function(psi) * np.sin(psi), 0, cap, limit=300, points=points)[0]


def assert_scales(found, field, factor, share):
    assert np.abs(found - factor * field[54:57, 124:127]).max() < share * np.abs(field[45:65, 110:140]).max()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("lat", "dlon"), [(0, 0.02), (45, 0.02), (62, 0.02), (10, 0.04)])
@pytest.mark.parametrize("n", [400, 2000])
def test_the_gradient_of_a_harmonic(method, lat, dlon, n):
    """Over the whole sphere the factor would be n; the cap leaves out about 1/cap of it."""
    nodes = around(lat, dlon)
    field = harmonic(nodes, n)
    ones, summed = convolve(np.stack([np.ones(nodes.shape), field]), nodes, WINDOW, gradient_stencil(CAP), method)
    factor = over_cap(lambda psi: (1 - eval_legendre(n, np.cos(psi))) / (2 * np.pi * (2 * np.sin(psi / 2)) ** 3))
    assert factor == pytest.approx(n - 1 / CAP, rel=0.02)
    assert_scales(field[54:57, 124:127] * ones - summed, field, factor, 0.01 * n)
