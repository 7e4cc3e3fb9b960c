"""How the national job grows with its area and its data, and what share of it a cluster cannot speed up."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import geoidcore
import national_job
from geoidcore.system.machine import available_cores
from national_job import FLOWN, STATIONS
from timing import WORK, Row, process, require, side_by_side

STATION_STAGES = ("station reductions", "screening", "estimation", "gridding")


def generate(share):
    """In a process of its own, since a child's peak memory starts from what its parent holds."""
    return Path(process(national_job.__file__, WORK / f"national-{share}", share).output.strip())


def runner(job, output, *settings, **where):
    """where: the cores and the environment, as `process` takes them."""
    options = [f"--set={setting}" for setting in ("compute.cache=false", *settings)]
    return lambda: process("-m", "geoidcore", "run", job, "--json", "-o", job.with_name(output), *options, **where)


def figures(done):
    return json.loads(done.output)


def station_seconds(done):
    return sum(figures(done)["stage_times"][stage] for stage in STATION_STAGES)


def write_surveys(job, count):
    """The job's stations as so many surveys that overlap their neighbours. Returns their biases, of about 2 mGal."""
    stations, rng = pd.read_csv(job.with_name("stations.csv")), np.random.default_rng(count)
    places = stations[["lat", "lon"]].to_numpy()
    _, nearest = KDTree(places[rng.choice(len(places), count, replace=False)]).query(places, 2)
    survey, bias = nearest[np.arange(len(places)), rng.integers(0, 2, len(places))], rng.normal(0, 2, count)
    stations.iloc[:, -1] += bias[survey]
    stations.assign(survey=survey).to_csv(job.with_name(f"surveys-{count}.csv"), index=False)
    return bias


def in_surveys(job, count):
    bias, done = write_surveys(job, count), runner(job, "surveys.nc", f"gravity.0.file=surveys-{count}.csv")()
    found = pd.DataFrame(figures(done)["surveys"]).query("survey != ''")
    return station_seconds(done), float(np.std(found["bias"] - bias[found["survey"].astype(int)]))


def on_a_cluster(job, threads):
    """A stage of one tile runs in the job's own process, as the reading and the writing do."""
    from distributed import LocalCluster

    workers = available_cores()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1, "memory_limit": 0}
    with LocalCluster(n_workers=workers, processes=True, **options) as cluster:
        ((_, done),) = side_by_side(
            runner(job, "cluster.nc", f"compute.scheduler={cluster.scheduler_address}"), repeats=2
        )
    one, other = (geoidcore.read_grid(job.with_name(name)) for name in ("geoid.nc", "cluster.nc"))
    require(float(np.abs(one.values - other.values).max()) < 1e-4, "the cluster gives another geoid")
    found = figures(done)
    tiled = sum(found["stage_times"][stage] for stage, tiles in found["tiles"]["computed"].items() if tiles > 1)
    serial = done.seconds - tiled
    on_many = serial + tiled * workers / 64
    share = f"{serial / done.seconds:.0%} of the time is serial; by Amdahl's law 64 workers would take {on_many:.0f} s"
    return Row(
        f"The job on a dask cluster of {workers} worker processes", done.seconds, "threads", threads.seconds, share
    )


def run() -> list[Row]:
    job = generate(1)
    pd.read_csv(job.with_name("stations.csv"))[::10].to_csv(job.with_name("fewer.csv"), index=False)
    both = "gravity=[{file: stations.csv, kind: observed, sigma: 0.5}, {file: flights.txt, airborne: true}]"
    runs = (
        runner(job, "geoid.nc"),
        runner(generate(0.1), "geoid.nc"),
        runner(job, "fewer.nc", "gravity.0.file=fewer.csv"),
    )
    whole, small, sparse, flown = (done for _, done in side_by_side(*runs, runner(job, "flown.nc", both), repeats=2))
    used = figures(flown)["counts"]["airborne points used"]
    require(used > 0.98 * FLOWN, f"only {used:,} airborne points were used")
    (some, _), (most, off) = in_surveys(job, 200), in_surveys(job, 2000)
    stations = "Reducing, screening, estimating and gridding"

    def memory(one, other):
        return f"{one.peak / other.peak:.1f}× the memory"

    return [
        Row("The national job", whole.seconds, "a tenth of its area", small.seconds, memory(whole, small)),
        Row(
            f"The job with {FLOWN:,} airborne points",
            flown.seconds,
            "without them",
            whole.seconds,
            memory(flown, whole),
        ),
        Row(f"{stations} {STATIONS:,} stations", station_seconds(whole), "a tenth of them", station_seconds(sparse)),
        Row("The same in 2,000 surveys", most, "200 surveys", some, f"their biases are found to {off:.2f} mGal"),
        on_a_cluster(job, whole),
    ]
