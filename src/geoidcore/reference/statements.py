"""What a file says about one quantity, and the words in which files say it.

Every reader hands on a `Statement`. Whatever uses the quantity must follow each part of it, or refuse by naming it.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.crs import datum_names, has_ellipsoidal_heights, read_crs
from geoidcore.reference.units import unit_among_words, without_remarks, words

if TYPE_CHECKING:
    from geoidcore.reference.crs import CRS


class Above(StrEnum):
    """The reference surface from which heights count."""

    ELLIPSOID = "ellipsoid"
    SEA_LEVEL = "sea_level"
    QUASIGEOID = "quasigeoid"  # normal heights
    GROUND = "ground"
    FRAME = "frame"  # such as WGS 84. It means its ellipsoid, unless it describes only the positions


@dataclass(frozen=True)
class Statement:
    """Of a table's column or of a grid. What the file does not say is empty."""

    names: tuple[str, ...] = ()  # all that the values are called, the surest first. They tell the kind of gravity
    unit: str = ""  # as it is spelt
    above: Above | None = None  # of heights
    heights: tuple[float, float] | None = None  # m: the least and the greatest at which the values hold
    ellipsoid: str | None = None  # as it is spelt, unless it is one of ours; and so the tide system
    tide_system: str | None = None

    @staticmethod
    def of_grid(name: object, attrs: Mapping[str, Any]) -> "Statement":
        """A grid carries its statement in its attributes, so that it lasts through `read_grid` and a calculation."""
        names = tuple(str(text) for text in (name, attrs.get("long_name"), attrs.get("standard_name")) if text)
        # A frame beside a grid's name describes its nodes, and a geometric height may be one that is no geopotential.
        named = re.sub(r"(?i)geometric", "", " ; ".join((*names, str(attrs.get("units") or ""))))
        found = surfaces_in(str(attrs.get(REFERENCE_SURFACE) or attrs.get("vertical_datum") or ""))[0]
        found = found or surfaces_in(named, any_datum=False)[0] - {Above.FRAME, Above.GROUND}
        above = one_surface(found)
        low = attrs.get("height", _height_in(" ; ".join((*names, str(attrs.get("title", ""))))))
        high = attrs.get("height_max", low)
        return Statement(
            names,
            str(attrs.get("units") or ""),
            Above.ELLIPSOID if above is Above.FRAME else above,
            (low, high) if isinstance(low, float) and isinstance(high, float) else None,
            attrs.get("ellipsoid"),
            attrs.get("tide_system"),
        )


REFERENCE_SURFACE = "reference_surface"  # a grid's attribute
LEVELLED = frozenset({Above.SEA_LEVEL, Above.QUASIGEOID})

# In lower case and without accents. Their blanks are optional, so that they also serve for words that are run together.
SURFACE_WORDS = {
    Above.GROUND: r"agl|(?:above|over) ?(?:the )?(?:ground|terrain)(?: ?level)?|radar",
    Above.QUASIGEOID: r"norm(?:al|ale|ali)?|(?:above|over) ?(?:the )?quasi ?geoid"
    r"|(?:u ?)?nhn|(?:dhhn|evr[fs]) ?\d*|(?:ngf ?)?ign ?69|baltic|bpv|(?:rh|nn?) ?2000",
    Above.SEA_LEVEL: r"orth?o?(?:m|metri(?:c[ao]?|que|sche?|sk))?|level+(?:ed|ing)|(?:mean ?)?sea ?level"
    r"|(?:a ?)?m ?s ?l|a ?s ?l|m(?:asl|amsl)"
    r"|(?:above|over) ?(?:the )?geoid|geoid ?\d+[ab]?|(?:egm|navd|ngvd|cgvd|nzvd|ahd|tudka) ?\d*|odn|nap|ngf"
    r"|(?:m ?)?s ?[nl] ?m|n ?p ?m|u ?nn|nn|u [ma]",
    Above.ELLIPSOID: r"el(?:l|li|l?[iy]ps?e?|l?[iy]?p?s+oid(?:e|al[ea]?|aln[aoy]|ic(?:al|[ao])?|ique|ische?|isk)?)"
    r"|spheroid(?:al)?|hae|geometri(?:c[ao]?|que|sche?|sk)",
    Above.FRAME: r"(?:wgs|grs|etr[sf]|itr[sf]|gda|sirgas|rgf|ig[sb]|nzgd|jgd|cgcs|sweref) ?\d*(?: g\d+)?|nad ?83",
}
_PATTERNS = {above: re.compile(rf"(?i)\b(?:{pattern})\b") for above, pattern in SURFACE_WORDS.items()}
_JOINING = re.compile(r"(?i)\b(?:above|over|on|the|relative|to|ref(?:erence)?|vertical|datum|heights?)\b")
_LENGTH = r"(\d+(?:\.\d+)?) ?(k?m)\b"
_AT_HEIGHT = re.compile(
    rf"(?i)(?:continued to|at (?:an? )?(?:height|altitude) of) {_LENGTH}"
    rf"|\bat {_LENGTH}(?: height| altitude| above| ;|$)"
)
_OTHER_LENGTH = re.compile(r"(?i)downward|(?:grid|sampl|spac|interpolat|filter|cut|truncat)\w* at")
_EPSG = re.compile(r"(?i)\bepsg ?(\d{4,5})(?: (\d{4,5}))?\b")
_ELLIPSOID_NAMES = {
    "GRS80": r"grs(?:19)?80|geodeticreferencesystem1980|^(?:epsg)?7019$",
    "WGS84": r"wgs(?:19)?84|worldgeodeticsystem1984|^(?:epsg)?(?:7030|4326|4979)$",
}
_FORMER_GRAVITY = re.compile(r"(?i)\b(?:grs|wgs|igf) ?(?:19)?(?:30|60|66|67|72)\b")
_TIDE_NAMES = {
    "tide_free": r"(?:conventional)?tidefree|nontidal|free",
    "zero_tide": r"zero(?:frequency)?(?:tide)?",
    "mean_tide": r"mean(?:tide)?",
}
_NOT_STATED = re.compile(r"|na|none|null|un(?:known|specified|defined)|not(?:specified|applicable)")


