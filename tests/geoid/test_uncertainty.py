import numpy as np
import pytest

from geoid.plane import DENSITY, GRAVITY, PLATE
from geoidcore.geoid.error_draws import with_floor
from geoidcore.geoid.uncertainty import cell_roughness, plate_variance
from geoidcore.lattice.lattice import Lattice
from geoidcore.stokes.spectra import Spectra
from geoidcore.terrain.means import CellHeights

NODES = Lattice(44.0, 4.0, 0.05, 0.07, 60, 60)


def floor_sigma(spectra, unmodelled):
    return np.sqrt(with_floor(None, spectra, NODES, np.full(NODES.shape, unmodelled)).variance)


def test_the_omission_error_of_the_tscherning_rapp_model():
    """Rapp (1997) gives 23 cm above degree 360. The terrain's filter begins a little sooner."""
    assert floor_sigma(Spectra(np.zeros(361)), 1.0) == pytest.approx(0.235, abs=0.01)


def test_an_error_of_one_degree_of_the_model():
    errors = np.zeros(2191)
    plain, errors[101] = floor_sigma(Spectra(errors.copy()), 0.0), 4.0
    assert np.sqrt(floor_sigma(Spectra(errors), 0.0) ** 2 - plain**2) == pytest.approx(
        6371e3 / 979_800 * 2 / 100, rel=0.02
    )


def test_roughness_is_what_the_slope_does_not_explain():
    fine = 0.3 * np.arange(200.0)[:, None] + 0.5 * np.arange(200.0)
    ripple = 6 * np.cos(2 * np.pi * np.arange(200) / 20)
    for terrain, expected in ((fine, 0), (fine + ripple[:, None] * ripple / 6, 9)):
        blocks = terrain.reshape(10, 20, 10, 20)
        dem = CellHeights(blocks.mean(axis=(1, 3)), (blocks**2).mean(axis=(1, 3)))
        assert cell_roughness(dem, dem.mean, np.s_[:, :])[0] == pytest.approx(np.full((10, 10), expected), abs=0.05)


def test_terrain_within_a_cell_is_a_plate_in_waves_of_its_length():
    wave = PLATE * 50 / (GRAVITY * 2 * np.pi / 2000)
    assert plate_variance(50.0**2, DENSITY, 2000.0, GRAVITY) == pytest.approx(wave**2, rel=1e-4)
