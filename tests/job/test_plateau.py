"""Masses +m, −2m and +m at 3, 8 and 13 km below sea level, under a flat plateau at whose top they give 20 mGal."""

import numpy as np
import pytest

import geoidcore
from geoidcore.lattice.lattice import Lattice
from job.jobs import compute

CELLS = Lattice(44.0, 4.1, 1 / 60, 1 / 60, 121, 169)
SQUARE = (111_132 * (CELLS.lat[:, None] - 45)) ** 2 + (78_847 * (CELLS.lon - 5.5)) ** 2
MASSES = (1, 3e3), (-2, 8e3), (1, 13e3)


def potential(height, square=0.0):
    return sum(mass / np.sqrt(square + (depth + height) ** 2) for mass, depth in MASSES)


def anomaly(height, square=0.0):
    pull = sum(mass * (depth + height) / (square + (depth + height) ** 2) ** 1.5 for mass, depth in MASSES)
    return pull - 2 * potential(height, square) / 6.371e6


@pytest.mark.slow
@pytest.mark.parametrize(("height", "scheme"), [(3000, "helmert"), (3000, "rtm"), (4500, "helmert"), (4500, "rtm")])
def test_the_continuation_through_a_plateau(tmp_path, monkeypatch, height, scheme):
    monkeypatch.chdir(tmp_path)
    geoidcore.write_grid(CELLS.grid(np.full(CELLS.shape, float(height))), "dem.nc")
    model = geoidcore.synthesize_grid(
        geoidcore.load_model("EGM96"), CELLS.lat, CELLS.lon, "gravity_anomaly", height=height + 50.0
    )
    job = {"region": {"south": 44.8, "north": 45.2, "west": 5.3, "east": 5.7}, "spacing": "1m", "gravity": "g.nc"}

    def grids(added):
        geoidcore.write_grid(CELLS.grid(model["gravity_anomaly"].values + added), "g.nc")
        return compute(job | {"terrain": {"dem": "dem.nc", "scheme": scheme, "radius_km": 30}}).grids

    size, plain = 20e-5 / anomaly(height), grids(0)
    found = (grids(1e5 * size * anomaly(height, SQUARE)) - plain).isel(lat=12, lon=12)
    assert found["quasigeoid"].item() == pytest.approx(size * potential(height) / 9.8, rel=0.06)
    if height == 3000:
        assert found["geoid"].item() == pytest.approx(size * potential(0) / 9.8, rel=0.15)
        noise = grids(np.random.default_rng(1).standard_normal(CELLS.shape)) - plain
        assert noise["quasigeoid"].std() < 0.003 and noise["geoid"].std() < 0.008
