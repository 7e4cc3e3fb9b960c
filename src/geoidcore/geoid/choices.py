"""The rules behind `auto` for the cap, the kernel and its degree. Angles are in degrees.

The gridded anomalies are already weighted against the model, so the kernel has only to take in all that they hold.
"""

import math

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.stokes.integral import diameter

COLLOCATION_DEGREES = 8  # times the `cap_degree`: the degree up to which the kernel of `auto` is modified
NARROWEST_CAP, _USUAL, _WIDEST = 1.0, 2.0, 10.0


def half_wave(max_degree: int) -> float:
    """180°/n: half of a model's shortest wave."""
    return 180 / max_degree


def widest_cap(max_degree: int, nodes: Lattice) -> float:
    """2°, or two of the model's shortest waves if that is more. It keeps off the poles."""
    to_pole = 90 - max(abs(nodes.south), abs(nodes.north)) - 2 * nodes.dlat
    widest = min(max(_USUAL, min(4 * half_wave(max_degree), _WIDEST)), to_pole / 2)
    return max(NARROWEST_CAP, math.floor(10 * widest + 1e-6) / 10)


def auto_cap(widest: float, nodes: Lattice, data: Window) -> float:
    """The widest cap that has a quarter of its rim in the box around the data, on average over the region.

    A wider one mostly sums what was extrapolated, up to an edge that no kernel expects.
    """
    row, column = np.linspace(0, nodes.rows - 1, 9)[:, None, None], np.linspace(0, nodes.columns - 1, 9)[:, None]
    azimuth = np.linspace(0, 2 * math.pi, 24, endpoint=False)
    north, east = np.cos(azimuth) / nodes.dlat, np.sin(azimuth) / nodes.dlon / math.cos(math.radians(nodes.centre_lat))
    caps = [tenths / 10 for tenths in range(round(10 * NARROWEST_CAP), round(10 * widest) + 1)]
    filled = [cap for cap in caps if data.holds(row + 0.5 + cap * north, column + 0.5 + cap * east).mean() >= 0.25]
    return max([NARROWEST_CAP, min(4 * nodes.dlat, widest), *filled])


def cap_degree(cap: float | None, data: Lattice, max_degree: int) -> int:
    """90°/cap: the degree whose half wave is as long as the cap is wide, or without a cap the data."""
    width = 2 * cap if cap else math.degrees(diameter(data)) / math.sqrt(2)
    return max(2, min(round(180 / width), max_degree))
