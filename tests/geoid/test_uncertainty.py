import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.special import exp1

import geoidcore
from geoid.plane import CELL, CELLS, DENSITY, GRAVITY, ONES, PLATE, ZEROS, X, Y
from geoidcore.geoid.floor import Surfaces
from geoidcore.geoid.uncertainty import (
    Caps,
    ErrorBudget,
    cell_roughness,
    data_variance,
    error_budget,
    gap_variance,
    geoid_sigmas,
    subcell_variance,
    truncation_variance,
)
from geoidcore.gravity.gridding import Errors
from geoidcore.lattice.window import Window
from geoidcore.stokes.kernels import make_kernel
from geoidcore.stokes.spectra import Spectra
from geoidcore.terrain.means import CellHeights

CAPS = Caps(CELLS, CELLS.whole, Window(300, 301, 300, 301), make_kernel("meissl", 2, np.radians(1)))
BUDGET = ErrorBudget(commission=1e-4, truncation=4e-4, without_data=0.05, terrain=0.04, signal=400.0, max_degree=360)


def test_the_budget_against_the_omission_error_of_the_tscherning_rapp_model():
    # Above degree 360 that model leaves 22.7 cm of geoid and 25.2 mGal. The budget stops at degree 3000.
    spectra = Spectra(np.zeros(361))
    whole_sphere, no_cap = (
        error_budget(make_kernel("stokes", 2, cap).transfer(3000), spectra) for cap in (np.pi, 1e-7)
    )
    assert np.sqrt([whole_sphere.without_data, no_cap.truncation]) == pytest.approx([0.227, 0.227], abs=0.004)
    assert (whole_sphere.truncation, no_cap.without_data, no_cap.commission) == pytest.approx((0, 0, 0), abs=1e-7)
    beyond = 425.28 * exp1(-3000 * np.log(0.999617))
    assert np.sqrt(whole_sphere.signal + beyond) == pytest.approx(25.2, abs=0.1)


def test_an_error_of_one_degree_of_the_model():
    errors = np.zeros(361)
    errors[101] = 4.0  # 2 mGal are R/(100γ) · 2 mGal of geoid
    assert np.sqrt(
        error_budget(make_kernel("stokes", 2, 1e-7).transfer(3000), Spectra(errors)).commission
    ) == pytest.approx(0.13, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("width", [0, 2, 8])
def test_the_variance_from_the_data_against_the_weights_of_the_integral(width):
    """White noise of 1 mGal a cell, and the same after a Gaussian filter of so many cells. The levelling is rough."""
    impulse = ZEROS.copy()
    impulse[300, 300] = 1
    weights = geoidcore.stokes_integral(CELLS.grid(impulse), kernel="meissl", cap=1.0).values
    area = CELL**2 * max(4 * np.pi * width**2, 1)
    found = data_variance(CAPS, CELL**2 * ONES, area * ONES, GRAVITY)
    assert np.sqrt(found.item()) == pytest.approx(np.linalg.norm(gaussian_filter(weights, width)), rel=0.2)


@pytest.mark.parametrize(("weight", "share"), [(ONES, 0), (ZEROS, 1), ((1 + np.sign(X)) / 2, 0.5)])
def test_a_gap_takes_its_share_of_the_signal(weight, share):
    found = gap_variance(CAPS, weight, BUDGET, np.array([False, True]))
    assert found.ravel() == pytest.approx([share * 0.05, share * 0.01], abs=5e-4)


def test_roughness_is_what_the_slope_does_not_explain():
    fine = 0.3 * np.arange(200.0)[:, None] + 0.5 * np.arange(200.0)
    ripple = 6 * np.cos(2 * np.pi * np.arange(200) / 20)
    for terrain, expected in ((fine, 0), (fine + ripple[:, None] * ripple / 6, 9)):
        blocks = terrain.reshape(10, 20, 10, 20)
        dem = CellHeights(blocks.mean(axis=(1, 3)), (blocks**2).mean(axis=(1, 3)))
        assert cell_roughness(dem, dem.mean, np.s_[:, :])[0] == pytest.approx(np.full((10, 10), expected), abs=0.05)


def test_terrain_within_a_cell_is_a_plate_in_waves_of_its_length():
    wave = PLATE * 50 / (GRAVITY * 2 * np.pi / 2000)
    assert subcell_variance(50.0**2, DENSITY, 2000.0, GRAVITY) == pytest.approx(wave**2, rel=1e-4)


def test_truncation_goes_with_the_power_at_the_edge_of_the_cap():
    inner = np.hypot(X, Y) < 30e3
    for residual, weight, factor in (
        (20 * ONES, ONES, 1),
        (40 * ONES, ONES, 4),
        (40 * ONES, ZEROS, 1),
        (40.0 * inner, ONES, 0),
    ):
        assert truncation_variance(CAPS, residual, weight, BUDGET).item() == pytest.approx(factor * 4e-4, abs=4e-6)


def test_the_data_sigma_leaves_out_the_model():
    sigmas = geoid_sigmas(
        CAPS,
        BUDGET,
        ONES,
        Errors(ZEROS, ZEROS, ZEROS),
        20 * ONES,
        np.full((1, 1), 1e6),
        False,
        Surfaces(0.0, 0.0),
        DENSITY,
        GRAVITY,
    )
    assert sigmas.from_data.item() == pytest.approx(PLATE * 1000 * CELL / (2 * np.pi * GRAVITY), rel=1e-3)
    assert (sigmas.geoid**2 - sigmas.from_data**2).item() == pytest.approx(5e-4)
