"""The time and memory that `check` predicts, beside those that the run takes."""

import json

import numpy as np
import pandas as pd

import geoidcore
import national
from geoidcore.examples.fetching import fetch_example
from inputs import egm2008
from timing import WORK, Row, process, side_by_side

MANY = 2400  # surveys or lines
WIDE = "region={south: 24, north: 54, west: 10, east: 60}"


def write_lines(job):
    """Lines of 100 km in all directions over the tenth of the national job: as flown, and as ships' tracks."""
    rng, along = np.random.default_rng(1), np.linspace(-0.45, 0.45, 100)
    heading, (lat, lon) = rng.uniform(0, np.pi, (MANY, 1)), rng.uniform((35.5, 25.6), (37.3, 30.4), (MANY, 2)).T
    lat, lon = (lat[:, None] + along * np.cos(heading)).ravel(), (lon[:, None] + 1.2 * along * np.sin(heading)).ravel()
    line, model = np.repeat(np.arange(MANY), along.size), geoidcore.load_model(egm2008())
    for name, height in ("crossing", 5000.0), ("ships", 0.0):
        value = geoidcore.synthesize_points(model, lat, lon, height, "gravity_anomaly")["gravity_anomaly"].values
        value = value + rng.standard_normal(MANY)[line] + rng.standard_normal(line.size)
        table = pd.DataFrame({"line": line, "lat": lat, "lon": lon, "orthometric_height": height, "free_air": value})
        table.round(5).to_csv(job.with_name(f"{name}.csv"), index=False)


def write_grid(job):
    """Free-air anomalies at 5′, far around the national job."""
    lat, lon, model = np.arange(20, 58, 1 / 12), np.arange(5, 66, 1 / 12), geoidcore.load_model(egm2008())
    grid = geoidcore.synthesize_grid(model, lat, lon, "gravity_anomaly")["gravity_anomaly"]
    geoidcore.write_grid(grid + np.random.default_rng(1).standard_normal(grid.shape), job.with_name("wide.nc"))


def write_inputs():
    whole, tenth = national.generate(1), national.generate(0.1)
    write_grid(whole)
    national.write_surveys(whole, MANY)
    national.write_surveys(tenth, MANY)
    write_lines(tenth)


def row(work, job, *settings):
    settings = *settings, "output.report=false"
    checked = process("-m", "geoidcore", "check", job, "--json", *(f"--set={setting}" for setting in settings))
    predicted = json.loads(checked.output)["estimates"]
    ((seconds, done),) = side_by_side(national.runner(job, "predicted.nc", *settings), repeats=2)
    memory = f"{done.peak / 2**30:.2f} GB, where {predicted['memory_bytes'] / 2**30:.2f} are predicted"
    return Row(work, seconds, "predicted", predicted["seconds"], memory)


def run() -> list[Row]:
    process(__file__)  # apart, since a child's peak memory starts from what its parent holds
    whole, tenth = national.generate(1), national.generate(0.1)
    surveys, flown = f"{{file: surveys-{MANY}.csv}}", "{file: flights.txt, airborne: true}"
    crossing, ships = "{file: crossing.csv, airborne: true}", "{file: ships.csv}"
    return [
        row("New Mexico", *fetch_example("new-mexico", WORK / "new-mexico")),
        row("Auvergne", fetch_example("auvergne", WORK / "auvergne")[0]),
        row("The national job", whole),
        row("The same without gravity", whole, "gravity="),
        row(f"The same in {MANY:,} surveys", whole, f"gravity=[{surveys}]"),
        row("The same with its flight lines", whole, f"gravity=[stations.csv, {flown}]"),
        row("The same from a grid", whole, "gravity=wide.nc"),
        row("That grid alone, on 30° × 50° at 5′", whole, "gravity=wide.nc", "terrain=", "spacing=5m", WIDE),
        row("A tenth of the national job", tenth),
        row(f"That in {MANY:,} surveys", tenth, f"gravity=[{surveys}]"),
        row(f"{MANY:,} flight lines that cross there", tenth, f"gravity=[{crossing}]"),
        row("Those surveys and lines together", tenth, f"gravity=[{surveys}, {crossing}]"),
        row("Those lines as ships' tracks, with no DEM", tenth, f"gravity=[{ships}]", "terrain="),
    ]


if __name__ == "__main__":
    write_inputs()
