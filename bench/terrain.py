"""Terrain corrections beside harmonica's exact prisms and GeoidLab."""

import warnings

import harmonica
import numpy as np
from numba import get_num_threads

import geoidcore
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.statistics import rms
from geoidcore.reference.constants import DENSITY, MEAN_RADIUS
from geoidcore.reference.ellipsoid import GRS80
from inputs import data, geoidlab
from timing import Row, best_of, require

SAMPLE = 48  # nodes at which harmonica is timed


def colorado():
    return geoidcore.read_grid(data() / "dem/colorado_front_range_srtm3.asc")


def prisms_around(dem, row, column, radius):
    """The prisms between a node's level and the terrain, in its local plane, and their signed densities."""
    nodes = Lattice.of(dem)
    meridian, prime_vertical = GRS80.radii(nodes.lat[row])
    dx, dy = (
        prime_vertical * np.cos(np.radians(nodes.lat[row])) * np.radians(nodes.dlon),
        meridian * np.radians(nodes.dlat),
    )
    x, y = np.meshgrid((np.arange(nodes.columns) - column) * dx, (np.arange(nodes.rows) - row) * dy)
    used = np.hypot(x, y) <= radius
    x, y, rise = x[used], y[used], dem.values[used] - dem.values[row, column]
    base = -(x * x + y * y) / (2 * MEAN_RADIUS)
    sides = [x - dx / 2, x + dx / 2, y - dy / 2, y + dy / 2, base + np.minimum(rise, 0), base + np.maximum(rise, 0)]
    return np.stack(sides, axis=1), -DENSITY * np.sign(rise)


def by_harmonica(dem, rows, columns, radius):
    """Seconds, corrections and the number of prisms. Laying out the prisms is not timed.

    harmonica spreads points over the cores, not prisms, and each node has prisms of its own. So each node is given
    once for every core, and counts as that many.
    """
    origin, seconds, found, count = np.zeros((3, get_num_threads())), 0.0, [], 0
    for row, column in zip(rows, columns, strict=True):
        layout = prisms_around(dem, row, column, radius)
        taken, values = best_of(
            lambda layout=layout: harmonica.prism_gravity(origin, *layout, "g_z", disable_checks=True), 2
        )
        seconds, count = seconds + taken / values.size, count + len(layout[0])
        found.append(values[0])
    return seconds, np.array(found), count


def beside_harmonica():
    dem = colorado()
    slope = np.hypot(*np.gradient(dem.values, 92.5, 71.0))[220:-220, 285:-285]
    chosen = [*np.argsort(slope, None)[-8:], *np.random.default_rng(1).integers(slope.size, size=SAMPLE - 8)]
    rows, columns = np.array(np.unravel_index(chosen, slope.shape)) + np.array([[220], [285]])
    peer_seconds, exact, count = by_harmonica(dem, rows, columns, 20e3)

    lat, lon = dem.lat.values, dem.lon.values
    region = {"south": lat[220], "north": lat[-221], "west": lon[285], "east": lon[-286]}
    seconds, grid = best_of(lambda: geoidcore.terrain_correction(dem, 20, region=region))
    error = np.abs(grid.values[rows - 220, columns - 285] - exact)
    require((error <= 0.03 + 0.005 * np.abs(exact)).all(), f"`auto` is {error.max():.3f} mGal from exact prisms")
    work = f"Terrain correction, 3″ DEM, 20 km, {grid.shape[0]} × {grid.shape[1]} nodes"
    peer = f"harmonica's exact prisms, scaled from {SAMPLE} nodes"
    yield Row(work, seconds, peer, peer_seconds * grid.size / SAMPLE, f"within {error.max():.3f} mGal")

    stations = {"lat": lat[rows], "lon": lon[columns], "height": dem.values[rows, columns]}
    seconds, found = best_of(lambda: geoidcore.terrain_correction(dem, 20, "prism", stations=stations))
    error = np.abs(found - exact).max()
    require(error < 1e-5, f"the prisms differ from harmonica's by {error:.1e} mGal")
    yield Row(f"{count / 1e6:.1f} million exact prisms", seconds, "harmonica", peer_seconds, f"within {error:.0e} mGal")


def beside_geoidlab():
    dem = geoidcore.read_grid(data() / "new-mexico/nmdtm")
    nodes = Lattice.of(dem[66:354, 66:294])
    region = {"south": nodes.south, "north": nodes.north, "west": nodes.west, "east": nodes.east}
    with warnings.catch_warnings(action="error", category=geoidcore.GeoidWarning):
        seconds, ours = best_of(lambda: geoidcore.terrain_correction(dem, 50, region=region, curvature=False), 5)
    box = [nodes.west - 1e-6, nodes.east + 1e-6, nodes.south - 1e-6, nodes.north + 1e-6]
    peer_seconds, theirs = geoidlab("terrain", dem, box=box, radius_km=50)
    # GeoidLab sums mass lines, and gives each cell the width that it would have on the equator.
    lines = geoidcore.terrain_correction(dem, 50, "mass_line", region, curvature=False).values
    error = rms(theirs * np.cos(np.radians(nodes.lat))[:, None] - lines)
    require(error < 0.02, f"GeoidLab is {error:.3f} mGal rms from the mass lines")
    apart = rms(theirs - ours.values)
    agreed = f"{apart:.2f} mGal rms; {error:.3f} from `mass_line` once its cells are narrowed by cos φ"
    return Row("Terrain correction, New Mexico, 288 × 228 nodes, 50 km", seconds, "GeoidLab", peer_seconds, agreed)


def run() -> list[Row]:
    return [*beside_harmonica(), beside_geoidlab()]
