"""Where the data contradicts an assumption, the user is told how to mend it. Clean data gets no such warning."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore import GeoidWarning, read_grid, read_points, write_grid
from geoidcore.reference.angles import seem_packed
from job.jobs import COARSE, checked, compute, warned

ON_LAND, SEA_AT_GEOID = "seem to stand on land", "seems to hold ellipsoidal heights"


def said(job, *settings):
    return " ".join(checked(job, *settings).warnings)


def test_stations_below_sea_level_on_land(case):
    case("below-sea")
    write_grid(read_grid("dem.tif").clip(min=0), "clipped.tif")
    for dem in ("dem.tif", "clipped.tif", ""):
        found = said("default.yaml", f"terrain={dem}")
        assert "14 stations down to -398 m that seem to stand on land" in found
    remedy = re.search(r"`land_below_sea_level`: true, or (\[.*?\])", found)[1]
    assert ON_LAND not in said("default.yaml", f"land_below_sea_level={remedy}") + said("right.yaml")


def test_a_polder_is_land_and_a_ships_depths_are_not(case):
    case("common")
    stations, dem = pd.read_csv("stations.csv"), read_grid("dem.tif")
    ship = pd.DataFrame({"lat": 43.0, "lon": np.linspace(6.5, 7, 30), "height": -np.linspace(20, 300, 30)})
    pd.concat([stations, ship.assign(gravity=980440.0)]).to_csv("mixed.csv", index=False)
    write_grid(dem.where(dem > 0, -200), "sea_floor.tif")
    for terrain in ("dem.tif", "sea_floor.tif"):
        assert ON_LAND not in said("right.yaml", "gravity=mixed.csv", f"terrain={terrain}")
    write_grid(dem.where((dem == 0) | (dem > 60), -5), "polder.tif")
    stations.assign(height=stations["height"].where(stations["height"] > 40, -5)).to_csv("polder.csv", index=False)
    assert ON_LAND in said("right.yaml", "gravity=polder.csv", "terrain=polder.tif")


def test_a_dem_whose_sea_stands_at_the_geoid(case):
    case("dem-ellipsoidal")
    assert SEA_AT_GEOID in said("untagged.yaml")
    assert SEA_AT_GEOID not in said("untagged.yaml", "terrain.dem={file: untagged.tif, heights: orthometric}")
    dem = read_grid("../common/dem.tif")
    write_grid(35 + dem / 40 + 8 * np.sin(9 * dem.lon) + 0 * dem, "plain.tif")
    assert SEA_AT_GEOID not in said("../common/right.yaml") + said("untagged.yaml", "terrain=plain.tif")


@pytest.mark.slow
def test_an_ellipsoidal_dem_shows_at_the_stations_too(case):
    case("dem-ellipsoidal")
    assert warned(compute("untagged.yaml", *COARSE), "The DEM may need `heights: ellipsoidal`")


def test_of_two_heights_the_one_that_lies_n_above_the_other_is_ellipsoidal(case, tabled):
    case("height-datum")
    table, told = tabled("heights two_heights.csv --geoid EGM96")
    assert table["orthometric_height"][0] == pytest.approx(362.882, abs=6e-4)
    assert "`height` is taken for the ellipsoidal height" in told


@pytest.mark.parametrize(
    ("heights", "words"),
    [
        ({"ellipsoidal_height": 5834.48, "height": 5900.1}, "3.26 times the geoid height, so both seem to be in feet"),
        ({"height": 5834.48, "orthometric_height": 5900.1}, "both seem to be in feet"),
        ({"ellipsoidal_height": 1798.35, "orthometric_height": 1778.35}, "the two seem to be swapped"),
        ({"height": 1500.0, "orthometric_height": 1798.35}, "`height` is not used"),
        ({"ellipsoidal_height": 1778.35, "height": 1798.35}, None),
        ({"height": 1797.5, "orthometric_height": 1798.35}, None),
    ],
)
def test_two_heights_are_held_against_the_geoid(heights, words):
    with warnings.catch_warnings(record=True, action="always") as told:
        geoidcore.convert_heights(pd.DataFrame([{"lat": 35.34, "lon": -106.21, **heights}]), "EGM96")
    assert [words in str(warning.message) for warning in told] == [True] * bool(words)


def test_packed_angles_are_noticed_and_can_be_stated(case):
    case("packed-dms")
    with pytest.warns(GeoidWarning, match="no minute or second would reach 60") as told:
        read_points("packed.csv")
    remedy = re.search(r"'(lat .*)'", str(told[0].message))[1]
    Path("stated.csv").write_text(Path("packed.csv").read_text().replace("itude", "itude (deg)"))
    with warnings.catch_warnings(action="error"):
        pd.testing.assert_frame_equal(read_points("packed.csv", remedy), read_points("decimal.csv"), rtol=0, atol=3e-8)
        assert read_points("stated.csv")["lat"][0] == 43.22375033


def test_decimal_degrees_seldom_pass_for_packed_ones_and_grids_never():
    random, found = np.random.default_rng(1), {"decimal": [], "packed": []}
    for _ in range(3000):
        count, span = random.integers(3, 40), 10 ** random.uniform(-3, 0.7)
        angles = random.uniform(-60, 60, (2, 1)) + span * random.random((2, count))
        found["decimal"].append(seem_packed(list(angles)))
        if count >= 12 and span > 0.1:
            minutes, seconds = np.divmod(3600 * np.abs(angles), 60)
            found["packed"].append(seem_packed(list(minutes // 60 + minutes % 60 / 100 + seconds / 1e4)))
    assert np.mean(found["decimal"]) < 0.002
    assert np.mean(found["packed"]) > 0.99
    for step in (0.25, 0.1, 0.05, 0.02, 0.01, 0.005, 0.0025, 1 / 60, 1 / 120):
        assert not any(seem_packed([first + np.arange(0, 0.5, step)] * 2) for first in (43, 43 + step / 2))


def test_staff_readings_are_not_taken_for_two_runs(case, cli):
    case("level-book")
    Path("sights.csv").write_text(Path("book.csv").read_text().replace("back,forward", "BS,FS"))
    for name in ("book.csv", "sights.csv"):
        outcome = cli("level", name, "--fix", "A=100")
        assert (outcome.status, "seems to hold staff readings" in outcome.err) == (2, True)
