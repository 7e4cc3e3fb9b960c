"""Local collocation beside verde's spline, which solves one system for all stations."""

import numpy as np
import verde

import geoidcore
from geoidcore.gravity.collocation import Network
from geoidcore.gravity.covariance import fit_covariance
from geoidcore.gravity.gridding import grid_residuals
from geoidcore.gravity.sites import make_sites
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import on_sphere
from geoidcore.numerics.statistics import rms
from geoidcore.reference.constants import METRES_PER_DEGREE
from inputs import egm2008
from timing import Row, require, side_by_side

NODES = Lattice(38.0, 36.0, 1 / 60, 1 / 60, 181, 241)
STATIONS, NOISE = 5000, 0.5


def run() -> list[Row]:
    model, random = geoidcore.load_model(egm2008()), np.random.default_rng(1)
    lat = random.uniform(NODES.south - 0.1, NODES.north + 0.1, STATIONS)
    lon = random.uniform(NODES.west - 0.1, NODES.east + 0.1, STATIONS)
    options = {"quantities": "gravity_anomaly", "min_degree": 361}
    values = geoidcore.synthesize_points(model, lat, lon, 0.0, **options).gravity_anomaly.values
    values = values + random.normal(0, NOISE, STATIONS)
    truth = geoidcore.synthesize_grid(model, NODES.lat, NODES.lon, **options).gravity_anomaly.values.ravel()
    node_lat, node_lon = np.repeat(NODES.lat, NODES.columns), np.tile(NODES.lon, NODES.rows)

    def ours():
        covariance = fit_covariance(Network(make_sites(lat, lon, values, np.zeros(STATIONS))), 10.0, robust=False)
        network = Network(make_sites(lat, lon, values, np.full(STATIONS, covariance.nugget)))
        targets = on_sphere(node_lat, node_lon)
        return grid_residuals(network, covariance._replace(nugget=0.0), targets, network.distance(targets), 25e3).value

    def plane(lat, lon):
        return (lon - NODES.centre_lon) * np.cos(np.radians(lat)) * METRES_PER_DEGREE, lat * METRES_PER_DEGREE

    def theirs():
        return verde.Spline(damping=1e-10).fit(plane(lat, lon), values).predict(plane(node_lat, node_lon))

    (seconds, mine), (peer_seconds, other) = side_by_side(ours, theirs, repeats=2)
    error, peer_error, signal = (rms(part) for part in (mine - truth, other - truth, truth))
    require(max(error, peer_error) < 0.2 * signal, f"the grids are {error:.1f} and {peer_error:.1f} mGal off")
    work = f"{STATIONS:,} stations to {truth.size:,} nodes, with the covariance fit and errors"
    found = f"{error:.2f} and {peer_error:.2f} mGal rms from a true field of {signal:.0f}"
    return [Row(work, seconds, "verde's spline, lightly damped", peer_seconds, found)]
