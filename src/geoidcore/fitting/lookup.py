"""A geoid grid at the points of a table, and a word on the points that get no value."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.fitting.benchmarks import listing
from geoidcore.fitting.coordinates import SWAPPED, Positions
from geoidcore.reference.arrays import Floats
from geoidcore.reference.lattice import grid_values
from geoidcore.reference.sampling import sample_values

if TYPE_CHECKING:
    import xarray as xr

_LARGEST_DATUM_OFFSET = 3.0  # m: national height datums lie within about 2.3 m of the geoid


def incomplete(heights: Floats, positions: Positions, ids: np.ndarray) -> np.ndarray:
    """Which points lack a position or a height, with a warning."""
    empty = np.isnan(heights) | ~positions.known
    if empty.any():
        warn(f"No result for the points that lack a position or a height: {listing(ids[empty])}.")
    return empty


def look_up(grid: xr.DataArray, positions: Positions, ids: np.ndarray, method: str = "bilinear") -> Floats:
    """The grid's values; NaN, with a warning, outside it and beside its voids."""
    lattice, nodes = grid_values(grid, "The geoid")
    lat, lon = positions.geographic("A geoid grid")
    values = sample_values(lattice, nodes, lat, lon, method)
    missed = np.isnan(values) & positions.known
    if missed.any():
        swapped = np.isfinite(sample_values(lattice, nodes, lon[missed], lat[missed])).mean() > 0.5
        if swapped and np.isnan(values).all():
            raise GeoidError(f"No point lies in the geoid grid, {lattice.describe()}. {SWAPPED}")
        hint = " They would lie inside with latitude and longitude swapped." if swapped else ""
        warn(
            f"No geoid height for {missed.sum():,} of {len(values):,} points, which lie outside the grid "
            f"({lattice.describe()}) or beside a void: {listing(ids[missed])}.{hint}"
        )
    return values


def check_agreement(grid: xr.DataArray, positions: Positions, observed: Floats, differences: Floats) -> None:
    """Warn if most benchmarks are too far from the geoid, as swapped coordinates are in a grid that holds both."""

    def typical(errors: Floats) -> float:
        return float(np.median(np.abs(errors[np.isfinite(errors)]))) if np.isfinite(errors).any() else np.inf

    if typical(differences) <= _LARGEST_DATUM_OFFSET:
        return
    lat, lon = positions.geographic("A geoid grid")
    if typical(observed - sample_values(*grid_values(grid), lon, lat)) <= _LARGEST_DATUM_OFFSET:
        cause = SWAPPED
    elif typical(differences - 2 * observed) <= _LARGEST_DATUM_OFFSET:
        cause = "They agree with the opposite sign, so the ellipsoidal and the levelled heights seem to be swapped."
    else:
        cause = "Check the heights' unit and ellipsoid, and that the grid is a geoid."
    warn(f"The benchmarks are typically {typical(differences):.1f} m from the geoid, too far for a datum. {cause}")
