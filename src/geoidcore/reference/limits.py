"""What input may be: the values that the Earth has, and sizes well above real use."""

import math
from typing import Any, NamedTuple

from geoidcore.reference.constants import DENSITY, W0


class Range(NamedTuple):
    """The values that a quantity can have, and the conventional one if there is any."""

    low: float
    high: float
    unit: str
    conventional: float = math.nan

    def holds(self, values: Any) -> Any:
        """Whether each value lies within the range. NaN does not."""
        return (values >= self.low) & (values <= self.high)

    def excludes(self, values: Any) -> Any:
        """Whether each value lies beyond the range. NaN does not."""
        return (values < self.low) | (values > self.high)


HEIGHTS = Range(-11_500.0, 9_000.0, "m")
FLIGHT_HEIGHTS = Range(-600.0, 13_000.0, "m")
DEFLECTIONS = Range(-180.0, 180.0, "″")
GEOID_HEIGHTS = Range(-200.0, 200.0, "m")  # also above a national ellipsoid
DENSITIES = Range(900.0, 4_000.0, "kg/m³", DENSITY)
OBSERVED_GRAVITY = Range(974_000.0, 985_000.0, "mGal")
ANOMALIES = Range(-1_200.0, 1_200.0, "mGal")
GEOID_POTENTIALS = Range(W0 - 1000, W0 + 1000, "m²/s²", W0)
MODEL_GMS = Range(3.9e14, 4.1e14, "m³/s²")
MODEL_RADII = Range(6.3e6, 6.4e6, "m")

MAX_DEGREE = 21_600
MAX_GRID_NODES = 2_000_000_000  # of a grid that is held in memory whole
