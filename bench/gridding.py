"""The estimation beside verde's spline, which solves one system for all stations."""

import numpy as np
import verde

import geoidcore
from geoidcore.estimation.estimate import Problem, estimate
from geoidcore.estimation.observations import Observations
from geoidcore.estimation.plane import Plane
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.statistics import rms
from geoidcore.reference.constants import METRES_PER_DEGREE
from geoidcore.stokes.spectra import Spectra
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
        plane = Plane.of(NODES)
        observed, targets = Observations.of(plane.position(lat, lon), values), plane.position(node_lat, node_lon)
        spectra, no_bias = Spectra(np.zeros(361)), np.empty(0, int)
        found = estimate(Problem(observed, no_bias, spectra, 0.0, 1850.0, targets, level, level))
        return found.signal.at(targets)[0]

    def level(position):
        return np.zeros(len(position))

    def plane(lat, lon):
        return (lon - NODES.centre_lon) * np.cos(np.radians(lat)) * METRES_PER_DEGREE, lat * METRES_PER_DEGREE

    def theirs():
        return verde.Spline(damping=1e-10).fit(plane(lat, lon), values).predict(plane(node_lat, node_lon))

    (seconds, mine), (peer_seconds, other) = side_by_side(ours, theirs, repeats=2)
    error, peer_error, signal = (rms(part) for part in (mine - truth, other - truth, truth))
    require(max(error, peer_error) < 0.2 * signal, f"the grids are {error:.1f} and {peer_error:.1f} mGal off")
    work = f"{STATIONS:,} stations to {truth.size:,} nodes, with the variances, the test of each and errors"
    found = f"{error:.2f} and {peer_error:.2f} mGal rms from a true field of {signal:.0f}"
    return [Row(work, seconds, "verde's spline, lightly damped", peer_seconds, found)]
