"""What a grid's name and attributes say of the surface that it holds."""

import re
from collections.abc import Mapping
from typing import Any

from geoidcore.reference.units import METRE, find_unit

# Layers of a result that are in metres, but that no height may be converted with.
_NO_SURFACES = ("zero_degree", "geoid_residual", "geoid_terrain", "indirect_effect", "elevation", "data_distance")
DIFFERENCE = "a_minus_b"  # the name of the difference of two grids


def in_metres(attrs: Mapping[str, Any]) -> bool:
    return find_unit(str(attrs.get("units") or "m")) == METRE


def is_part_or_error(name: object) -> bool:
    return name in (*_NO_SURFACES, DIFFERENCE) or str(name).endswith("_sigma")


def surface_kind(name: object, attrs: Mapping[str, Any]) -> str | None:
    """`geoid_height` or `height_anomaly`, if that can be told."""
    meaning = str(attrs.get("long_name") or "").lower()
    if re.search("quasi.?geoid|height.anomaly", f"{name} {meaning}".lower()):
        return "height_anomaly"
    return "geoid_height" if name in ("geoid", "geoid_height") or meaning.startswith("geoid fitted") else None


def geoid_name(geoid: object) -> str | None:
    """The file of a grid, with the layer if it is one of a result's surfaces: the default depends on the result."""
    source, layer = getattr(geoid, "encoding", {}).get("source"), getattr(geoid, "name", None)
    return f"{source} ({layer})" if source and layer in ("geoid", "quasigeoid", "hybrid") else source
