"""Scattered residuals at the nodes of a grid, with what is known of their errors."""

import math
from typing import NamedTuple

import numpy as np

from geoidcore.gravity.collocation import Covariance, Network
from geoidcore.reference.arrays import Floats

FARTHEST = 100e3  # m: beyond this from every site the data has no weight
_NEAREST_FADE = 25e3  # m


class Gridded(NamedTuple):
    """`weight` fades from one to zero away from the data. `power` is ∬ of the errors' covariance, in mGal² m², and
    `area` in m² is how far they hang together."""

    value: Floats
    weight: Floats
    sigma: Floats
    power: Floats
    area: Floats


def grid_residuals(network: Network, covariance: Covariance, targets: Floats, distance: Floats) -> Gridded:
    """Collocation at points that lie at `distance` from the data. The sites' noise holds the nugget already."""
    start = min(max(_NEAREST_FADE, covariance.half_length), FARTHEST / 2)
    near = distance < 2 * start
    found = network.predict(targets[near], network.neighbours(targets[near]), covariance._replace(nugget=0.0))
    value, power = np.zeros(len(targets)), np.zeros(len(targets))
    variance, area = np.full(len(targets), covariance.variance), np.full(len(targets), covariance.area)
    value[near], variance[near] = found.estimate, found.error
    # Errors hang together over the area of one station, or of the gap. Noise reaches the long waves undamped.
    share = np.minimum(found.area, covariance.area)
    area[near] = np.minimum(np.maximum(share, math.pi * found.nearest**2), covariance.area)
    power[near] = found.noise * share + np.maximum(found.error - found.passed, 0) * area[near]
    weight = np.cos(math.pi / 2 * np.clip(distance / start - 1, 0, 1)) ** 2 * near
    return Gridded(value, weight, np.sqrt(variance), power, area)
