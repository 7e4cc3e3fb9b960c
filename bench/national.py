"""The national job as a whole process: its time and memory, on one core and on all, and against smaller jobs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import geoidcore
import national_job
from geoidcore.reference.machine import available_cores
from national_job import STATIONS
from timing import WORK, Row, process, require, side_by_side

STATION_STAGES = ("station reductions", "screening", "errors of the data", "cell means", "gridding")


def generate(share):
    """In a process of its own, since a child's peak memory starts from what its parent holds."""
    return Path(process(national_job.__file__, WORK / f"national-{share}", share).output.strip())


def runner(job, output, *settings, cores=None):
    options = [f"--set={setting}" for setting in ("compute.cache=false", "compute.memory=4GB", *settings)]
    return lambda: process("-m", "geoidcore", "run", job, "--json", "-o", job.with_name(output), *options, cores=cores)


def station_seconds(done):
    return sum(json.loads(done.output)["stage_times"][stage] for stage in STATION_STAGES)


def in_surveys(job, count):
    """The job's stations as so many surveys that overlap their neighbours, each with a bias of about 2 mGal."""
    stations, rng = pd.read_csv(job.with_name("stations.csv")), np.random.default_rng(count)
    places = stations[["lat", "lon"]].to_numpy()
    _, nearest = KDTree(places[rng.choice(len(places), count, replace=False)]).query(places, 2)
    survey, bias = nearest[np.arange(len(places)), rng.integers(0, 2, len(places))], rng.normal(0, 2, count)
    stations.iloc[:, -1] += bias[survey]
    stations.assign(survey=survey).to_csv(job.with_name(f"surveys-{count}.csv"), index=False)
    done = runner(job, "surveys.nc", f"gravity.0.file=surveys-{count}.csv")()
    found = pd.DataFrame(json.loads(done.output)["surveys"]).query("survey != ''")
    return station_seconds(done), float(np.std(found["bias"] - bias[found["survey"].astype(int)]))


def run() -> list[Row]:
    job, tenth = generate(1), generate(0.1)
    pd.read_csv(job.with_name("stations.csv"))[::10].to_csv(job.with_name("fewer.csv"), index=False)
    runner(job, "awkward.nc", "compute.tile=77")()
    whole, alone, small, sparse = (
        done
        for _, done in side_by_side(
            runner(job, "geoid.nc"),
            runner(job, "alone.nc", cores=1),
            runner(tenth, "geoid.nc"),
            runner(job, "fewer.nc", "gravity.0.file=fewer.csv"),
            repeats=3,
        )
    )
    one, other = (geoidcore.read_grid(job.with_name(name)) for name in ("geoid.nc", "awkward.nc"))
    apart = float(np.abs(one.values - other.values).max())
    require(apart < 1e-4, f"other tiles move the geoid by {apart:.1e} m")
    counts = json.loads(whole.output)["counts"]
    require(counts["stations used"] > 0.99 * STATIONS, "screening rejected good stations")
    work = f"The national job on {available_cores()} cores, {counts['DEM cells read'] / 1e6:.0f} million DEM cells"
    use = f"{whole.busy:.2f} cores busy; peak {whole.peak / 2**30:.2f} GB; within {apart:.0e} m of other tiles"
    growth = (
        f"the whole takes {whole.seconds / small.seconds:.1f}× the time and {whole.peak / small.peak:.1f}× the memory"
    )
    many, few = station_seconds(whole), station_seconds(sparse)
    (some, _), (most, off) = in_surveys(job, 200), in_surveys(job, 2000)
    surveys = f"{most / some:.1f}× the time of 200 surveys; their biases are found to {off:.2f} mGal"
    return [
        Row(work, whole.seconds, "one core", alone.seconds, use),
        Row("A tenth of its area", small.seconds, agreement=growth),
        Row(f"Of the whole: {STATIONS:,} stations reduced, screened and gridded to {one.size:,} nodes", many),
        Row(
            "The same with a tenth of the stations", few, agreement=f"ten times as many take {many / few:.1f}× the time"
        ),
        Row("All the stations in 2,000 surveys", most, agreement=surveys),
    ]
