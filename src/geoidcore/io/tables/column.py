"""One known column: what its header, its name in `columns` and its file state of it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from geoidcore.errors import GeoidError, warn
from geoidcore.io.tables.remarks import REMARKED, Remark
from geoidcore.io.tables.vocabulary import HEMISPHERES, OF_SURFACE, Heading, meaning, unit_kinds
from geoidcore.points.columns import POINT_HEIGHTS
from geoidcore.reference.statements import Above, Statement, normal_gravity_in
from geoidcore.reference.units import METRE, Unit, unit_among_words, without_remarks, words

_FORMER_DATUMS = re.compile(r"(?i)\b(?:nad ?27|ed ?50|agd|osgb|dhdn|ntf|mgi|tokyo|pulkovo)")


@dataclass
class Column:
    """A known column. An angle may be spread over several positions: degrees, minutes, seconds, hemisphere."""

    name: str
    positions: list[int]
    unit: Unit | None = None  # with a negative factor for degrees south or west
    stated: Statement = field(default_factory=Statement)
    by_longer_name: bool = False
    is_plain_height: bool = False  # whether it would be `height`, but for the surface that is stated
    unit_is_in_preamble: bool = False
    is_text: bool = field(init=False)

    def __post_init__(self) -> None:
        self.is_text = not unit_kinds(self.name)


def is_local(header: str) -> bool:
    return bool({"local", "ground"} & set(words(header.lower())))


def _unit(name: str, text: str) -> Unit | None:
    """The unit that a column's text states, if it is one that the column can have."""
    sign = 1
    if name in HEMISPHERES:
        text = " ".join(words(text))
        sign = -1 if any(found[2] for found in HEMISPHERES[name].finditer(text.lower())) else 1
        text = re.sub(HEMISPHERES[name].pattern, "", text, flags=re.IGNORECASE)
        text = text if without_remarks(text) else "deg"
    unit = unit_among_words(text)
    return unit._replace(factor=sign * unit.factor) if unit and unit.kind in unit_kinds(name) else None


def _remarked_unit(header: str, remark: Remark, path: Path) -> str:
    """A column of remarks outlives a conversion, and we write metres under our own names."""
    if not remark.column or header not in REMARKED or unit_among_words(remark.unit) == METRE:
        return remark.unit
    warn(
        f"{path}: '{remark.column}' says {remark.unit}, but '{header}' may have been converted since, and is taken as "
        f"metres. State its unit in its header, as in '{header} ({remark.unit})' or '{header} (m)'."
    )
    return ""


def known_column(
    name: str, positions: list[int], header: str, stated: Heading | None, remark: Remark, path: Path
) -> Column:
    """stated: its name in `columns`, which takes precedence over the header. remark: the file's, on its heights."""
    own = meaning(header)
    if {name, own.name} == {"lat", "lon"}:
        warn(f"{path}: the column headed '{header}' is read as `{name}`, as the `columns` option says.")
    if name in ("lat", "ellipsoidal_height") and is_local(header) and not stated:
        warn(f"{path}: '{header}' may be in a local datum. It is taken to be in that of GNSS and of the geoid.")
    if name == "lat" and _FORMER_DATUMS.search(own.unit):
        warn(
            f"{path}: '{header}' names a datum that lies tens of metres or more from that of GNSS. It is not "
            "transformed."
        )
    text, kinds = (stated and stated.unit) or own.unit, unit_kinds(name)
    remarked = ""
    if name in REMARKED and not without_remarks(text):
        text = (remarked := _remarked_unit(header, remark, path)) or text
    unit = _unit(name, text) if kinds and words(text) else None
    names = tuple(filter(None, (stated and stated.text, header)))
    is_sure = any(
        said.name in POINT_HEIGHTS and (said.surfaces - {Above.FRAME} or not said.is_guess)
        for said in (stated or own, own)
    )
    said = Statement(
        names,
        text if unit else "",
        above=next((above for above, kind in OF_SURFACE.items() if kind == name and is_sure), None),
        ellipsoid=next(filter(None, map(normal_gravity_in, names)), None) if name == "value" else None,
    )
    if unit:
        unit = unit._replace(factor=unit.factor / 1000) if name == "length_km" else unit
        return Column(name, positions, unit, said, unit_is_in_preamble=bool(remarked and not remark.column))
    if kinds and (without_remarks(text) or name == "length_km"):
        problem = f"'{text}' is not a known unit of {kinds[0]}" if text else "the unit is not given"
        example = {"angle": "deg", "length": "m", "gravity": "mGal", "temperature": "C"}.get(kinds[0], "arcsec")
        where = f"{path}, column '{header or name}': {problem}."
        plain = name.removesuffix("_km")
        mend = f"State the unit in the header or in the `columns` option, such as '{plain} ({example})'."
        if not stated or stated.unit or name == "length_km":
            raise GeoidError(f"{where} {mend}")
        warn(f"{where} It is read as a plain `{name}`, as the `columns` option says. {mend}")
    return Column(name, positions, stated=said)
