"""A simulated airborne survey, with the errors and the filter that real ones have."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from geoidcore.examples.frames import Plane
from geoidcore.examples.survey import SEED, Survey
from geoidcore.examples.world import atmosphere
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.ellipsoid import GRS80

if TYPE_CHECKING:
    import pandas as pd

FILTER_KM = 13.0  # two minutes of flight
_STEP = 110.0  # m: one second of it
_EXACT = 8  # steps between the points at which the field is summed. Splines give the rest
_HALF_SIDE = 140e3  # m
_HEIGHT, _SPACING = 5000.0, 10e3  # m
_NOISE, _BIAS = 1.5, 1.5  # mGal: the standard deviations of the filtered noise, and of the lines' biases
_CROSSING = 4  # the lines to the north lie so many times as far apart as those to the east


@dataclass(frozen=True, eq=False)
class Flights:
    """points: line, lat, lon, ellipsoidal_height and gravity (mGal). errors: what each point reads too high."""

    points: pd.DataFrame = field(repr=False)
    errors: Floats = field(repr=False)

    @property
    def biases(self) -> pd.Series:
        """Of each line: the mean of its errors."""
        return self.points.assign(error=self.errors).groupby("line")["error"].mean()


def _filtered(values: Floats) -> Floats:
    """Three passes of a Gaussian window that is cut off at ±3σ, as GRAV-D's gravity has had. The ends are lost."""
    window = np.exp(-0.5 * np.linspace(-3, 3, 2 * round(500 * FILTER_KM / _STEP) + 1) ** 2)
    for _ in range(3):
        values = np.convolve(values, window / window.sum(), "valid")
    return values


def fly(survey: Survey, seed: int = SEED) -> Flights:
    """Lines at about one ellipsoidal height, flown to and fro over a square of 280 km."""
    import pandas as pd
    from scipy.interpolate import CubicSpline

    region, rng = survey.region, np.random.default_rng([seed, 2])
    plane = Plane((region["south"] + region["north"]) / 2, (region["west"] + region["east"]) / 2)
    along, lines, errors = np.arange(-_HALF_SIDE - 1500 * FILTER_KM, _HALF_SIDE + 1500 * FILTER_KM, _STEP), [], []
    for first, apart, turn in ((101, _SPACING, 1), (501, _CROSSING * _SPACING, 1j)):
        for number, offset in enumerate(np.arange(apart / 2 - _HALF_SIDE, _HALF_SIDE, apart)):
            sway = np.sin(along / rng.uniform(4e3, 9e3, (2, 1)) + rng.uniform(0, 7, (2, 1)))
            place = turn * ((-1) ** number * along + 1j * (offset + 60 * sway[0]))
            lat, lon = plane.geodetic(place.real, place.imag)
            flown, exact = _HEIGHT + rng.normal(0, 60) + 15 * sway[1], np.s_[::_EXACT]
            disturbance = survey.world.gravity(lat[exact], lon[exact], flown[exact]) - GRS80.normal_gravity(
                lat[exact], flown[exact]
            )
            disturbance = _filtered(CubicSpline(along[exact], disturbance)(along))
            error = _filtered(rng.standard_normal(along.size))
            errors.append(_NOISE * error / error.std() + rng.normal(0, _BIAS))
            lat, lon, flown = (values[(along.size - error.size) // 2 :][: error.size] for values in (lat, lon, flown))
            gravity = GRS80.normal_gravity(lat, flown) - atmosphere(flown) + disturbance + errors[-1]
            columns = {"line": f"XX01{first + number}", "lat": lat, "lon": lon, "ellipsoidal_height": flown}
            lines.append(pd.DataFrame(columns | {"gravity": gravity}))
    return Flights(pd.concat(lines, ignore_index=True), np.concatenate(errors))
