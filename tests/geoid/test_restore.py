import numpy as np
import pytest

from geoid.plane import DENSITY, GRAVITY, PLATE, G
from geoidcore.examples.world import air_potential
from geoidcore.geoid.condensation import condense
from geoidcore.geoid.global_model import ModelField
from geoidcore.geoid.remove import Residual
from geoidcore.geoid.restore import (
    base_to_cogeoid,
    cogeoid_to_quasigeoid,
    model_cogeoid,
    primary_indirect_effect,
    restore,
)
from geoidcore.geoid.topography import Base
from geoidcore.reference.ellipsoid import bruns
from geoidcore.terrain.means import CellHeights
from geoidcore.terrain.places import TerrainAtNodes
from geoidcore.terrain.relief import Potentials, plateau_potentials

HEIGHT, ANOMALY = 3000.0, 40.0
BOUGUER = ANOMALY - PLATE * HEIGHT
RISE = np.pi * G * DENSITY * HEIGHT**2 / (GRAVITY * 1e-5)  # 0.515 m


def test_the_terms_on_a_plateau():
    plateau = plateau_potentials(np.array(HEIGHT), DENSITY)
    assert bruns(9.78033, GRAVITY) == pytest.approx(1)
    assert primary_indirect_effect(plateau, GRAVITY) == pytest.approx(-0.515, abs=1e-3)
    assert model_cogeoid(30.0, -plateau.at_surface, GRAVITY) == pytest.approx(30 - RISE)
    separation = primary_indirect_effect(plateau, GRAVITY) - cogeoid_to_quasigeoid(plateau, BOUGUER, HEIGHT, GRAVITY)
    assert separation == pytest.approx(BOUGUER * HEIGHT / GRAVITY)
    assert base_to_cogeoid(Base(np.array(HEIGHT), DENSITY), BOUGUER, GRAVITY) == pytest.approx(RISE + separation)


@pytest.mark.parametrize("on_dem", [True, False])
@pytest.mark.parametrize("scheme", ["helmert", "rtm"])
def test_a_plateau_in_a_uniform_field(scheme, on_dem):
    """Above it T/γ = 30 m − Δg·H/γ. Within it the potential falls short of that by 2πGρH² at sea level."""

    def grid(value):
        return np.full((1, 1), float(value))

    on_top, rtm, known = 30 - ANOMALY * HEIGHT / GRAVITY, scheme == "rtm", grid(1 if on_dem else np.nan)
    base = Base(grid(HEIGHT), DENSITY) if rtm else None
    found = restore(
        integral=grid(0.25),
        zero_degree=grid(-0.5),
        model=ModelField(
            grid(30),
            grid(on_top if rtm else 30),
            grid(ANOMALY),
            grid(ANOMALY),
            grid(0),
            grid(BOUGUER),
            grid(0),
            grid(0),
        ),
        series=lambda height: 0 * height,
        residual=Residual(
            grid(0), grid(BOUGUER), grid(0), grid(1), grid(0) if rtm else None, None, grid(BOUGUER) if rtm else None
        ),
        cells=condense(CellHeights(known * HEIGHT, known * HEIGHT**2), grid(HEIGHT), grid(DENSITY), base),
        nodes=TerrainAtNodes(known * HEIGHT, grid(0), Potentials(*[known * -RISE * GRAVITY * 1e-5] * 2)),
        density=grid(DENSITY),
        base=base,
        normal_gravity=grid(GRAVITY),
    )
    air_on_top, air_below = (potential / 9.8 for potential in air_potential(HEIGHT))  # of the standard atmosphere
    assert found.quasigeoid.item() == pytest.approx(on_top - 0.25 - air_on_top, abs=1e-4)
    assert found.geoid.item() == pytest.approx(30 - 2 * RISE - 0.25 - air_below, abs=1e-4)
    assert (found.residual_geoid + found.indirect_effect).item() == pytest.approx(found.geoid.item() - 29.5, abs=1e-9)
