"""EGM96's geoid heights over WGS 84 as NGA publishes them, which is the form that GNSS receivers and PROJ use.

Beside the model's series they hold its zero-degree term of −0.53 m, and the step from height anomaly to geoid height.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sampling import sample_values
from geoidcore.numerics.arrays import Floats

FILE = Path(__file__).with_name("data") / "egm96_geoid.npz"  # made by tools/pack_egm96.py
NODES = Lattice(-90.0, -180.0, 0.25, 0.25, 721, 1440)
ZERO_DEGREE = -0.53  # m
SEA_WITHIN = 2.5  # m of this geoid: by its errors, the sea's own topography, and a DEM's rounding


@cache
def millimetres() -> NDArray[np.int32]:
    """The file holds their second differences along the rows, which pack far better."""
    with np.load(FILE) as file:
        return np.cumsum(np.cumsum(file["differences"], axis=1, dtype=np.int32), axis=1, dtype=np.int32)


def rough_geoid(lat: Floats, lon: Floats) -> Floats:
    """In metres; NaN beyond the poles."""
    return sample_values(NODES, millimetres(), lat, lon) / 1000
