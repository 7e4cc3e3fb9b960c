"""The survey against its definition, with pyharm for EGM96 and boule for the normal field."""

import boule
import numpy as np
import pyharm
import pytest

import geoidcore
from geoidcore import GeoidError
from geoidcore.examples.frames import cartesian
from geoidcore.examples.simulation import simulate
from geoidcore.examples.world import air_potential

W0 = 62636853.4
GRS80 = boule.GRS80


def smooth_potential(survey, points):
    """The model's part of W, with the rotation, at Earth-centred points."""
    model = survey.world.model
    order, degree = np.triu_indices(361)
    coefficients = pyharm.shc.Shc.from_arrays(
        360, model.c[degree, order], model.s[degree, order], np.float64(model.gm), np.float64(model.radius)
    )
    x, y, z = points.T
    radius, axis = np.linalg.norm(points, axis=1), np.hypot(x, y)
    places = pyharm.crd.PointSctr.from_arrays(np.arctan2(z, axis), np.arctan2(y, x), radius)
    rotation = (GRS80.angular_velocity * axis) ** 2 / 2
    return pyharm.shs.point(places, coefficients, 360) + rotation


def added_potential(survey, points):
    return survey.world.masses.field(points)[0]


def potential(survey, points):
    return smooth_potential(survey, points) + added_potential(survey, points)


def on_geoid(survey, lat, lon):
    height = np.zeros(len(lat))
    for _ in range(4):
        height = height + (potential(survey, cartesian(lat, lon, height)) - W0) / 9.805
    return height


def gravity(survey, lat, lon, height):
    """|∇W| by differences, taken above the point and carried down to it, so that none reaches into the rock."""

    def slope(part, centre, metres):
        steps = [part(survey, centre + step) - part(survey, centre - step) for step in metres * np.eye(3)]
        return np.array(steps) / (2e-5 * metres)

    def above(rise):
        # The smooth part is large: over 4 m its rounding errors would come to 0.01 mGal.
        centre = cartesian(lat, lon, height + rise)
        return np.linalg.norm(slope(smooth_potential, centre, 80) + slope(added_potential, centre, 4), axis=0)

    return 2 * above(5.0) - above(10.0)


def normal_gravity(lat):
    sin2 = np.sin(np.radians(lat)) ** 2
    return 978032.67715 * (1 + 0.001931851353 * sin2) / np.sqrt(1 - 0.00669438002290 * sin2)


def nodes(grid, step):
    lat, lon = np.meshgrid(grid.lat, grid.lon, indexing="ij")
    return lat.ravel()[::step], lon.ravel()[::step], grid.values.ravel()[::step]


def without_air(survey, layer):
    """The truth as it would be if the air lay inside the Earth, as it does in `potential`."""
    height = survey.dem.sel(lat=survey.truth.lat, lon=survey.truth.lon, method="nearest").values
    return survey.truth[layer] + air_potential(height)[layer == "geoid"] / 9.8


def test_the_air_is_worth_six_millimetres_at_sea_level():
    # 4πG times the mass of a column of air and the 7.3 km at which it has its centre.
    assert air_potential(0.0) == pytest.approx([4 * np.pi * 6.6743e-11 * 101325 / 9.78 * 7330] * 2, rel=0.01)


def test_the_geoid_is_the_level_surface(survey):
    lat, lon, geoid = nodes(without_air(survey, "geoid"), 97)
    assert np.abs(potential(survey, cartesian(lat, lon, geoid)) - W0).max() / 9.8 < 2e-5


def test_the_quasigeoid_is_the_surface_minus_its_normal_height(survey):
    lat, lon, geoid = nodes(without_air(survey, "geoid"), 97)
    surface = geoid + geoidcore.sample_grid(survey.dem, lat, lon)
    number = W0 - potential(survey, cartesian(lat, lon, surface))
    # Heiskanen and Moritz, equation 4-44
    x, f = number / (normal_gravity(lat) * 1e-5), GRS80.flattening
    ratio = x / GRS80.semimajor_axis
    normal_height = x * (1 + (1 + f + 0.00344978600308 - 2 * f * np.sin(np.radians(lat)) ** 2) * ratio + ratio**2)
    assert nodes(without_air(survey, "quasigeoid"), 97)[2] == pytest.approx(surface - normal_height, abs=1e-4)
    assert np.abs(survey.truth.geoid - survey.truth.quasigeoid).max() > 0.1


def test_stations_measure_gravity_on_the_cell_tops(survey):
    stations = survey.exact.stations.sort_values("height").iloc[::-150]
    lat, lon, height, observed = stations[["lat", "lon", "height", "gravity"]].to_numpy().T
    expected = gravity(survey, lat, lon, on_geoid(survey, lat, lon) + height)
    assert observed == pytest.approx(expected - (0.874 - 9.9e-5 * height + 3.56e-9 * height**2), abs=0.02)
    assert height == pytest.approx(geoidcore.sample_grid(survey.dem, lat, lon), abs=1e-5)


