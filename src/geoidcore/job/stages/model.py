"""The global model at the places where the method removes and restores it."""

import numpy as np

from geoidcore.gravity.reductions import plate
from geoidcore.harmonics.chebyshev import chebyshev_nodes, interpolation_matrix
from geoidcore.harmonics.quantities import Field
from geoidcore.harmonics.series import Series
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.job.store import Arrays
from geoidcore.job.work import Work
from geoidcore.reference.arrays import Floats
from geoidcore.reference.constants import MEAN_RADIUS, MGAL
from geoidcore.reference.window import Window

_STEP = 10.0  # m, for the vertical gradient
_TOLERANCE = 1e-6  # of the shortest wave, in the interpolation between heights


def model(work: Work, window: Window) -> Arrays:
    """The model on the scheme's base, which is the geoid for helmert and the smooth terrain for rtm.

    geoid: ζ on the ellipsoid. height_anomaly, anomaly, gradient: ζ, Δg and −∂Δg/∂r on the base.
    faye: the anomaly with the base's terrain correction. trend: the model's Bouguer anomaly on the smooth terrain.
    """
    setup, lattice = work.setup, work.setup.nodes.part(window)
    lat, series = lattice.lat[:, None], Series(setup.model, setup.ellipsoid, slopes=True)
    level, constant = zero_degree(setup.model.gm, setup.ellipsoid, lat, setup.job.datum.w0)
    plain = Series(setup.model, setup.ellipsoid)
    geoid = Field(plain, plain.on_grid(lattice.lat, lattice.lon), lat, 0.0).height_anomaly()
    smooth = correction = np.zeros(window.shape)
    if "reference" in work.stages:
        smooth, correction = work.read("reference", window, "height", "correction")
    base = smooth * setup.rtm
    heights = [geoid + level + rise for rise in (base, base - _STEP, base + _STEP, smooth)]
    levels = chebyshev_nodes(np.array(heights), (setup.model.max_degree + 4) / MEAN_RADIUS, _TOLERANCE)
    anomalies, potentials = np.empty((2, levels.size, *window.shape))
    for index, height in enumerate(levels):
        field = Field(series, series.on_grid(lattice.lat, lattice.lon, height), lat, height)
        anomalies[index], potentials[index] = field.ellipsoidal_anomaly() + constant, field.potential()

    def at(height: Floats, *stacks: Floats) -> list[Floats]:
        weights = interpolation_matrix(levels, height.ravel())
        return [
            np.einsum("pl,lp->p", weights, stack.reshape(levels.size, -1)).reshape(window.shape) for stack in stacks
        ]

    anomaly, potential = at(heights[0], anomalies, potentials)
    layers = {
        "geoid": geoid,
        "height_anomaly": potential / (setup.ellipsoid.normal_gravity(lat, base) * MGAL),
        "anomaly": anomaly,
        "faye": anomaly + correction * setup.rtm,
        "gradient": (at(heights[1], anomalies)[0] - at(heights[2], anomalies)[0]) / (2 * _STEP),
    }
    if setup.needs_trend:
        layers["trend"] = at(heights[3], anomalies)[0] + correction - plate(smooth, setup.reference_density)
    return layers
