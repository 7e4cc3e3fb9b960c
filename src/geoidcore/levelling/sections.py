"""From the runs of levelling sections to one height difference for each."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError, listing, warn
from geoidcore.numerics.arrays import Floats
from geoidcore.points.columns import has, numbers, respelt_columns

_LONGEST_STAFF = 5.0  # m


@dataclass(frozen=True, eq=False)
class Reduction:
    """`sections` is the input with `temperature_correction`, `misclosure`, `exceeds` and `height_difference`, m."""

    m0: float  # m, of a single run over 1 km; that of the mean of two runs is m0/√2
    misclosure: float  # m, summed over the sections
    sections: pd.DataFrame = field(repr=False)


def section_names(sections: pd.DataFrame) -> np.ndarray:
    """`A to B` for each row, after checking that each joins two points."""
    if not has(sections, "from", "to"):
        raise GeoidError(f"Observations need the columns `from` and `to`. Found: {listing(sections.columns, 12)}.")
    start, end = (sections[name].astype("string").fillna("").str.strip().to_numpy(object) for name in ("from", "to"))
    if (wrong := (start == end) | (start == "") | (end == "")).any():
        raise GeoidError(f"Observation {listing(np.flatnonzero(wrong) + 1)} must run from one named point to another.")
    return start + " to " + end


def lengths_km(sections: pd.DataFrame, needed: np.ndarray) -> Floats:
    """The sections' lengths; 1 km each if the table gives none."""
    lengths = numbers(sections, "length_km")
    if np.isnan(lengths[needed]).all():
        return np.ones(len(sections))
    if (wrong := needed & ~(lengths > 0)).any():
        raise GeoidError(
            f"`length_km` must be positive in every section or in none: {listing(section_names(sections)[wrong])}."
        )
    return lengths


def _refuse_staff_readings(sections: pd.DataFrame, forward: Floats, back: Floats) -> None:
    """Both readings of a set-up lie on the staff, and differ as two runs never do."""
    on_staff = forward.size and min(forward.min(), back.min()) > 0 and max(forward.max(), back.max()) < _LONGEST_STAFF
    by_values = on_staff and (np.abs(forward - back) > 0.05).mean() > 0.6
    sights = respelt_columns(sections, ("bs", "fs", "backsight", "foresight", "back_sight", "fore_sight"))
    if by_values or (len(sights) > 1 and not has(sections, "forward") and not has(sections, "height_difference")):
        raise GeoidError(
            "The table seems to hold staff readings, which are not reduced here: `forward` and `back` are the two runs "
            "of a section. Give each backsight less its foresight as `height_difference`."
        )


def reduce_levelling(
    sections: pd.DataFrame,
    *,
    expansion_ppm: float | None = None,
    standard_temperature: float = 20.0,
    tolerance_mm: float = 12.0,
) -> Reduction:
    """Correct each section for the rods' temperature and take the mean of its runs.

    `sections` has `from`, `to`, and `forward` and `back` or `height_difference`, in metres; optionally `length_km` and
    `temperature` (°C). The back runs may all be signed as observed or all forward. `expansion_ppm` is the rods'
    expansion per °C. A misclosure beyond `tolerance_mm` √km is flagged. With d the misclosure of n double runs,
    m₀ = √(Σ(d²/L)/2n).
    """
    names = section_names(sections)
    forward, back, stated = (numbers(sections, name) for name in ("forward", "back", "height_difference"))
    double = np.isfinite(forward + back)
    _refuse_staff_readings(sections, forward[double], back[double])
    if double.any():
        # Each section votes on the convention by how much better its runs agree with the one sign than the other.
        agreement = 2 * forward * back / np.maximum(forward**2 + back**2, 1e-4)
        back = back if agreement[double].sum() > 0 else -back
    elif np.isfinite(back).any():
        raise GeoidError("No section has both runs, so the sign of `back` is unknown. Give `height_difference`.")
    if double.any() and (single := np.isfinite(forward) != np.isfinite(back)).any():
        warn(f"Only one run is given from {listing(names[single])}. It is used unchecked, with the weight of two.")
    mean = np.where(double, (forward + back) / 2, np.fmax(forward, back))
    mean = np.where(np.isnan(mean), stated, mean)
    levelled = np.isfinite(mean)
    if (empty := ~levelled & np.isnan(numbers(sections, "ellipsoidal_difference"))).any():
        raise GeoidError(
            f"Nothing was observed from {listing(names[empty])}. Each row needs forward and back, "
            "height_difference or ellipsoidal_difference."
        )
    correction = mean * _rod_scale(sections, levelled, expansion_ppm, standard_temperature)
    misclosure = forward - back
    per_root_km = misclosure / np.sqrt(lengths_km(sections, levelled))
    if not tolerance_mm > 0:
        raise GeoidError(f"The tolerance is {tolerance_mm}. It must be a positive number of mm √km.")
    exceeds = np.abs(per_root_km) > tolerance_mm / 1000 + 1e-9
    if exceeds.any():
        assumed = "" if has(sections, "length_km") else " Without `length_km`, each section counts as 1 km."
        warn(f"The two runs differ by more than {tolerance_mm:g} mm √km from {listing(names[exceeds])}.{assumed}")
    table = sections.assign(
        temperature_correction=correction, misclosure=misclosure, exceeds=exceeds, height_difference=mean + correction
    )
    if not double.any():
        return Reduction(math.nan, math.nan, table)
    return Reduction(run_precision(table), float(misclosure[double].sum()), table)


def run_precision(sections: pd.DataFrame) -> float:
    """m₀ of sections that have been reduced, in metres over 1 km; NaN for any others, and without double runs."""
    if "exceeds" not in sections or not (double := np.isfinite(misclosure := numbers(sections, "misclosure"))).any():
        return math.nan
    return math.sqrt(np.mean((misclosure / np.sqrt(lengths_km(sections, double)))[double] ** 2) / 2)


def _rod_scale(sections: pd.DataFrame, levelled: np.ndarray, expansion_ppm: float | None, standard: float) -> Floats:
    """(t − t₀) α for each section."""
    temperature = numbers(sections, "temperature")
    if expansion_ppm is None:
        if has(sections, "temperature"):
            warn("`temperature` is not used without the rods' expansion, `expansion_ppm`. Invar has about 1.")
        return np.zeros(len(sections))
    if not (expansion_ppm == 0 or 1e-3 < abs(expansion_ppm) < 100) or not math.isfinite(standard):
        raise GeoidError("Give the rods' expansion in ppm per °C (invar has about 1) and their temperature in °C.")
    if (wrong := levelled & ~(np.abs(temperature) < 70)).any():
        raise GeoidError(
            f"The rod correction needs a `temperature` in °C from {listing(section_names(sections)[wrong])}."
        )
    return (temperature - standard) * expansion_ppm * 1e-6
