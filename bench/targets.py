"""The speeds that geoidcore is held to, each as a ratio to a reference that is measured in turn with it."""

import json
import os
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import geoidcore
import inputs
import national
from fitting import NODES, geoid, scattered
from geoidcore.job.plan.plan import make_plan
from geoidcore.job.spec.jobfile import load_job
from geoidcore.system.machine import available_cores
from timing import WORK, Finished, Row, process, require, side_by_side

RELEASE = "86ec37a"
FEW, MANY = 2_000, 20_000  # benchmarks


def released(commit: str = RELEASE) -> dict[str, str]:
    """The environment in which Python imports that commit, installed apart, with the same libraries as this one."""
    home = (WORK / f"release-{commit}").resolve()
    if not home.exists():
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(["git", "clone", "--quiet", Path(__file__).parents[1], folder], check=True)
            subprocess.run(["git", "-C", folder, "checkout", "--quiet", commit], check=True)
            process("-m", "pip", "install", "--quiet", "--no-deps", "--target", home, folder)
    found = process("-c", "import geoidcore; print(geoidcore.__file__)", PYTHONPATH=str(home)).output
    require(found.startswith(str(home)), f"the release is not the one that is imported, but {found}")
    return {"PYTHONPATH": str(home)}


def national_job() -> Iterator[Row]:
    job = national.generate(1)
    old = national.runner(job, "release.nc", **released())
    national.runner(national.generate(0.1), "geoid.nc", **released())()  # to compile its kernels
    national.runner(job, "awkward.nc", "compute.tile=177")()
    stage_seconds = []

    def plain() -> Finished:
        done = national.runner(job, "geoid.nc")()
        stage_seconds.append(national.figures(done)["stage_times"]["global model"])
        return done

    runs = plain, old, national.runner(job, "alone.nc", cores=1)
    on_roads = national.runner(job, "roads.nc", "gravity.0.file=roads.csv")
    whole, before, alone, roads = (done for _, done in side_by_side(*runs, on_roads, repeats=4))
    continent = ten_times(whole) if os.environ.get("GEOIDCORE_BENCH_CONTINENT") else None

    one, other = (geoidcore.read_grid(job.with_name(name)) for name in ("geoid.nc", "awkward.nc"))
    require((apart := float(np.abs(one.values - other.values).max())) < 1e-4, f"other tiles differ by {apart:.1e} m")
    for done in (whole, before, roads):
        require(national.figures(done)["counts"]["stations used"] > 0.98 * national.STATIONS, "stations were rejected")
    found = f"peak memory {whole.peak / 2**30:.2f} GB; within {apart:.0e} m of a run with other tiles"
    yield Row("The national job", whole.seconds, f"commit {RELEASE}", before.seconds, found, "2× faster")
    yield model_stage(job, min(stage_seconds))
    busy = f"{whole.busy:.2f} cores are busy on average"
    yield Row(
        f"The national job on {available_cores()} cores", whole.seconds, "one core", alone.seconds, busy, "1.8× faster"
    )
    if continent:
        yield continent
    surveys = f"{len(national.figures(roads)['surveys'])} surveys have a bias each"
    work = "The national job with its stations along roads"
    yield Row(work, roads.seconds, "evenly spread stations", whole.seconds, surveys, "1.3× as long")


def model_stage(job: Path, stage: float) -> Row:
    setup = make_plan(load_job(job, [])).setup
    area = setup.nodes.part(setup.extents.gathered)
    ((seconds, _),) = side_by_side(partial(geoidcore.synthesize_grid, setup.model, area.lat, area.lon), repeats=4)
    nodes = f"{area.rows} × {area.columns} nodes"
    return Row("Its global model stage", stage, "one `synthesize_grid` of the same area", seconds, nodes, "5× as long")


