"""Whether gravity and heights can be what they are said to be."""

import math

import numpy as np
from numpy.typing import NDArray

from geoidcore.gravity.reductions import WITHOUT_PLATE, plate
from geoidcore.gravity.tracks import find_course
from geoidcore.lattice.sphere import on_sphere
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.reference.constants import DENSITY
from geoidcore.reference.ellipsoid import GRS80
from geoidcore.reference.limits import ANOMALIES, OBSERVED_GRAVITY
from geoidcore.reference.units import FOOT, find_unit
from geoidcore.terrain.quality import doubt_of_heights

FEWEST_TO_JUDGE = 30  # stations
_FEWEST_TO_COMPARE, _MOST_TO_JUDGE = 10, 20_000
_LARGEST_MEAN_ANOMALY = 300.0  # mGal
_LOWEST_FLIGHT, CLEAR_OF_GROUND = 20.0, 120.0  # m. The second exceeds any geoid height
_RELIEF = 50.0  # m: the scatter of heights that it takes to judge the kind of anomalies
# Observed gravity in other units.
_OTHER_UNITS = {"m/s²": (9.7, 9.9), "Gal": (970, 990), "µm/s²": (9.7e6, 9.9e6), "µGal": (9.7e8, 9.9e8)}


def plausible(kind: str | None, values: NDArray[np.floating]) -> Mask:
    """Whether the Earth has each value, in mGal."""
    return (OBSERVED_GRAVITY if kind == "observed" else ANOMALIES).holds(values)


def likely_offset(values: Floats, lat: Floats, height: Floats) -> tuple[int, bool] | None:
    """The whole thousands of mGal whose lack would make these values observed gravity, and whether that is evident.

    It is evident if the values fall with height and rise with latitude as normal gravity does, so that their free-air
    anomalies scatter less than they do themselves. It is likely if those anomalies are the smaller.
    """
    values, lat, height = (column[:: 1 + values.size // _MOST_TO_JUDGE] for column in (values, lat, height))
    anomalies = values - GRS80.normal_gravity(lat, height.clip(min=0))
    if not (known := np.isfinite(anomalies)).any():
        return None
    values, anomalies = values[known], anomalies[known]
    offset = -1000 * round(float(np.median(anomalies)) / 1000)
    size, own_size = (float(np.median(np.abs(of))) for of in (anomalies + offset, values))
    scatter, own_scatter = (float(np.median(np.abs(of - np.median(of)))) for of in (anomalies, values))
    evident = values.size >= _FEWEST_TO_COMPARE and scatter < 0.8 * own_scatter
    return (offset, evident) if offset and size < _LARGEST_MEAN_ANOMALY and (evident or size < own_size / 2) else None


def doubt_of_grid(kind: str | None, share_of_plate: float) -> str | None:
    """What is likely to be wrong, if a grid's values follow the DEM at this share of the Bouguer gradient."""
    if kind in WITHOUT_PLATE:
        return "They seem to be free-air anomalies: check the `kind`." if share_of_plate > 0.6 else None
    if kind != "observed" and 0.2 < share_of_plate < 0.42:
        return "That is a third of it: the DEM may be in feet, and then needs `unit: ft` beside its file."
    if kind != "observed" and share_of_plate > 2.5:
        return (
            "That is far too much: the grid or the DEM may be in another unit, and then needs `unit` beside its file."
        )
    return None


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


def dem_seems_ellipsoidal(above_dem: Floats, geoid: float) -> bool:
    """Whether most stations lie N below the DEM. Those in valleys lie below a coarse one too, but by unlike amounts."""
    return abs(geoid) > 10 and float(np.nanmedian(np.abs(above_dem / geoid + 1))) < 0.3


def flown_in_feet(gravity: Floats, lat: Floats, height: Floats) -> bool:
    """Whether values are far from normal gravity at these heights, and near it if the heights are in feet."""
    known = np.flatnonzero(np.isfinite(gravity + height))[:: 1 + gravity.size // _MOST_TO_JUDGE]
    as_metres, as_feet = (
        abs(float(np.median(gravity[known] - GRS80.normal_gravity(lat[known], unit * height[known]))))
        if known.size
        else 0.0
        for unit in (1, FOOT.factor)
    )
    return as_feet < _LARGEST_MEAN_ANOMALY / 2 and as_metres > _LARGEST_MEAN_ANOMALY


def seem_grounded(height: Floats, dem: Floats, geoid: Floats) -> bool:
    """Whether points lie on the DEM or beneath it, be their heights ellipsoidal or above sea level. In metres."""
    if not height.size:
        return False
    as_stated, as_ellipsoidal = float(np.median(height - dem)), float(np.median(height - geoid - dem))
    return as_ellipsoidal < _LOWEST_FLIGHT or abs(as_stated) < _LOWEST_FLIGHT / 2


def seem_flown(lat: Floats, lon: Floats, height: Floats, sampled: Floats, dem: Floats) -> bool:
    """Whether stations follow lines, and lie clear of the `dem` at some `sampled` heights.

    Without a DEM they must keep a height above 1,000 m as no road does: half of them within 2% of it.
    """
    if sampled.size:
        high = np.percentile(sampled - dem, 10) > CLEAR_OF_GROUND and not doubt_of_heights(sampled, dem)
    else:
        first = height[: 100 * FEWEST_TO_JUDGE]
        high = np.median(first) > 1000 and np.subtract(*np.percentile(first, [75, 25])) < 0.02 * np.median(first)
    return bool(high) and not find_course(on_sphere(lat, lon), np.zeros(lat.size, np.int64), None).scattered
