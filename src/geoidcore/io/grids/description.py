"""From what a file and its user say about a raster to its unit, its voids and its place on the Earth."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from geoidcore.errors import GeoidError, warn
from geoidcore.io.grids.raster import Raster
from geoidcore.reference.crs import height_unit, lies_off_wgs84, read_crs
from geoidcore.reference.ellipsoid import ELLIPSOIDS
from geoidcore.reference.quantities import ANYTHING, BY_KIND, ELEVATION, Quantity, states_unit, unit_for
from geoidcore.reference.tides import TIDE_SYSTEMS
from geoidcore.reference.units import METRE, Unit, unit_among_words

_TIDE_WORDS = {"nontidal": "tidefree", "zerofrequencytide": "zerotide", "zero": "zerotide", "mean": "meantide"}


class Request(NamedTuple):
    """What a grid is wanted as, and what its user says of it. That takes precedence over what the file says."""

    quantity: Quantity | None = None
    unit: str | None = None
    crs: str | None = None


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
    if given and raster.crs and not crs.to_2d().equals(read_crs(path, raster.crs).to_2d(), ignore_axis_order=True):
        warn(f"{path} states '{read_crs(path, raster.crs).name}', and is taken in '{crs.name}', as `crs` says.")
    if raster.axis_unit and crs.is_projected:
        factor = raster.axis_unit / crs.axis_info[0].unit_conversion_factor
        # The two feet differ by 2 ppm, and a file that says "ft" means that of its projection.
        if abs(factor - 1) > 1e-5:
            place = {name: factor * getattr(lattice, name) for name in ("south", "west", "dlat", "dlon")}
            lattice = replace(lattice, **place)
    near = round(lattice.centre_lon), round(lattice.centre_lat)
    return replace(
        raster,
        lattice=lattice,
        crs=crs.to_2d().to_wkt() if lies_off_wgs84(definition, near) else None,
        height_unit=height_unit(crs) or raster.height_unit,
    )


def _letters(text: object) -> str:
    letters = "".join(filter(str.isalnum, str(text))).lower().removesuffix("system")
    return _TIDE_WORDS.get(letters, letters)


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
    attrs = {name: value for name, value in raster.attrs.items() if isinstance(value, str | float) and value}
    for name, known in (("ellipsoid", ELLIPSOIDS), ("tide_system", TIDE_SYSTEMS)):
        stated = _letters(attrs.pop(name, ""))
        if option := next((option for option in known if _letters(option) == stated), None):
            attrs[name] = option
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