def ten_times(whole: Finished) -> Row:
    done = national.runner(national.generate(10), "geoid.nc")()
    found = national.figures(done)
    require(found["counts"]["stations used"] > 9.8 * national.STATIONS, "stations were rejected")
    cells, nodes = found["counts"]["DEM cells read"], np.prod(found["nodes"])
    size = f"{cells / 1e9:.1f} billion DEM cells, {nodes / 1e6:.0f} million nodes"
    work, memory = f"Ten times that job: 2.5 million stations, {size}", f"peak memory {done.peak / 2**30:.2f} GB"
    return Row(work, done.seconds, "the national job", whole.seconds, memory, "11× as long, 2 GB")


def heights(folder: Path, random: np.random.Generator) -> Row:
    grid, source, output = folder / "geoid.nc", folder / "points.csv", folder / "levelled.csv"
    geoidcore.write_grid(NODES.grid(geoid(NODES.lat[:, None], NODES.lon)), grid)
    points = scattered(random, 1_000_000).round(8)
    points["ellipsoidal_height"] = random.uniform(0, 2000, len(points)).round(3)
    points.to_csv(source, index_label="id")
    copy = "import sys, pandas; pandas.read_csv(sys.argv[1]).to_csv(sys.argv[2], index=False)"
    (seconds, _), (plain, _) = side_by_side(
        partial(process, "-m", "geoidcore", "heights", source, "--geoid", grid, "--output", output),
        partial(process, "-c", copy, source, folder / "copy.csv"),
        repeats=4,
    )
    expected = points.ellipsoidal_height - geoid(points.lat, points.lon)
    error = np.abs(pd.read_csv(output).orthometric_height - expected).to_numpy().max()
    require(error < 0.001, "the converted heights are wrong")
    work, found = "`geoidcore heights`: a million rows, file to file", f"within {1000 * error:.1f} mm of the truth"
    return Row(work, seconds, "pandas reading and writing the input", plain, found, "1.5× as long")


def benchmarks(random: np.random.Generator) -> Iterator[Row]:
    grid, points = NODES.grid(geoid(NODES.lat[:, None], NODES.lon)), scattered(random, MANY)
    distortion = 0.05 * np.sin(3 * points.lat) * np.cos(2 * points.lon)
    points["geoid_height"] = geoid(points.lat, points.lon) + distortion + random.normal(0, 0.02, MANY)
    fewer = f"{FEW:,} benchmarks"

    (many, found), (few, _) = side_by_side(*(partial(geoidcore.validate_geoid, grid, points[:n]) for n in (MANY, FEW)))
    shortest = found.baselines.rms.iloc[1] / np.sqrt(2)
    require(abs(shortest - 0.02) < 0.001, "short baselines do not show the noise")
    noise = f"short baselines give {100 * shortest:.1f} cm for a noise of 2 cm"
    yield Row(f"`validate`: {MANY:,} benchmarks", many, fewer, few, noise, "12× as long")

    fits = (partial(geoidcore.fit_surface, points[:n], "auto", "collocation", reference=grid) for n in (MANY, FEW))
    (many, surface), (few, _) = side_by_side(*fits, repeats=2)
    error = float(np.std(surface.predict(points) - geoid(points.lat, points.lon) - distortion))
    require(error < 0.01, f"the fit is {error:.3f} m from the truth")
    work = f"`fit` with collocation and its outlier test: {MANY:,} benchmarks"
    yield Row(work, many, fewer, few, f"{100 * error:.1f} cm from the truth", "12× as long")


def terrain_command(folder: Path) -> Row:
    data = inputs.data() / "new-mexico"
    stations = "--stations", data / "nmfa", "--columns", "id,lat,lon,height,value"
    command = "-m", "geoidcore", "terrain", data / "nmdtm", *stations, "--json", "-o", folder / "corrections.csv"
    (seconds, done), (imports, _) = side_by_side(
        partial(process, *command), partial(process, "-c", "import numba"), repeats=9
    )
    (count,) = json.loads(done.output)["shape"]
    work = f"`geoidcore terrain` at New Mexico's {count:,} stations"
    return Row(work, seconds, "Python importing numba", imports, target="2.5× as long")


def run() -> list[Row]:
    warnings.simplefilter("ignore", geoidcore.GeoidWarning)
    random = np.random.default_rng(1)
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        return [*national_job(), heights(Path(folder), random), *benchmarks(random), terrain_command(Path(folder))]
