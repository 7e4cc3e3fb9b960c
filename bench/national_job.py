"""A synthetic job of Turkey's size: 250,000 stations, a 3″ DEM in SRTM tiles, and EGM2008.

The job does not name two more files: roads.csv has as many stations along roads, in 200 surveys, and flights.txt has a
million airborne points in GRAV-D's layout.

    python bench/national_job.py FOLDER [SHARE]

The gravity is plausible, not exact: the job measures time and memory, not accuracy.
"""

import json
import math
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import fft, ndimage

import geoidcore
import inputs
from geoidcore.io.tables.writing import write_table
from geoidcore.reference.constants import DENSITY, METRES_PER_DEGREE, SLAB
from geoidcore.reference.ellipsoid import GRS80
from geoidcore.system.threads import map_blocks

SOUTH, WEST, DEGREES_NORTH, DEGREES_EAST = 35, 25, 8, 21
STATIONS = 250_000
CELLS = 1200  # of a tile's side
VOID = -32768
FLOWN, FLIGHT_HEIGHT = 1_000_000, 6000.0  # points, and m
SURVEYS, ROAD, ROAD_STEP = 200, 125, 500.0  # the stations of a road, and the metres between them
VERSION = 3  # of the generated data

JOB = """\
# Synthetic data for timing.
name: National benchmark
region: {{south: {south}, north: {north:.12g}, west: {west}, east: {east}}}
spacing: 1m
model: {{source: {model}, max_degree: 2190}}
gravity:
  - {{file: stations.csv, kind: observed, sigma: 0.5}}
terrain: {{dem: dem}}
output: {{file: geoid.nc, report: false}}
"""


def fractal(shape: tuple[int, int], longest: float, slope: float, rng: np.random.Generator) -> np.ndarray:
    """A periodic field of unit variance whose amplitudes fall as k^-slope below a wavelength of `longest` nodes."""
    k = np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])).astype(np.float32)
    spectrum = fft.rfft2(rng.standard_normal(shape, np.float32)) * (1 + (k * longest) ** 2) ** (-slope / 2)
    field = fft.irfft2(spectrum, shape)
    return (field - field.mean()) / field.std()


class Landscape:
    """Plateaus and ranges at 1′, with two seas, and ridges at 3″ that run on across the tiles' edges."""

    def __init__(self, rows: int, columns: int, rng: np.random.Generator) -> None:
        shape = 60 * rows + 1, 60 * columns + 1
        north, east = np.mgrid[: shape[0], : shape[1]] / 60
        southern = np.hypot(north / max(0.3 * rows, 1.8), east / max(0.3 * columns, 1.8))
        northern = np.hypot((rows - north) / (0.2 * rows), (east - 0.5 * columns) / (0.25 * columns))
        inland = np.tanh(3 * (np.minimum(southern, northern) - 1 + 0.05 * fractal(shape, 60, 2.2, rng)))
        mountains = 1 / (1 + np.exp(-1.5 * fractal(shape, 150, 2.5, rng)))
        upland = 400 + 1400 * mountains + (60 + 300 * mountains) * fractal(shape, 40, 2.2, rng)
        self.coarse = (inland * np.maximum(upland, 50)).astype(np.float32)
        self.ruggedness = (np.maximum(inland, 0) * (20 + 260 * mountains)).astype(np.float32)
        # Two patterns of different periods, so that no tile repeats another.
        self.ridges = [0.8 - np.abs(fractal((size, size), 140, 2.3, rng)) for size in (1750, 2304)]
        self.refine = np.maximum(1 - abs(np.arange(CELLS + 1)[:, None] / 20 - np.arange(61)), 0).astype(np.float32)

    def tile(self, row: int, column: int) -> np.ndarray:
        """Heights from the south-western corner; 0 at sea."""
        part = np.s_[60 * row : 60 * row + 61, 60 * column : 60 * column + 61]
        smooth, ruggedness = (self.refine @ grid[part] @ self.refine.T for grid in (self.coarse, self.ruggedness))
        rows, columns = (CELLS * start + np.arange(CELLS + 1) for start in (row, column))
        ridges = sum(pattern.take(rows, 0, mode="wrap").take(columns, 1, mode="wrap") for pattern in self.ridges)
        return np.maximum(smooth + ruggedness * ridges, 0).round().astype(np.int16)


