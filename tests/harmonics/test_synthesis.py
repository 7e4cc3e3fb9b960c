import numpy as np
import pandas as pd
import pytest

from geoidcore import GeoidError, load_model, synthesize_grid, synthesize_points
from geoidcore.harmonics.series import Series
from geoidcore.system.threads import thread_budget
from harmonics.fields import by_pyharm, kaula_model

LIMITS = {
    "potential": 1e-4,
    "height_anomaly": 1e-5,
    "gravity_anomaly": 1e-3,
    "gravity_disturbance": 1e-3,
    "deflection_north_arcsec": 1e-4,
    "deflection_east_arcsec": 1e-4,
}
EGM96 = load_model("EGM96")


def assert_agree(ours, theirs):
    for name, limit in LIMITS.items():
        assert np.abs(ours[name].values - theirs[name])[np.isfinite(theirs[name])].max() < limit, name


def test_icgems_nine_points(data):
    icgem = pd.read_csv(data / "reference/icgem_test_data.csv")
    names = ("height_anomaly", "gravity_anomaly", "gravity_disturbance", "gravitational_potential")
    ours = synthesize_points(EGM96, icgem.latitude, icgem.longitude, 0, names, min_degree=0)
    assert ours.height_anomaly.values == pytest.approx(icgem.height_anomaly_ell, abs=1e-5)
    assert ours.gravity_anomaly.values == pytest.approx(icgem.gravity_anomaly_sa, abs=1e-3)
    assert ours.gravity_disturbance.values == pytest.approx(icgem.gravity_disturbance_sa, abs=1e-3)
    assert ours.gravitational_potential.values == pytest.approx(icgem.potential_ell, abs=1e-4)


@pytest.mark.parametrize("min_degree", [0, 2])
def test_icgems_global_potential_with_both_poles(data, min_degree):
    lon, lat, potential = np.loadtxt(data / "reference/EGM96_potential.gdf", skiprows=35).T.reshape(3, 19, 37)
    ours = synthesize_grid(EGM96, lat[:, 0], lon[0], "gravitational_potential", "WGS84", min_degree)
    assert ours.gravitational_potential.values == pytest.approx(potential, abs=1e-4)


def test_degree_2190_on_a_grid_from_pole_to_pole():
    lat = np.array([-90, -89.99, -85, -68.4, -30, 0, 0.01, 45, 56, 62, 68.4, 75, 80, 88, 89.9, 90])
    lon = np.array([-170.0, -50, 70])
    model = kaula_model()
    assert_agree(synthesize_grid(model, lat, lon, LIMITS), by_pyharm(model, lat, lon, 0.0, grid=True))


def test_deflections_at_the_poles_are_the_mean_of_those_on_either_side():
    lat, lon, model = np.array([-90.0, 90.0]), np.array([-150.0, 30.0]), kaula_model()
    ours, beside = synthesize_grid(model, lat, lon, LIMITS), by_pyharm(model, lat * (1 - 1e-7), lon, 0.0, grid=True)
    for name in ("deflection_north_arcsec", "deflection_east_arcsec"):
        assert ours[name].values == pytest.approx((beside[name] - beside[name][:, ::-1]) / 2, abs=LIMITS[name])


def test_degree_2190_at_points_with_heights():
    random = np.random.default_rng(1)
    lat = np.concatenate([[90, -90, 89.999], random.uniform(55, 90, 6), random.uniform(-90, 55, 7)])
    lon, height = random.uniform(-180, 360, 16), np.append(random.uniform(0, 8000, 15), 250e3)
    model = kaula_model()
    assert_agree(synthesize_points(model, lat, lon, height, LIMITS), by_pyharm(model, lat, lon, height))


@pytest.mark.parametrize("south", [44.0, 89.0])
def test_a_fine_grid_is_interpolated_without_loss(south):
    lat, lon, model = south + np.arange(121) / 120, 179 + np.arange(241) / 120, kaula_model()
    ours = synthesize_grid(model, lat, lon, LIMITS, height=1200).isel(lat=slice(0, None, 40), lon=slice(0, None, 30))
    assert_agree(ours, by_pyharm(model, lat[::40], lon[::30], 1200.0, grid=True))


@pytest.mark.parametrize(
    ("top", "south", "north", "width"), [(2190, 68.0, 68.3, 1.0), (360, 88.0, 90.0, 360.0), (360, -3.0, 3.0, 5.0)]
)
def test_dense_points_share_their_recursions_without_loss(top, south, north, width, monkeypatch):
    random, model, shared = np.random.default_rng(2), kaula_model().truncated(top), []
    original = Series._shared
    monkeypatch.setattr(Series, "_shared", lambda self, *band: shared.append(band[0].size) or original(self, *band))
    lat, lon = random.uniform(south, north, 2000), (179.5 + random.uniform(0, width, 2000)) % 360 - 360
    height = random.uniform(0, 3000, 2000)
    ours = synthesize_points(model, lat, lon, height, LIMITS)
    assert sum(shared) == 2000
    assert_agree(ours.isel(point=slice(8)), by_pyharm(model, lat[:8], lon[:8], height[:8]))


def test_bands_of_degrees_add_up():
    lat, lon = [10.0, 50.0], [20.0, 200.0]
    low, high = synthesize_grid(EGM96.truncated(99), lat, lon), synthesize_grid(EGM96, lat, lon, min_degree=100)
    assert abs(low + high - synthesize_grid(EGM96, lat, lon)).to_array().max() < 1e-10


def test_threads_change_nothing():
    lat, lon = np.linspace(-80, 80, 70), np.linspace(0, 350, 300)
    with thread_budget(1):
        alone = synthesize_grid(EGM96, lat, lon)
    with thread_budget(3):
        assert abs(synthesize_grid(EGM96, lat, lon) - alone).to_array().max() < 1e-11


def test_the_result_describes_itself():
    field = synthesize_points(EGM96, 45, [3, 4], quantities="deflection-north", ellipsoid="wgs84")
    assert field.attrs == {"model": "EGM96", "max_degree": 360, "ellipsoid": "WGS84", "tide_system": "tide_free"}
    assert field.deflection_north.attrs == {
        "units": "arcsec",
        "title": "EGM96",
        "ellipsoid": "WGS84",
        "tide_system": "tide_free",
    }
    assert synthesize_points(EGM96, [], [], []).height_anomaly.size == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lat": 91}, "`lat` holds 91"),
        ({"lon": np.nan}, "`lon` holds nan"),
        ({"lat": "north"}, "must hold numbers"),
        ({"lat": [1, 2], "lon": [1, 2, 3]}, "equally long"),
        ({"quantities": ["height_anomally"]}, "Did you mean 'height_anomaly'"),
        ({"quantities": []}, "at least one"),
        ({"min_degree": 361}, "ends at degree 360"),
        ({"min_degree": 3, "quantities": "gravitational_potential"}, "every degree"),
        ({"model": "EGM96"}, "load_model"),
    ],
)
def test_bad_points(options, message):
    with pytest.raises(GeoidError, match=message):
        synthesize_points(**{"model": EGM96, "lat": 45, "lon": 3} | options)


def test_a_mesh_is_no_grid():
    with pytest.raises(GeoidError, match="synthesize_points"):
        synthesize_grid(EGM96, *np.meshgrid([1, 2], [3, 4]))
