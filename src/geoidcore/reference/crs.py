"""Coordinate reference systems by their codes or their WKT. pyproj is slow to import, so it is loaded on first use."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoidcore.errors import GeoidError
from geoidcore.reference.constants import METRES_PER_DEGREE
from geoidcore.reference.ellipsoid import GRS80

if TYPE_CHECKING:
    from pyproj import CRS as CRS


_SAME_PLACE = 5.0  # m: modern frames agree within two metres, and older datums lie tens or hundreds of metres off


@lru_cache
def crs_named(definition: str) -> CRS:
    """From an EPSG code, WKT or PROJ string. It raises pyproj's own error."""
    from pyproj import CRS

    return CRS(int(definition) if definition.isdigit() else definition)


def read_crs(path: Path, definition: str) -> CRS:
    from pyproj.exceptions import CRSError

    try:
        return crs_named(definition)
    except CRSError:
        raise GeoidError(f"{path} has a CRS that PROJ cannot read. Give an EPSG code with the `crs` option.") from None


@lru_cache(maxsize=16)
def lies_off_wgs84(definition: str, near: tuple[float, float] | None = None) -> bool:
    """Whether coordinates are other than WGS 84's latitude and longitude. near: a longitude and a latitude of use."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    crs = crs_named(definition).to_2d()
    if not (crs.is_geographic and crs.prime_meridian and crs.ellipsoid) or crs.is_derived:
        return True
    if crs.prime_meridian.longitude or not math.isclose(crs.axis_info[0].unit_conversion_factor, math.radians(1)):
        return True
    if not crs.ellipsoid.inverse_flattening or (crs.name == "WGS 84" and not crs.is_bound):
        return False
    if abs(crs.ellipsoid.semi_major_metre - GRS80.a) > 3:  # a classical datum
        return True
    area = crs.area_of_use
    lon, lat = near or ((area.west, (area.south + area.north) / 2) if area else (0.0, 0.0))
    try:
        moved_lon, moved_lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(lon, lat)
        east = math.remainder(moved_lon - lon, 360) * math.cos(math.radians(lat))
    except (ProjError, ValueError):
        return False
    return METRES_PER_DEGREE * math.hypot(moved_lat - lat, east) > _SAME_PLACE


def is_geographic(definition: str) -> bool:
    from pyproj.exceptions import CRSError

    try:
        return crs_named(definition).is_geographic
    except CRSError:
        return False


def height_unit(crs: CRS) -> float | None:
    """The metres in the unit of a compound CRS's heights, negative for depths."""
    for part in crs.sub_crs_list:
        if part.is_vertical:
            axis = part.axis_info[0]
            return axis.unit_conversion_factor * (-1 if axis.direction == "down" else 1)
    return None


def has_ellipsoidal_heights(crs: CRS) -> bool:
    return any("ellipsoid" in axis.name.lower() for axis in crs.axis_info[2:])


@lru_cache(maxsize=1)
def datum_names() -> dict[str, bool]:
    """The datums of heights that EPSG names by one word, such as ln02 or trieste, and whether each is vertical."""
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    names: dict[str, bool] = {}
    for kind in (PJType.GEOGRAPHIC_3D_CRS, PJType.VERTICAL_CRS):
        found = (re.match(r"(\w+)(?:\(| \(| \d{4}| height|$)", crs.name) for crs in query_crs_info("EPSG", kind))
        names |= {name[1].lower(): kind is PJType.VERTICAL_CRS for name in found if name}
    return names


def crs_of_grid_mapping(path: Path, attributes: dict[str, Any]) -> str | None:
    """The CRS in a CF grid mapping, or in the attributes that GDAL and others put in its place."""
    for key in ("crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "proj4", "proj4_params", "proj4text"):
        if attributes.get(key):
            return str(attributes[key])
    plain = attributes.get("grid_mapping_name", "latitude_longitude") == "latitude_longitude"
    if plain and not {"semi_major_axis", "towgs84", "horizontal_datum_name"} & set(attributes):
        return None
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_cf(attributes).to_wkt()
    except (CRSError, KeyError, ValueError, TypeError):
        if plain:
            return None
        raise GeoidError(
            f"{path} has a grid mapping that PROJ cannot read. Give an EPSG code with the `crs` option."
        ) from None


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


def wkt_in_2d_and_3d(definition: str) -> tuple[str, str]:
    """A geographic CRS without the ellipsoidal height and with it, in WKT 2 and with latitude first."""
    from pyproj import CRS

    crs = crs_named(definition).to_2d()
    if crs.axis_info[0].direction != "north":
        described = {key: value for key, value in crs.to_json_dict().items() if key != "id"}
        described["coordinate_system"]["axis"].reverse()
        crs = CRS.from_json_dict(described)
    return crs.to_wkt(), crs.to_3d().to_wkt()
