"""The results of Başçiftçi and İnal, and the experiment of Kurt, Arslan and Konak."""

import numpy as np
import pandas as pd
import pytest

import geoidcore
from fitting.simulated import published


@pytest.mark.parametrize(
    ("surface", "column", "m0_cm", "rejected"),
    [("poly1", "linear", 4.86, [217]), ("poly2", "quadratic", 6.11, []), ("poly3", "cubic", 3.13, [])],
)
def test_published_surfaces(surface, column, m0_cm, rejected):
    fitted, control = geoidcore.fit_surface(published("surface_fiducial"), surface), published("surface_control")
    assert round(100 * fitted.m0, 2) == m0_cm
    assert fitted.rejected == rejected
    differences = control.geoid_height - fitted.predict(control)
    expected = published("surface_expected")[f"observed_minus_{column}_cm"] / 100
    np.testing.assert_allclose(differences, expected, rtol=0, atol=1e-4)


def test_published_plane_before_the_outlier_test():
    assert round(100 * geoidcore.fit_surface(published("surface_fiducial"), "poly1", None, False).m0, 2) == 6.36


def test_the_degree_is_raised_until_m0_rises():
    fitted = geoidcore.fit_surface(published("surface_fiducial"), "auto_m0")
    assert (fitted.name, fitted.rejected) == ("poly1", [217])
    assert (100 * fitted.candidates.m0).round(2).tolist() == [4.86, 6.11]


@pytest.mark.slow
def test_double_stage_fit_over_turkey():
    model, random = geoidcore.load_model("EGM96"), np.random.default_rng(1)
    lat, lon = random.uniform(36, 42, 2887), random.uniform(26, 44.5, 2887)
    exact = geoidcore.synthesize_points(model, lat, lon, np.zeros(2887), quantities=("height_anomaly",))
    points = pd.DataFrame(
        {"lat": lat, "lon": lon, "geoid_height": exact.height_anomaly.values + random.normal(0, 0.055, 2887)}
    )
    nodes = np.linspace(36, 42, 37), np.linspace(26, 44.5, 112)
    truth = geoidcore.synthesize_grid(model, *nodes, quantities=("height_anomaly",)).height_anomaly.values

    def rms_cm(surface, residuals):
        """Over all the nodes, and over those at least half a degree from the edge."""
        errors = geoidcore.fit_surface(points, surface, residuals).grid(*nodes).geoid_height.values - truth
        return 100 * np.sqrt([np.mean(errors**2), np.mean(errors[3:-3, 3:-3] ** 2)])

    double_stage = rms_cm("auto", "local_polynomial")
    assert (double_stage < 6.5).all()
    assert (double_stage < rms_cm("poly16", "idw") / 2).all()
    assert rms_cm("poly16", "local_polynomial")[1] < 6.5
    assert (rms_cm("poly3", "collocation") < double_stage).all()
