import numpy as np
import pytest

from geoid.plane import DENSITY, GRAVITY, PLATE, G
from geoidcore.examples.world import air_potential
from geoidcore.geoid.condensation import condense
from geoidcore.geoid.floor import Profile, RockField
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.restore import (
    condensed_model,
    model_with_rock,
    on_both_surfaces,
    primary_indirect_effect,
    restore,
    surface_of_nodes,
)
from geoidcore.lattice.lattice import Lattice
from geoidcore.reference.ellipsoid import bruns
from geoidcore.terrain.means import CellHeights, MeanColumns
from geoidcore.terrain.places import TerrainAtNodes
from geoidcore.terrain.relief import Potentials, plateau_potentials
from geoidcore.terrain.wide_field import Split

HEIGHT, ANOMALY = 3000.0, 40.0
BOUGUER = ANOMALY - PLATE * HEIGHT
RISE = np.pi * G * DENSITY * HEIGHT**2 / (GRAVITY * 1e-5)  # 0.515 m


def test_the_terms_on_a_plateau():
    plateau = plateau_potentials(np.array(HEIGHT), DENSITY)
    assert bruns(9.78033, GRAVITY) == pytest.approx(1)
    assert primary_indirect_effect(plateau, GRAVITY) == pytest.approx(-0.515, abs=1e-3)


@pytest.mark.parametrize("on_dem", [True, False])
@pytest.mark.parametrize("scheme", ["helmert", "rtm"])
def test_a_plateau_in_a_uniform_field(scheme, on_dem):
    """Above it T/γ = 30 m − Δg·H/γ. Within it the potential falls short of that by 2πGρH² at sea level."""

    cells = Lattice(0.0, 0.0, 0.05, 0.05, 8, 8)

    def grid(value):
        return np.full(cells.shape, float(value))

    on_top, known, gravity = 30 - ANOMALY * HEIGHT / GRAVITY, grid(1 if on_dem else np.nan), grid(GRAVITY)
    free_air = Profile(grid(HEIGHT), grid(ANOMALY), grid(0), grid(0))
    rock = RockField.of(MeanColumns(grid(DENSITY), grid(HEIGHT), grid(0)), cells, cells.whole, Split(360, 100e3))
    model = ModelField(grid(30), grid(30), grid(on_top), None, grid(ANOMALY), grid(0), rock.added_to(free_air), None)
    assert model.bouguer_profile.anomaly == pytest.approx(BOUGUER, abs=0.02)

    nodes = TerrainAtNodes(known * HEIGHT, grid(0), Potentials(*[known * -RISE * GRAVITY * 1e-5] * 2))
    height, potentials = surface_of_nodes(nodes, grid(HEIGHT), grid(DENSITY))
    if scheme == "rtm":
        smooth, bouguer = model_with_rock(model, rock, height, gravity), grid(0)
    else:
        condensed = condense(CellHeights(known * HEIGHT, known * HEIGHT**2), height, grid(DENSITY))
        smooth, bouguer = condensed_model(model, condensed, gravity), grid(BOUGUER)
    observed = on_both_surfaces(grid(0.25), Residual(grid(0), bouguer, grid(0), grid(1)), grid(0), height, gravity)
    found = restore([smooth, observed], potentials, height, gravity)
    air_on_top, air_below = (potential / 9.8 for potential in air_potential(HEIGHT))  # of the standard atmosphere
    assert found.quasigeoid == pytest.approx(on_top + 0.25 - air_on_top, abs=1e-4)
    assert found.geoid == pytest.approx(30 - 2 * RISE + 0.25 - air_below, abs=1e-4)
