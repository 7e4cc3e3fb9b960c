"""The columns of a file without a header, where only one reading is possible."""

from pathlib import Path

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.tables.headers import Wanted, required_columns
from geoidcore.io.tables.layout import Layout
from geoidcore.reference.limits import OBSERVED_GRAVITY

_GRAVSOFT = ["id", "lat", "lon", "height", "value"]
# GRAV-D's airborne files, by their width: block and line in one word or apart, and then a time or a number.
_GRAV_D = {6: ["line"], 7: ["survey", "line"]}
_FLOWN = ["skip", "lat", "lon", "ellipsoidal_height", "value"]


def _is_grav_d(layout: Layout) -> bool:
    """Whether the rows end in a count, a position, a height and observed gravity."""
    try:
        _, lat, lon, _, gravity = np.array([row.cells[-5:] for row in layout.sample], float).T
    except ValueError:
        return False
    on_earth = (np.abs(lat) <= 90) & (np.abs(lon) <= 360) & OBSERVED_GRAVITY.holds(gravity)
    return layout.width in _GRAV_D and on_earth.mean() > 0.5


def evident_columns(layout: Layout, wanted: Wanted, path: Path) -> list[str]:
    """The columns of a file without a header, where longitudes beyond 90° or GRAV-D's layout leave one reading."""

    def reach(place: int) -> float:
        try:
            return max(abs(float(row.cells[place])) for row in layout.sample)
        except (ValueError, IndexError):
            return float("inf")

    flown = "value" in wanted.required and _is_grav_d(layout)
    if flown and wanted.airborne:
        return _GRAV_D[layout.width] + _FLOWN
    required = required_columns(wanted, ("east", "north"))
    numbered = all(row.cells[0].isdigit() for row in layout.sample)
    example = (
        _GRAVSOFT if numbered and layout.width >= 5 and not wanted.projected else required or ["lat", "lon", "value"]
    )
    readings = [_GRAVSOFT] if numbered and "." in "".join(layout.sample[0].cells[1:2]) else []
    if "value" in required and not numbered:
        readings += [["lat", "lon", "value"], ["lon", "lat", "value"]]
    for names in readings:
        complete = len(names) == layout.width and set(required) <= set(names)
        if complete and reach(names.index("lat")) <= 90 < reach(names.index("lon")) <= 360:
            return names
    raise GeoidError(
        f"{path} has no header, so its {layout.width} columns are ambiguous (line {layout.first_line}: "
        f"{' '.join(layout.sample[0].cells)[:80]}). Name them in order with the `columns` option, such as "
        f"{','.join((example + ['skip'] * layout.width)[: layout.width])}."
        + " If it is airborne gravity from GRAV-D, set `airborne: true` instead."
        * bool(flown)
    )
