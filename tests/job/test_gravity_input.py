"""One survey, given in the ways that users have it, makes one geoid."""

import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore import GeoidError
from geoidcore.reference.ellipsoid import GRS80
from job.jobs import GRIDDED, SMALL, attribute, compute, largest_difference, warned, write_gridded

PLATE = 0.111969  # mGal/m


@pytest.fixture
def stations(job):
    return pd.read_csv(job.with_name("stations.csv"))


def with_stations(job, table, entry="", *settings):
    table.to_csv(job.with_name("other.csv"), index=False)
    return compute(job, *SMALL, f"gravity.0={{file: other.csv, sigma: 0.3, {entry}}}", *settings)


@pytest.mark.parametrize("kind", ["free_air", "faye", "simple_bouguer", "bouguer"])
def test_each_kind_of_anomaly(job, survey, stations, kind):
    value = stations.pop("gravity") - GRS80.normal_gravity(stations["lat"], stations["height"])
    if kind in ("faye", "bouguer"):
        value += geoidcore.terrain_correction(survey.dem, 30, stations=stations, curvature=False)
    value -= PLATE * stations["height"] * ("bouguer" in kind)
    result = with_stations(job, stations.assign(value=value), f"kind: {kind}")
    assert largest_difference(result, compute(job, *SMALL)) < 1e-4


def test_a_header_names_the_kind(job, stations):
    value = stations.pop("gravity") - GRS80.normal_gravity(stations["lat"], stations["height"])
    result = with_stations(job, stations.assign(simple_bouguer=value - PLATE * stations["height"]))
    assert "kind: simple_bouguer" in result.grids.attrs["job"]
    assert largest_difference(result, compute(job, *SMALL)) < 1e-4


def test_the_potsdam_datum_and_two_files(job, stations):
    stations[1::2].to_csv(job.with_name("new.csv"), index=False)
    old = stations[::2].assign(gravity=stations["gravity"] + 14)
    result = with_stations(job, old, "offset: potsdam", "gravity.2={file: new.csv, sigma: 0.3}")
    same = with_stations(job, stations[::2], "", "gravity.2={file: new.csv, sigma: 0.3}")
    assert largest_difference(result, same) < 1e-6


def test_a_forgotten_datum_is_warned_of(job):
    assert warned(compute(job, *SMALL, "gravity.0.offset=14", "gravity.1.offset=14"), "offset: potsdam")


def test_heights_of_the_other_kind_are_warned_of(job, stations):
    as_ellipsoidal = with_stations(job, stations.rename(columns={"height": "h"}))
    assert warned(as_ellipsoidal, "may have to be named `height`")
    too_high = with_stations(job, stations.assign(height=stations["height"] + 49))
    assert warned(too_high, "may have to be named `ellipsoidal_height`")


@pytest.mark.parametrize(("plates", "kind", "likely"), [(1, "free_air", "Bouguer"), (0, "bouguer", "free-air")])
def test_anomalies_of_the_other_kind_are_warned_of(job, stations, plates, kind, likely):
    value = stations.pop("gravity") - GRS80.normal_gravity(stations["lat"], stations["height"])
    result = with_stations(job, stations.assign(value=value - plates * PLATE * stations["height"]), f"kind: {kind}")
    assert warned(result, f"as {likely} anomalies do")


def test_stations_far_away_do_not_widen_the_cap(job, stations):
    far = stations[:2].assign(lat=[10.0, 70.0], lon=[-30.0, 50.0])
    small = "region={south: 43.25, north: 43.8, west: 7, east: 7.6}", "stokes.cap=auto"
    result = with_stations(job, pd.concat([stations, far]), "", *small)
    assert attribute(result, "summary")["stokes"] == attribute(compute(job, *SMALL, *small), "summary")["stokes"]
    assert attribute(result, "summary")["counts"]["stations beyond the cap"] == 2


def test_no_usable_station(job, stations):
    with pytest.raises(GeoidError, match="No station near the region"):
        with_stations(job, stations.assign(height=99999), "", "gravity=other.csv")


def test_a_negative_height_is_a_depth_unless_land_is_declared(job, survey, stations):
    sea = survey.marine.to_dataframe().dropna().reset_index()[::3]
    ship = sea[["lat", "lon"]].assign(id="S", height=0.0, gravity=sea["free_air"] + GRS80.normal_gravity(sea["lat"]))
    wide = "stokes.cap=auto"
    level, deep = (pd.concat([stations, ship.assign(height=height)]) for height in (0.0, -40.0))
    on_the_surface, with_depths = (
        with_stations(job, level, "bias: none", wide),
        with_stations(job, deep, "bias: none", wide),
    )
    assert largest_difference(on_the_surface, with_depths) < 1e-9
    assert attribute(with_depths, "summary")["counts"]["stations at sea (height taken as depth)"] > 100
    assert (
        largest_difference(on_the_surface, with_stations(job, deep, "bias: none", wide, "land_below_sea_level=true"))
        > 0.01
    )


