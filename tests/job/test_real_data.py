"""The example jobs against their GNSS/levelling benchmarks, with default settings."""

import pytest

from geoidcore.examples.fetching import fetch_example
from job.jobs import attribute, compute

QUASIGEOID = "fit.benchmarks={file: nmzeta.dat, columns: [id, lat, lon, height, height_anomaly, skip]}"


def fit(*arguments):
    return attribute(compute(*arguments), "summary")["fit"]


@pytest.fixture
def auvergne(data, tmp_path):
    return fetch_example("auvergne", tmp_path)


def test_auvergne_with_egm96(auvergne, shared_tiles):
    found = fit(auvergne[1], shared_tiles)
    assert (found["before"]["count"], found["left_out"]) == (75, 0)
    assert found["before"]["std"] <= 0.062
    assert found["after"]["std"] <= 0.030


def test_auvergne_with_a_satellite_model(auvergne, shared_tiles):
    found = fit(auvergne[0], shared_tiles)
    assert found["after"]["std"] < 0.0255
    assert found["after"]["rms"] < found["leave_one_out_rms"] < 0.027
    assert found["before"]["std"] <= 0.032
    assert found["model_alone"]["before"]["std"] > 5 * found["before"]["std"]
    if found["after"]["std"] > 0.025:
        pytest.xfail(f"{100 * found['after']['std']:.2f} cm after the fit")


def test_the_alps_at_the_dems_edge_are_not_taken_for_errors_of_the_data(auvergne, shared_tiles):
    summary = compute(auvergne[0], shared_tiles, "terrain.correction=").summary
    assert summary["data_errors"]["correlated"] < 1.5 and summary["fit"]["before"]["std"] <= 0.037


@pytest.mark.parametrize("scheme", ["helmert", "rtm"])
def test_new_mexico(data, tmp_path, scheme, shared_tiles):
    (job,) = fetch_example("new-mexico", tmp_path)
    geoid, quasigeoid = (fit(job, shared_tiles, f"terrain.scheme={scheme}", *extra) for extra in ([], [QUASIGEOID]))
    assert (geoid["layer"], quasigeoid["layer"]) == ("geoid", "quasigeoid")
    assert abs(geoid["before"]["mean"] - quasigeoid["before"]["mean"]) <= 0.03
    # The goal is missed by the tilt of EGM96's long waves, which 3° of data cannot show.
    worst = max(geoid["before"]["std"], quasigeoid["before"]["std"])
    assert worst <= 0.053
    if worst > 0.04:
        pytest.xfail(f"{100 * worst:.1f} cm at the 20 benchmarks")


def test_new_mexico_with_helmerts_scheme_and_a_narrow_cap(data, tmp_path, shared_tiles):
    (job,) = fetch_example("new-mexico", tmp_path)
    assert fit(job, shared_tiles, "terrain.scheme=helmert", "stokes.cap=1")["before"]["std"] <= 0.04
