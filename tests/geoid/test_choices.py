import numpy as np
import pytest

from geoidcore.geoid.choices import auto_cap, auto_degree, auto_kernel, data_margin
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.window import Window
from geoidcore.stokes.spectra import Spectra

NODES = Lattice(59.0, 10.0, 0.1, 0.1, 11, 11)


def test_the_margin_is_an_arc():
    assert data_margin(NODES, NODES.whole.grow(20, 30)) == pytest.approx(1.5)  # 3° of longitude at 60°
    assert data_margin(NODES, Window(-20, 23, -30, 41)) == pytest.approx(1.2)


@pytest.mark.parametrize(
    ("margin", "degree", "cap"), [(0.2, 360, 1), (1.47, 360, 1.4), (8, 360, 2), (8, 36, 5), (3, 36, 3), (30, 4, 10)]
)
def test_the_cap_follows_the_margin(margin, degree, cap):
    assert auto_cap(margin, degree) == cap


def test_the_degree_has_a_half_wave_as_long_as_the_cap_is_wide():
    assert [auto_degree(1.0, NODES, 360), auto_degree(1.5, NODES, 360), auto_degree(1.0, NODES, 36)] == [90, 60, 36]
    assert auto_degree(None, Lattice(0.0, 0.0, 0.1, 0.1, 30, 30), 360) == 60


def test_the_shift_is_given_up_only_for_stated_errors_that_outweigh_the_omission():
    perfect, poor = Spectra(np.zeros(361)), Spectra(np.where(np.arange(2191) < 90, 10.0, 0))
    assert auto_kernel(90, 1.0, 0, perfect, True) == "featherstone"
    assert auto_kernel(90, 1.0, 0, poor, True) == "vanicek_kleusberg"
    assert auto_kernel(90, 1.0, 0, poor, False) == "featherstone"
