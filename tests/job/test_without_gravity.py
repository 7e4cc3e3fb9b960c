"""The floor alone: a global model and the terrain."""

import numpy as np
import pytest

import geoidcore
from geoidcore import GeoidError
from geoidcore.lattice.lattice import Lattice
from job.jobs import assert_same, attribute, compute, largest_difference, rms, warned

G, GRAVITY = 6.6743e-11, 9.7803
EGM96 = geoidcore.load_model("EGM96")


def model_at(result, height):
    lat, lon = np.meshgrid(result.grids["lat"], result.grids["lon"], indexing="ij")
    above = (height + result.grids["quasigeoid"].values).ravel()
    zeta = geoidcore.synthesize_points(EGM96, lat.ravel(), lon.ravel(), above)["height_anomaly"].values
    return zeta.reshape(lat.shape) + result.grids["zero_degree"].values


@pytest.mark.slow
@pytest.mark.parametrize(("wave", "share"), [(0.2, 1), (2.4, 0)], ids=["short", "long"])
def test_only_the_waves_that_the_model_lacks_are_added(wave, share):
    """Gentle ridges are a layer, whose potential is 2πGρH/k."""
    dem = Lattice(-2.4, 27.6, 1 / 120, 1 / 120, 577, 577)
    ridges = 20 * np.cos(2 * np.pi * (dem.lon - 30) / wave) * np.exp(-share * ((dem.lon - 30) / 1.5) ** 8)
    keys = {"region": {"south": -0.1, "north": 0.1, "west": 29.8, "east": 30.2}, "spacing": "1m", "output": False}
    rough, level = (compute(keys | {"terrain": dem.grid(np.full(dem.shape, 30) + part)}) for part in (ridges, 0))
    layer = G * 2670 * wave * 111_319.5 * np.interp(rough.grids["lon"], dem.lon, ridges) / GRAVITY
    gained = (rough.grids["geoid"] - level.grids["geoid"]).values
    assert np.abs(gained - share * layer).max() < 0.03 * layer.max()


def test_every_layer_with_a_meaning_a_fit_exports_and_a_report(tiny, blank_maps):
    output = "output={deflections: true, report: true, exports: [site.ggf, {file: s.tif, layer: quasigeoid_sigma}]}"
    result = compute(tiny, "gravity=", "model.error_scale=1", output)
    assert set(result.grids) >= {"geoid", "quasigeoid", "hybrid", "geoid_terrain", "deflection_north", "elevation"}
    assert not set(result.grids) & {"anomaly_residual", "anomaly_sigma", "data_distance", "geoid_data_sigma"}
    assert all(np.isfinite(layer).all() for layer in result.grids.values())
    parts = sum(result.grids[name] for name in ("zero_degree", "geoid_model", "geoid_residual", "indirect_effect"))
    assert np.abs(parts - result.grids["geoid"]).max() < 1e-9
    assert (result.grids["geoid_sigma"] >= result.grids["quasigeoid_sigma"]).all()
    assert geoidcore.read_grid(tiny.with_name("site.ggf")).values == pytest.approx(result["hybrid"].values, abs=1e-5)
    page = tiny.with_suffix(".html").read_text("utf-8")
    assert "Geoid without gravity data" in page and "Stokes" not in page.partition("<pre")[0]

    stored = geoidcore.read_result(tiny.with_suffix(".nc"))
    tiny.with_name("again.yaml").write_text(stored.grids.attrs["job"], "utf-8")
    assert largest_difference(compute(tiny.with_name("again.yaml"), "output=false"), result) < 1e-9


def test_the_commands_of_a_job(cli, tiny):
    for command in ("check", "run"):
        done = cli(command, tiny, "--set", "gravity=")
        assert done.status == 0 and "the residual terrain; no gravity data" in done.out
    for command in ("compare", "sweep"):
        done = cli(command, tiny, "--set", "gravity=")
        assert done.status == 2 and "gravity" in done.err


def test_tiles_do_not_show(tiny):
    assert_same(*(compute(tiny, "gravity=", "output.deflections=true", f"compute.tile={side}") for side in (7, 10_000)))


def test_far_from_all_stations_a_job_with_gravity_gives_the_floor(job, survey):
    stations = survey.stations
    stations.query("lat < 43.45 and lon < 7.2").to_csv(job.with_name("corner.csv"), index=False)
    some, none = (compute(job, "fit=", "stokes.cap=0.2", f"gravity={name}") for name in ("corner.csv", ""))
    far = (some.grids["data_distance"] > 105e3).values
    assert far.sum() > 5 and np.abs(some.grids["geoid"] - none.grids["geoid"]).values[far].max() < 0.002
    assert rms(none.grids["geoid_terrain"].values[far]) > 0.02


def test_the_sigma_follows_the_model_and_the_dem(job, survey):
    geoidcore.write_grid(survey.dem.coarsen(lat=10, lon=10, boundary="trim").mean(), job.with_name("coarse.tif"))
    exact, flawed, coarse = (
        compute(job, "fit=", "gravity=", *change).grids["quasigeoid_sigma"].values
        for change in ([], ["model.error_scale=1"], ["terrain.dem=coarse.tif"])
    )
    commission = 6378136.3 * np.sqrt(EGM96.error_variances[2:].sum())
    assert np.sqrt(flawed**2 - exact**2) == pytest.approx(commission, rel=0.01)
    land = survey.dem.interp_like(survey.truth).values > 500
    assert rms(coarse[land]) > rms(exact[land])


def test_with_no_dem_the_model_is_taken_at_the_height_of_the_land():
    """Tibet lies 5,000 m high, where N − ζ is −2.5 m. NGA's grid of EGM96 has that term."""
    keys = {"region": {"south": 33, "north": 35, "west": 85, "east": 88}, "spacing": "15m", "output": False}
    result = compute(keys | {"ellipsoid": "GRS80"})
    assert warned(result, "neither gravity nor a DEM") and "elevation" not in result.grids
    on_top, at_sea_level = (rms(result["quasigeoid"].values - model_at(result, height)) for height in (5000, 0))
    assert on_top < 0.1 * at_sea_level
    published = geoidcore.read_grid("EGM96").interp_like(result["geoid"]).values
    assert np.std(result["geoid"].values - published) < 0.03
    assert float((result["geoid"] - result["quasigeoid"]).mean()) == pytest.approx(-2.7, abs=0.3)


def test_at_sea_it_is_the_models_own():
    result = compute(
        {"region": {"south": -30, "north": -29, "west": -130, "east": -129}, "spacing": "15m", "output": False}
    )
    for layer in ("geoid", "quasigeoid"):
        assert np.abs(result[layer].values - model_at(result, 0)).max() < 0.001
    assert attribute(result, "summary")["counts"] == {}


def test_helmert_needs_gravity(tiny):
    with pytest.raises(GeoidError, match="Remove `scheme`, or add `gravity`"):
        compute(tiny, "gravity=", "terrain.scheme=helmert")
