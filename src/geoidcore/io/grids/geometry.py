"""From the numbers in a header to a lattice: rounded spacings, size limits and longitude ranges."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from geoidcore.errors import GeoidError
from geoidcore.lattice.lattice import SNAP, Lattice

MAX_SIDE = 5_000_000  # nodes; 1″ round the Earth has 1.3 million
MAX_NODES = 1_000_000_000  # read at once; a global 1′ grid has 233 million
MISFIT = 0.02  # of a cell: how far a node may lie from its place on a lattice
ROUNDING = 6e-5  # degrees: the error of a coordinate with four decimals

# Spacings that decimals cannot spell: 20′, 1′, 3″, ⅓″ and the like.
_RECURRING = tuple(1 / (2**i * 3**j * 5**k) for i in range(7) for j in range(1, 5) for k in range(4))


class Axis(NamedTuple):
    first: float
    step: float
    size: int

    @property
    def last(self) -> float:
        return self.first + self.step * (self.size - 1)


def _last_place(number: float) -> float:
    """The worth of a number's last decimal."""
    exponent = Decimal(repr(float(number))).as_tuple().exponent
    return 10.0 ** min(exponent, 0) if isinstance(exponent, int) else 0.0


def _recurring(step: float) -> float:
    return min(_RECURRING, key=lambda exact: abs(exact - step))


def unrounded(step: float) -> float:
    """The spacing that was meant: 1/60 for 0.016667 or 0.01666666. Any other is returned as it is."""
    error = max(_last_place(step), 1e-7 * step)  # the second for one that was once a float32
    return _recurring(step) if abs(_recurring(step) - step) < error <= step / 100 else step


def rounding_of(*written: float) -> float:
    """How far these coordinates may be from those that were meant, to judge by their decimals."""
    return min(max(1e-9, *map(_last_place, written)), ROUNDING)


def axis_between(first: float, last: float, size: int, rounding: float | None = None) -> Axis:
    """The axis with these outer nodes, put back on whole minutes or seconds if they are those, rounded."""
    step = (last - first) / max(size - 1, 1)
    if math.isfinite(step) and abs(first) <= 720:
        exact = _recurring(step)
        start = round(first / exact * 4) * exact / 4
        error = max(abs(start - first), abs(start + exact * (size - 1) - last))
        if error <= min(rounding or rounding_of(first, last), exact / 10):
            return Axis(start, exact, size)
    return Axis(first, step, size)


def axis_of_cells(low: float, high: float, size: int, rounding: float | None = None) -> Axis:
    """The axis of the centres of so many cells between these outer edges."""
    half = (high - low) / max(size, 1) / 2
    return axis_between(low + half, high - half, size, rounding)


def make_lattice(path: Path, rows: Axis, columns: Axis) -> Lattice:
    """The lattice of a header, in any unit. One that cannot be a grid's is refused."""
    shape = f"{rows.size:,} × {columns.size:,} nodes"
    if min(rows.size, columns.size) < 2:
        raise GeoidError(f"{path} gives its size as {shape}, and a grid needs at least 2 × 2. Check its header.")
    if max(rows.size, columns.size) > MAX_SIDE:
        raise GeoidError(f"{path} claims {shape}, over the limit of {MAX_SIDE:,} a side. Check its header.")
    for axis in (rows, columns):
        if not (abs(axis.first) < 1e9 and 1e-9 < axis.step < 1e9):
            raise GeoidError(
                f"{path} has nodes from {axis.first:g} at a spacing of {axis.step:g}, which cannot be. "
                "Check the limits in its header, and their order."
            )
    return Lattice(rows.first, columns.first, rows.step, columns.step, rows.size, columns.size)


def check_size(path: Path, nodes: int) -> None:
    if nodes > MAX_NODES:
        raise GeoidError(
            f"{path} has {nodes:,} nodes, over the limit of {MAX_NODES:,} read at once. Cut out the part you need."
        )


def check_bytes(path: Path, lattice: Lattice, expected: int, found: int) -> None:
    if found != expected:
        raise GeoidError(
            f"{path} has {found:,} bytes, but the {lattice.rows:,} × {lattice.columns:,} nodes in its header need "
            f"{expected:,}. It is cut short or damaged: copy it again."
        )


def geographic(path: Path | str, lattice: Lattice) -> Lattice:
    """A lattice that must be in degrees, with its western node brought into −180° to 180°."""
    slack = MISFIT * min(lattice.dlat, 1)
    on_earth = -90 - slack <= lattice.south and lattice.north <= 90 + slack and abs(lattice.west) <= 361
    if not on_earth or lattice.east - lattice.west > 361 + lattice.dlon:
        raise GeoidError(
            f"{path} runs from {lattice.south:.9g} to {lattice.north:.9g} north and from {lattice.west:.9g} to "
            f"{lattice.east:.9g} east, which are not degrees of latitude and longitude. If it is projected, give its "
            "EPSG code with the `crs` option, or put a .prj file beside it."
        )
    return replace(lattice, west=lattice.west - 360 * math.floor((lattice.west + 180 + 1e-9) / 360))


def lattice_of_cells(path: Path, transform: Sequence[float], rows: int, columns: int) -> Lattice:
    """The centres of the cells that a GDAL geotransform describes."""
    left, width, row_skew, top, column_skew, height = transform
    if abs(row_skew) * rows > SNAP * width or abs(column_skew) * columns > SNAP * abs(height):
        raise GeoidError(f"{path} is rotated or mirrored. Turn it north-up with gdalwarp.")
    south = top + height * (rows - 0.5 if height < 0 else 0.5)
    axes = ((south, abs(height), rows), (left + width / 2, width, columns))
    return make_lattice(
        path, *(axis_between(first, first + step * (size - 1), size, 1e-9) for first, step, size in axes)
    )
