"""Running the simulated survey's job with changes."""

import json
import warnings

import numpy as np
import pandas as pd

import geoidcore

GRIDDED = "gravity=[{file: anomaly.nc, kind: free_air}]"
COARSE = "spacing=3m", "compute.cache=false", "output.file=false"
# A corner of the region at twice the spacing and with a narrow cap, for tests that need no accuracy.
SMALL = (
    "region={south: 43.5, north: 44, west: 7, east: 7.6}",
    "spacing=2m",
    "fit=",
    "stokes.cap=0.4",
    "terrain.radius_km=30",
)


def compute(job, *settings):
    """The result, with its warnings recorded in it and not shown."""
    with warnings.catch_warnings(action="ignore", category=geoidcore.GeoidWarning):
        return geoidcore.compute(job, settings=["output.report=false", *settings])


def checked(job, *settings):
    with warnings.catch_warnings(action="ignore", category=geoidcore.GeoidWarning):
        return geoidcore.check(job, settings)


def attribute(result, name):
    return json.loads(result.grids.attrs[name])


def warned(result, words):
    return any(words in warning for warning in attribute(result, "warnings"))


def computed(result):
    """The stages of which a tile had to be computed."""
    return {label for label, count in attribute(result, "summary")["tiles"]["computed"].items() if count}


def error(result, survey, layer="geoid"):
    return result.grids[layer].values - survey.truth[layer].values


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def largest_difference(one, other, layer="geoid"):
    return float(np.abs(one.grids[layer].values - other.grids[layer].values).max())


def write_gridded(job, survey):
    """Free-air anomalies at 2′ that follow the terrain, as anomaly.nc."""
    dem = survey.dem[::4, ::4]
    field = geoidcore.synthesize_grid(geoidcore.load_model("EGM96"), dem.lat, dem.lon, "gravity_anomaly")
    relief = dem - dem.rolling(lat=15, lon=21, center=True, min_periods=1).mean()
    anomaly = dem.copy(data=field["gravity_anomaly"].values + 0.11 * relief.values).assign_attrs(units="mGal")
    geoidcore.write_grid(anomaly.rename("anomaly"), job.with_name("anomaly.nc"))
    return anomaly


def assert_same(tiled, whole):
    assert sum(attribute(tiled, "summary")["tiles"]["computed"].values()) > 3 * len(attribute(whole, "stage_times"))
    for name, layer in whole.grids.items():
        tolerance = 1e-4 if layer.units == "m" and name not in ("elevation", "data_distance") else 5e-3
        np.testing.assert_allclose(tiled.grids[name], layer, rtol=0, atol=tolerance, err_msg=name)
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(tiled.tables[name], table, check_exact=False, atol=5e-3)
