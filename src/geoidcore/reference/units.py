"""Units as files spell them, and their conversion to degrees, metres, mGal, kg/m³, °C and arc-seconds."""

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
PACKED = Unit("packed angle")  # DD.MMSS
FOOT, US_FOOT = Unit("length", 0.3048), Unit("length", 1200 / 3937)

_SPELLINGS = {
    METRE: "m metre metres meter meters masl",
    Unit("length", 0.1): "dm decimetre decimetres decimeter decimeters",
    Unit("length", 0.01): "cm centimetre centimetres centimeter centimeters",
    Unit("length", 0.001): "mm millimetre millimetres millimeter millimeters",
    Unit("length", 1000.0): "km kilometre kilometres kilometer kilometers",
    FOOT: "ft feet foot ift intft intlft ftintl internationalfoot internationalfeet",
    US_FOOT: "usft ftus footus feetus sft usfeet usfoot surveyfeet surveyfoot ussurveyft ussurveyfeet ussurveyfoot",
    Unit("length", 1609.344): "mi mile miles",
    MILLIGAL: "mgal mgals milligal milligals 105ms2 1e5ms2",
    Unit("gravity", 0.001): "ugal ugals microgal microgals 108ms2 1e8ms2",
    Unit("gravity", 1000.0): "gal gals cms2",
    Unit("gravity", 100.0): "mms2",
    Unit("gravity", 1e5): "ms2",
    Unit("gravity", 0.1): "ums2 gu gravityunit gravityunits 106ms2 1e6ms2",
    Unit("gravity", 1e-4): "nms2",
    Unit("density"): "kgm3",
    Unit("density", 1000.0): "gcm3 gcc gmcc tm3 kgdm3",
    Unit("angle"): "d deg degree degrees dd decdeg decimal decimaldegrees derece "
    "degn dege degreesnorth degreeseast n e",
    Unit("angle", 180 / math.pi): "rad radian radians",
    Unit("angle", 0.9): "gon gons",
    Unit("deflection"): "arcsec arcsecs arcsecond arcseconds",
    Unit("deflection", 0.648 / math.pi): "urad microradian microradians",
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
# So does a remark on where it comes from.
_REMARK = re.compile(
    r"\b(?:global|local|grid|ground|geodetic|geographic|gnss|gps|rtk|ppp|final|mean|average|known|official|control|old"
    r"|new|fixed|raw|field|approx|(?:adjust|measur|observ|comput|calculat|survey|publish|correct|level+|reduc)ed"
    r"|ellipsoid(?:al)?|orthometric|epoch|(?:19|20)\d\d(?: \d+)?|u (?:nh?n|m|a)|s n m|n p m)\b"
)
# Short names in capitals, such as NAP or LN02, are those of datums, unless they are units that are not known.
_DATUM = re.compile(r"[A-Z]{3,5}|[A-Z]{2,6}\d{2,4}")
_NO_DATUM = re.compile(r"YDS?|YARDS?|INCH|LINKS?|CHAIN|RODS?|FTM|MIN|SEC|MAS|GRAD[SE]?|MILS?|D+M+S*|PPM|[CDKM]+|NMI")
# Words that change the unit beside them.
_MODIFIER = re.compile(
    r"per|squared?|cubic|nautical|(?:ten|hundred|thousand)(?:th)?s?|kilo|deci|centi|milli|micro|nano"
    r"|min(?:ute)?s?|sec(?:ond)?s?|hours?|days?|years?|packed"
)
_POWER_OF_TEN = re.compile(r"\s*(?:10(?:\^|\*\*)?[-−](\d)|1(?:\.0*)?[eE][-−]0?(\d)|0?\.(0*1))(?!\d)\s*[*x×]?(.+)")
_ACCELERATION = re.compile(r"(|centi|milli|micro|nano|[cmun])m(?:et(?:re|er)s?)?(?:per)?s(?:ec|econds?)?(?:2|squared)")
_PREFIXES = {"micro": "u"}


def words(text: str) -> list[str]:
    """The words of a header, without accents or punctuation, in their own letter case."""
    text = unicodedata.normalize("NFKD", text.replace("º", "°")).translate(_LETTERS)
    return re.findall(r"[^\W_]+", "".join(letter for letter in text if not unicodedata.combining(letter)))


def without_datums(text: str) -> str:
    """The words, in lower case, that remain to be understood of the text that follows a column's name."""
    return _REFERENCE.sub("", " ".join(words(text)).lower()).strip()


def _datums(text: str) -> set[str]:
    names = [word for word in words(text) if _DATUM.fullmatch(word) and not _NO_DATUM.fullmatch(word)]
    return {name.lower() for name in names if name.lower() not in _UNITS and not _MODIFIER.fullmatch(name.lower())}


def without_remarks(text: str) -> str:
    """The same, of text that is known to be about its column or grid, as that in brackets is."""
    datums = _datums(text)
    return " ".join(word for word in _REMARK.sub("", without_datums(text)).split() if word not in datums)


def unknown_datums(text: str) -> set[str]:
    """The words that `without_remarks` passes over only because they look like the names of datums."""
    return _datums(text) & set(_REMARK.sub("", without_datums(text)).split())


def _spelt(text: str) -> Unit | None:
    if re.fullmatch(r"d+ mmss+(?: s+)?|packed(?: dms)?", text):
        return PACKED
    spelling = text.replace(" ", "")
    if found := _ACCELERATION.fullmatch(spelling):
        spelling = f"{_PREFIXES.get(found[1], found[1][:1])}ms2"
    return _UNITS.get(spelling)


def find_unit(text: str) -> Unit | None:
    """The unit that a text spells, as tables, CF and GDAL do: `mGal`, `m s-2`, `0.01 m`, `US survey foot`."""
    if scaled := _POWER_OF_TEN.fullmatch(unicodedata.normalize("NFKD", text)):
        unit, digits = _spelt(without_datums(scaled[4])), int(scaled[1] or scaled[2] or len(scaled[3]))
        return unit and unit._replace(factor=float(f"{unit.factor / 10**digits:.15g}"))
    return _spelt(without_datums(text))


def unit_among_words(text: str) -> Unit | None:
    """Also the one unit in a longer text, such as `metres above Trieste` or `elevation [m]`."""
    parts = without_remarks(text).split()[:12]
    if (unit := find_unit(text) or _spelt("".join(parts))) or "/" in text:
        return unit
    for size in range(len(parts) - 1, 0, -1):
        for start in range(len(parts) - size + 1):
            if unit := _spelt("".join(parts[start : start + size])):
                others = parts[:start] + parts[start + size :]
                plain = (word.isalpha() and len(word) > 2 and not _MODIFIER.fullmatch(word) for word in others)
                return unit if all(plain) and not any(map(_spelt, others)) else None
    return None
