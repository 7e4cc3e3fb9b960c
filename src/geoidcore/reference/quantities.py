"""What a grid is wanted as, and whether its stated unit and its void codes go with that."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from geoidcore.errors import GeoidError, warn
from geoidcore.reference.limits import DENSITIES, GEOID_HEIGHTS, HEIGHTS, Range
from geoidcore.reference.units import Unit, unit_among_words
from geoidcore.reference.void_codes import VOID_CODES

# What programs write where they know no unit.
_NO_UNIT = re.compile(r"(?i)\s*(?:|-+|1|z|n/?a|none|null|unitless|un(?:known|specified|defined)|user_[xyz]_unit)\s*")


class Quantity(NamedTuple):
    title: str
    kind: str  # of its unit
    usual: Range  # a void code beyond this is no value
    examples: str  # of units

    def void_codes(self, scale: float = 1.0, offset: float = 0.0) -> tuple[float, ...]:
        """The codes that cannot be values, of numbers that are stored with this scale and offset."""
        return tuple(code for code in VOID_CODES if self.usual.excludes(code * scale + offset))


GEOID = Quantity("a geoid", "length", GEOID_HEIGHTS, "m, cm, mm or ft")
ELEVATION = Quantity("a DEM", "length", HEIGHTS, "m, ft or usft")
THICKNESS = Quantity("a thickness of ice", "length", Range(0.0, 5_000.0, "m"), "m, km or ft")
GRAVITY = Quantity("gravity", "gravity", Range(-990.0, 990.0, "mGal"), "mGal, uGal, m/s2, um/s2 or gu")
DENSITY = Quantity("a density", "density", DENSITIES, "kg/m3 or g/cm3")
ANYTHING = Quantity("a grid", "", Range(-20_000.0, math.inf, ""), "m, ft, mGal or um/s2")
BY_KIND = {quantity.kind: quantity for quantity in (ELEVATION, GRAVITY, DENSITY)}


def states_unit(text: object) -> bool:
    return text is not None and not _NO_UNIT.fullmatch(str(text))


def unit_for(quantity: Quantity, text: str, what: object) -> Unit:
    """The stated unit of a grid that is wanted as this quantity.

    A grid that was calculated from another often keeps its label, so metres on gravity are only warned of.
    """
    unit, mend = unit_among_words(text), "Name another file or `layer`, or give the true unit as `unit`"
    if unit is not None and unit.kind == quantity.kind:
        return unit
    problem = "is not known" if unit is None else f"is one of {unit.kind}"
    finding = f"{what} is wanted as {quantity.title}, and its unit, '{text[:40]}', {problem}."
    if unit is None or unit.kind not in BY_KIND or unit.factor != 1:
        raise GeoidError(f"{finding} {mend}: {quantity.examples}.")
    warn(f"{finding} It is taken to be in {quantity.usual.unit}. {mend}.")
    return Unit(quantity.kind)