def write_dem(folder: Path, landscape: Landscape, north: np.ndarray, east: np.ndarray) -> np.ndarray:
    """Write the tiles that hold land, and return the heights at places in degrees from the south-western corner."""
    heights = np.zeros(north.size)

    def write(place: tuple[int, ...]) -> None:
        row, column = place
        tile = landscape.tile(row, column)
        if not tile.any():
            return
        here = (north.astype(int) == row) & (east.astype(int) == column)
        position = CELLS * np.array([north[here] - row, east[here] - column])
        heights[here] = ndimage.map_coordinates(tile, position, float, order=1)
        rng = np.random.default_rng([2, row, column])
        for top, left in rng.integers(10, CELLS - 20, (rng.poisson(1), 2)):
            if tile[top, left] > 0:
                tile[top : top + rng.integers(1, 9), left : left + rng.integers(1, 9)] = VOID
        tile[::-1].astype(">i2").tofile(folder / f"N{SOUTH + row:02}E{WEST + column:03}.hgt")

    map_blocks(write, np.ndindex(*(size // 60 for size in landscape.coarse.shape)))
    return heights


def smooth_anomaly(landscape: Landscape, model: Path, rng: np.random.Generator) -> np.ndarray:
    """At 1′: the model, a random field of 4 mGal, and less the plate of the terrain that the model would resolve."""
    shape = landscape.coarse.shape
    lat, lon = SOUTH + np.arange(shape[0]) / 60, WEST + np.arange(shape[1]) / 60
    anomaly = geoidcore.synthesize_grid(geoidcore.load_model(model), lat, lon, "gravity_anomaly")["gravity_anomaly"]
    resolved = ndimage.gaussian_filter(np.maximum(landscape.coarse, 0), 3)
    return anomaly.values + 4 * fractal(shape, 20, 4, rng) - SLAB * DENSITY * resolved


def write_flights(path: Path, anomaly: np.ndarray, count: int, rng: np.random.Generator) -> None:
    """Lines to the east with a point every 100 m, and a tenth as much across them. anomaly: at 1′ on the ground."""
    rows, columns = anomaly.shape
    length, width = 1853.0, 1853.0 * math.cos(math.radians(SOUTH + rows / 120))
    k = np.pi * np.hypot(np.arange(rows)[:, None] / (rows * length), np.arange(columns) / (columns * width))
    aloft = fft.idctn(fft.dctn(anomaly) * np.exp(-k * (FLIGHT_HEIGHT - 1000)))
    east, north = np.arange(0, columns - 1, 100 / width), np.arange(0, rows - 1, 100 / length)
    across, along = math.ceil(0.1 * count / north.size), math.ceil(0.9 * count / east.size)
    lines = [(np.full(east.size, (number + 0.5) / along * (rows - 1)), east) for number in range(along)]
    lines += [(north, np.full(north.size, (number + 0.5) / across * (columns - 1))) for number in range(across)]
    tables = []
    for number, (row, column) in enumerate(lines):
        values = ndimage.map_coordinates(aloft, [row, column], order=1) + rng.normal(0, 16, row.size) + rng.normal()
        lat, time = SOUTH + row / 60, 20260101000000000 + 1000 * np.arange(row.size)
        gravity = GRS80.normal_gravity(lat, FLIGHT_HEIGHT - 30) + ndimage.gaussian_filter1d(values, 30)
        place = {"lat": lat, "lon": WEST + column / 60, "height": FLIGHT_HEIGHT}
        tables.append(pd.DataFrame({"line": f"TR01{number + 101}", "time": time, **place, "gravity": gravity.round(2)}))
    pd.concat(tables).head(count).round(8).to_csv(path, sep=" ", header=False, index=False)


def along_roads(count: int, height: float, width: float, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Degrees north and east of the corner, and surveys. Each survey's roads wind outwards from near its town."""
    roads = math.ceil(count / ROAD)
    survey, size = np.arange(roads) % SURVEYS, np.array([height, width])[:, None, None]
    start = size * rng.uniform(0, 1, (2, SURVEYS, 1))[:, survey] + rng.normal(0, 0.1, (2, roads, 1))
    heading = rng.uniform(0, 2 * np.pi, (roads, 1)) + np.cumsum(rng.normal(0, 0.15, (roads, ROAD)), axis=1)
    steps = ROAD_STEP / METRES_PER_DEGREE * np.array([np.cos(heading), np.sin(heading) / math.cos(math.radians(SOUTH))])
    north, east = (size - abs((start + np.cumsum(steps, axis=2)) % (2 * size) - size)).reshape(
        2, -1
    )  # mirrored at edges
    return north[:count], east[:count], np.repeat(survey, ROAD)[:count]


def write_stations(path: Path, places: pd.DataFrame, smooth: np.ndarray, rng: np.random.Generator) -> None:
    """places: `north`, `east` and `height`, and perhaps `survey`, each of which gets a bias of about 1 mGal."""
    north, east, height = places.pop("north"), places.pop("east"), places["height"]
    anomaly = ndimage.map_coordinates(smooth, [60 * north, 60 * east], mode="nearest")
    anomaly += SLAB * DENSITY * height + rng.normal(0, 0.5, len(places))
    if "survey" in places:
        anomaly += rng.normal(0, 1, SURVEYS)[places["survey"]]
    stations = pd.DataFrame({"id": places.index + 1, "lat": SOUTH + north, "lon": WEST + east, **places})
    stations["gravity"] = GRS80.normal_gravity(stations["lat"], height) + anomaly
    write_table(stations, path, decimals={"lat": 6, "lon": 6, "height": 2, "gravity": 3})


def generate(folder: str | Path, share: float = 1.0) -> Path:
    """Write the job, or `share` of its area and stations, unless it is there already. Return the job file."""
    folder, model = Path(folder), inputs.egm2008().resolve()
    columns = max(1, math.floor(DEGREES_EAST * math.sqrt(share)))
    height = round(60 * share * DEGREES_NORTH * DEGREES_EAST / columns) / 60
    job, stamp, recipe = folder / "job.yaml", folder / "generated", f"version {VERSION}, share {share:g}\n"
    if not stamp.exists() or stamp.read_text() != recipe:
        if stamp.exists():
            shutil.rmtree(folder / "dem", ignore_errors=True)
        (folder / "dem").mkdir(parents=True, exist_ok=True)
        stamp.write_text("unfinished\n")
        rng = np.random.default_rng(1)
        landscape = Landscape(math.ceil(height), columns, rng)
        count = round(STATIONS * share)
        north, east = rng.uniform(0, height, count), rng.uniform(0, columns, count)
        *on_roads, survey = along_roads(count, height, columns, of_roads := np.random.default_rng(3))
        heights = write_dem(folder / "dem", landscape, *np.hstack([(north, east), on_roads]))
        smooth = smooth_anomaly(landscape, model, rng)
        even = {"north": north, "east": east, "height": heights[:count]}
        write_stations(folder / "stations.csv", pd.DataFrame(even), smooth, rng)
        roads = {"north": on_roads[0], "east": on_roads[1], "height": heights[count:], "survey": survey}
        write_stations(folder / "roads.csv", pd.DataFrame(roads), smooth, of_roads)
        on_ground = smooth + SLAB * DENSITY * np.maximum(landscape.coarse, 0)
        write_flights(folder / "flights.txt", on_ground, round(FLOWN * share), rng)
        stamp.write_text(recipe)
    limits = {"south": SOUTH, "north": SOUTH + height, "west": WEST, "east": WEST + columns}
    job.write_text(JOB.format(**limits, model=json.dumps(model.as_posix())), "utf-8")
    return job


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        raise SystemExit(__doc__)
    print(generate(sys.argv[1], *map(float, sys.argv[2:])))
