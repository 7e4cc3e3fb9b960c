"""Collocation on many benchmarks, and a large levelling network."""

import numpy as np
import pandas as pd

import geoidcore
from geoidcore.lattice.lattice import Lattice
from timing import Row, best_of, require

NODES = Lattice(36.0, 26.0, 0.01, 0.0185, 600, 1000)


def geoid(lat, lon):
    return 30 + 3 * np.sin(lat) * np.cos(0.7 * lon) + 0.3 * np.sin(5 * lat + 3 * lon)


def scattered(random, count):
    lat, lon = random.uniform(NODES.south, NODES.north, count), random.uniform(NODES.west, NODES.east, count)
    return pd.DataFrame({"lat": lat, "lon": lon})


def collocation(random):
    points = scattered(random, 10_000)
    points["geoid_height"] = geoid(points.lat, points.lon) + random.normal(0, 0.02, len(points))
    seconds, layers = best_of(
        lambda: geoidcore.fit_surface(points, "poly3", "collocation").grid(NODES.lat, NODES.lon), 1
    )
    error = float((layers.geoid_height - geoid(layers.lat, layers.lon)).std())
    require(error < 0.02, f"collocation is {error:.3f} m from the truth")
    work = "Collocation: 10,000 benchmarks screened and fitted; values and errors on 600,000 nodes"
    return Row(work, seconds, agreement=f"{100 * error:.1f} cm from the truth, with 2 cm of noise")


def network(random):
    index = np.arange(25_000).reshape(125, 200)
    start = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
    end = np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])
    truth = random.uniform(0, 2000, index.size)
    observed = truth[end] - truth[start] + random.normal(0, 0.001, len(start))
    observations = pd.DataFrame({"from": start, "to": end, "height_difference": observed})
    fixed = {point: truth[point] for point in range(0, index.size, 2499)}
    seconds, adjusted = best_of(lambda: geoidcore.adjust_network(observations, fixed=fixed))
    error = np.std(adjusted.heights.height - truth[adjusted.heights.id.astype(int)])
    require(error < 0.002 and abs(adjusted.sigma0 - 1) < 0.03, "the network misses its true heights")
    work = f"Levelling network: 25,000 points and {len(start):,} observations, with standard errors and tests"
    return Row(work, seconds, agreement=f"{1000 * error:.1f} mm from the truth")


def run() -> list[Row]:
    return [work(np.random.default_rng(1)) for work in (collocation, network)]
