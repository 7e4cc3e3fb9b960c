"""The simulated survey with the flaws of real ones. Each result must stay near the truth, and say how near."""

import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore.examples.world import atmosphere
from geoidcore.reference.ellipsoid import GRS80
from job.jobs import attribute, compute, error, rms, warned


def rewrite(job, stations):
    stations.to_csv(job.with_name("stations.csv"), index=False)


def honest(result, survey):
    return rms(error(result, survey)) < 2 * rms(result.grids["geoid_sigma"])


def test_surveys_show_their_biases_and_noise(job, survey, blank_maps):
    stations = survey.observed(bias=2.0).stations
    interleaved = stations.index % 12 == 0  # so few that each would pass for a blunder
    stations.loc[interleaved, "gravity"] += 14 - 2 * (stations["survey"][interleaved] == "north")
    rewrite(job, stations.assign(survey=stations["survey"].mask(interleaved, "<old>")))
    result = compute(job, "output.report=true")
    table = result.tables["surveys"].set_index("survey")
    assert list(result.tables["surveys"]) == ["file", "survey", "count", "bias", "bias_sigma", "noise"]
    assert table["bias"].to_dict() == pytest.approx({"south": 0, "north": 2, "<old>": 14, "": 0}, abs=0.6)
    assert table["noise"][["south", "north"]].tolist() == pytest.approx([0.3, 0.6], rel=0.3)
    assert table["count"]["<old>"] == interleaved.sum()
    assert warned(result, "survey <old>, reads +1") and warned(result, "Potsdam")
    assert rms(error(result, survey)) < 0.005 and honest(result, survey)
    fit, page = attribute(result, "summary")["fit"], job.with_name("geoid.html").read_text("utf-8")
    assert fit["model_alone"]["before"]["std"] > 20 * fit["before"]["std"]
    assert "&lt;old&gt;" in page and "<old>" not in page and "Global model alone" in page


def test_a_grid_has_a_bias_too_unless_the_job_says_none(job, survey):
    found, kept = (compute(job, "fit=", "gravity.1.offset=3", f"gravity.1.bias={bias}") for bias in ("auto", "none"))
    assert found.tables["surveys"]["bias"].tolist() == pytest.approx([0, 3], abs=0.25)
    assert kept.tables["surveys"]["bias"].iloc[1] == 0
    assert rms(error(found, survey)) < 0.005 < rms(error(kept, survey))


@pytest.mark.parametrize("marine", ["auto", "none"])
def test_clean_land_data_beside_a_calm_sea_loses_nothing(job, survey, marine):
    result = compute(job, "fit=", f"gravity.1.bias={marine}")
    believed = compute(job, "fit=", "gravity.0.bias=none", "gravity.1.bias=none")
    assert np.abs(result.tables["surveys"]["bias"]).max() < 0.1
    assert rms(error(result, survey)) < rms(error(believed, survey)) + 0.0005


def test_errors_without_labels_are_taken_off(job, survey):
    def patchwork(lat, lon):
        return 2 * np.sign(lat - 43.6) * np.sign(lon - 7.9)

    stations, marine = survey.stations, survey.marine
    rewrite(job, stations.assign(gravity=stations["gravity"] + patchwork(stations["lat"], stations["lon"])))
    geoidcore.write_grid(
        marine.copy(data=(marine + patchwork(marine["lat"], marine["lon"])).values), job.with_name("marine.nc")
    )
    believed = "gravity.0.bias=none", "gravity.1.bias=none", "stokes={kernel: featherstone, degree: 90, cap: 1}"
    result = compute(job, "fit=")
    assert attribute(result, "summary")["data_errors"]["correlated"] > 1
    assert rms(error(result, survey)) < rms(error(compute(job, "fit=", *believed), survey)) / 3
    assert honest(result, survey)


def test_a_wrong_density_is_found(job, survey):
    result = compute(job, "fit=", "terrain.density=2470")
    share = attribute(result, "summary")["data_errors"]["density_share"]
    assert rms(error(result, survey, "quasigeoid")) < 0.007
    # The geoid keeps the job's density, and its sigma says what that costs.
    assert rms(error(result, survey)) == pytest.approx(rms(result.grids["geoid_sigma"]), rel=0.4)
    # The share takes up geology that follows the relief, and some of the density's effect in wider waves.
    assert 200 / 2470 < share < 0.13
    if share > 200 / 2470 + 0.02:
        pytest.xfail(f"the density's share is {share:.3f}")


def test_a_coarse_dem_is_warned_of_and_raises_sigma(job, survey, cli):
    geoidcore.write_grid(survey.dem.coarsen(lat=8, lon=8, boundary="trim").mean(), job.with_name("coarse.tif"))
    result = compute(job, "fit=", "terrain.dem=coarse.tif")
    assert "the likely cost is" in " ".join(
        cli("check", job, "--set", "terrain.dem=coarse.tif", "--json").json["warnings"]
    )
    assert warned(result, "too coarse for this terrain")
    assert rms(error(result, survey)) < rms(survey.truth["model_geoid"] - survey.truth["geoid"]) / 3
    assert honest(result, survey)
    # A doubted model leaves room for long waves, in which errors of the DEM might cancel the island's geology.
    for found in result, compute(job, "fit=", "terrain.dem=coarse.tif", "model.error_scale=1"):
        assert rms(error(found, survey)) < 0.06 and found.summary["data_errors"]["correlated"] < 1