def test_every_rejected_station_is_listed_with_its_reason(job, stations):
    rows = stations.index[stations["lat"].between(43.6, 43.9) & stations["lon"].between(7.2, 7.6)][::25][:3]
    stations.loc[rows[0], "height"] += 900
    stations.loc[rows[1], "gravity"] = 0
    result = with_stations(job, pd.concat([stations, stations.loc[rows[2:]].assign(id="=twin")]))
    assert dict(result.tables["rejected_stations"][["id", "reason"]].values) == {
        stations["id"][rows[0]]: "height far from the DEM",
        stations["id"][rows[1]]: "impossible value or height",
        "=twin": "duplicate",
    }
    counts = attribute(result, "summary")["counts"]
    assert counts["stations read"] == counts["stations used"] + counts.get("stations beyond the cap", 0) + 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(gravity=table["gravity"] / 1e5), "m/s²"),
        (lambda table: table.assign(gravity=table["gravity"] * 10), "µm/s²"),
        (lambda table: table.assign(height=table["height"] / 0.3048), "off the DEM"),
        (lambda table: table.drop(columns="height"), "needs each station's height"),
        (lambda table: table.assign(gravity=np.nan), "every row lacks a value"),
        (lambda table: table.assign(sigma=-1), "no standard deviation"),
    ],
)
def test_stations_that_cannot_be_right_are_refused(job, stations, change, message):
    with pytest.raises(GeoidError, match=message):
        with_stations(job, change(stations))


def test_swapped_coordinates_are_refused(job, stations):
    stations.rename(columns={"lat": "lon", "lon": "lat"}).to_csv(job.with_name("other.csv"), index=False)
    with pytest.raises(GeoidError, match="seem to be swapped"):
        compute(job, "gravity=other.csv")
    with pytest.raises(GeoidError, match="latitude and longitude swapped"):
        compute(job, "gravity.0.file=other.csv")


def test_a_void_in_a_grid_is_never_taken_for_zero(job, survey):
    anomaly = write_gridded(job, survey)
    anomaly[48:51, 60:63] = np.nan
    geoidcore.write_grid(anomaly, job.with_name("anomaly.nc"))
    with pytest.raises(GeoidError, match="voids: model"):
        compute(job, *SMALL, GRIDDED)
    result = compute(job, *SMALL, GRIDDED, "gravity.0.voids=model")
    assert warned(result, "the global model and the residual terrain stand in")
    assert np.isfinite(result.grids["geoid"]).all()
    assert int(np.isnan(result.grids["data_distance"]).sum()) >= 4


def test_grids_for_sea_and_land_leave_no_strip_between_them(job, survey):
    anomaly = write_gridded(job, survey)
    geoidcore.write_grid(anomaly.coarsen(lat=2, lon=2, boundary="trim").mean(), job.with_name("sea.nc"))
    both = "gravity=[{file: sea.nc, only: sea}, {file: anomaly.nc, only: land}]"
    assert np.isfinite(compute(job, both, "spacing=2m", "fit=").grids["data_distance"]).all()


def test_a_grid_as_text_in_any_order_is_the_same_grid(job, survey):
    table = write_gridded(job, survey).to_dataframe("value").reset_index().sample(frac=1, random_state=1)
    table.to_csv(job.with_name("anomaly.xyz"), sep=" ", index=False, header=False)
    as_text = compute(job, *SMALL, "gravity={file: anomaly.xyz, columns: [lat, lon, value]}")
    assert largest_difference(as_text, compute(job, *SMALL, GRIDDED)) < 1e-6


def test_disturbances_at_ellipsoidal_heights(job, stations):
    model = geoidcore.load_model("EGM96")
    geoid = geoidcore.synthesize_points(model, stations["lat"], stations["lon"], quantities="height_anomaly")
    stations["h"] = stations.pop("height") + geoid["height_anomaly"].values
    observed = with_stations(job, stations)
    stations["disturbance"] = stations.pop("gravity") - GRS80.normal_gravity(stations["lat"], stations["h"])
    assert largest_difference(with_stations(job, stations), observed) < 1e-4
