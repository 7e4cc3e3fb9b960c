"""A job across 60° N, where the tiles of Copernicus change their spacing."""

import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore.io.grids.sources import open_grid
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.reference.ellipsoid import GRS80
from job.jobs import compute, largest_difference

ROWS = 240  # in a degree
COLUMNS = {59: 160, 60: 120}


def mountains(lat, lon):
    """Waves of 4 to 60 km, with 300 m rms."""
    random = np.random.default_rng(5)
    length, azimuth, phase = np.geomspace(4, 60, 30), *random.uniform(0, 2 * np.pi, (2, 30))
    north, east = 111.4 * (np.asarray(lat)[..., None] - 60), 55.8 * (np.asarray(lon)[..., None] - 8)
    along = north * np.cos(azimuth) + east * np.sin(azimuth)
    return 1200 + (2.9 * length * np.sin(2 * np.pi * along / length + phase)).sum(-1)


def write_dem(path, nodes):
    geoidcore.write_grid(nodes.grid(mountains(nodes.lat[:, None], nodes.lon), "height"), path)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each tile has its northern and its western edge, and lacks the others."""
    folder = tmp_path_factory.mktemp("norway")
    for south, columns in COLUMNS.items():
        for west in (7, 8):
            nodes = Lattice(south + 1 / ROWS, west, 1 / ROWS, 1 / columns, ROWS, columns)
            write_dem(folder / f"tiles/N{south}_E{west}.tif", nodes)
    write_dem(folder / "one.tif", Lattice(59 + 1 / ROWS, 7, 1 / ROWS, 1 / 160, 2 * ROWS, 320))
    return folder


@pytest.mark.slow
def test_the_geoid_is_that_of_the_same_terrain_on_one_lattice(folder):
    lat, lon = np.random.default_rng(6).uniform([59.3, 7.2], [60.7, 8.8], (1500, 2)).T
    height = mountains(lat, lon)
    gravity = GRS80.normal_gravity(lat, height) + 0.112 * height - 100
    pd.DataFrame({"lat": lat, "lon": lon, "height": height, "g": gravity}).to_csv(folder / "g.csv", index=False)
    region = "region: {south: 59.8, north: 60.2, west: 7.7, east: 8.3}\n"
    (folder / "job.yaml").write_text(region + "spacing: {lat: 1m, lon: 2m}\ngravity: g.csv\nterrain: {radius_km: 20}\n")
    joined, whole = (compute(folder / "job.yaml", f"terrain.dem={name}") for name in ("tiles", "one.tif"))
    for layer in ("geoid", "quasigeoid"):
        assert largest_difference(joined, whole, layer) < 1e-3


def test_no_seam_and_no_trace_of_the_windows(folder):
    joined, whole = open_grid(folder / "tiles"), geoidcore.read_grid(folder / "one.tif")
    values = joined.read(joined.lattice.whole)
    assert np.abs(values - whole.values)[:, 2:-3].max() < 0.32  # a cubic errs by up to Σ 3/128 (2πΔ/λ)⁴ A
    for window in (Window(230, 251, 150, 171), Window(240, 241, 0, 320), Window(300, 480, 159, 161)):
        np.testing.assert_array_equal(joined.read(window), values[window.within(joined.lattice.whole)])
