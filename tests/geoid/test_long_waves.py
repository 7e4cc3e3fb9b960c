import numpy as np
import pytest

from geoidcore.geoid.adjustment import adjust, molodensky_term
from geoidcore.gravity.blocks import Blocking
from geoidcore.gravity.observations import Observations
from geoidcore.gravity.ties import Ties
from geoidcore.lattice.lattice import Lattice
from geoidcore.stokes.spectra import Spectra


def test_patches_find_the_errors_of_one_end_of_a_country_and_leave_the_other_alone():
    cells, rng = Lattice(-2.0, 0.0, 0.09, 0.09, 44, 100), np.random.default_rng(1)
    row, column = (index.ravel().astype(float) for index in np.indices(cells.shape))
    # Plane waves of degrees 400 to 700, which the model omits. A cell is 1/4000 of the Earth's circumference.
    degree, azimuth, phase = rng.uniform(400, 700, 200), *rng.uniform(0, 2 * np.pi, (2, 200))
    along = row[:, None] * np.cos(azimuth) + column[:, None] * np.sin(azimuth)
    signal = np.cos(2 * np.pi * degree / 4000 * along + phase).sum(axis=1)
    wrong, zeros = 3 * np.sin(row / 7) * np.clip(1 - column / 30, 0, 1), np.zeros(row.size)
    value = signal + wrong + rng.normal(0, 0.5, row.size)
    observed = Observations(row, column, value, zeros + 0.25, zeros, zeros, zeros, zeros.astype(int))
    found = adjust(observed, cells, Spectra(np.zeros(361)), Ties.none(1), *np.zeros((2, *cells.shape)))
    removed = found.systematic_error(row, column, observed.unknown)
    assert len(found.waves.sizes) > 1
    assert np.std((removed - wrong)[column < 30]) < np.std(wrong[column < 30]) / 3
    assert np.abs(removed[column > 75]).max() < 0.15
    assert np.std(found.remainder(observed).value) == pytest.approx(0.5, abs=0.5)


def test_geology_that_follows_the_relief_gives_molodenskys_term_a_mean_and_a_bias_gives_it_none():
    """With ℓ = a cos kx on the relief b cos kx, the mean of G₁ is abk/2."""
    cells, k = Lattice(0.0, 0.0, 0.009, 0.009, 192, 192), 2 * np.pi / 24e3
    row, column = (index.ravel().astype(float) for index in np.indices(cells.shape))
    wave, survey, zeros = np.cos(k * 1000.75 * column), (column > 90).astype(int), np.zeros(row.size)
    observed = Observations(row, column, 10 * wave + 14 * survey, zeros, zeros, zeros, zeros, survey)
    relief = 400 * wave.reshape(cells.shape)
    term = molodensky_term(observed, np.array([0.0, 14.0]), relief, Blocking(12, 12), cells)
    assert term[3:-3, 3:-3] == pytest.approx(10 * 400 * k / 2, rel=0.1)
