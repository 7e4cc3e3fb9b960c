"""Units as tables and grids spell them, and their conversion to degrees, metres, mGal and °C."""

import math
import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """value × `factor` + `offset` is in the project's unit of the same kind."""

    kind: str
    factor: float = 1.0
    offset: float = 0.0


METRE, MILLIGAL, SEXAGESIMAL = Unit("length"), Unit("gravity"), Unit("sexagesimal angle")

_SPELLINGS = {
    METRE: "m metre metres meter meters masl",
    Unit("length", 0.1): "dm",
    Unit("length", 0.01): "cm centimetre centimetres centimeter centimeters",
    Unit("length", 0.001): "mm millimetre millimetres millimeter millimeters",
    Unit("length", 1000.0): "km",
    Unit("length", 0.3048): "ft feet foot ift intlft",
    Unit("length", 1200 / 3937): "usft ftus footus sft usfeet ussurveyft ussurveyfeet ussurveyfoot",
    Unit("length", 1609.344): "mi mile miles",
    MILLIGAL: "mgal mgals milligal milligals 105ms2 1e5ms2",
    Unit("gravity", 0.001): "ugal microgal 108ms2 1e8ms2",
    Unit("gravity", 1000.0): "gal cms2",
    Unit("gravity", 1e5): "ms2",
    Unit("gravity", 0.1): "ums2 gu",
    Unit("gravity", 1e-4): "nms2",
    Unit(
        "angle"
    ): "d deg degree degrees dd decdeg decimal decimaldegrees derece degn dege degreesnorth degreeseast n e",
    Unit("angle", 180 / math.pi): "rad radian radians",
    Unit("angle", 0.9): "gon gons",
    SEXAGESIMAL: "dms ddmmss degminsec",
    Unit("temperature"): "c degc celsius",
    Unit("temperature", 5 / 9, -160 / 9): "f degf fahrenheit",
    Unit("temperature", 1.0, -273.15): "k kelvin",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_LETTERS = str.maketrans({"ı": "i", "μ": "u", "°": " deg ", "Δ": "d", "∆": "d", "δ": "d"})
# A datum or a projection says where a value is counted from, and leaves its unit alone.
_REFERENCE = re.compile(
    r"\b(?:(?:wgs|grs|nad|navd|ngvd|etrs|etrf|itrf|ed|gda|ahd|egm|igsn|epsg|utm|zone|dhhn|evrf|cgvd|tudka|rgf|ign)"
    r"(?: ?\d+[a-z]?)?|a?msl|asl|a s l|above (?:mean )?sea level|in(?= ))\b"
)


def words(text: str) -> list[str]:
    """The words of a header, without accents or punctuation, in their own letter case."""
    text = unicodedata.normalize("NFKD", text.replace("º", "°")).translate(_LETTERS)
    return re.findall(r"[^\W_]+", "".join(letter for letter in text if not unicodedata.combining(letter)))


def unit_spelling(text: str) -> str:
    """What remains to be understood of the text that follows a column's name; nothing if it names only a datum."""
    return _REFERENCE.sub("", " ".join(words(text)).lower()).replace(" ", "")


def find_unit(text: str) -> Unit | None:
    return _UNITS.get(unit_spelling(text))
