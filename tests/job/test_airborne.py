"""Airborne gravity over the simulated island, filtered and flawed as real lines are."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore import GeoidError
from geoidcore.examples.flights import FILTER_KM, fly
from geoidcore.examples.world import atmosphere
from geoidcore.job.plan.plan import make_plan
from geoidcore.job.spec.jobfile import load_job
from geoidcore.reference.ellipsoid import GRS80
from job.jobs import SMALL, attribute, compute, computed, error, largest_difference, rms, warned

LINES = f"{{file: lines.csv, airborne: true, filter_km: {FILTER_KM}}}"
ALONE, WITH_LAND = f"gravity=[{LINES}]", f"gravity=[stations.csv, {LINES}]"
CORNER = (*SMALL, "stokes.cap=0.3")


@pytest.fixture(scope="module")
def flights(survey, once):
    return once(fly, survey)


@pytest.fixture(scope="module")
def folder(survey_files, flights, tmp_path_factory):
    folder = shutil.copytree(survey_files, tmp_path_factory.mktemp("flown") / "survey")
    flights.points.to_csv(folder / "lines.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def alone(folder):
    return compute(folder / "job.yaml", ALONE, "fit=")


@pytest.fixture(scope="module")
def with_land(folder):
    return compute(folder / "job.yaml", WITH_LAND, "fit=")


@pytest.fixture(scope="module")
def few(flights):
    """Every fifth point of the lines near the corner, for tests that need no accuracy."""
    points = flights.points[::5]
    return points[points["lat"].between(43.2, 44.3) & points["lon"].between(6.6, 8)].reset_index(drop=True)


def with_lines(job, points, *settings, entry="", others=""):
    points.to_csv(job.with_name("own.csv"), index=False)
    return compute(job, *CORNER, f"gravity=[{others}{{file: own.csv, airborne: true, {entry}}}]", *settings)


@pytest.fixture(scope="module")
def plain(folder, few):
    return with_lines(folder / "job.yaml", few)


@pytest.mark.parametrize(("name", "most"), [("alone", 0.025), ("with_land", 0.007)])
def test_the_geoid_and_its_sigma(request, survey, name, most):
    """The stations alone leave 4 cm, since they end at the coast."""
    result = request.getfixturevalue(name)
    assert rms(error(result, survey)) < most
    assert 0.5 < rms(error(result, survey)) / rms(result.grids["geoid_sigma"]) < 2


@pytest.mark.parametrize("name", ["alone", "with_land"])
def test_biases_noise_and_filter_are_found(request, flights, name):
    result = request.getfixturevalue(name)
    lines, summary = result.tables["lines"], attribute(result, "summary")
    assert list(lines["line"]) == list(flights.biases.index)
    assert flights.biases.std() > 1.2
    assert rms(lines["bias"].values - flights.biases.values) < min(0.5, 1.5 * rms(lines["bias_sigma"]))
    assert lines["noise"].median() == pytest.approx(1.5, rel=0.2)
    assert not lines["fault"].any()
    assert summary["lines"]["filters"][0]["width_km"] == pytest.approx(2.355 * FILTER_KM / 6 * 3**0.5, rel=0.1)
    counts = {label: count for label, count in summary["counts"].items() if label.startswith("airborne")}
    assert counts.pop("airborne points read") == len(flights.points) == sum(counts.values())
    assert result.tables["surveys"]["count"].iloc[-1] == lines["count"].sum() == counts["airborne points used"]


def test_lines_over_hills_show_no_errors_in_faultless_stations(job, survey):
    """Stations and lines must be referred to one surface, or the relief between the two is taken for an error."""
    fly(survey, seed=4).points.to_csv(job.with_name("lines.csv"), index=False)
    result = compute(job, WITH_LAND, "fit=")
    assert attribute(result, "summary")["data_errors"]["correlated"] < 0.1 and rms(error(result, survey)) < 0.01


def test_lines_alone_are_far_better_than_a_satellite_model(folder, survey):
    result = compute(folder / "job.yaml", ALONE, "fit=", "model.max_degree=200")
    model = result.grids["zero_degree"] + result.grids["geoid_model"]
    assert rms(error(result, survey)) < 0.1 * rms(model.values - survey.truth["geoid"].values)


def test_crossovers_against_the_planted_errors(alone, flights):
    crossovers, labels = alone.tables["crossovers"], alone.tables["lines"].set_index("number")["line"]
    points = flights.points.assign(error=flights.errors)

    def planted(number, lat, lon):
        line = points[points["line"] == labels[number]]
        return line["error"].iloc[np.hypot(line["lat"] - lat, 0.72 * (line["lon"] - lon)).argmin()]

    true = [
        planted(row.first, row.lat, row.lon) - planted(row.second, row.lat, row.lon) for row in crossovers.itertuples()
    ]
    assert len(crossovers) >= 26 * 7
    assert rms(crossovers["before"] - true) < 0.2 * rms(true)
    assert rms(crossovers["after"]) < 0.75 * rms(crossovers["before"])


def test_bad_lines_are_reported_and_cost_little(job, survey, flights, with_land, blank_maps):
    points = flights.points.copy()
    noisy, far_off = (points["line"] == name for name in ("XX01114", "XX01117"))
    points.loc[noisy, "gravity"] += 5 * (flights.errors[noisy] - flights.errors[noisy].mean())
    points.loc[far_off, "gravity"] += 25
    points.loc[points.index[points["line"] == "XX01111"][1200:1260], "gravity"] += 40
    points.to_csv(job.with_name("lines.csv"), index=False)
    result = compute(job, WITH_LAND, "fit=", "output.report=true")
    lines = result.tables["lines"].set_index("line")
    assert lines["fault"][lines["fault"] != ""].to_dict() == {"XX01114": "noisy", "XX01117": "large bias"}
    assert lines["bias"]["XX01117"] == pytest.approx(25 + flights.biases["XX01117"], abs=1)
    assert warned(result, "less weight: XX01114 of lines.csv")
    assert 50 <= attribute(result, "summary")["counts"]["airborne points rejected: blunder"] < 300
    assert rms(error(result, survey)) < 1.3 * rms(error(with_land, survey))
    page = job.with_name("geoid.html").read_text("utf-8")
    assert page.index("XX01117</th>") < page.index("XX01101</th>")
    assert "with the flight lines" in page


def test_tiles_do_not_show(folder, with_land):
    tiled = compute(folder / "job.yaml", WITH_LAND, "fit=", "compute={tile: 37, cache: false}")
    assert attribute(tiled, "summary")["tiles"]["computed"]["terrain at flight height"] > 20
    assert largest_difference(tiled, with_land) < 1e-4
    pd.testing.assert_frame_equal(tiled.tables["lines"], with_land.tables["lines"], check_exact=False, atol=5e-3)


def test_a_changed_filter_is_not_served_stale(job, few, plain):
    """`plain` has left the tiles of another filter in the work folder."""
    after, fresh = (with_lines(job, few, *cache, entry="filter_km: 0") for cache in ([], ["compute.cache=false"]))
    assert "terrain at flight height" not in computed(after)
    assert largest_difference(after, fresh) < 1e-9


def test_processes(job, few, plain):
    assert (
        largest_difference(with_lines(job, few, "compute={tile: 29, scheduler: processes, workers: 2}"), plain) < 1e-4
    )


def test_low_lines_through_the_valleys(job, survey):
    """An unfiltered survey that keeps 300 m above the terrain, much of it beneath the smooth terrain."""
    dem, geoid = survey.dem[::5, ::2], survey.truth["model_geoid"]
    lat, lon = (values.ravel() for values in np.meshgrid(dem.lat, dem.lon, indexing="ij"))
    height = dem.values.ravel() + 300 + float(geoid.mean())
    points = pd.DataFrame({"lat": lat, "lon": lon, "ellipsoidal_height": height})
    points.assign(gravity=survey.world.gravity(lat, lon, height) - atmosphere(height)).to_csv(
        job.with_name("low.csv"), index=False
    )
    result = compute(job, "gravity=[{file: low.csv, airborne: true}]", "fit=")
    assert rms(error(result, survey)) < 0.006


def height_anomaly(points):
    """The model's, with its zero degree."""
    place = points["lat"], points["lon"], points["ellipsoidal_height"]
    return geoidcore.synthesize_points(geoidcore.load_model("EGM96"), *place)["height_anomaly"].values - 0.177