def test_a_gap_is_bridged_and_shows_in_sigma(job, survey):
    def distance(lat, lon):
        return np.hypot(111 * (lat - 43.75), 80 * (lon - 7.5))

    rewrite(job, survey.stations[distance(survey.stations["lat"], survey.stations["lon"]) > 20])
    result = compute(job, "fit=")
    inside = (distance(result.grids["lat"], result.grids["lon"]) < 20).values
    wrong, sigma = rms(error(result, survey)[inside]), result.grids["geoid_sigma"].values
    assert wrong < 0.02 and rms(sigma[inside]) > 2 * rms(sigma[~inside])
    assert wrong < 2 * rms(sigma[inside])


def test_clusters_leave_the_covariance_as_it_is_and_a_job_may_set_it(job, survey):
    plain, rng = attribute(compute(job, "fit="), "summary")["covariance"], np.random.default_rng(1)
    cluster = survey.stations[::100].loc[lambda table: table.index.repeat(150)]
    moved = {
        name: cluster[name] + size * rng.standard_normal(len(cluster))
        for name, size in (("lat", 6e-4), ("lon", 8e-4), ("gravity", 0.3))
    }
    rewrite(job, pd.concat([survey.stations, cluster.assign(**moved)]))
    assert attribute(compute(job, "fit="), "summary")["covariance"]["length"] == pytest.approx(plain["length"], rel=0.4)
    stated = compute(job, "fit=", "covariance={signal: 3, length_km: 7, nugget: 0.5}")
    assert attribute(stated, "summary")["covariance"] == {"signal": 3, "length": 7000, "nugget": 0.5}


def test_an_offset_that_is_taken_as_it_is_fades_out_at_sea(job, survey):
    alone = "fit=", "gravity=[{file: stations.csv, bias: none}]", "terrain.scheme=rtm", "stokes.cap=1"
    before = compute(job, *alone)
    rewrite(job, survey.stations.assign(gravity=survey.stations["gravity"] + 10))
    change = (compute(job, *alone).grids["anomaly_residual"] - before.grids["anomaly_residual"]).values
    at_sea = (before.grids["elevation"] == 0).values & (before.grids["data_distance"] > 25e3).values
    assert at_sea.sum() > 20 and np.abs(change[at_sea]).max() < 10 / 2
    assert np.median(change[before.grids["elevation"] > 0]) == pytest.approx(10, abs=1)


def test_a_summit_survey_without_a_dem_is_no_worse_than_the_model_near_or_far(job, survey):
    top = survey.stations.loc[survey.stations["height"].idxmax()]
    near = np.hypot(survey.stations["lat"] - top["lat"], 0.72 * (survey.stations["lon"] - top["lon"])).nsmallest(39)
    rewrite(job, survey.stations.loc[near.index])
    result = compute(job, "fit=", "gravity=stations.csv", "terrain=", "model.error_scale=1")
    alone, distance = (survey.truth["model_geoid"] - survey.truth["geoid"]).values, result.grids["data_distance"].values
    assert rms(error(result, survey)[distance < 2e3]) < rms(alone[distance < 2e3])
    assert warned(result, "Expect errors of about") and honest(result, survey)
    assert rms(error(result, survey)) < rms(alone)


def test_a_dozen_scattered_stations_without_a_dem_leave_the_long_waves_to_the_model(job, survey):
    rewrite(job, survey.stations.sample(12, random_state=1))
    result = compute(job, "fit=", "gravity=stations.csv", "terrain=")
    assert rms(error(result, survey)) < rms(survey.truth["model_geoid"] - survey.truth["geoid"])
    assert honest(result, survey)


def test_a_grid_of_point_values(job, survey):
    nodes = survey.dem[::4, ::4]
    lat, lon = (axis.ravel() for axis in np.meshgrid(nodes["lat"], nodes["lon"], indexing="ij"))
    height, land = nodes.values.ravel(), nodes.values.ravel() > 0
    at, world, anomaly = (lat[land], lon[land]), survey.world, survey.marine.values.ravel().copy()
    surface = world.geoid(*at, world.model_geoid(*at)) + height[land]
    anomaly[land] = world.gravity(*at, surface) - atmosphere(height[land]) - GRS80.normal_gravity(at[0], height[land])
    geoidcore.write_grid(survey.marine.copy(data=anomaly.reshape(nodes.shape)), job.with_name("points.nc"))
    points, means = (
        compute(job, "fit=", f"gravity={{file: points.nc, values: {kind}}}") for kind in ("points", "means")
    )
    assert warned(means, "`values: points`") and not attribute(points, "warnings")
    assert rms(error(points, survey)) < min(0.005, rms(error(means, survey)) / 2)


def test_an_offset_is_reported_with_its_possible_causes(job, survey):
    stations = survey.stations
    geoid = geoidcore.synthesize_points(geoidcore.load_model("EGM96"), stations["lat"], stations["lon"], 0.0)
    rewrite(job, stations.assign(gravity=stations["gravity"] + 0.3086 * geoid["height_anomaly"].values))
    (message,) = (text for text in attribute(compute(job, "fit="), "warnings") if " reads +1" in text)
    assert "±" in message and "Possible causes" in message and "DEM" not in message
    assert "`kind: disturbance`" in message and "`offset: potsdam`" in message
    geoidcore.write_grid(survey.dem.coarsen(lat=16, lon=16, boundary="trim").mean(), job.with_name("coarse.tif"))
    rewrite(job, stations.assign(gravity=stations["gravity"] - 7))
    assert warned(compute(job, "fit=", "terrain.dem=coarse.tif"), "the DEM, or the lack of one, which could explain")
