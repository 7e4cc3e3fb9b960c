import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from fitting.simulated import PUBLISHED, benchmarks, grid, plane
from geoidcore import write_grid
from geoidcore.report.benchmarks import difference_map, histogram
from geoidcore.results.result import Result


def test_figures_tables_and_json(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_grid(grid(lambda lat, lon: plane(lat, lon) - 0.2), "geoid.nc")
    benchmarks(30, 0, geoid=plane).to_csv("points.csv", index=False)
    outcome = cli("validate", "geoid.nc", "points.csv", "--figure", "map.svg", "--output", "differences.csv")
    assert "Within ±10 cm: 0.0% of zero, 100.0% of the mean." in outcome.out
    assert "Mean 20.0 cm" in (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert pd.read_csv("differences.csv").difference.tolist() == [0.2] * 30
    results = cli("validate", "geoid.nc", "points.csv", "--tolerance", 0.25, "--json").json
    assert (results["share_within"], results["statistics"]["rms"]) == (1, pytest.approx(0.2))
    assert sum(row["pairs"] for row in results["baselines"]) == 435


def test_a_surface_in_plane_coordinates(cli, tmp_path):
    cli("fit", PUBLISHED / "surface_fiducial.csv", "--surface", "poly1", "--save", tmp_path / "local.h5")
    outcome = cli(
        "validate", tmp_path / "local.h5", PUBLISHED / "surface_control.csv", "--figure", tmp_path / "a.svg", "--json"
    )
    assert outcome.json["statistics"]["max"] == pytest.approx(0.1324, abs=1e-4)
    assert "East (km)" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_figures_skip_voids_and_cross_the_antimeridian():
    left, right = Figure().subplots(1, 2)
    differences = [0.01, 0.03, float("nan")]
    histogram(left, differences)
    points = pd.DataFrame({"id": list("ABC"), "lat": [-17, -18, -19], "lon": [179.5, -179, 178]})
    difference_map(right, points, pd.Series(differences), "Difference")
    assert sum(bar.get_height() for bar in left.patches) == 2
    assert (right.collections[0].get_offsets()[:, 0] % 360).tolist() == [179.5, 181]
    assert right.get_xlim()[1] - right.get_xlim()[0] < 4


def test_the_layer_of_a_result_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Result(xr.Dataset({"geoid": grid(plane) - 0.2, "hybrid": grid(plane)})).write("result.nc")
    benchmarks(10, 0, geoid=plane).to_csv("points.csv", index=False)
    hybrid, geoid = (cli("validate", "result.nc", "points.csv", *layer).out for layer in ((), ("--layer", "geoid")))
    assert "result.nc (hybrid)" in hybrid and "flatters" in hybrid and "100.0% of zero" in hybrid
    assert "result.nc (geoid)" in geoid and "flatters" not in geoid and " 0.0% of zero" in geoid
