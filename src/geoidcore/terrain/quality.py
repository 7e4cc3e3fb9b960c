"""What a coarse, wrong or absent DEM is likely to cost the geoid, in metres. These are orders of magnitude."""

import math

import numpy as np

from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import DENSITY, MEAN_GRAVITY, G
from geoidcore.reference.units import FOOT

_FAR_OFF = 30.0  # m, of stations from the DEM
_FINEST = 500.0  # m: with smaller cells, the stations' own positions make most of their misfit
_UNCHECKED = 10e3  # m: the size of the errors that are too small for a global model to show


def missing_wave(cell: float, half_wave: float) -> float:
    """The wavelength of the terrain that a DEM lacks, in metres.

    Cells of the size Δ hold no wave shorter than 2Δ. A global model supplies what is longer than its shortest waves.
    """
    return 2 * min(cell, half_wave)


def cost_of_dem(misfit: float, cell: float, half_wave: float) -> float:
    """misfit: the rms height σ that the DEM lacks. cell: its spacing Δ. half_wave: the model's shortest.

    The missing terrain is a plate in waves of the length λ, worth Gρσλ/γ. Its terrain correction π²Gρσ²/Δ is missing
    too. The global model shows the wide part of that, and the rest acts over 10 km.
    """
    correction = math.pi * G * DENSITY * misfit * min(math.pi * misfit / max(cell, _FINEST), 1)
    return math.hypot(G * DENSITY * misfit * missing_wave(cell, half_wave), correction * _UNCHECKED) / MEAN_GRAVITY


def cost_without_dem(height: float, scatter: float) -> float:
    """4πGρHσ/γ from the geoid's term −2πGρH²/γ, and the missing terrain as a plate in waves of 20 km.

    height, scatter: the rms H and the standard deviation σ of the stations' heights, in metres.
    """
    return G * DENSITY * scatter * math.hypot(4 * math.pi * height, _UNCHECKED) / MEAN_GRAVITY


def doubt_of_heights(stations: Floats, dem: Floats) -> str | None:
    """A warning, if the heights of stations on land agree with the DEM's only when one of the two is in feet."""
    misfit = np.median(np.abs(stations - dem))
    for ratio, cause in (
        (FOOT.factor, "The DEM seems to be in feet: state that as its `unit`."),
        (1 / FOOT.factor, "The stations' heights seem to be in feet: state that in their header, as in 'height (ft)'."),
    ):
        if misfit > _FAR_OFF and np.median(np.abs(stations - ratio * dem)) < 0.3 * min(ratio, 1) * misfit:
            return f"The stations lie typically {misfit:.0f} m off the DEM. {cause}"
    return None
