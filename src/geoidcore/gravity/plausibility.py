"""Whether gravity and heights can be what they are said to be."""

import math

import numpy as np
from numpy.typing import NDArray

from geoidcore.gravity.reductions import plate
from geoidcore.reference.arrays import Floats, Mask
from geoidcore.reference.constants import DENSITY
from geoidcore.reference.limits import ANOMALIES, OBSERVED_GRAVITY
from geoidcore.reference.units import find_unit

FEWEST_TO_JUDGE = 30  # stations
_RELIEF = 50.0  # m: the scatter of heights that it takes to judge the kind of anomalies
# Observed gravity in other units.
_OTHER_UNITS = {"m/s²": (9.7, 9.9), "Gal": (970, 990), "µm/s²": (9.7e6, 9.9e6), "µGal": (9.7e8, 9.9e8)}


def plausible(kind: str | None, values: NDArray[np.floating]) -> Mask:
    """Whether the Earth has each value, in mGal."""
    return (OBSERVED_GRAVITY if kind == "observed" else ANOMALIES).holds(values)


def likely_unit(kind: str | None, values: NDArray[np.floating]) -> tuple[str, float] | None:
    """The unit that finite values seem to be in, with its size in mGal, if it is not mGal."""
    median, likely = float(np.median(values)), None
    for name, (low, high) in _OTHER_UNITS.items():
        if low < median < high and (kind == "observed" or np.std(values) < 0.003 * low):
            likely = name
    if not likely and kind != "observed" and 0 < np.percentile(np.abs(values), 98) < 0.01:
        likely = "m/s²"
    return (likely, unit.factor) if likely and (unit := find_unit(likely)) else None


def likely_anomalies(height: Floats, residual: Floats) -> str | None:
    """`free-air` or `Bouguer`, if residual Bouguer anomalies show that a file holds that other kind.

    A plate that is taken off twice, or not at all, shows as a slope of ∓2πGρ against height.
    """
    (height_variance, covariance), (_, residual_variance) = np.cov(height, residual)
    as_a_plate = abs(covariance) > 0.7 * plate(height_variance, DENSITY)
    correlated = abs(covariance) > 0.7 * math.sqrt(height_variance * residual_variance)
    if height_variance > _RELIEF**2 and as_a_plate and correlated:
        return "free-air" if covariance > 0 else "Bouguer"
    return None


def heights_seem_misnamed(above_dem: float, geoid: float, ellipsoidal: bool) -> bool:
    """Whether stations typically lie N above the DEM, or N below it if they were taken as ellipsoidal. In metres."""
    return abs(geoid) > 10 and abs(above_dem / geoid - (-1 if ellipsoidal else 1)) < 0.3
