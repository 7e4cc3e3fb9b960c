"""The commands that take a job."""

import itertools
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore.examples.fetching import config_path
from geoidcore.fitting.selection import cross_validated
from geoidcore.job.spec.jobfile import load_job


def test_run_prints_json_and_writes_where_it_is_told(cli, job, tmp_path):
    output = tmp_path / "elsewhere" / "other.h5"
    found = cli("run", job, "--output", output, "--set", "output.report=off", "--set", "stokes.cap=0.8", "--json").json
    assert found["files"] == [str(output)]
    assert found["stokes"]["cap"] == 0.8
    assert found["geoid"]["mean"] == pytest.approx(float(geoidcore.read_grid(output, "geoid").mean()))
    assert found["fit"]["after"]["std"] == pytest.approx(0.01, abs=0.004)


def test_bad_input_gives_status_2_and_one_line(cli, job):
    done = cli("run", job, "--set", "stokes.cap=wide")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert "`stokes.cap`" in done.err


def test_check_shows_the_plan_and_writes_nothing(cli, job):
    before = set(job.parent.iterdir())
    found = cli("check", job, "--set", "compute.tile=40", "--set", "stokes.cap=1.5", "--json").json
    assert (found["nodes"], found["tiles"]["Stokes and restore"]) == ([61, 91], 6)
    assert 0 < found["coverage"]["short_of_cap"] < 1
    assert "1,268 stations, observed" in cli("check", job).out
    assert set(job.parent.iterdir()) == before


def test_init_writes_a_job_whose_comments_are_valid_too(cli, tmp_path):
    path = tmp_path / "job.yaml"
    assert cli("init", path).status == 0
    plain = load_job(path).job
    path.write_text(text := re.sub(r"(?m)^( *)# (?= *(?:- \{|[a-z_]+:))", r"\1", path.read_text("utf-8")), "utf-8")
    full = load_job(path).job
    assert (full.terrain.bed.file, full.terrain.ice.file) == ("etopo2022", "thickness.tif")
    assert (
        full.stokes,
        full.terrain.model_copy(update={"bed": None, "ice": None}),
        len(full.gravity),
        full.fit.surface,
    ) == (
        plain.stokes,
        plain.terrain,
        5,
        "datum4",
    )
    assert (cli("init", path).status, path.read_text("utf-8")) == (2, text)


def test_compare(cli, job):
    found = cli("compare", job, "--set", "spacing=2m", "--json").json
    exact, planar = (found["differences"][f"{method} - summation"] for method in ("fft1d", "fft_planar"))
    assert max(-exact["min"], exact["max"]) < 1e-8
    assert 1e-5 < planar["std"] < 0.01
    assert set(found["seconds"]) == {"summation", "fft_planar", "fft1d"}
    assert job.with_name("geoid-compare.png").read_bytes().startswith(b"\x89PNG")


def test_a_cell_of_the_sweep_is_that_run(cli, job):
    found = cli("sweep", job, "--kernels", "meissl,wong_gore", "--degrees", "40,120", "--caps", "0.6,1", "--json").json
    rows = {(row["kernel"], row["degree"], row["cap"]): row for row in found["results"]}
    assert len(rows) == 6
    settings = "--set=stokes={kernel: wong_gore, degree: 120, cap: 0.6}", "--set=output.report=false"
    fit = cli("run", job, *settings, "--json").json["fit"]
    assert rows["wong_gore", 120, 0.6]["std"] == pytest.approx(fit["before"]["std"], abs=2e-5)
    assert rows["wong_gore", 120, 0.6]["mean"] == pytest.approx(fit["before"]["mean"], abs=2e-5)
    assert found["best"]["std_after_fit"] == min(row["std_after_fit"] for row in rows.values())
    assert "needs benchmarks" in cli("sweep", job, "--set", "fit=").err


def test_the_cross_validated_figure_against_refitting():
    random = np.random.default_rng(1)
    differences, design = random.normal(size=(9, 15)), np.column_stack([np.ones(15), random.normal(size=15)])
    errors = np.empty((9, 15, 2))
    for setting, left in itertools.product(range(9), range(15)):
        solution, squares = np.linalg.lstsq(np.delete(design, left, 0), np.delete(differences[setting], left))[:2]
        errors[setting, left] = squares[0], differences[setting, left] - design[left] @ solution
    expected = errors[errors[..., 0].argmin(axis=0), np.arange(15), 1]
    assert cross_validated(differences, np.linalg.qr(design)[0], np.ones(15)) == pytest.approx(
        np.sqrt(np.mean(expected**2))
    )


def test_the_small_experiment_in_one_command(cli, tmp_path):
    job, points = (shutil.copy(config_path(f"small-survey.{suffix}"), tmp_path) for suffix in ("yaml", "csv"))
    assert cli("compare", job, "--points", points, "--output", tmp_path / "methods.csv").status == 0
    assert "go together" in cli("compare", job, "--points", points).err
    assert cli("compare", job, "--points", points, "--output", points).status != 0
    assert cli("run", job, "--set", "output.report=false").status == 0
    table, geoid = (
        pd.read_csv(tmp_path / "methods.csv"),
        geoidcore.read_result(tmp_path / "small-survey.nc").grids["geoid"],
    )
    assert [np.diff(geoid.lat)[0], np.diff(geoid.lon)[0]] == pytest.approx([1 / 111.1, 1 / 80.6], rel=3e-3)
    assert list(table)[:5] == ["No", "Lat", "Lon", "H", "g"]
    assert table["geoid_summation"].values == pytest.approx(
        geoidcore.sample_grid(geoid, table["Lat"], table["Lon"]), abs=2e-6
    )
    between = table["geoid_residual_summation"] - table["geoid_residual_fft_planar"]
    assert table["summation_minus_planar"].values == pytest.approx(between.values, abs=2e-6)
    assert 0 < between.abs().max() < 0.005