def surface_of(crs: "CRS") -> Above | None:
    """That from which the heights of a CRS count, if it has any."""
    if has_ellipsoidal_heights(crs):
        return Above.ELLIPSOID
    return Above.SEA_LEVEL if crs.is_vertical else None


def surfaces_in(text: str, any_datum: bool = True) -> tuple[set[Above], str]:
    """The surfaces that the words beside a height name, and the other words.

    any_datum: look up words that are not understood among the datums of the EPSG data set.
    """
    text, found = " ".join(words(text)), set[Above]()
    for above, pattern in _PATTERNS.items():
        text, count = pattern.subn(lambda match: "m" * (match[0].lower() in ("masl", "mamsl", "msnm")), text)
        found |= {above} if count else set()
    if any_datum and (code := _EPSG.search(text)):
        with suppress(GeoidError):
            crs = read_crs(Path(), code[2] or code[1])
            if surface := surface_of(crs):
                found.add(surface)
            text = text.replace(code[0], "")
            if crs.is_vertical and not unit_among_words(text):
                text += f" {crs.axis_info[-1].unit_name}"
    for word in text.split() if any_datum and not found else ():
        is_name = len(word) > 2 and word[0].isupper() and without_remarks(word.lower()) and not unit_among_words(word)
        if is_name and (is_vertical := datum_names().get(word.lower())) is not None:
            found.add(Above.SEA_LEVEL if is_vertical else Above.FRAME)
            text = text.replace(word, "")
    return found, " ".join((_JOINING.sub("", text) if found else text).split())


def one_surface(found: set[Above]) -> Above | None:
    """Where a levelled height comes with an ellipsoid or a frame, those describe its geoid or its positions."""
    return next((above for above in SURFACE_WORDS if above in found), None)


def _height_in(text: str) -> float | None:
    """In metres, of a title such as `disturbance at 10 km height` or `upward continued to 4000 m`."""
    found = None if _OTHER_LENGTH.search(text) else _AT_HEIGHT.search(text)
    return float(found[1] or found[3]) * (1000 if (found[2] or found[4]).lower() == "km" else 1) if found else None


def heights_of(heights: Floats) -> dict[str, float]:
    """The attributes of a grid whose nodes stand at these heights, in metres."""
    if not (heights := heights[np.isfinite(heights)]).size:
        return {}
    low, high = float(heights.min()), float(heights.max())
    return {"height": low} | ({"height_max": high} if high > low else {})


def _known(text: object, names: Mapping[str, str], whole: bool) -> str | None:
    """whole: whether a name must be all of the text, but for a remark in brackets."""
    plain = re.sub(r"(?<=\w) *\(.*\)", "", str(text or "")) if whole else str(text or "")
    letters = "".join(filter(str.isalnum, plain)).lower().removesuffix("system")
    found = (name for name, pattern in names.items() if (re.fullmatch if whole else re.search)(pattern, letters))
    return next(found, None if _NOT_STATED.fullmatch(letters) else str(text))


def stated_ellipsoid(text: object) -> str | None:
    """Our name for it; the text itself if it is another; None if it says nothing."""
    return _known(text, _ELLIPSOID_NAMES, whole=False)


def stated_tide_system(text: object) -> str | None:
    """As `stated_ellipsoid`."""
    return _known(text, _TIDE_NAMES, whole=True)


def normal_gravity_in(header: str) -> str | None:
    """The ellipsoid or the gravity formula that the header of anomalies names, as in `FAA (GRS67)`."""
    text = " ".join(words(header))
    former, own = _FORMER_GRAVITY.search(text), stated_ellipsoid(text)
    return former[0] if former else own if own in _ELLIPSOID_NAMES else None
