import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from fitting.simulated import benchmarks, chords, grid, plane
from geoidcore import GeoidError, GeoidWarning, convert_heights, fit_surface, validate_geoid
from geoidcore.numerics.statistics import class_edges


def test_statistics_shares_and_frequencies():
    points = benchmarks(5, 0, geoid=plane)
    points["geoid_height"] += [0.04, 0.08, 0.12, 0.36, np.nan]
    with pytest.warns(GeoidWarning, match="P4"):
        result = validate_geoid(grid(plane), points)
    expected = {"count": 4, "min": 0.04, "max": 0.36, "mean": 0.15, "std": 0.143759, "rms": 0.194936}
    assert result.statistics == pytest.approx(expected, abs=1e-6)
    assert (result.left_out, result.share_within, result.share_within_about_mean) == (1, 0.5, 0.5)
    assert result.frequencies[["lower", "count"]].to_numpy().tolist() == [[0, 2], [0.1, 1], [0.2, 0], [0.3, 1]]


@pytest.mark.parametrize(
    "compare", [validate_geoid, lambda geoid, points: fit_surface(points, "bias", reference=geoid)]
)
def test_benchmarks_far_from_a_wide_geoid_are_explained(compare):
    axis = np.arange(0.0, 60)
    geoid = xr.DataArray(plane(axis[:, None], axis), {"lat": axis, "lon": axis}, ("lat", "lon"))
    points = benchmarks(6, geoid=plane)
    mistakes = {
        "Latitude and longitude seem": points.rename(columns={"lat": "lon", "lon": "lat"}),
        "opposite sign": points.assign(geoid_height=-points.geoid_height),
        "10.0 m from the geoid.*unit and ellipsoid": points.assign(geoid_height=points.geoid_height + 10),
    }
    for cause, mistaken in mistakes.items():
        with pytest.warns(GeoidWarning, match=cause):
            compare(geoid, mistaken)


def test_relative_accuracy_over_all_pairs():
    points = benchmarks(600, 0.03, geoid=plane)
    result = validate_geoid(grid(plane), points)
    first, second = np.triu_indices(600, 1)
    metres = 2 * 6371008.8 * np.arcsin(chords(points, points)[first, second] / (2 * 6371008.8))
    differences = (points.geoid_height - plane(points.lat, points.lon)).to_numpy()
    errors = np.abs(differences[first] - differences[second])
    assert result.baselines.pairs.sum() == len(errors)
    for row in result.baselines.itertuples():
        inside = (metres >= 1000 * row.from_km) & (metres < 1000 * row.to_km)
        assert row.ppm == pytest.approx(1e6 * np.mean(errors[inside] / metres[inside]))
        assert row.rms == pytest.approx(np.sqrt(np.mean(errors[inside] ** 2)))


@given(st.lists(st.floats(-50, 50), min_size=1, max_size=200))
def test_classes_hold_every_difference(values):
    counts = np.histogram(values, class_edges(values))[0]
    assert counts.sum() == len(values)
    assert counts[0] and counts[-1] and len(counts) <= 22


def test_heights_there_and_back():
    points = pd.DataFrame({"lat": [46, 45.31], "lon": [4, 2.77 - 360], "ellipsoidal_height": [500, 20]}, index=[7, 3])
    down = convert_heights(points, grid(plane))
    np.testing.assert_allclose(down.orthometric_height, [438, 20 - plane(45.31, 2.77)])
    up = convert_heights(down[["lat", "lon", "orthometric_height"]], grid(plane))
    pd.testing.assert_series_equal(up.ellipsoidal_height, points.ellipsoidal_height, check_dtype=False)


def test_bicubic_follows_a_cubic():
    points = benchmarks(5).assign(ellipsoidal_height=0.0)
    converted = convert_heights(points, grid(lambda lat, lon: lon**3, 0.5), method="bicubic")
    np.testing.assert_allclose(converted.geoid_height_computed, points.lon**3)
    pd.testing.assert_series_equal(converted.geoid_height, points.geoid_height)


def test_a_quasigeoid_gives_normal_heights():
    points, quasigeoid = pd.DataFrame({"lat": [46], "lon": [4], "height": [500]}), grid(plane).rename("quasigeoid")
    with pytest.warns(GeoidWarning, match="taken for the ellipsoidal"):
        assert convert_heights(points, quasigeoid).normal_height[0] == pytest.approx(438)
    with pytest.warns(GeoidWarning, match="gives the height_anomaly"):
        convert_heights(points, quasigeoid, "orthometric")
    with pytest.raises(GeoidError, match="need ellipsoidal_height"):
        convert_heights(points.drop(columns="height"), quasigeoid)
