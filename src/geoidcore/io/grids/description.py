"""From what a file and its user say about a raster to its unit, its voids and its place on the Earth."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from geoidcore.errors import GeoidError, warn
from geoidcore.io.grids.raster import Raster
from geoidcore.reference.crs import height_unit, lies_off_wgs84, read_crs
from geoidcore.reference.ellipsoid import ELLIPSOIDS
from geoidcore.reference.quantities import ANYTHING, BY_KIND, ELEVATION, GEOID, GRAVITY, Quantity, states_unit, unit_for
from geoidcore.reference.statements import (
    REFERENCE_SURFACE,
    Above,
    Statement,
    stated_ellipsoid,
    stated_tide_system,
    surface_of,
)
from geoidcore.reference.surfaces import surface_kind
from geoidcore.reference.tides import TIDE_SYSTEMS
from geoidcore.reference.units import METRE, Unit, unit_among_words

_CONVENTIONS = {
    "ellipsoid": ("ellipsoid", stated_ellipsoid, ELLIPSOIDS),
    "tide_system": ("tide system", stated_tide_system, TIDE_SYSTEMS),
}


class Request(NamedTuple):
    """What a grid is wanted as, and what its user says of it. That takes precedence over what the file says."""

    quantity: Quantity | None = None
    unit: str | None = None
    crs: str | None = None
    above: Above | None = None


def described(raster: Raster, request: Request) -> Raster:
    """The raster in metres, mGal or kg/m³, with a `crs` only if its nodes are not WGS 84's latitudes and longitudes."""
    return _converted(_placed(raster, request.crs), request)


def _placed(raster: Raster, given: str | None) -> Raster:
    path, lattice, definition = raster.path, raster.lattice, given or raster.crs
    if definition is None:
        if raster.axis_unit:
            raise GeoidError(f"{path} has axes of length, and states no projection. Give it with the `crs` option.")
        return raster
    crs = read_crs(path, definition)
    own = read_crs(path, raster.crs) if given and raster.crs else crs
    if own is not crs and not crs.to_2d().equals(own.to_2d(), ignore_axis_order=True):
        warn(f"{path} states '{own.name}', and is taken in '{crs.name}', as `crs` says.")
    if raster.axis_unit and crs.is_projected:
        factor = raster.axis_unit / crs.axis_info[0].unit_conversion_factor
        # The two feet differ by 2 ppm, and a file that says "ft" means that of its projection.
        if abs(factor - 1) > 1e-5:
            place = {name: factor * getattr(lattice, name) for name in ("south", "west", "dlat", "dlon")}
            lattice = replace(lattice, **place)
    near = round(lattice.centre_lon), round(lattice.centre_lat)
    above = surface_of(crs) or surface_of(own)
    return replace(
        raster,
        lattice=lattice,
        attrs=raster.attrs | {REFERENCE_SURFACE: raster.attrs.get(REFERENCE_SURFACE) or (above and above.value)},
        crs=crs.to_2d().to_wkt() if lies_off_wgs84(definition, near) else None,
        height_unit=height_unit(crs) or raster.height_unit,
    )


def unit_of_values(path: Path, stated: object, request: Request) -> Unit | None:
    """None where no unit is stated, or one that is not known and that nothing depends on yet."""
    quantity, own = request.quantity, unit_among_words(str(stated)) if states_unit(stated) else None
    if request.unit is None:
        return unit_for(quantity, str(stated), path) if quantity and states_unit(stated) else own
    given = unit_among_words(request.unit)
    if given is None or given.kind not in ([quantity.kind] if quantity else BY_KIND):
        known = quantity or ANYTHING
        raise GeoidError(f"{path}: `unit` is '{request.unit}', and {known.title} has units such as {known.examples}.")
    if own and own != given:
        warn(f"{path} states the unit '{stated}', and is read in '{request.unit}', as `unit` says.")
    return given


def _unit(raster: Raster, request: Request) -> Unit | None:
    path, quantity, stated = raster.path, request.quantity, raster.attrs.get("units")
    if request.unit is not None or states_unit(stated):
        return unit_of_values(path, stated, request)
    if raster.height_unit and quantity and quantity.kind != METRE.kind:
        warn(
            f"{path} is labelled as heights, and is taken as {quantity.title} in {quantity.usual.unit}. Check that it "
            "is the right file, and confirm its unit with the `unit` option."
        )
        return None
    return METRE._replace(factor=abs(raster.height_unit)) if raster.height_unit else None


def _converted(raster: Raster, request: Request) -> Raster:
    attrs = {
        name: value
        for name, value in raster.attrs.items()
        if isinstance(value, str | float) and (value or name == "height")
    }
    for key, (title, understood, known) in _CONVENTIONS.items():
        # A job judges those of its gravity. They mean nothing to a DEM.
        if (stated := understood(attrs.pop(key, None))) in known or (stated and request.quantity is GRAVITY):
            attrs[key] = str(stated)
        elif stated and request.quantity in (None, GEOID):
            warn(
                f"{raster.path} states the {title} '{stated[:40]}', which is none of {', '.join(known)}. Nothing is "
                "converted."
            )
    above = request.above or Statement.of_grid(raster.name, attrs).above
    attrs.pop(REFERENCE_SURFACE, None)
    may_be_dem = request.quantity is ELEVATION or not (request.quantity or surface_kind(raster.name, attrs))
    if may_be_dem and (request.above or above is Above.ELLIPSOID):
        attrs[REFERENCE_SURFACE] = str(above)
    unit, factor = _unit(raster, request), 1.0
    quantity = request.quantity or BY_KIND.get(unit.kind if unit else "", ANYTHING)
    if unit and unit.kind == quantity.kind:
        attrs["units"], factor = quantity.usual.unit, unit.factor
    depths = str(attrs.pop("positive", "")).lower() == "down" or (raster.height_unit or 0) < 0
    if depths and request.quantity is ELEVATION:
        factor = -factor
    scale, offset = raster.scale * factor, raster.offset * factor
    voids = (*raster.voids, *quantity.void_codes(scale, offset))
    return replace(raster, attrs=attrs, scale=scale, offset=offset, voids=voids)
