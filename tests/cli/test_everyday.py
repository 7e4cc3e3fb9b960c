"""`sample`, `diff`, the further columns of `heights`, and the overview of the commands."""

import json
import re
import shlex
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest

from geoidcore import fit_surface, load_surface, read_grid, read_result, sample_grid, save_surface, write_grid
from geoidcore.cli.main import COMMANDS
from geoidcore.cli.overview import USES
from geoidcore.lattice.lattice import Lattice
from geoidcore.results.result import Result
from job.jobs import SMALL, attribute, compute

NODES = Lattice(45, 2, 0.1, 0.1, 11, 21)


def plane(lat, lon):
    return 49 + 0.5 * (lat - 45) + 0.2 * (lon - 2)


def on(nodes, field, name=None, **attrs):
    return nodes.grid(field(nodes.lat[:, None], nodes.lon) + np.zeros(nodes.shape), name, **{"units": "m"} | attrs)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    layers = {"geoid": on(NODES, plane), "hybrid": on(NODES, plane) + 0.3}
    layers["anomaly_residual"] = on(NODES, lambda lat, lon: lat * lon, units="mGal")
    Result(layers["geoid"].to_dataset(name="geoid").assign(layers)).write("made.nc")
    Path("p.csv").write_text("Nr;Breite;Länge;geoid\n=1;45,25;2,55;1,0\n007;45,987;3,1;\n3;47;3;\n", "utf-8")


@pytest.fixture(scope="module")
def runs(survey_files, tmp_path_factory):
    """Two runs of a corner of the demo: the second with another cap, and a station that reads otherwise."""
    folder = shutil.copytree(survey_files, tmp_path_factory.mktemp("runs") / "survey")
    settings = [setting for setting in SMALL if setting != "fit="]
    compute(folder / "job.yaml", *settings, "output.file=a.nc", "stokes.cap=1", "fit.surface=poly1")
    stations = pd.read_csv(folder / "stations.csv")
    stations[stations["lon"] > 7.45].to_csv(folder / "stations.csv", index=False)
    compute(
        folder / "job.yaml",
        *SMALL,
        "output.file=b.nc",
        "stokes.cap=0.8",
        "gravity=[stations.csv]",
        "compute={tile: 40}",
    )
    return folder


@pytest.mark.parametrize(
    "layers", ["geoid anomaly_residual", "geoid,anomaly_residual", "geoid --layer anomaly_residual"]
)
def test_sample_adds_a_column_for_each_layer(cli, layers):
    done = cli("sample", "made.nc", "p.csv", "--layer", *layers.split(), "--output", "out.csv")
    assert done.status == 0 and "No geoid for 1 of 3 points" in done.err and "45° to 46° N, 2° to 4° E" in done.err
    assert Path("out.csv").read_text("utf-8-sig").splitlines() == [
        "Nr;Breite;Länge;geoid;geoid_computed;anomaly_residual",
        "'=1;45,25;2,55;1,0;49,235000;115,387500",
        "007;45,987;3,1;;49,713500;142,559700",
        "3;47;3;;;",
    ]


def test_sample_takes_the_usual_layer_and_a_projection(cli):
    Path("utm.csv").write_text("east,north\n500000,5038496.504\n")  # 45.5° N on the central meridian, 3° E
    found = cli("sample", "made.nc", "utm.csv", "--crs", 32631, "-o", "out.xlsx", "--json").json
    assert found["columns"]["hybrid"]["mean"] == pytest.approx(plane(45.5, 3) + 0.3, abs=1e-6)
    assert "has no layer 'geod'" in cli("sample", "made.nc", "p.csv", "--layer", "geod", "-o", "x.csv").err
    assert "would overwrite" in cli("sample", "made.nc", "p.csv", "-o", "p.csv").err
    assert "one argument too many" in cli("sample", "made.nc", "p.csv", "geoid", "-o", "x.csv").err
    Path("swapped.csv").write_text("lon,lat\n45.5,3\n")
    assert "swapped" in cli("sample", "made.nc", "swapped.csv", "-o", "x.csv").err


