"""Values that the Earth does not have, and slips that would cost metres."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geoidcore
from geoidcore import GeoidError, GeoidWarning, read_grid, write_grid
from geoidcore.harmonics.egm96_geoid import rough_geoid
from geoidcore.lattice.lattice import Lattice
from job.jobs import GRIDDED, SMALL, attribute, compute, largest_difference, rms, warned, write_gridded

EGM96 = "--gm 3.986004415e14 --radius 6378136.3 --tide-system tide_free"


def test_the_yardstick_is_egm96():
    lat, lon = np.random.default_rng(0).uniform([-90, -180], [90, 180], (500, 2)).T
    true = geoidcore.synthesize_points(geoidcore.load_model("EGM96"), lat, lon, quantities="height_anomaly")
    # NGA's heights hold a zero-degree term, and on high land the step from the height anomaly to the geoid.
    differences = rough_geoid(lat, lon) - (true["height_anomaly"].values - 0.53)
    assert np.median(np.abs(differences)) < 0.03 and rms(differences) < 0.4


def test_no_geoid_is_48_km_high(case, cli, tabled):
    case("impossible")
    outcome = cli("heights", "p.csv", "--geoid", "mm.gtx", "--output", "out.csv")
    assert outcome.status == 2 and "no geoid is that far" in outcome.err and "--geoid-unit" in outcome.err
    with pytest.raises(GeoidError, match="no geoid is that far"):
        geoidcore.convert_heights(geoidcore.read_points("p.csv"), read_grid("mm.gtx"))
    assert tabled("heights p.csv --geoid mm.gtx --geoid-unit mm")[0]["orthometric_height"].tolist() == [252, 252]


@pytest.mark.parametrize(
    ("geoid", "lat", "lon"), [("void999.xyz", [45.5, 46.5], [3.5, 4.5]), ("void9999.gtx", [45.101, 45.05], 10.101)]
)
def test_a_void_code_in_a_geoid_is_not_interpolated(case, tabled, geoid, lat, lon):
    case("impossible")
    pd.DataFrame({"lat": lat, "lon": lon, "h": 500}).to_csv("points.csv", index=False)
    by_command = tabled(f"heights points.csv --geoid {geoid}")[0]
    with pytest.warns(GeoidWarning):
        in_python = geoidcore.convert_heights(geoidcore.read_points("points.csv"), read_grid(geoid))
    for found in (by_command, in_python):
        np.testing.assert_array_equal(found["geoid_height"], [np.nan, 48])


def test_a_model_that_was_saved_with_three_digits(case, tabled):
    case("impossible")
    assert "C̄₂₀" in tabled(f"synth rounded.txt {EGM96} --points p.csv")[1]
    assert "Warning" not in tabled(f"synth full.txt {EGM96} --points p.csv")[1]


@pytest.mark.parametrize(
    ("change", "tide_system", "message"),
    [
        (lambda n, m, c, s: (c * (-1) ** m, s * (-1) ** m), "tide_free", "Condon–Shortley"),
        (lambda n, m, c, s: (c, -s), "tide_free", "other sign of S̄"),
        (lambda n, m, c, s: (c, s), "mean_tide", "that of tide_free"),
    ],
)
def test_a_model_in_another_convention(case, change, tide_system, message):
    case("impossible")
    n, m, c, s = np.loadtxt("full.txt")[:, :4].T
    np.savetxt("other.txt", np.transpose([n, m, *change(n, m, c, s)]), "%d %d %.12e %.12e")
    with pytest.warns(GeoidWarning, match=message):
        geoidcore.load_model("other.txt", gm=3.986004415e14, radius=6378136.3, tide_system=tide_system)


@pytest.mark.parametrize(("name", "slip"), [("nneg.csv", "opposite sign"), ("wpos.csv", "west is negative")])
def test_benchmarks_with_a_wrong_sign(case, cli, name, slip):
    case("impossible")
    warning = cli("fit", name, "--surface", "bias").err
    assert "EGM96" in warning and slip in warning
    with pytest.warns(GeoidWarning, match=slip):
        geoidcore.fit_surface(geoidcore.read_points(name), "bias")


def test_a_void_code_as_a_height(case, tabled):
    case("impossible")
    write_grid(Lattice(43, 7, 1, 1, 2, 2).grid(np.full((2, 2), 47.0)), "n.gtx")
    assert "of B02 is -9999 m, which looks like a code" in tabled("heights p9999.csv --geoid n.gtx")[1]


def test_names_that_differ_only_in_case(case, cli):
    case("impossible")
    assert "'BM1' and 'bm1'" in cli("level", "l2.csv", "--fix", "BM1=100").err


def test_a_void_code_in_a_dem_of_floats(case):
    case("impossible")
    dem = read_grid("float_void.tif")
    assert (int(dem.isnull().sum()), dem.min()) == (2, 500)


@pytest.mark.parametrize("code", [-9999, -32767])
def test_an_undeclared_void_in_a_dem_is_filled_as_a_declared_one(tiny, survey, code):
    dem = survey.dem.copy()
    dem.loc[43.8:43.82, 7.3:7.32] = np.nan
    write_grid(dem, tiny.with_name("declared.nc"))
    write_grid(dem.fillna(code), tiny.with_name("coded.nc"))
    declared, coded = (compute(tiny, f"terrain.dem={name}.nc") for name in ("declared", "coded"))
    assert largest_difference(coded, declared) < 1e-9


def test_observed_gravity_less_a_constant(job):
    stations = pd.read_csv(job.with_name("stations.csv"))
    stations.assign(gravity=stations["gravity"] - 980_000).to_csv(job.with_name("short.csv"), index=False)
    with pytest.raises(GeoidError, match="add `offset: 980000`"):
        compute(job, *SMALL, "gravity=short.csv")
    mended = compute(job, *SMALL, "gravity={file: short.csv, offset: 980000}")
    assert largest_difference(mended, compute(job, *SMALL, "gravity=stations.csv")) < 1e-6


def test_a_dem_in_feet(job, survey, cli):
    write_gridded(job, survey)
    write_grid((survey.dem / 0.3048).drop_attrs(), job.with_name("feet.gtx"))
    right = compute(job, *SMALL, GRIDDED)
    assert not warned(right, "Bouguer gradient")
    assert warned(compute(job, *SMALL, GRIDDED, "terrain.dem=feet.gtx"), "the DEM may be in feet")
    assert "The DEM seems to be in feet" in cli("check", job, "--set", "terrain.dem=feet.gtx").err
    assert largest_difference(compute(job, *SMALL, GRIDDED, "terrain.dem={file: feet.gtx, unit: ft}"), right) < 1e-5


def test_one_of_two_files_on_the_potsdam_datum(job):
    stations = pd.read_csv(job.with_name("stations.csv")).drop(columns="survey", errors="ignore")
    old = stations["lon"] > 7.3
    stations[~old].to_csv(job.with_name("new.csv"), index=False)
    stations[old].assign(gravity=stations["gravity"] + 14).to_csv(job.with_name("old.csv"), index=False)
    files = "gravity=[new.csv, {{file: old.csv, offset: {}}}, {{file: marine.nc, only: sea}}]"
    shifted, right = (compute(job, "fit=", files.format(offset)) for offset in (0, "potsdam"))
    assert any("old.csv" in warning and "Potsdam" in warning for warning in attribute(shifted, "warnings"))
    assert largest_difference(shifted, right) < 0.02


def test_stations_on_both_sides_of_a_cell_edge(case, tabled):
    case("cell-edge")
    first, second = tabled("terrain dem.tif --stations s.csv --radius-km 1.5")[0]["terrain_correction"]
    assert first == pytest.approx(second, abs=1e-3)


def test_a_small_survey_without_a_dem_is_no_worse_than_the_model(case):
    case("small-survey")
    truth, grids = pd.read_csv("truth.csv"), compute("job.yaml").grids
    error = geoidcore.sample_grid(grids["geoid"], truth["lat"], truth["lon"]) - truth["geoid_height"]
    assert rms(error) < min(0.73, 2 * grids["geoid_sigma"].mean())


@pytest.mark.slow
def test_nodes_on_the_edges_of_a_coarse_dems_cells_have_the_corrections_of_those_a_hand_off():
    job = {"region": {"south": 51.5, "north": 52.5, "west": 19.5, "east": 20.5}, "spacing": "1m", "output": False}
    lat, lon = 49 + (0.5 + np.arange(60)) / 10, 16 + (0.5 + np.arange(80)) / 10
    heights = 400 + 300 * np.sin(20 * lat)[:, None] * np.cos(17 * lon)
    on_edges, beside = (
        compute(job | {"terrain": xr.DataArray(heights, {"lat": lat + off, "lon": lon + off})})["terrain_correction"]
        for off in (0, 1.3e-6)
    )
    assert beside.min() > 0
    np.testing.assert_allclose(on_edges, beside, atol=0.005, equal_nan=False)
