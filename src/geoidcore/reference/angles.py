"""Angles as people type them, and positions as people read them."""

import math
import re

import numpy as np
from numpy.typing import ArrayLike

from geoidcore.errors import GeoidError
from geoidcore.numerics.arrays import Floats

_UNITS = {
    1: ("", "d", "deg", "degree", "degrees", "°", "º"),
    60: ("m", "min", "arcmin", "minute", "minutes", "'", "’", "′", "´"),
    3600: ("s", "sec", "arcsec", "second", "seconds", '"', "”", "″", "''", "’’"),
}
_DIVISORS = {unit: divisor for divisor, units in _UNITS.items() for unit in units}
_PART = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([^\d\s.]*)\s*")


def parse_angle(value: object) -> float:
    """Degrees from a number, or from text such as `0.02`, `1m`, `1'`, `30s`, `30"` or `45°30'`."""
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    text = str(value).strip().lower().replace("−", "-")
    digits = text[1:] if text[:1] in "+-" else text
    parts = _PART.findall(digits)
    divisors = [_DIVISORS.get(unit, 0) for _, unit in parts]
    well_formed = parts and not _PART.sub("", digits) and all(divisors) and divisors == sorted(set(divisors))
    if not well_formed or not all(math.isfinite(float(number)) for number, _ in parts):
        raise GeoidError(f"'{value}' is not an angle. Write degrees as 0.02, minutes as 1m and seconds as 30s.")
    angle = sum(float(number) / divisor for (number, _), divisor in zip(parts, divisors, strict=True))
    return -angle if text.startswith("-") else angle


def _hemisphere(degrees: float, letters: str, form: str) -> tuple[str, str]:
    if letters == "EW" and math.isfinite(degrees) and abs(degrees) > 180 + 1e-9:
        degrees = math.remainder(degrees, 360)
    size = format(round(abs(degrees), 10), form)
    return f"{size}°", letters[bool(degrees < 0 and float(size))]


def degrees_in(letters: str, degrees: float, form: str = ".6g") -> str:
    """`107.5° W`, for the letters NS or EW."""
    return " ".join(_hemisphere(degrees, letters, form))


def place_text(lat: float, lon: float, form: str = ".4f") -> str:
    return f"{degrees_in('NS', lat, form)}, {degrees_in('EW', lon, form)}"


def area_text(south: float, north: float, west: float, east: float) -> str:
    """`31.75° to 34.5° N, 2° W to 3° E`."""
    spans = []
    for low, high, letters in ((south, north, "NS"), (west, east, "EW")):
        (first, side), (last, other) = (_hemisphere(limit, letters, ".6g") for limit in (low, high))
        spans.append(f"{first} to {last} {side}" if side == other else f"{first} {side} to {last} {other}")
    return ", ".join(spans)


def near_longitude(lon: ArrayLike, centre: float) -> Floats:
    """The same meridians, within 180° of `centre`. Those that are already there keep every digit."""
    lon = np.asarray(lon, dtype=float)
    return lon - 360.0 * np.round((lon - centre) / 360.0)


def seem_packed(axes: list[Floats]) -> bool:
    """Whether latitudes and longitudes in degrees are more likely DD.MMSS, since no minute or second reaches 60.

    A decimal passes for seconds with a chance of 0.6. Neighbours and the nodes of a grid share theirs, so only those
    count that differ both in their thousandth of a degree and in their seconds. Twelve leave a chance of 0.002.
    """
    evidence = 0
    for angles in axes:
        digits = np.floor(np.abs(angles[np.isfinite(angles)]) * 1e4 + 1e-6).astype(np.int64)  # DDMMSS
        if (digits % 100 >= 60).any() or (digits // 100 % 100 >= 60).any():
            return False
        if np.unique(digits // 100).size > 1:
            evidence += min(np.unique(digits // 10).size, np.unique(digits % 100).size)
    return evidence >= 12