def test_diff_is_a_less_b_on_the_nodes_of_a(cli):
    def tilted(lat, lon):
        return plane(lat, lon) + 0.1 * (lon - 3)

    write_grid(on(Lattice(44, 3, 0.25, 0.25, 12, 9), tilted), "b.gtx")
    found = cli("diff", "made.nc", "b.gtx", "--layer", "geoid", "-o", "d.tif", "--figure", "d.png", "--json").json
    expected = on(NODES, lambda lat, lon: np.where(lon > 2.99, -0.1 * (lon - 3), np.nan))
    np.testing.assert_allclose(read_grid("d.tif"), expected, atol=1e-5)
    assert (found["nodes"], found["statistics"]["count"], "settings" in found) == (231, 121, False)
    assert found["statistics"]["mean"] == pytest.approx(-0.05, abs=1e-5) and Path("d.png").stat().st_size > 10_000
    assert "which is no geoid" in cli("heights", "p.csv", "--geoid", "d.tif", "-o", "x.csv").err
    assert cli("diff", "b.gtx", "made.nc", "--json").json["statistics"]["mean"] == pytest.approx(-0.25, abs=1e-5)
    both = cli("diff", "made.nc", "made.nc", "--layer", "hybrid", "--layer-b", "geoid", "--json").json
    assert both["statistics"]["rms"] == pytest.approx(0.3) and both["settings"] == both["inputs"] == []


def test_diff_warns_of_other_conventions_and_refuses_what_cannot_be_compared(cli):
    for name, system in (("a.nc", "zero_tide"), ("b.nc", "tide_free")):
        write_grid(on(NODES, plane, "geoid", tide_system=system), name)
    assert "differ in their tide system" in cli("diff", "a.nc", "b.nc").err
    write_grid(on(Lattice(47, 2, 0.1, 0.1, 3, 3), plane), "far.gtx")
    assert "no node with a value in common" in cli("diff", "a.nc", "far.gtx").err
    assert "A is in mGal, and B in m" in cli("diff", "made.nc", "a.nc", "--layer", "anomaly_residual").err
    assert "is a result" in cli("diff", "a.nc", "b.nc", "-o", "made.nc").err
    assert "would overwrite" in cli("diff", "a.nc", "b.nc", "-o", "b.nc").err


def test_diff_says_what_changed_between_two_runs(cli, runs):
    a, b = runs / "a.nc", runs / "b.nc"
    found = cli("diff", a, b, "--json").json
    assert found["a"].endswith("(geoid)")  # though the first has a hybrid
    assert found["statistics"]["std"] == pytest.approx((read_grid(a, "geoid") - read_grid(b)).std(ddof=1))
    settings = {row["name"]: (row["a"], row["b"]) for row in found["settings"]}
    assert settings["stokes.cap"] == (1, 0.8) and settings["gravity.1.file"] == ("marine.nc", None)
    assert not {"compute.tile", "output.file", "region.south", "gravity.0.file"} & set(settings)
    inputs = {row["name"]: (bool(row["a"]), bool(row["b"])) for row in found["inputs"]}
    assert inputs == {"stations.csv": (True, True), "marine.nc": (True, False), "benchmarks.csv": (True, False)}
    assert re.search(r"stokes.cap +1.0 +0.8", cli("diff", a, b).out)


def test_heights_tell_a_results_error_and_where_it_is_extrapolated(cli, runs):
    Path("rover.csv").write_text("lat,lon,h\n43.8,7.3,100\n43.5,7.0,100\n45,7,100\n")
    arguments = "heights", "rover.csv", "-o", "H.csv", "--sigma", "--extrapolated", "--geoid"
    assert cli(*arguments, runs / "a.nc").status == 0
    hybrid, result = pd.read_csv("H.csv"), read_result(runs / "a.nc")
    honest = attribute(result, "summary")["fit"]["leave_one_out_rms"]
    assert list(hybrid)[3:] == ["geoid_height", "orthometric_height", "geoid_sigma", "extrapolated"]
    assert hybrid["extrapolated"].tolist()[:2] == [False, True] and hybrid.iloc[2, 3:].isna().all()
    assert honest - 1e-4 <= hybrid["geoid_sigma"][0] < hybrid["geoid_sigma"][1]
    assert cli(*arguments, runs / "b.nc").status == 0  # which has no stations west of 7.45°
    gravimetric, sigma = pd.read_csv("H.csv"), read_grid(runs / "b.nc", "geoid_sigma")
    assert gravimetric["extrapolated"].tolist()[:2] == [False, True]
    assert gravimetric["geoid_sigma"][:2].tolist() == pytest.approx(sigma.values[[9, 0], [9, 0]], abs=6e-5)

    assert cli("export", runs / "a.nc", "a.ggxf", "--metadata", "country=Far = away").status == 0
    with netCDF4.Dataset("a.ggxf") as file:
        assert (file.operationAccuracy, file.country) == (round(honest, 4), "Far = away")
    assert "--extrapolated: a.ggxf does not tell" in cli(*arguments, "a.ggxf").err
    assert "--sigma: EGM96 does not tell" in cli(*arguments, "EGM96").err