def test_the_columns_stand_on_the_geoid(survey):
    masses = survey.world.masses
    assert masses.base[::300] == pytest.approx(on_geoid(survey, masses.lat[::300], masses.lon[::300]), abs=0.05)


def test_the_marine_grid_holds_free_air_anomalies_at_sea(survey):
    lat, lon, anomaly = nodes(survey.exact.marine, 1)
    sea = np.isfinite(anomaly)
    assert np.array_equal(sea, geoidcore.sample_grid(survey.dem, lat, lon) < 0.5)
    lat, lon, anomaly = (values[sea][::1201] for values in (lat, lon, anomaly))
    expected = gravity(survey, lat, lon, on_geoid(survey, lat, lon)) - 0.874 - normal_gravity(lat)
    assert anomaly == pytest.approx(expected, abs=0.003)


def test_benchmarks_carry_the_geoid_and_a_centimetre_of_noise(survey):
    marks = survey.benchmarks
    lat, lon = marks.lat.to_numpy(), marks.lon.to_numpy()
    errors = marks.ellipsoidal_height - marks.orthometric_height - on_geoid(survey, lat, lon)
    errors += air_potential(marks.orthometric_height.to_numpy())[1] / 9.8
    assert len(marks) == 40
    assert 0.007 < np.sqrt(np.mean(errors**2)) < 0.013
    assert (marks.lat.between(43.25, 44.25) & marks.lon.between(6.75, 8.25)).all()
    assert (marks.lat.between(43.70, 44.15) & marks.lon.between(7.25, 7.57)).sum() >= 3


def test_the_model_alone_is_decimetres_off(survey):
    truth = survey.truth
    bruns = geoidcore.synthesize_grid(survey.world.model, truth.lat, truth.lon).height_anomaly - 0.177
    assert truth.model_geoid.values == pytest.approx(bruns.values, abs=0.015)
    assert (truth.geoid - truth.model_geoid).std() > 0.25
    assert survey.region == {"south": 43.25, "north": 44.25, "west": 6.75, "east": 8.25}
    assert truth.geoid.shape == (61, 91)
    assert 2000 <= survey.dem.max() <= 2500


def test_stations_favour_valleys(survey):
    around = survey.dem.rolling(lat=9, lon=9, center=True).mean()
    relief = (survey.dem - around).where(survey.dem > 0)
    at_stations = geoidcore.sample_grid(relief.fillna(0), survey.stations.lat, survey.stations.lon)
    in_valleys = np.sum(at_stations < -50) / (relief < -50).sum()
    on_ridges = np.sum(at_stations > 50) / (relief > 50).sum()
    assert in_valleys > 1.3 * on_ridges


def test_noise_and_blunders_are_as_stated(survey):
    exact, spoiled = survey.exact, survey.observed(0.5, 7, seed=3)
    errors = (spoiled.stations.gravity - exact.stations.gravity).set_axis(exact.stations.id)
    assert np.abs(errors[list(spoiled.blunders)].to_numpy()) == pytest.approx(np.full(7, 20), abs=2)
    assert errors.drop(list(spoiled.blunders)).std() == pytest.approx(0.5, rel=0.08)
    assert float((spoiled.marine - exact.marine).std()) == pytest.approx(0.5, rel=0.03)
    assert spoiled.observed(0).stations.equals(exact.stations)
    assert spoiled.observed(0.3).stations.equals(survey.stations)


@pytest.mark.slow
def test_a_survey_at_high_latitude_across_the_antimeridian():
    survey = simulate(-76, 178, noise=0)
    assert survey.region == {"south": -76, "north": -75, "west": 178, "east": 182.5}
    assert survey.stations.lon.min() < -179 < 179 < survey.stations.lon.max()
    assert survey.marine.lat[0] < -77 and survey.marine.lon[0] < 178 - 1 / np.cos(np.radians(76))
    assert (survey.truth.geoid - survey.truth.model_geoid).std() > 0.25
    lat, lon, geoid = nodes(without_air(survey, "geoid"), 397)
    assert np.abs(potential(survey, cartesian(lat, lon, geoid)) - W0).max() / 9.8 < 2e-5


def test_refusals(survey):
    with pytest.raises(GeoidError, match="82°"):
        simulate(88, 0)
    with pytest.raises(GeoidError, match="noise"):
        survey.observed(-1)
    with pytest.raises(GeoidError, match="blunders"):
        survey.observed(0.3, 10**6)
