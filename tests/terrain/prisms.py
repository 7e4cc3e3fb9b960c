"""Exact prisms from choclo, in the local plane of a point."""

import numpy as np
import pyproj
from choclo.prism import gravity_u
from numba import njit

from geoidcore.lattice.lattice import Lattice

G, EARTH = 6.6743e-11, 6371008.8
_GEODESIC = pyproj.Geod(ellps="GRS80")


def cell_size(nodes, lat):
    """Width and length in metres."""
    width = _GEODESIC.inv(0, lat, nodes.dlon, lat)[2]
    return width, _GEODESIC.inv(0, lat - nodes.dlat / 2, 0, lat + nodes.dlat / 2)[2]


def plane(dem, lat, lon):
    """East and north of every node from a point, and the cells' size."""
    nodes = Lattice.of(dem)
    dx, dy = cell_size(nodes, lat)
    x, y = np.meshgrid((nodes.lon - lon) / nodes.dlon * dx, (nodes.lat - lat) / nodes.dlat * dy)
    return x, y, dx, dy


@njit
def _attraction(x, y, dx, dy, base, rise, density):
    total = 0.0
    for k in range(x.size):
        low, high = base[k] + min(rise[k], 0), base[k] + max(rise[k], 0)
        west, south = x[k] - dx / 2, y[k] - dy / 2
        total += gravity_u(0.0, 0.0, 0.0, west, west + dx, south, south + dy, low, high, np.sign(rise[k]) * density[k])
    return total * 1e5


def exact_correction(dem, lat, lon, height, radius_km, density=2670.0, curvature=True):
    x, y, dx, dy = plane(dem, lat, lon)
    s2 = x * x + y * y
    used = s2 <= (1000 * radius_km) ** 2
    base = -s2[used] / (2 * EARTH) * curvature
    density = np.broadcast_to(density, dem.shape)[used]
    return _attraction(x[used], y[used], dx, dy, base, dem.values[used] - height, density)


def at_nodes(dem, rows, columns):
    """Nodes as a table of stations."""
    return {"lat": dem.lat.values[rows], "lon": dem.lon.values[columns], "height": dem.values[rows, columns]}


def mountains(nodes, relief=500.0, seed=1):
    """Seeded terrain with a power-law spectrum, whose lowest node is at 200 m."""
    noise = np.fft.rfft2(np.random.default_rng(seed).normal(size=nodes.shape))
    wavenumber = np.hypot(np.fft.fftfreq(nodes.rows)[:, None], np.fft.rfftfreq(nodes.columns))
    heights = np.fft.irfft2(noise / (wavenumber + 0.01) ** 2.2, nodes.shape)
    heights *= relief / heights.std()
    return nodes.grid(heights - heights.min() + 200)


def exact_attraction(dem, lat, lon, height, radius_km, density=2670.0):
    """Downwards, of all columns from sea level to the terrain."""
    x, y, dx, dy = plane(dem, lat, lon)
    used = x * x + y * y <= (1000 * radius_km) ** 2
    base, density = np.full(used.sum(), -float(height)), np.broadcast_to(density, dem.shape)[used]
    return -_attraction(x[used], y[used], dx, dy, base, dem.values[used].astype(float), density)