@pytest.mark.slow
def test_the_sigma_of_a_fitted_surface_is_its_true_error_also_beyond_the_benchmarks(cli):
    random, errors, sigmas = np.random.default_rng(0), [], []
    Path("rover.csv").write_text("lat,lon,h\n45.5,3,100\n45.5,8,100\n")
    for _ in range(25):
        points = pd.DataFrame({"lat": random.uniform(45, 46, 20), "lon": random.uniform(2, 4, 20)})
        points["geoid_height"] = plane(points["lat"], points["lon"]) + random.normal(0, 0.02, 20)
        save_surface(fit_surface(points, "poly1", reject_outliers=False), "s.h5")
        cli("heights", "rover.csv", "--geoid", "s.h5", "--sigma", "--extrapolated", "-o", "H.csv")
        found = pd.read_csv("H.csv")
        errors.append(found["geoid_height"] - plane(found["lat"], found["lon"]) - random.normal(0, 0.02, 2))
        sigmas.append(found["geoid_sigma"])
    assert found["extrapolated"].tolist() == [False, True] and np.mean(sigmas, 0)[1] > 2 * np.mean(sigmas, 0)[0]
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(np.divide(errors, sigmas)), axis=0)), 1, atol=0.35)


def test_heights_in_the_unit_of_the_input(cli):
    Path("feet.csv").write_text("lat,lon,h (US survey feet)\n45.5,3,5000\n")
    arguments, geoid = (
        ("heights", "feet.csv", "--geoid", "made.nc", "-o", "H.csv"),
        (plane(45.5, 3) + 0.3) * 3937 / 1200,
    )
    assert "in usft" in cli(*arguments, "--output-unit", "input").out
    written = pd.read_csv("H.csv").iloc[0, 3:].to_dict()
    assert written == pytest.approx({"geoid_height (usft)": geoid, "orthometric_height (usft)": 5000 - geoid}, abs=6e-5)
    assert cli(*arguments).status == 0
    assert pd.read_csv("H.csv")["orthometric_height"][0] == pytest.approx((5000 - geoid) * 1200 / 3937, abs=6e-5)
    assert "--output-unit: the unit 'yards'" in cli(*arguments, "--output-unit", "yards").err


def test_the_help_has_every_command_whole_and_with_an_example(cli):
    overview = cli("--help").out
    assert "..." not in overview.partition("\n")[2] and max(map(len, overview.splitlines())) <= 80
    for name in COMMANDS:
        assert USES[name].summary in overview and f"geoidcore {name} {USES[name].example}" in cli(name, "--help").out


def test_the_examples_of_the_help_run(cli, runs, monkeypatch):
    monkeypatch.chdir(shutil.copytree(runs, "copy"))
    shutil.copy("a.nc", "geoid.nc")
    Path("sections.csv").write_text("from,to,height_difference\nA,B,1.5\nB,C,2.5\n")
    Path("job.yaml").write_text(
        "region: {south: 43.5, north: 44, west: 7, east: 7.6}\nspacing: 3m\ngravity: stations.csv\n"
    )
    computed = {"demo", "examples", "run", "report", "sweep", "compare"}  # the manual's pages run those
    for name in COMMANDS:
        done = cli(name, *shlex.split(USES[name].example), *["--help"] * (name in computed))
        assert done.status == 0, done.err


def test_diff_gives_the_tiles_of_a_dem_one_row_and_passes_over_a_file_that_has_moved(cli):
    tiles = {f"dem/N{number}.tif": f"{number:064}" for number in range(30)}
    for name, inputs in (("a.nc", tiles | {"old/g.csv": "1" * 64}), ("b.nc", {"g.csv": "1" * 64, "dem.nc": "2" * 64})):
        Result(read_result("made.nc").grids.assign_attrs(inputs=json.dumps(inputs))).write(name)
    rows = cli("diff", "a.nc", "b.nc").out.partition("SHA-256")[2].splitlines()[1:]
    assert [" ".join(row.split()) for row in rows] == ["dem/N0.tif and 29 more read –", "dem.nc – 222222222222…"]


