"""No output of any command replaces a result, a saved surface, a job file or an input."""

import inspect
import shutil
import typing
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import geoidcore
from cases.conftest import CASES
from geoidcore.cli.main import COMMANDS
from job.jobs import compute

# For each parameter that names an output: a command line that writes it, and a suffix that it takes.
FIT = "fit bm.csv --residuals collocation --points bm.csv"
LEVEL = "level sections.csv --fix A=100"
OUTPUTS = {
    ("run", "output"): ("run job.yaml -o {}", ".nc"),
    ("report", "output"): ("report job.nc -o {}", ".html"),
    ("export", "file"): ("export job.nc {}", ".nc"),
    ("evaluate", "output"): ("evaluate job.yaml points.csv -o {}", ".csv"),
    ("heights", "output"): ("heights points.csv --geoid job.nc -o {}", ".csv"),
    ("sample", "output"): ("sample job.nc points.csv -o {}", ".csv"),
    ("validate", "output"): ("validate job.nc bm.csv -o {}", ".csv"),
    ("validate", "figure"): ("validate job.nc bm.csv --figure {}", ".png"),
    ("diff", "output"): ("diff job.nc EGM96 -o {}", ".nc"),
    ("diff", "figure"): ("diff job.nc EGM96 --figure {}", ".png"),
    ("fit", "output"): (FIT + " -o {}", ".csv"),
    ("fit", "table"): (FIT + " --table {}", ".csv"),
    ("fit", "save"): (FIT + " --save {}", ".h5"),
    ("fit", "grid"): (FIT + " --grid {}", ".nc"),
    ("fit", "error_grid"): (FIT + " --error-grid {}", ".nc"),
    ("fit", "report"): (FIT + " --report {}", ".html"),
    ("synth", "output"): ("synth --region 51,52,19,20 --spacing 0.5 -q potential -q gravity_anomaly -o {}", ".nc"),
    ("terrain", "output"): ("terrain dem.tif --region 51.9,52,19.9,20 -o {}", ".nc"),
    ("compare", "output"): ("compare job.yaml --points points.csv -o {}", ".csv"),
    ("compare", "figure"): ("compare job.yaml --figure {}", ".png"),
    ("sweep", "figure"): (
        "sweep job.yaml --set fit=bm.csv --kernels wong_gore --degrees 100 --caps 1 --figure {}",
        ".png",
    ),
    ("level", "output"): (LEVEL + " -o {}", ".csv"),
    ("level", "sections"): (LEVEL + " --sections {}", ".csv"),
    ("level", "residuals"): (LEVEL + " --residuals {}", ".csv"),
    ("profile", "output"): ("profile bm.csv -o {}", ".csv"),
    ("profile", "figure"): ("profile bm.csv --figure {}", ".png"),
    ("init", "job"): ("init {}", ".yaml"),
}
FOLDERS = {("demo", "folder"), ("examples", "folder")}  # which have tests of their own
INPUTS = {"job", "result", "points", "geoid", "grid", "benchmarks", "dem", "stations", "observations", "gravity"}
INPUTS |= {"first", "second", "grids"}  # `init` only names the last in its job
WORK = {"a result": "job.nc", "a saved surface": "surface.h5"}
OWN_KIND = {(("run", "output"), "a result"), (("fit", "save"), "a saved surface")}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = shutil.copytree(CASES / "fine-spacing", tmp_path_factory.mktemp("guard") / "work")
    compute(folder / "job.yaml")
    marks = geoidcore.read_points(folder / "bm.csv")
    inside = marks.assign(
        lat=51.6 + marks["lat"] % 0.8, lon=19.6 + marks["lon"] % 0.8, geoid_height=33 + marks.index / 99
    )
    inside.to_csv(folder / "bm.csv", index=False)
    geoidcore.save_surface(geoidcore.fit_surface(inside, "bias"), folder / "surface.h5")
    inside[["lat", "lon"]].assign(h=133.0).to_csv(folder / "points.csv", index=False)
    pd.DataFrame({"from": [*"ABC"], "to": [*"BCA"], "dH": [1, 2, -3.001]}).to_csv(folder / "sections.csv", index=False)
    return folder


@pytest.fixture
def folder(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished, tmp_path / "work"))


def assert_refused(cli, line, victim, words):
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    outcome = cli(*line.format(victim).split())
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before


def test_every_path_of_every_command_is_listed():
    def names_a_path(kind):
        return kind is Path or any(map(names_a_path, typing.get_args(kind)))

    paths = {
        (name, parameter.name)
        for name in COMMANDS
        for parameter in inspect.signature(
            import_module(f"geoidcore.cli.{name}").command, eval_str=True
        ).parameters.values()
        if names_a_path(parameter.annotation)
    }
    assert {path for path in paths if path[1] not in INPUTS} <= {*OUTPUTS, *FOLDERS} <= paths


@pytest.mark.slow
@pytest.mark.usefixtures("folder", "blank_maps")
@pytest.mark.parametrize("option", OUTPUTS, ids=" ".join)
def test_no_output_replaces_a_result_or_a_surface(cli, option):
    line, suffix = OUTPUTS[option]
    for work, name in WORK.items():
        victim = shutil.copy(name, f"victim{suffix}")
        if (option, work) in OWN_KIND:
            assert cli(*line.format(victim).split()).status == 0
        else:
            assert_refused(cli, line, victim, "exists already" if option[0] == "init" else f"{victim} is {work}")


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(
    ("line", "victim", "words"),
    [
        ("fit bm.csv --save {}", "job.yaml", "is a job file"),
        ("export job.nc {} --format gtx", "job.yaml", "is a job file"),
        ("export job.nc {} --table stations", "s.csv", "an input of job.nc"),
        ("run job.yaml -o other.nc --set output.exports=[{}]", "job.nc", "is a result"),
        ("heights points.csv --geoid job.nc -o {}", "s.csv", "an input of job.nc"),
        ("fit bm.csv --geoid job.nc --grid {}", "dem.tif", "an input of job.nc"),
        ("evaluate job.yaml points.csv -o {}", "s.csv", "overwrite the input"),
        ("fit bm.csv --geoid tiles --grid {}", "tiles/geoid.tif", "overwrite the input"),
    ],
)
def test_job_files_and_inputs_are_kept_too(cli, line, victim, words):
    geoidcore.export_grid("job.nc", "tiles/geoid.tif")
    assert_refused(cli, line, victim, words)


@pytest.mark.usefixtures("folder")
def test_the_library_has_the_same_guard_and_other_files_are_replaced():
    result, surface = geoidcore.read_result("job.nc"), geoidcore.load_surface("surface.h5")
    for write in (
        lambda: geoidcore.write_grid(result["geoid"], "job.nc"),
        lambda: geoidcore.save_surface(surface, "job.nc"),
    ):
        with pytest.raises(geoidcore.GeoidError, match="is a result"):
            write()
    with pytest.raises(geoidcore.GeoidError, match="is a saved surface"):
        result.write("surface.h5")
    for layer in ("geoid", "elevation"):
        geoidcore.write_grid(result[layer], "grid.nc")
    assert geoidcore.read_grid("grid.nc").name == "elevation"
