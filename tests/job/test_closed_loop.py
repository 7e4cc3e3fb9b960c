"""Whole jobs on simulated surveys, against their true geoid."""

import numpy as np
import pytest

from geoidcore import GeoidError
from geoidcore.examples.simulation import simulate, write_survey
from job.jobs import attribute, compute, error, rms, warned


@pytest.mark.parametrize("scheme", ["helmert", "rtm"])
def test_geoid_and_quasigeoid_are_within_a_centimetre(job, survey, scheme):
    result = compute(job, f"terrain.scheme={scheme}")
    assert rms(error(result, survey)) < min(0.01, rms(survey.truth["model_geoid"] - survey.truth["geoid"]) / 10)
    assert rms(error(result, survey, "quasigeoid")) < 0.01
    separation = (survey.truth["geoid"] - survey.truth["quasigeoid"]).values
    assert rms(error(result, survey) - error(result, survey, "quasigeoid")) < rms(separation) / 5
    grids = result.grids
    parts = grids.zero_degree + grids.geoid_model + grids.geoid_residual + grids.indirect_effect
    np.testing.assert_allclose(parts, grids.geoid, rtol=0, atol=1e-10)
    assert not attribute(result, "warnings")


@pytest.mark.parametrize("kernel", ["featherstone", "vanicek_kleusberg", "heck_gruninger", "meissl", "least_squares"])
def test_each_modified_kernel_beats_the_model_tenfold(job, survey, kernel):
    assert rms(error(compute(job, f"stokes.kernel={kernel}"), survey)) < 0.038


@pytest.mark.slow
@pytest.mark.parametrize(
    ("south", "west"),
    [(-34, -71), (-0.5, 179.25), (74.5, 20)],
    ids=["southern and western", "equator and antimeridian", "75 north"],
)
def test_anywhere_on_earth(tmp_path, south, west):
    survey = simulate(south, west)
    job = write_survey(survey, tmp_path)
    for scheme in ("helmert", "rtm"):
        result = compute(job, f"terrain.scheme={scheme}")
        assert rms(error(result, survey)) < 0.01
        assert rms(error(result, survey, "quasigeoid")) < 0.01


def test_a_cap_that_reaches_a_pole_is_refused(job):
    with pytest.raises(GeoidError, match="reaches a pole"):
        compute(job, "region={south: 88, north: 89.5, west: 0, east: 20}")


@pytest.mark.parametrize("noise", [1.0, 2.0])
def test_sigma_tells_the_actual_errors(tmp_path, survey, noise, shared_tiles):
    """Long waves of the error have few degrees of freedom in one small region, so several surveys are pooled."""
    scores = []
    for seed in (1, 2, 3):
        result = compute(write_survey(survey.observed(noise, seed=seed), tmp_path), shared_tiles)
        scores.append(error(result, survey) / result.grids["geoid_sigma"].values)
    assert 0.7 < rms(scores) < 1.4


def test_blunders_are_caught_and_good_stations_kept(tmp_path, survey, shared_tiles):
    spoiled = survey.observed(0.3, blunders=20)
    result = compute(write_survey(spoiled, tmp_path), shared_tiles)
    rejected = result.tables["rejected_stations"].set_index("id")
    assert set(rejected.loc[list(spoiled.blunders), "reason"]) == {"blunder"}
    assert np.abs(rejected.loc[list(spoiled.blunders), "misfit"]).median() == pytest.approx(20, abs=1)
    assert len(rejected) - 20 < 0.01 * len(spoiled.stations)
    assert attribute(result, "summary")["counts"]["rejected: blunder"] == len(rejected)
    assert rms(error(result, survey)) < 0.01


def test_without_a_dem_the_job_runs_and_says_what_it_costs(job, survey):
    result = compute(job, "terrain=", "gravity.1.only=")
    assert warned(result, "no DEM")
    assert rms(error(compute(job), survey)) < rms(error(result, survey)) < 0.1