def write_site(name, headers="id,lat,lon,ellipsoidal_height,orthometric_height", factor=1):
    lat, lon = (axis.ravel() for axis in np.meshgrid([45.1, 45.4, 45.9], [2.1, 3, 3.9]))
    rows = zip(range(9), lat, lon, factor * (500 + plane(lat, lon)), np.full(9, factor * 500), strict=True)
    pd.DataFrame(rows, columns=headers.split(",")).to_csv(name, index=False)


def test_heights_without_a_unit_are_said_to_be_taken_as_metres(cli):
    write_site("bare.csv", "id,lat,lon,Ellipsoidal height,Elevation")
    done = cli("fit", "bare.csv", "--grid", "site.gtx", "--spacing", 0.25)
    assert "no unit is stated: Ellipsoidal height, Elevation." in done.out and "45° to 46° N, 2° to 4° E" in done.out
    write_site("metres.csv", "id,lat,lon,Ellipsoidal height (m),Elevation (m)")
    assert "no unit is stated" not in cli("fit", "metres.csv").out
    for unit in ("usft", "input"):
        options = ("--geoid", "made.nc", "--output-unit", unit, "-o", "out.csv")
        assert "taken as metres" in cli("heights", "bare.csv", *options).err
        assert "taken as metres" not in cli("heights", "metres.csv", *options).err


def test_the_remedies_for_heights_in_feet_work_as_printed(cli):
    pd.DataFrame({"lat": [39.1, 39.2, 39.3], "lon": [-105, -105.1, -105], "h_ell": 5950.0, "Elevation": 6000.0}).to_csv(
        "feet.csv", index=False
    )
    options = ("--surface", "bias", "--json")
    assert "as in 'Elevation (usft)'" in cli("fit", "feet.csv", *options).err
    done = cli("fit", "feet.csv", *options, "--columns", "height (usft)=Elevation,ellipsoidal_height (usft)=h_ell")
    assert done.json["coefficients"][0]["value"] == pytest.approx(-50 * 1200 / 3937) and "feet" not in done.err


def test_a_fit_to_normal_heights_warns_of_a_geoid(cli):
    write_site("normal.csv", "id,lat,lon,ellipsoidal_height,normal_height")
    assert (
        "normal_height goes with the height_anomaly"
        in cli("fit", "normal.csv", "--geoid", "made.nc", "--layer", "geoid").err
    )


def test_a_grid_fitted_on_egm96_keeps_its_curvature_between_the_benchmarks(cli):
    write_site("site.csv")
    fit = ("fit", "site.csv", "--geoid", "EGM96", "--surface", "bias", "--keep-outliers", "--save", "site.h5")
    assert "misses the fitted surface" not in cli(*fit, "--grid", "fine.gtx").err
    lat, lon = np.random.default_rng(1).uniform([45.1, 2.1], [45.9, 3.9], (200, 2)).T
    exact = load_surface("site.h5").predict(pd.DataFrame({"lat": lat, "lon": lon}))
    assert np.abs(sample_grid(read_grid("fine.gtx"), lat, lon) - exact).max() < 0.002
    # All the benchmarks lie on these nodes, so that only the cells' centres show the loss.
    pd.read_csv("site.csv").assign(lat=[45, 45.5, 46] * 3, lon=np.repeat([2, 3, 4], 3)).to_csv("site.csv", index=False)
    assert "misses the fitted surface" in cli(*fit, "--grid", "coarse.gtx", "--spacing", 0.5).err
    assert "is a saved surface, and no grid" in cli("export", "site.h5", "site.ggf").err


def test_export_warns_of_an_interpolation_that_is_lost_and_refuses_a_swapped_region(cli):
    assert "meant for bicubic interpolation" in cli("export", "EGM96", "e.gsf", "--region", "45,47,6,9").err
    assert "interpolation" not in cli("export", "EGM96", "e.ggxf", "--region", "45,47,6,9").err
    assert "seem to be swapped" in cli("export", "made.nc", "e.gtx", "--region", "45,46,3.5,2.5").err
    assert not Path("e.gtx").exists()


def test_diff_warns_of_an_error_less_a_geoid(cli):
    Result(on(NODES, lambda lat, lon: 0.02).to_dataset(name="geoid_sigma")).write("sigma.nc")
    assert (
        "different quantities: geoid_sigma and geoid" in cli("diff", "sigma.nc", "EGM96", "--layer", "geoid_sigma").err
    )
