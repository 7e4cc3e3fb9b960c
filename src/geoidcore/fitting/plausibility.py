"""Whether a geoid grid, or the geoid heights of benchmarks, can be the Earth's."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError, warn
from geoidcore.fitting.benchmarks import LEVELLED
from geoidcore.fitting.yardstick import FAR, IN_FEET, misfit_and_slip
from geoidcore.harmonics.egm96_geoid import rough_geoid
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sampling import sample_grid
from geoidcore.lattice.values import values_as
from geoidcore.numerics.arrays import Floats, Mask, even_sample
from geoidcore.points.positions import Positions
from geoidcore.reference.limits import GEOID_HEIGHTS
from geoidcore.reference.quantities import GEOID
from geoidcore.reference.surfaces import is_part_or_error

if TYPE_CHECKING:
    import xarray as xr

_LAYERS = {"geoid_height": "geoid", "height_anomaly": "quasigeoid"}
_SIDE = 40  # of the sample of a grid's nodes
_LARGEST_DATUM_OFFSET = 3.0  # m: national height datums lie within about 2.3 m of the geoid
# Void codes that are also heights of the geoid somewhere.
_CODES_IN_RANGE = (0.0, -88.8888, -99.0, -99.9, -99.99, 99.0, 99.9, 99.99)


def _sample(lattice: Lattice, values: NDArray[Any]) -> tuple[Floats, Floats, Floats]:
    """Latitude, longitude and value of nodes spread over the grid, of those that have a value."""
    rows, columns = (even_sample(size, _SIDE) for size in lattice.shape)
    row, column = np.nonzero(np.isfinite(values[np.ix_(rows, columns)]))
    row, column = rows[row], columns[column]
    return lattice.lat[row], lattice.lon[column], values[row, column].astype(float)


def _is_code(values: NDArray[Any]) -> Mask:
    return np.isin(values.astype(np.float32, copy=False), np.array(_CODES_IN_RANGE, np.float32))


def checked_geoid(grid: xr.DataArray) -> xr.DataArray:
    """The grid in metres, with NaN where it holds what the geoid cannot be there. One that is no geoid is refused."""
    lattice, values = values_as(GEOID, grid, "The geoid")
    if is_part_or_error(grid.name):  # a name may have outlived a calculation, so it is no ground to refuse
        warn(f"The grid is named `{grid.name}`, which is no geoid. It is taken for one: check the layer.")
    lat, lon, sample = _sample(lattice, values)
    misfit, slip = misfit_and_slip(lat, lon, np.where(_is_code(sample), np.nan, sample))
    mend = (
        "Check that it is the right file and `read_grid(layer=…)`, and give a unit other than the metre with "
        "`read_grid(unit=…)`."
    )
    impossible = GEOID_HEIGHTS.excludes(values)
    if sample.size and GEOID_HEIGHTS.excludes(sample).mean() > 0.5:
        raise GeoidError(
            f"The geoid grid holds values from {sample.min():g} to {sample.max():g}, and no geoid is that far from "
            f"the ellipsoid in metres. {slip} {mend}".replace("  ", " ")
        )
    if slip or misfit > FAR:
        warn(f"The geoid grid's values lie typically {misfit:.1f} m from EGM96. {slip} {mend}".replace("  ", " "))
    elif not _is_code(sample).all():
        row, column = np.nonzero(_is_code(values))
        impossible[row, column] = np.abs(values[row, column] - rough_geoid(lattice.lat[row], lattice.lon[column])) > FAR
    if impossible.any():
        warn(
            f"The geoid grid holds {values[impossible][0]:g} and other values that the geoid cannot have there, at "
            f"{impossible.sum():,} nodes. They are taken for voids."
        )
        values = np.where(impossible, np.nan, values)
    checked = lattice.grid(values).rename(grid.name)
    checked.attrs = grid.attrs | {"units": "m"}
    checked.encoding = {key: value for key, value in grid.encoding.items() if key == "source"}
    return checked


def check_benchmarks(
    positions: Positions, observed: Floats, differences: Floats | None = None, grid: xr.DataArray | None = None
) -> str:
    """Warn if benchmarks are too far from the geoid that they have these differences to, or else from EGM96.

    Returns the sentence on their likely slip, if there is one. grid: that geoid, if it is one.
    """
    if positions.lat is None or positions.lon is None:
        return ""
    misfit, slip = misfit_and_slip(positions.lat, positions.lon, observed)
    yardstick = "EGM96"
    if differences is not None and np.isfinite(differences).any():
        misfit, yardstick = float(np.nanmedian(np.abs(differences))), "the geoid"
        if misfit <= _LARGEST_DATUM_OFFSET:
            return ""
        if grid is not None:
            slip = misfit_and_slip(positions.lat, positions.lon, observed, partial(sample_grid, grid))[1] or slip
    elif not slip and misfit <= FAR:
        return ""
    cause = slip or "Check the heights' unit and ellipsoid, the positions, and that any grid is a geoid."
    cause = cause.replace(IN_FEET, f"{IN_FEET} State that in each height's header, as in 'Elevation (usft)' or '(ft)'.")
    warn(f"The benchmarks are typically {misfit:.1f} m from {yardstick}, too far for a datum. {cause}")
    return slip


def warn_of_kind(given: str | None, wanted: str) -> None:
    """If a geoid meets normal heights, or a quasigeoid orthometric ones. Both are geoid_height or height_anomaly."""
    if given not in (None, wanted):
        warn(
            f"The surface gives the {given}, but {LEVELLED[wanted]} goes with the {wanted}. "
            f"The two differ by decimetres in mountains. Of a result, choose the layer {_LAYERS[wanted]}."
        )
