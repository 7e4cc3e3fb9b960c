"""Coordinate reference systems by their codes or their WKT. pyproj is slow to import, so it is loaded on first use."""

from __future__ import annotations

import math
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from geoidcore.errors import GeoidError
from geoidcore.reference.ellipsoid import GRS80

if TYPE_CHECKING:
    from pyproj import CRS as CRS


@lru_cache(maxsize=16)
def _projection(definition: str) -> str | None:
    from pyproj import CRS

    crs = CRS(definition).to_2d()
    if crs.is_geographic and crs.prime_meridian and crs.ellipsoid and not crs.is_derived:
        in_degrees = math.isclose(crs.axis_info[0].unit_conversion_factor, math.radians(1))
        # A classical datum, which has an ellipsoid of its own, lies up to hundreds of metres off.
        classical = abs(crs.ellipsoid.semi_major_metre - GRS80.a) > 3 and crs.ellipsoid.inverse_flattening > 0
        if in_degrees and crs.prime_meridian.longitude == 0 and not classical:
            return None
    return crs.to_wkt()


def projection_of(path: Path, definition: str) -> str | None:
    """The WKT of a CRS, or None if its coordinates can be used as they are."""
    from pyproj.exceptions import CRSError

    try:
        return _projection(definition)
    except CRSError:
        raise GeoidError(f"{path} has a CRS that PROJ cannot read. Give it an EPSG code or WKT.") from None


def epsg_crs(code: int | str | None, kind: str) -> CRS | None:
    """The CRS of a code such as 4258 or EPSG:4258, which must be `geographic` in degrees or `vertical` in metres."""
    if code is None:
        return None
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    unit, example = {"geographic": ("degree", "4937 (ETRS89)"), "vertical": ("metre", "5720 (NGF-IGN69)")}[kind]
    try:
        crs = CRS.from_epsg(int(str(code).upper().removeprefix("EPSG:")))
    except (CRSError, ValueError):
        raise GeoidError(
            f"'{code}' is no EPSG code that PROJ knows. Give that of a {kind} CRS, such as {example}."
        ) from None
    if not crs.type_name.lower().startswith(kind) or crs.axis_info[0].unit_name != unit:
        raise GeoidError(f"{code} is '{crs.name}', which is no {kind} CRS in {unit}s. Give one such as {example}.")
    return crs


def esri_wkt(definition: str) -> str:
    """The horizontal part of a CRS, as a .prj file holds it."""
    from pyproj import CRS

    return CRS(definition).to_2d().to_wkt("WKT1_ESRI")
