"""Jobs on an Earth whose field is a global model's, so that the model itself is the truth."""

import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore.examples.world import World, air_potential
from geoidcore.lattice.lattice import Lattice
from geoidcore.reference.constants import DENSITY, G
from job.jobs import compute, rms, warned

EGM96 = geoidcore.load_model("EGM96")
REGION = {"south": 31.5, "north": 32.5, "west": 87.5, "east": 88.5}


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("level", "column"),
    [(4500, "orthometric_height"), (4500, "normal_height"), (4500, "ellipsoidal_height"), (-400, "height")],
)
def test_a_high_plateau_and_a_depression(level, column):
    nodes, world = Lattice(29.5, 85.0, 0.1, 0.1, 51, 61), World(EGM96)
    lat, lon = np.repeat(nodes.lat, nodes.columns), np.tile(nodes.lon, nodes.rows)
    # Within a plate the potential falls short of its harmonic continuation by 2πGρH².
    geoid = world.model_geoid(lat, lon) - 2 * np.pi * G * DENSITY * max(level, 0) ** 2 / 9.795
    surface = geoid + level
    quasigeoid = world.height_anomaly(lat, lon, surface)
    height = {"normal_height": surface - quasigeoid, "ellipsoidal_height": surface}.get(column, level)
    pd.DataFrame({"lat": lat, "lon": lon, column: height, "gravity": world.gravity(lat, lon, surface)}).to_csv("g.csv")
    geoidcore.write_grid(nodes.grid(np.full(nodes.shape, float(level))), "dem.nc")
    job = {"region": REGION, "spacing": 0.1, "gravity": {"file": "g.csv", "atmosphere": False}}
    result = compute(job | {"terrain": {"dem": "dem.nc", "scheme": "rtm"}, "land_below_sea_level": True})
    # The file holds the atmospheric correction already, and the air's potential is still to be restored.
    air_on_top, air_below = (potential / 9.8 for potential in air_potential(max(level, 0)))
    for layer, truth in (("geoid", geoid - air_below), ("quasigeoid", quasigeoid - air_on_top)):
        assert rms(result.grids[layer].values - truth.reshape(nodes.shape)[20:31, 25:36]) < 0.005


def anomalies(step, margin):
    nodes = Lattice(32 - margin, 88 - margin, step, step, *[round(2 * margin / step) + 1] * 2)
    return geoidcore.synthesize_grid(EGM96, nodes.lat, nodes.lon, "gravity_anomaly")["gravity_anomaly"]


@pytest.mark.slow
@pytest.mark.parametrize("cap", ["auto", 1])  # the job's edge cuts the coarse cells elsewhere
def test_a_coarse_grid_does_not_erase_the_detail_of_the_model(cap):
    geoidcore.write_grid(fine := anomalies(0.05, 4), "fine.nc")
    geoidcore.write_grid(fine.coarsen(lat=10, lon=10, boundary="trim").mean(), "coarse.nc")
    job = {"region": REGION, "spacing": 0.05, "stokes": {"cap": cap}}
    exact, coarse = (
        compute(job, "gravity={file: fine.nc, atmosphere: false, bias: none}"),
        compute(job, "gravity={file: coarse.nc, atmosphere: false, bias: none}", "compute.tile=37"),
    )
    assert rms(coarse.grids["geoid"] - exact.grids["geoid"]) < 0.003
    assert warned(coarse, "too coarse for the shortest waves")


@pytest.mark.slow
def test_a_model_of_low_degree_takes_a_wide_cap_or_a_warning():
    geoidcore.write_grid(anomalies(0.2, 8), "wide.nc")
    gravity = {"file": "wide.nc", "atmosphere": False}
    job = {"region": REGION, "spacing": 0.2, "gravity": gravity, "model": {"max_degree": 36}}
    wide, narrow, exact = compute(job), compute(job, "stokes.cap=2"), compute(job, "model.max_degree=360")
    assert rms(wide.grids["geoid"] - exact.grids["geoid"]) < rms(narrow.grids["geoid"] - exact.grids["geoid"])
    assert "cap: 10.0," in wide.grids.attrs["job"]
    assert warned(narrow, "ends at degree 36")
    assert not warned(wide, "ends at degree 36")