def test_disturbances_and_anomalies_give_what_observed_gravity_does(job, few, plain):
    lat, height, place = few["lat"].values, few["ellipsoidal_height"].values, few.drop(columns="gravity")
    disturbances = place.assign(disturbance=few["gravity"] - GRS80.normal_gravity(lat, height))
    anomalies = place.assign(free_air=few["gravity"] - GRS80.normal_gravity(lat, height - height_anomaly(few)))
    for points in (disturbances, anomalies):
        assert largest_difference(with_lines(job, points), plain) < 0.002


def test_heights_above_sea_level(job, few, plain):
    points = few.assign(orthometric_height=few["ellipsoidal_height"] - height_anomaly(few))
    assert largest_difference(with_lines(job, points.drop(columns="ellipsoidal_height")), plain) < 0.01


def test_without_a_line_column_and_with_a_plain_height(job, few, plain):
    result = with_lines(job, few.drop(columns="line").rename(columns={"ellipsoidal_height": "altitude"}))
    assert len(result.tables["lines"]) == len(plain.tables["lines"])
    assert largest_difference(result, plain) < 1e-6
    assert warned(result, "taken as ellipsoidal")


def write_grav_d(points, path, apart=False):
    rows = (
        f"{row.line[:4]}{' ' * apart}{row.line[4:]} {20150612140000000 + 1000 * row.Index} {row.lat:.8f} "
        f"{row.lon % 360:.8f} {row.ellipsoidal_height:.3f} {row.gravity:.3f}\r\n"
        for row in points.itertuples()
    )
    path.write_text("".join(rows), newline="")


