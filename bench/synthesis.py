"""Height anomaly and gravity anomaly of EGM2008, on a national grid and at scattered points.

Each peer sums two series, T and T weighted by n − 1, from coefficients that were laid out for it beforehand.
"""

from functools import partial

import ducc0
import numpy as np
import pyharm
import pyshtools

import geoidcore
from geoidcore.lattice.lattice import Lattice
from geoidcore.reference.ellipsoid import GRS80
from geoidcore.system.machine import available_cores
from inputs import egm2008
from timing import Row, best_of, require, side_by_side

NODES = Lattice(35.0, 25.0, 1 / 60, 1 / 60, 481, 1261)
POINTS = 100_000


def two_series(model):
    """[series, C or S, degree, order]."""
    degree = np.arange(model.max_degree + 1)[:, None]
    disturbing = np.stack([model.c, model.s]) * (degree >= 2)
    for n in range(2, 21, 2):
        disturbing[0, n, 0] -= GRS80.zonal(n) * GRS80.gm / model.gm * (GRS80.a / model.radius) ** n
    return np.stack([disturbing, disturbing * (degree - 1)])


def anomalies(potentials, lat, height):
    gravity, radius = GRS80.normal_gravity(lat, height), GRS80.geocentric(lat, height)[1]
    return potentials[0] / gravity * 1e5, potentials[1] / radius * 1e5


def agreement(ours, theirs, peer):
    metres, mgal = (np.abs(mine - other).max() for mine, other in zip(ours, theirs, strict=True))
    require(metres < 1e-5 and mgal < 1e-3, f"{peer} differs by {metres:.1e} m and {mgal:.1e} mGal")
    return f"within {metres:.0e} m and {mgal:.0e} mGal"


def pyharm_sums(model, series):
    top = model.max_degree
    order, degree = np.triu_indices(top + 1)
    sets = [
        pyharm.shc.Shc.from_arrays(top, c[degree, order], s[degree, order], model.gm, model.radius) for c, s in series
    ]

    def sums(kind, lat, lon, height):
        phi, radius = GRS80.geocentric(lat, height)
        points = kind.from_arrays(phi, np.radians(lon), radius)
        return [pyharm.shs.point(points, coefficients, top) for coefficients in sets]

    return sums


def grid(model, sums):
    (seconds, field), (peer_seconds, potentials) = side_by_side(
        lambda: geoidcore.synthesize_grid(model, NODES.lat, NODES.lon),
        lambda: sums(pyharm.crd.PointGrid, NODES.lat, NODES.lon, 0.0),
        repeats=7,
    )
    agreed = agreement(field.to_array().values, anomalies(potentials, NODES.lat[:, None], 0.0), "pyharm")
    row = Row("ζ and Δg, degree 2190, 481 × 1261 nodes", seconds, "pyharm", peer_seconds, agreed)
    return row, field.to_array().values


def grid_by_ducc0(model, series, row, ours):
    """ducc0 sums on spheres, so (a/r)ⁿ is interpolated between seven of them. It gives whole parallels."""
    top, around = model.max_degree, round(360 / NODES.dlon)
    order, degree = np.triu_indices(top + 1)
    norm = np.where(order, np.sqrt(2 * np.pi), np.sqrt(4 * np.pi)) * (-1.0) ** order
    sets = [(c[degree, order] - 1j * s[degree, order]) * norm for c, s in series]
    phi, radius = GRS80.geocentric(NODES.lat)
    spheres = radius.mean() + np.ptp(radius) / 2 * np.cos(np.pi * (np.arange(7) + 0.5) / 7)
    weights = [np.prod([(radius - b) / (a - b) for b in spheres if b != a], axis=0) for a in spheres]
    rings = {
        "theta": np.pi / 2 - phi,
        "nphi": np.full(NODES.rows, around, np.uint64),
        "phi0": np.full(NODES.rows, np.radians(NODES.west)),
        "ringstart": np.arange(NODES.rows, dtype=np.uint64) * np.uint64(around),
    }

    def on_sphere(coefficients, r):
        scaled = coefficients * (model.gm / r * (model.radius / r) ** np.arange(top + 1))[degree]
        values = ducc0.sht.synthesis(alm=scaled[None], lmax=top, spin=0, nthreads=available_cores(), **rings)
        return values.reshape(NODES.rows, around)[:, : NODES.columns]

    seconds, potentials = best_of(
        lambda: [sum(w[:, None] * on_sphere(alm, r) for r, w in zip(spheres, weights, strict=True)) for alm in sets], 2
    )
    agreed = agreement(ours, anomalies(potentials, NODES.lat[:, None], 0.0), "ducc0")
    return Row(row.work, row.seconds, "ducc0, on seven spheres to follow the ellipsoid", seconds, agreed)


def points(model, series, sums):
    random = np.random.default_rng(1)
    lat, lon = random.uniform(NODES.south, NODES.north, POINTS), random.uniform(NODES.west, NODES.east, POINTS)
    height = random.uniform(0, 3000, POINTS)
    seconds, field = best_of(lambda: geoidcore.synthesize_points(model, lat, lon, height), 2)
    degree = np.arange(model.max_degree + 1)[:, None]

    def by_pyharm(count):
        return best_of(lambda: sums(pyharm.crd.PointSctr, lat[:count], lon[:count], height[:count]), 1)

    def by_pyshtools(count):
        """pyshtools sums on a sphere. Continuing the coefficients to each point's radius is not timed."""
        taken, found = np.empty((2, 2, count))
        for k, (phi, r) in enumerate(zip(*GRS80.geocentric(lat[:count], height[:count]), strict=True)):
            for i, each in enumerate(series):
                scaled = np.asfortranarray(each * (model.gm / r * (model.radius / r) ** degree))
                taken[i, k], found[i, k] = best_of(
                    partial(pyshtools.expand.MakeGridPoint, scaled, np.degrees(phi), lon[k]), 1
                )
        return float(taken.sum()), found

    work = f"ζ and Δg, degree 2190, {POINTS:,} scattered points with heights"
    for name, peer, count in (("pyharm", by_pyharm, 2000), ("pyshtools", by_pyshtools, 20)):
        peer_seconds, potentials = peer(count)
        agreed = agreement(field.to_array().values[:, :count], anomalies(potentials, lat[:count], height[:count]), name)
        yield Row(work, seconds, f"{name}, scaled from {count:,} points", peer_seconds * POINTS / count, agreed)


def run() -> list[Row]:
    model = geoidcore.load_model(egm2008())
    series = two_series(model)
    sums = pyharm_sums(model, series)
    row, field = grid(model, sums)
    return [row, grid_by_ducc0(model, series, row, field), *points(model, series, sums)]
