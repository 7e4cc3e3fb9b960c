"""A grid in memory as the values of one quantity."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError, warn
from geoidcore.lattice.lattice import Lattice, grid_values
from geoidcore.reference.quantities import ELEVATION, Quantity, states_unit
from geoidcore.reference.statements import Above, Statement
from geoidcore.reference.units import unit_among_words

if TYPE_CHECKING:
    import xarray as xr


def values_as(quantity: Quantity, grid: xr.DataArray, what: str) -> tuple[Lattice, NDArray[Any]]:
    """The lattice and the values of a grid in memory, in the quantity's own unit and with NaN for void codes.

    An array's attributes may have outlived a calculation, so a conversion is announced, and a unit of another kind
    of quantity is only warned of.
    """
    lattice, values = grid_values(grid, what)
    factor, stated, own = 1.0, grid.attrs.get("units"), quantity.usual.unit
    if states_unit(stated):
        unit, mend = unit_among_words(str(stated)), f"If its values are in {own}, set attrs['units'] to '{own}'."
        if unit is None:
            raise GeoidError(f"{what} has the unit '{stated}', which is not known. Convert it. {mend}")
        if unit.kind != quantity.kind:
            warn(f"{what} has the unit '{stated}', which is not that of {quantity.title}. It is taken to be in {own}.")
        elif (factor := unit.factor) != 1:
            warn(f"{what} has the unit '{stated}', and is converted to {own}. {mend}")
    if quantity is ELEVATION and Statement.of_grid(grid.name, grid.attrs).above is Above.ELLIPSOID:
        warn(f"{what} states ellipsoidal heights, and is taken as above sea level. Subtract a geoid from it first.")
    low, high = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
    for code in quantity.void_codes(factor):
        if float(low) - 1 <= code <= float(high) + 1:
            values = np.where(values == code, np.nan, values)
    return lattice, values if factor == 1 else values * factor