@pytest.mark.parametrize("apart", [False, True])
def test_grav_d_as_it_comes(job, few, apart):
    second = few["line"] > "XX015"
    write_grav_d(
        few.assign(line=few["line"].where(~second, "YY021" + few["line"].str[5:])), job.with_name("block.txt"), apart
    )
    (read,) = make_plan(load_job(job, [*CORNER, "gravity=[{file: block.txt, airborne: true}]"])).inputs.flight_files
    assert (read.entry.kind, read.labels, len(read.line_labels)) == (
        "observed",
        ["XX01", "YY02"],
        few["line"].nunique(),
    )
    assert np.column_stack([read.lat, read.lon, read.height, read.value]) == pytest.approx(
        few.iloc[:, 1:].values, abs=1e-3
    )
    with pytest.raises(GeoidError, match="from GRAV-D, set `airborne: true`"):
        compute(job, "gravity=block.txt")


def test_voids_are_counted_and_left_out(job, few):
    points = few.copy()
    points.loc[100:103, "gravity"], points.loc[900, "gravity"], points.loc[1500, "ellipsoidal_height"] = (
        np.nan,
        -9999,
        99999,
    )
    result = with_lines(job, points)
    assert attribute(result, "summary")["counts"]["airborne points rejected: impossible value or height"] == 6
    assert largest_difference(result, with_lines(job, few.drop([100, 101, 102, 103, 900, 1500]))) < 1e-6


def test_lines_that_two_files_share_count_once(job, few, plain):
    result = with_lines(job, few, others="{file: own.csv, airborne: true}, ")
    assert warned(result, f"repeats {len(few):,} airborne points")
    assert largest_difference(result, plain) < 1e-6


def test_each_survey_has_its_own_noise(job, flights):
    poor = flights.points["line"].str[-1].astype(int) % 2
    points = flights.points.assign(survey=poor, gravity=flights.points["gravity"] + 2 * poor * flights.errors)
    surveys = with_lines(job, points[::5], others="stations.csv, marine.nc, ").tables["surveys"].set_index("survey")
    assert list(surveys["noise"][["0", "1"]]) == pytest.approx([1.5, 4.5], rel=0.25)


def test_an_offset_of_the_whole_survey_is_its_bias(job, few):
    one, other = (
        with_lines(job, few.assign(gravity=few["gravity"] + shift), others="stations.csv, ") for shift in (8, 22)
    )
    assert other.tables["surveys"]["bias"].iloc[1] - one.tables["surveys"]["bias"].iloc[1] == pytest.approx(14, abs=0.5)
    assert largest_difference(one, other) < 0.01


def test_lines_without_biases_and_a_wrong_filter(job, few):
    result = with_lines(job, few, entry="bias: none, filter_km: 2")
    assert not result.tables["lines"]["bias"].any()
    assert warned(result, "which `filter_km: 2` cannot be")


def test_a_density_grid_of_one_value_is_that_density(job, survey, few):
    geoidcore.write_grid(
        survey.dem[::8, ::8]
        .copy(data=np.full(survey.dem[::8, ::8].shape, 2500.0))
        .rename("density")
        .assign_attrs(units="kg/m3"),
        job.with_name("rock.nc"),
    )
    as_grid, as_number = (with_lines(job, few, f"terrain.density={rock}") for rock in ("rock.nc", 2500))
    assert largest_difference(as_grid, as_number) < 0.004


def test_without_a_dem_the_sigma_holds_the_unseen_terrain(job, survey, few):
    result = with_lines(job, few, "terrain=")
    errors = result.grids["geoid"] - survey.truth["geoid"].interp_like(result.grids["geoid"])
    assert rms(errors) < 2 * rms(result.grids["geoid_sigma"])


