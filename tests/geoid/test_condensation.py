import numpy as np
import pytest

from geoid.plane import DENSITY, G
from geoidcore.geoid.condensation import condensation_potential, condense, secondary_indirect_effect, smoothed
from geoidcore.terrain.means import CellHeights
from geoidcore.terrain.relief import plateau_potentials


def disc(distance, radius=1e9):
    """The potential on the axis of a thin disc of unit density, less that at its centre."""
    return 2 * np.pi * G * (np.hypot(radius, distance) - radius - np.abs(distance))


def test_the_potentials_against_a_stack_of_discs():
    levels = np.arange(0.5, 2000)

    def terrain_less_layer(height, layer_seen_from):
        return DENSITY * (disc(height - levels).sum() - levels.size * disc(layer_seen_from))

    assert condensation_potential(2000.0**2, DENSITY) == pytest.approx(terrain_less_layer(2500, 2500), rel=1e-4)
    expected = terrain_less_layer(0, 0), terrain_less_layer(2000, 0)
    assert plateau_potentials(np.array(2000.0), DENSITY) == pytest.approx(expected, rel=1e-4)


def test_the_secondary_indirect_effect_is_the_free_air_gradient_times_the_primary():
    assert secondary_indirect_effect(np.array(9.81)) == pytest.approx(-0.3086, abs=1e-3)


def test_smoothing_keeps_the_mass_and_spreads_it_over_two_cells():
    spike, offsets = np.zeros((21, 31)), np.arange(31) - 15
    spike[10, 15] = 1
    spread = smoothed(spike)
    assert (spread.sum(), spread.sum(axis=0) @ offsets**2, spread.sum(axis=1) @ offsets[5:-5] ** 2) == pytest.approx(
        (1, 4, 4)
    )


def test_a_cell_counts_with_its_mean_square():
    cells = CellHeights(np.array([[1000, np.nan]]), np.array([[1.25e6, np.nan]]))
    height, density, per_square = np.array([[1000, 2000.0]]), np.full((1, 2), DENSITY), np.pi * G * DENSITY
    whole = condense(cells, height, density)
    assert whole.on_dem.tolist() == [[True, False]]
    assert whole.potential[0] / per_square == pytest.approx([1.25e6, 4e6])
