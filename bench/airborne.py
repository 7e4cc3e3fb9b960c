"""Stations and flight lines to one grid, beside harmonica's equivalent sources."""

import json
import tempfile
import warnings
from functools import partial
from pathlib import Path

import harmonica
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

import geoidcore
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.statistics import rms
from geoidcore.reference.constants import METRES_PER_DEGREE
from inputs import egm2008
from timing import Row, require, side_by_side

# The area, the stations and the airborne points are about as many as in the Colorado experiment.
NODES = Lattice(35.0, -110.0, 1 / 60, 1 / 60, 301, 481)
STATIONS, GAPS, HEIGHT, DEGREE = 65_000, 20, 4000.0, 360
# The most accurate of those tried on a smaller survey, and far faster than its default of a source under each point.
SOURCES = {"depth": 10e3, "damping": 1.0, "random_state": 1}
BLOCKS_KM = (3, 5)  # in which its sources are averaged
TO_A_GRID = ("screening", "flight lines", "estimation", "gridding")


def plane(lat, lon):
    return (lon - NODES.centre_lon) * np.cos(np.radians(lat)) * METRES_PER_DEGREE, lat * METRES_PER_DEGREE


def survey(random):
    """Stations with gaps of 60 km and 0.5 mGal of noise. Lines 10 km apart, with 1.5 mGal that is correlated."""
    low, high = np.array([NODES.south, NODES.west]) - 0.2, np.array([NODES.north, NODES.east]) + 0.2
    places, gaps = random.uniform(low, high, (STATIONS, 2)), random.uniform(low, high, (GAPS, 2))
    places = places[
        np.hypot(*(np.array(plane(*places.T))[:, :, None] - np.array(plane(*gaps.T))[:, None])).min(axis=1) > 30e3
    ]
    stations = pd.DataFrame(places, columns=["lat", "lon"]).assign(height=0.0, noise=random.normal(0, 0.5, len(places)))
    lat, lon = np.arange(low[0], high[0], 0.0018), np.arange(low[1], high[1], 0.0023)
    tracks = [{"lat": north, "lon": lon} for north in lat[::50]] + [{"lat": lat, "lon": east} for east in lon[100::400]]
    lines = pd.concat(pd.DataFrame(track).assign(line=number) for number, track in enumerate(tracks))
    noise = gaussian_filter1d(random.standard_normal(len(lines)), 20)
    bias = random.normal(0, 1, len(tracks))[lines["line"]]
    return stations, lines.assign(orthometric_height=HEIGHT, noise=1.5 * noise / noise.std(), bias=bias)


def beside_harmonica(folder: Path) -> list[Row]:
    """The truth is EGM2008 at sea, of which both take the degrees up to 360 as known."""
    whole, (stations, lines) = geoidcore.load_model(egm2008()), survey(np.random.default_rng(1))
    known = geoidcore.load_model(egm2008(), DEGREE)

    def anomaly(model, table, height):
        geoid = geoidcore.synthesize_points(known, table["lat"], table["lon"], 0.0, "height_anomaly").height_anomaly
        found = geoidcore.synthesize_points(model, table["lat"], table["lon"], geoid.values + height, "gravity_anomaly")
        return found.gravity_anomaly.values

    nodes = pd.DataFrame({"lat": np.repeat(NODES.lat, NODES.columns), "lon": np.tile(NODES.lon, NODES.rows)})
    truth, residuals = anomaly(whole, nodes, 0) - anomaly(known, nodes, 0), []
    for name, table, height in (("stations", stations, 0), ("lines", lines, HEIGHT)):
        observed = anomaly(whole, table, height) + table.pop("noise")
        residuals.append(observed - anomaly(known, table, height))
        table.assign(free_air=observed + (table.pop("bias") if height else 0)).to_csv(
            folder / f"{name}.csv", index=False
        )
    sea = NODES.part(NODES.whole.grow(150, 200))
    geoidcore.write_grid(sea.grid(np.zeros(sea.shape), "elevation", units="m"), folder / "sea.nc")
    job = {
        "region": {side: getattr(NODES, side) for side in ("south", "north", "west", "east")},
        "spacing": "1m",
        "model": {"source": str(egm2008()), "max_degree": DEGREE},
        "gravity": [
            {"file": str(folder / "stations.csv"), "atmosphere": False},
            {"file": str(folder / "lines.csv"), "atmosphere": False, "airborne": True},
        ],
        "terrain": {"dem": str(folder / "sea.nc")},
        "compute": {"cache": False},
        "output": {"file": str(folder / "geoid.nc"), "report": False},
    }

    def ours():
        with warnings.catch_warnings(action="ignore", category=geoidcore.GeoidWarning):
            return geoidcore.run(job)

    def theirs(block_km):
        """It has no unknown for a line's bias, so it is given the lines without theirs."""
        both, heights = pd.concat([stations, lines]), np.repeat([0, HEIGHT], [len(stations), len(lines)])
        weights = np.where(heights, 1.5, 0.5) ** -2.0
        sources = harmonica.EquivalentSourcesGB(block_size=1000 * block_km, **SOURCES)
        sources.fit((*plane(both["lat"].values, both["lon"].values), heights), np.concatenate(residuals), weights)
        return sources.predict((*plane(nodes["lat"].values, nodes["lon"].values), np.zeros(len(nodes))))

    ours()  # which loads the compiled code
    (seconds, result), *peers = side_by_side(ours, *(partial(theirs, size) for size in BLOCKS_KM), repeats=1)
    mine, times = result["anomaly_residual"].values.ravel(), json.loads(result.attrs["stage_times"])
    work = f"{len(stations):,} stations and {len(lines):,} airborne points to {truth.size:,} nodes, with their errors"
    rows = []
    for size, (peer_seconds, other) in zip(BLOCKS_KM, peers, strict=True):
        error, peer_error, signal = (rms(part) for part in (mine - truth, other - truth, truth))
        require(error <= peer_error, f"the grids are {error:.2f} and {peer_error:.2f} mGal off")
        found = f"{error:.2f} and {peer_error:.2f} mGal rms from a true field of {signal:.0f}"
        found += f"; the whole job takes {seconds:.1f} s"
        peer = f"harmonica's `EquivalentSourcesGB`, in blocks of {size} km"
        rows.append(Row(work, sum(times[stage] for stage in TO_A_GRID), peer, peer_seconds, found))
    return rows


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        return beside_harmonica(Path(folder))