@pytest.mark.parametrize("count", [2, 30])
def test_one_short_line_does_no_harm(job, few, count):
    line = few[(few["line"] == "XX01114") & (few["lon"] > 7.2)].head(count)
    result = with_lines(job, line, others="stations.csv, marine.nc, ")
    assert largest_difference(result, compute(job, *CORNER, "gravity=[stations.csv, marine.nc]")) < 0.003


def test_lines_beyond_the_cap_are_counted(job, few):
    result = with_lines(job, few.assign(lon=few["lon"] + 12), others="stations.csv, ")
    assert attribute(result, "summary")["counts"]["airborne points beyond the cap, or repeated"] == len(few)
    assert "lines" not in result.tables


def test_stations_given_as_airborne(job, survey):
    with pytest.raises(GeoidError, match="stations, remove `airborne: true`"):
        compute(job, "gravity=[{file: stations.csv, airborne: true}]")
    with pytest.raises(GeoidError, match="If they are ground stations, remove `airborne: true`"):
        with_lines(job, survey.stations.sample(frac=1, random_state=1), "terrain=")
    row = survey.dem[200, 150:300]
    road = pd.DataFrame(
        {"lat": float(row.lat), "lon": row.lon, "orthometric_height": row.values, "free_air": 0.1 * row.values}
    )
    with pytest.raises(GeoidError, match="its points lie on the ground"):
        with_lines(job, road)


@pytest.mark.parametrize("terrain", ["terrain.radius_km=30", "terrain="])
def test_lines_given_as_stations(job, cli, few, terrain):
    few.to_csv(job.with_name("own.csv"), index=False)
    warnings = cli("check", job, "--json", "--set", "gravity=[stations.csv, own.csv]", "--set", terrain).json[
        "warnings"
    ]
    assert [text.split()[0] for text in warnings if "set `airborne: true`" in text] == ["own.csv"]


@pytest.mark.parametrize(
    ("change", "entry", "message"),
    [
        (lambda few: few.assign(ellipsoidal_height=few["ellipsoidal_height"] / 0.3048), "", "in feet"),
        (
            lambda few: few.assign(ellipsoidal_height=few["ellipsoidal_height"] / 0.3048, gravity=few["lat"].sub(44)),
            "",
            "in feet",
        ),
        (lambda few: few.drop(columns="ellipsoidal_height"), "", "needs each point's `ellipsoidal_height`"),
        (lambda few: few.assign(gravity=few["lat"]), "kind: bouguer", "must be observed, disturbance or free_air"),
        (lambda few: few.assign(line=""), "", "every row lacks a line"),
        (lambda few: few.drop(columns="line").sample(frac=1, random_state=1), "", "add a column `line`"),
    ],
)
def test_refusals(job, few, change, entry, message):
    with pytest.raises(GeoidError, match=message):
        with_lines(job, change(few), entry=entry)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{file: marine.nc, airborne: true}", "is a grid"),
        ("{file: stations.csv, filter_km: 5}", "Add `airborne: true`"),
    ],
)
def test_keys_that_do_not_suit_the_file(job, entry, message):
    with pytest.raises(GeoidError, match=message):
        compute(job, f"gravity=[{entry}]")


def test_the_colorado_job_on_simulated_files_of_its_layout(survey, flights, job, cli, shared_tiles):
    """Only the region and the model are changed, to the island's."""
    colorado = Path(shutil.copy(Path(__file__).parents[2] / "configs/colorado.yaml", job.parent))
    stations = survey.stations.assign(survey=np.where(survey.stations["lat"] > 43.8, 2094, 3402), year=1984)
    stations.drop(columns="id").to_csv(job.with_name("Colorado_gravity_data.dat"), sep=" ", header=False, index=False)
    write_grav_d(flights.points, job.with_name("GRAVD_ms05_median_debiased_1hz.txt"), apart=True)
    job.with_name("srtm").mkdir()
    shutil.copy(job.with_name("dem.tif"), job.with_name("srtm"))
    settings = (
        f"--set=region={survey.region}",
        "--set=model={source: EGM96, error_scale: 0}",
        "--set=output.report=false",
        f"--set={shared_tiles}",
    )
    assert "89,110 airborne points on 35 lines, observed" in cli("check", colorado, *settings).out
    assert "Differences at" in cli("run", colorado, *settings).out
    result = geoidcore.read_result(job.with_name("colorado.nc"))
    assert sorted(result.tables["surveys"]["survey"]) == ["2094", "3402", "XX01"]
    assert rms(error(result, survey)) < 0.008
    assert "deflection_north" in result.grids
