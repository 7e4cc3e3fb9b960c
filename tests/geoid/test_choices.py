import numpy as np
import pytest

from geoidcore.geoid.choices import (
    TOP,
    ErrorSpectra,
    auto_cap,
    auto_kernel,
    candidates,
    cap_degree,
    ring_coverage,
    widest_cap,
)
from geoidcore.geoid.weighting import assumed_spectra
from geoidcore.lattice.lattice import Lattice
from geoidcore.stokes.kernels import make_kernel, ring_transfers
from geoidcore.stokes.spectra import Spectra

NODES = Lattice(0.0, 10.0, 0.1, 0.1, 11, 11)
OPEN = candidates("auto", "auto", 0, 360)
POOR_MODEL = assumed_spectra(Spectra(np.where(np.arange(361) > 30, 0.1, 0), data_sigma=0.3))


def test_the_last_ring_has_the_whole_kernel_and_the_first_a_small_cap():
    kernel = make_kernel("featherstone", 120, np.radians(2))
    ((first, *_, last),) = ring_transfers([kernel], 10, 2000)
    assert last == pytest.approx(kernel.transfer(2000), abs=2e-3)
    assert first == pytest.approx(type(kernel)(np.radians(0.2), kernel.series).transfer(2000), abs=2e-3)


def test_a_ring_is_covered_as_far_as_it_lies_in_the_data():
    point = Lattice(0.0, 10.0, 0.1, 0.1, 1, 1)
    assert ring_coverage(point, point.whole.grow(30, 30), 2).tolist() == [1] * 10
    # Beyond a straight edge at half its radius lies a third of a circle.
    assert ring_coverage(point, point.whole.grow(30, 30)._replace(col1=10), 2)[-1] == pytest.approx(2 / 3, abs=0.05)


@pytest.mark.parametrize(("margin", "cap"), [(2, 1), (30, 2)])
def test_a_poor_model_takes_as_wide_a_cap_as_the_data_fills(margin, cap):
    assert auto_cap(OPEN, 0, NODES, NODES.whole.grow(margin, margin), 2.0, POOR_MODEL) == cap


def test_a_model_of_low_degree_may_take_a_wider_cap():
    assert [widest_cap(degree) for degree in (360, 36, 4)] == [2, 5, 10]


def test_the_degree_rises_with_the_errors_of_the_data_and_falls_with_those_of_the_model():
    def degree(data, model):
        n = np.arange(TOP + 1.0)
        residual = np.where(n > 360, 100 / np.maximum(n, 1), model * (n / 100) ** 6)
        return auto_kernel(OPEN, 2.0, 0, np.ones(10), ErrorSpectra(data * n / 100, residual)).degree

    assert degree(1e-5, 1e-3) < degree(1e-2, 1e-3)
    assert degree(1e-3, 1e-1) < degree(1e-3, 1e-5)


def test_stated_settings_leave_no_choice():
    assert candidates("wong_gore", 77, 0, 360) == [("wong_gore", 77)]
    assert {choice.degree for choice in candidates("auto", "auto", 25, 50)} == {30, 45, 50}


def test_without_a_choice_the_degree_has_a_half_wave_as_long_as_the_cap_is_wide():
    assert [cap_degree(1.0, NODES, 360), cap_degree(1.5, NODES, 360), cap_degree(1.0, NODES, 36)] == [90, 60, 36]
    assert cap_degree(None, Lattice(0.0, 0.0, 0.1, 0.1, 30, 30), 360) == 60
