"""Changes to the data that say nothing new must not move the geoid or its sigma, and small ones only a little."""

import numpy as np
import pandas as pd
import pytest

from job.jobs import compute, largest_difference

SEEDS = range(3)


@pytest.fixture(scope="module")
def stations(survey):
    """Two surveys with blunders of all sizes, so that some lie near the limit."""
    stations, rng = survey.observed(1.0, bias=2.0).stations, np.random.default_rng(0)
    return stations.assign(
        gravity=stations["gravity"] + (rng.random(len(stations)) < 0.05) * rng.normal(0, 8, len(stations))
    )


@pytest.fixture(scope="module")
def run(survey_files):
    def of(*tables):
        job = {
            "gravity": [{"file": table} for table in tables],
            "terrain": str(survey_files / "dem.tif"),
            "output": False,
        }
        return compute(job | {"region": {"south": 43.5, "north": 44, "west": 7.2, "east": 7.8}, "spacing": "1m"})

    return of


@pytest.fixture(scope="module")
def first(run, stations):
    result = run(stations)
    assert len(result.tables["rejected_stations"]) > 10
    return result


def assert_equal(result, first):
    for layer in ("geoid", "geoid_sigma"):
        np.testing.assert_allclose(result[layer], first[layer], rtol=0, atol=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffled(run, stations, first, seed):
    result = run(stations.sample(frac=1, random_state=seed))
    assert_equal(result, first)
    assert set(result.tables["rejected_stations"]["id"]) == set(first.tables["rejected_stations"]["id"])


@pytest.mark.parametrize("seed", SEEDS)
def test_some_rows_twice(run, stations, first, seed):
    assert_equal(run(pd.concat([stations, stations.sample(frac=0.5, random_state=seed)])), first)


@pytest.mark.parametrize("order", [("south", "north"), ("north", "south")])
def test_split_into_files_in_either_order(run, stations, first, order):
    assert_equal(run(*(stations[stations["survey"] == name] for name in order)), first)


@pytest.mark.parametrize("seed", SEEDS)
def test_perturbed_by_a_hundredth_of_a_milligal(run, stations, first, seed):
    noise = np.random.default_rng(seed).normal(0, 0.01, len(stations))
    assert 0 < largest_difference(run(stations.assign(gravity=stations["gravity"] + noise)), first) < 0.0015


@pytest.mark.parametrize("seed", SEEDS)
def test_three_rows_fewer(run, stations, first, seed):
    result = run(stations.drop(stations.sample(3, random_state=seed).index))
    assert (np.abs(result["geoid"] - first["geoid"]) < 0.2 * first["geoid_sigma"]).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_moved_by_a_metre(run, stations, first, seed):
    step = np.random.default_rng(seed).normal(0, 1e-5, len(stations))
    result = run(stations.assign(lat=stations["lat"] + step))
    assert (np.abs(result["geoid"] - first["geoid"]) < 0.1 * first["geoid_sigma"]).all()
