"""What every format's writer is given: a grid and all that is known about it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.reference.arrays import Floats, Mask
from geoidcore.reference.ellipsoid import ELLIPSOIDS, GRS80, Ellipsoid
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.surfaces import in_metres, is_part_or_error, surface_kind

if TYPE_CHECKING:
    from geoidcore.reference.crs import CRS


@dataclass(frozen=True)
class Export:
    path: Path
    format: str
    lattice: Lattice
    values: Floats  # south row first, NaN for voids
    name: str | None
    attrs: dict[str, Any]
    crs: CRS | None
    vertical_crs: CRS | None

    @property
    def title(self) -> str:
        """On one line, without control characters."""
        text = str(self.attrs.get("title") or self.name or "")
        return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())

    @property
    def ellipsoid(self) -> Ellipsoid:
        return ELLIPSOIDS.get(self.attrs.get("ellipsoid", ""), GRS80)

    @property
    def in_metres(self) -> bool:
        return in_metres(self.attrs)

    @property
    def is_surface(self) -> bool:
        """Whether the values may be heights of a reference surface above the ellipsoid."""
        return self.in_metres and not is_part_or_error(self.name)

    @property
    def is_quasigeoid(self) -> bool:
        return surface_kind(self.name, self.attrs) == "height_anomaly"

    @property
    def crs_wkt(self) -> str:
        from geoidcore.io.result import crs_attributes

        return self.crs.to_wkt() if self.crs else crs_attributes(self.ellipsoid)["crs_wkt"]

    def refuse_values(self, unfit: Mask, reason: str, mend: str = "Choose another format, such as .nc.") -> None:
        """Stop if the format cannot hold the values marked."""
        if unfit.any():
            row, column = np.unravel_index(unfit.argmax(), unfit.shape)
            place = f"{self.lattice.lat[row]:.6g}° N, {self.lattice.lon[column]:.6g}° E"
            raise GeoidError(
                f"Cannot write {self.path}: the value at {place} is {self.values[row, column]:g}, and {reason}. {mend}"
            )
