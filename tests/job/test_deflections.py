"""Deflections of the vertical, against the simulated world's own gravity vector and against observed ones."""

import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore import GeoidError, GeoidWarning
from geoidcore.examples.fetching import fetch_example
from job.jobs import compute, largest_difference, rms

WANTED, LAYERS = "output.deflections=true", ("deflection_north", "deflection_east")


@pytest.fixture(scope="module")
def true(survey, once):
    return once(survey.true_deflections)


@pytest.fixture(scope="module")
def result_file(survey_files, tmp_path_factory):
    path = tmp_path_factory.mktemp("deflections") / "result.nc"
    compute(survey_files / "job.yaml", WANTED, f"output.file={path}")
    return path


@pytest.mark.parametrize("scheme", ["helmert", "rtm"])
def test_closed_loop(job, true, scheme):
    """The simulated terrain is a staircase, and the program takes a DEM for a surface. That adds to the error."""
    grids = compute(job, WANTED, f"terrain.scheme={scheme}").grids
    for name in LAYERS:
        errors = grids[name].values.ravel() - true[name]
        assert rms(errors) < 0.05 * true[name].std()
        assert rms(errors[true["height"] == 0]) < 0.06
        assert abs(errors[true["height"] > 1500].mean()) < 0.1  # the plumb line's curvature is 0.3″ there


def test_tiles_do_not_show_and_the_geoid_is_the_same(tiny):
    whole, tiled = compute(tiny, WANTED), compute(tiny, WANTED, "compute={tile: 7, workers: 1}")
    assert max(largest_difference(whole, tiled, name) for name in LAYERS) < 1e-3
    plain = compute(tiny)
    assert largest_difference(whole, plain) < 1e-6
    assert not set(LAYERS) & set(plain.grids)


def test_without_a_dem(job, true):
    """The stations' heights still give most of the field."""
    grids = compute(job, WANTED, "terrain=", "gravity.1=marine.nc").grids
    for name in LAYERS:
        assert rms(grids[name].values.ravel() - true[name]) < 0.4 * true[name].std()


def test_new_mexico(data, tmp_path, cli, shared_tiles):
    (job,) = fetch_example("new-mexico", tmp_path)
    compute(job, WANTED, shared_tiles)
    columns = "--columns=id,lat,lon,height,deflection_north,deflection_east"
    found = cli("validate", tmp_path / "new-mexico.nc", data / "new-mexico/nmdfv", columns, "--json").json["statistics"]
    north, east = (found[name] for name in LAYERS)
    assert north["count"] == east["count"] == 384
    assert north["std"] <= 0.68
    assert east["std"] <= 0.80


def test_validate(result_file, true, tmp_path, cli):
    points = true[::50].assign(deflection_east=lambda table: table["deflection_east"] - 1.8)
    points.loc[0, "lat"], points.loc[50, "deflection_north"] = 10.0, np.nan
    points.rename(columns={"deflection_north": "xi (arcsec)", "deflection_east": "η [″]"}).to_csv(
        tmp_path / "observed.csv", index=False
    )
    done = cli(
        "validate",
        result_file,
        tmp_path / "observed.csv",
        "--json",
        "-o",
        tmp_path / "out.csv",
        "--figure",
        tmp_path / "f.png",
    )
    north, east = (done.json["statistics"][name] for name in LAYERS)
    assert (done.json["left_out"], north["count"], east["count"]) == (1, len(points) - 2, len(points) - 1)
    assert (north["mean"], east["mean"]) == pytest.approx((0, -1.8), abs=0.1)
    assert pd.read_csv(tmp_path / "out.csv")["difference_east"].std() == pytest.approx(east["std"], abs=1e-4)
    assert (tmp_path / "f.png").stat().st_size > 10_000
    assert "deflection_east" in cli("validate", result_file, tmp_path / "observed.csv").out


def test_a_table_with_both_is_benchmarks_unless_the_layer_says_otherwise(result_file, survey, true, tmp_path, cli):
    true.assign(geoid_height=survey.truth["geoid"].values.ravel())[::200].to_csv(tmp_path / "both.csv", index=False)
    assert "The table has deflections too" in cli("validate", result_file, tmp_path / "both.csv").out
    assert "deflections compared" in cli("validate", result_file, tmp_path / "both.csv", "--layer=deflection_north").out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"deflection_east": lambda table: -table["deflection_east"]}, "`deflection_east` has the opposite sign"),
        ({"deflection_east": lambda table: table["deflection_north"]}, "`deflection_east` is `deflection_north`"),
        ({"deflection_north": lambda table: table["deflection_north"] / 3600}, "is in another unit"),
        ({"deflection_north": np.nan}, "Only `deflection_east` is compared"),
    ],
)
def test_slips_are_named(result_file, true, change, message):
    with pytest.warns(GeoidWarning, match=message):
        geoidcore.validate_deflections(geoidcore.read_result(result_file).grids, true[::50].assign(**change))


def test_refusals(result_file, true, job, tmp_path, cli):
    grids = geoidcore.read_result(result_file).grids
    for result, points, message in (
        (grids[["geoid"]], true, "deflections: true"),
        (grids, true.assign(deflection_east=9999.0), "nowhere on Earth"),
        (grids, true.assign(lat=0.0), "No deflection lies in the result"),
        (grids, true[["lat", "lon"]], "need `deflection_north` or `deflection_east`"),
    ):
        with pytest.raises(GeoidError, match=message):
            geoidcore.validate_deflections(result, points)
    true[:9].to_csv(tmp_path / "observed.csv", index=False)
    assert "compared with a result file" in cli("validate", job.with_name("dem.tif"), tmp_path / "observed.csv").err


def test_columns_that_only_look_like_deflections_or_lines_are_kept(tmp_path):
    (tmp_path / "a.csv").write_text(
        "lat,lon,ETA,Line,xi (urad)\n45.1,7.2,10:30,A,4.848137\n45.2,7.3,11:00,B,9.696274\n"
    )
    points = geoidcore.read_points(tmp_path / "a.csv")
    assert (list(points["ETA"]), list(points["Line"])) == (["10:30", "11:00"], ["A", "B"])
    assert list(points["deflection_north"]) == pytest.approx([1, 2])
    assert "xi (urad)" in points
