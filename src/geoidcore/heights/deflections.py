"""How well computed deflections of the vertical agree with observed ones."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError, listing, warn
from geoidcore.heights.geoids import is_path
from geoidcore.io.layers import Layer
from geoidcore.io.result import is_result_file
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sampling import sample_grid
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.statistics import statistics
from geoidcore.points.columns import has, numbers, point_ids
from geoidcore.points.positions import is_projected, locate
from geoidcore.reference.limits import DEFLECTIONS
from geoidcore.results.result import Result, read_result

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

COMPONENTS = ("deflection_north", "deflection_east")
_FEWEST = 5  # points from which a wrong sign or order can be told


@dataclass(frozen=True, eq=False)
class DeflectionValidation:
    """Observed minus computed, in arc-seconds."""

    statistics: dict[str, dict[str, float]]  # count, min, max, mean, std and rms of each component that was observed
    left_out: int  # points without a difference
    # id, coordinates, and observed_, computed_ and difference_ north and east
    differences: pd.DataFrame = field(repr=False)
    _elevation: xr.DataArray | None = field(repr=False)

    def plot(self, path: str | Path | None = None) -> Figure:
        """Histograms and a map. With a path, it is also written as .png, .pdf, .svg or .jpg."""
        from geoidcore.report.benchmarks import deflection_figure
        from geoidcore.report.figures import offered

        return offered(deflection_figure(self.differences, self._elevation), path)


def gives_deflections(table: pd.DataFrame) -> bool:
    return any(has(table, name) for name in COMPONENTS)


def validate_deflections(
    result: Result | xr.Dataset | str | Path,
    points: pd.DataFrame,
    *,
    method: str | None = None,
    crs: str | int | None = None,
) -> DeflectionValidation:
    """Compare a result's layers `deflection_north` and `deflection_east` with the columns of those names.

    Nothing is fitted or rejected. The mean holds the offset of the observations' datum, so judge by `std`.
    """
    if not gives_deflections(points):
        raise GeoidError(
            "The points need `deflection_north` or `deflection_east`. Name them with `read_points(columns=…)`."
        )
    grids = _layers(result)
    if not all(name in grids for name in COMPONENTS):
        raise GeoidError("The result has no deflections. Run its job with `output: {deflections: true}`.")
    positions, ids = locate(points, crs), point_ids(points)
    lat, lon = positions.geographic("A grid of deflections")
    computed = {name: sample_grid(grids[name], lat, lon, method) for name in COMPONENTS}
    columns, figures, used = dict[str, Floats](), {}, np.zeros(len(points), bool)
    for name in (name for name in COMPONENTS if has(points, name)):
        observed, side = _observed(points, name), name.removeprefix("deflection_")
        difference = observed - computed[name]
        _warn_of_slips(name, observed, computed)
        columns |= {f"observed_{side}": observed, f"computed_{side}": computed[name], f"difference_{side}": difference}
        figures[name], used = statistics(difference), used | np.isfinite(difference)
    if len(figures) < len(COMPONENTS):
        warn(f"Only `{next(iter(figures))}` is compared: the other column is absent, or is not numbers in arc-seconds.")
    extent = Lattice.of(grids).describe()
    if not used.any():
        raise GeoidError(f"No deflection lies in the result, {extent}. Check the coordinates and their order.")
    if not used.all():
        warn(
            f"Left out are the points that lack a position or a value, or lie outside {extent}: {listing(ids[~used])}."
        )
    table = pd.DataFrame({"id": ids, **positions.columns(is_projected(points, crs)), **columns})
    return DeflectionValidation(figures, int((~used).sum()), table, grids.get(Layer.ELEVATION))


def _layers(result: Result | xr.Dataset | str | Path) -> xr.Dataset:
    if is_path(result):
        if Path(result).is_file() and not is_result_file(result):
            raise GeoidError(f"Deflections are compared with a result file, and {result} is none.")
        return read_result(result).grids
    return result.grids if isinstance(result, Result) else cast("xr.Dataset", result)


def _observed(points: pd.DataFrame, name: str) -> Floats:
    values = numbers(points, name)
    if (absurd := DEFLECTIONS.excludes(values)).any():
        raise GeoidError(
            f"The {name} at {listing(point_ids(points)[absurd])} is {values[absurd][0]:g}″, which is nowhere on Earth. "
            "Check the columns and that they are in arc-seconds; leave a missing value empty."
        )
    return values


def _warn_of_slips(name: str, observed: Floats, computed: dict[str, Floats]) -> None:
    """If another reading of the column would scatter half as much."""
    known = np.isfinite(observed + computed[name])
    if known.sum() < _FEWEST:
        return
    (other,) = set(COMPONENTS) - {name}
    slips = {
        "has the opposite sign. It is positive where the zenith lies north or east of the normal": -computed[name],
        f"is `{other}`. Name the columns with `read_points(columns=…)`": computed[other],
        "is in another unit, or empty. Give it in arc-seconds": np.zeros(observed.size),
    }
    scatter, slip = min((float(np.std((observed - values)[known])), slip) for slip, values in slips.items())
    if scatter < np.std((observed - computed[name])[known]) / 2:
        warn(f"It seems that `{name}` {slip}.")
