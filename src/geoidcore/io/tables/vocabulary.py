"""What a header means."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from geoidcore.io.tables.numbers import LONGEST_CELL
from geoidcore.points.columns import POINT_HEIGHTS
from geoidcore.reference.statements import SURFACE_WORDS, Above, one_surface, surfaces_in
from geoidcore.reference.units import PACKED, SEXAGESIMAL, find_unit, without_datums, words

_TEXT, _ANGLE, _LENGTH = (), ("angle", SEXAGESIMAL.kind, PACKED.kind), ("length",)
# For each column: the kinds of unit that it may have, and its other names in lower case and without punctuation.
_KNOWN: dict[str, tuple[tuple[str, ...], str]] = {
    "id": (
        _TEXT,
        "name no nr number point pt pnt pid pointid pointno pointname pointnumber station stn sta stationid stationno "
        "stationname site benchmark bm mark nokta noktano noktaadi nn punkt punktnummer punto nom",
    ),
    "lat": (_ANGLE, "latitude phi φ enlem breite latitud meanlat geodeticlatitude"),
    "lon": (_ANGLE, "longitude long lng lambda λ boylam longitud geodeticlongitude"),
    "east": (_LENGTH, "easting eastings saga rechtswert"),
    "north": (_LENGTH, "northing northings yukari hochwert"),
    "height": (_LENGTH, "elevation elev altitude alt hgt ht yukseklik kot hohe altura stationheight"),
    "ellipsoidal_height": (
        _LENGTH,
        "ellipsoidheight ellheight ellipheight ellht ellh hell hellip hellipsoid hellipsoidal heightellipsoidal hae "
        "ellipsoidal geodeticheight gnssheight gpsheight hgnss hgps elipsoidalyukseklik elipsoityuksekligi",
    ),
    "orthometric_height": (
        _LENGTH,
        "orthoheight orthoht hortho horth horthometric heightorthometric orthometric levelledheight leveledheight "
        "ortometrikyukseklik",
    ),
    "normal_height": (_LENGTH, "hn hnormal hnorm heightnormal normalhohe"),
    "geoid_height": (_LENGTH, "geoid undulation geoidundulation geoidseparation ngeoid ngnss ngps jeoityuksekligi"),
    "height_anomaly": (_LENGTH, "zeta ζ quasigeoid quasigeoidheight"),
    "value": (
        ("gravity", "length", "density"),
        "anomaly anom gravityanomaly dg deltag freeair freeairanomaly fa faa dgfa bouguer bougueranomaly ba cba "
        "completebouguer completebougueranomaly simplebouguer simplebougueranomaly sba faye fayeanomaly",
    ),
    "sigma": (("gravity", "length"), "sd std stdev stddev standarddeviation uncertainty σ sigmag sigman"),
    "survey": (_TEXT, "surveyid surveyno surveynumber surveyname surveycode cruise cruiseid"),
    "use": (_TEXT, ""),
    "datum": (_TEXT, ""),
    "line": (_TEXT, "lineid lineno linenumber linename flightline"),
    "deflection_north": (("deflection",), "xi ξ"),
    "deflection_east": (("deflection",), "eta η"),
    "from": (_TEXT, "frompoint fromid fromstation"),
    "to": (_TEXT, "topoint toid tostation"),
    "forward": (_LENGTH, "fwd forwardrun gidis"),
    "back": (_LENGTH, "backward backrun donus"),
    "height_difference": (_LENGTH, "heightdiff levelleddifference leveleddifference"),
    "ellipsoidal_difference": (_LENGTH, "ellipsoidalheightdifference"),
    "length_km": (_LENGTH, "length distance dist mesafe"),
    "chainage": (_LENGTH, "stationing"),
    "temperature": (("temperature",), "temp sicaklik"),
    "gravity": (("gravity",), "g gobs obsg grav observedgravity obsgravity gravite"),
}
COLUMNS = tuple(_KNOWN)
OF_GRAVITY = ("survey", "line", "use")  # elsewhere these are everyday words
OF_SURFACE = {
    Above.ELLIPSOID: "ellipsoidal_height",
    Above.FRAME: "ellipsoidal_height",
    Above.SEA_LEVEL: "orthometric_height",
    Above.QUASIGEOID: "normal_height",
}
_ALIASES = {alias: name for name, (_, others) in _KNOWN.items() for alias in (name.replace("_", ""), *others.split())}
_ALIASES |= {"x": "x", "y": "y", "z": "z", "e": "e", "n": "n", "block": "block"}  # settled by the company they keep
_BY_CASE = {
    "h": "ellipsoidal_height",
    "H": "orthometric_height",
    "dh": "ellipsoidal_difference",
    "dH": "height_difference",
    "DH": "height_difference",
}

# The longer names of survey software and of other languages, as patterns of their letters and digits.
_FRAME = r"(?:wgs84|etr[sf]\d*|itrf\d*|nad83|gda\d+|sirgas\d*|gps|gnss)"
_QUALIFIERS = rf"(?:{_FRAME}|global|local|grid|utm|geodetic|geographic|dec(?:imal)?)*"
_HEIGHT = r"(?:h|ht|hgt|hght|height|elev|elevation|alt|altitude?|hohe|hoehe|hoogte|hauteur|altura|altezza|quota|z)"
_ELLIPSOIDAL = rf"(?:{_FRAME}?(?:above)?(?:el|{SURFACE_WORDS[Above.ELLIPSOID]})|{_FRAME}|geodetic)"
_LEVELLED = rf"(?:(?:above)?(?:(?!geoid|egm)(?:{SURFACE_WORDS[Above.SEA_LEVEL]}))|level)"
# A name that only suggests which height it is.
_GUESS = re.compile(rf"{_HEIGHT}?(?:{_FRAME}|geodetic){_HEIGHT}?{_QUALIFIERS}")
_GEOID_MODEL = re.compile(r"(?i)\b(?:geoid|egm) ?\d+[ab]?\b")  # which a project may name beside any height
_LONGER_NAMES = {
    "lat": rf"{_QUALIFIERS}(?:lat|latitude|latitudine|breite|breedte|breddegrad){_QUALIFIERS}",
    "lon": rf"{_QUALIFIERS}(?:long?|longitude|longitudine|lae?nge|lengte|l[ae]ngdegrad){_QUALIFIERS}",
    "east": rf"{_QUALIFIERS}(?:east|easting|westing|ostwert|este){_QUALIFIERS}",
    "north": rf"{_QUALIFIERS}(?:north|northing|southing|nordwert|norte){_QUALIFIERS}",
    "ellipsoidal_height": rf"{_ELLIPSOIDAL}{_HEIGHT}{_QUALIFIERS}|{_HEIGHT}{_ELLIPSOIDAL}",
    "orthometric_height": rf"{_LEVELLED}{_HEIGHT}|{_HEIGHT}{_LEVELLED}|(?:ahd)?(?:rl|reducedlevel)|ahd|navd88",
    "normal_height": rf"norm(?:al)?{_HEIGHT}|{_HEIGHT}norm(?:ale?)?",
    "geoid_height": rf"geoid(?:sep|und|undul|{_HEIGHT})|separation|nvalue|ondula(?:tion|cion)",
    "value": r"(?:gravity)?disturbance|(?:abs|absolute)(?:g|grav|gravity)|(?:g|gra|grav|gravity)(?:abs|obs|observed)",
}
_OF_ERRORS = re.compile(r"(?i)\b(?:rmse?|std?(?:ev|dev)?|sd(?:ev)?|sigma|err(?:or)?|diff|delta|res(?:id\w*)?|acc\w*)\b")
HEMISPHERES = {
    "lat": re.compile(r"\b(deg(?:rees?)?)? ?(?:(s|south)|n|north)\b|\bpositive\b"),
    "lon": re.compile(r"\b(deg(?:rees?)?)? ?(?:(w|west)|e|east)\b|\bpositive\b"),
}


class Heading(NamedTuple):
    """What a header says: a known name or None, and the text that should be its unit."""

    name: str | None
    unit: str
    surfaces: frozenset[Above] = frozenset()  # that it names beside the name of a height
    is_guess: bool = True  # whether that name leaves the surface open, or only suggests it as `h` does
    text: str = ""  # as its user typed it in `columns`


def _with_surfaces(name: str, key: str, rest: str) -> Heading:
    if name not in (*POINT_HEIGHTS, "z"):
        return Heading(name, rest)
    is_guess = name in ("height", "z") or key in _BY_CASE or _GUESS.fullmatch(key.lower()) is not None
    found, unit = surfaces_in(rest if is_guess else _GEOID_MODEL.sub("", rest))
    return Heading(name, unit, frozenset(found), is_guess)


def heading(header: str) -> Heading:
    """Understand `H (m)`, `height_ft`, `Height (ellipsoidal)` or `g [mGal]`."""
    header = header[:LONGEST_CELL]
    bare, bracket = re.match(r"([^(\[]*)(.*)", header, re.DOTALL).groups()  # type: ignore[union-attr]
    parts, outside = words(header), len(words(bare))
    if "*" in bare and parts[:1] == ["H"]:
        parts[0] = "Hn"
    if _OF_ERRORS.search(bracket) and _ALIASES.get("".join(parts[:outside]).lower()) != "sigma":
        return Heading(None, "")
    for count in range(len(parts), 0, -1):
        key, rest = "".join(parts[:count]), " ".join(parts[count:])
        name = _BY_CASE.get(key) or _ALIASES.get(key.lower())
        unit = find_unit(rest)
        suits = unit and unit.kind in _KNOWN.get(name or "", (_LENGTH + _ANGLE,))[0]
        if name and (suits or not without_datums(rest) or (bracket and count >= outside)):
            return _with_surfaces(name, key, "km" if key.lower() == "lengthkm" else rest)
    last = find_unit(parts[-1]) if len(parts) > 1 else None
    # Of the single letters that end an unknown name, only m is surely a unit.
    suffix = parts[-1] if last and (len(parts[-1]) > 1 or last.kind == "length") else ""
    return Heading(None, bracket or suffix)


def longer_heading(header: str) -> Heading:
    """Understand `Ellip. Hgt.`, `WGS84 Latitude`, `Longitude W` or `RL`. Such a name yields to one of `heading`."""
    parts, outside = words(header[:LONGEST_CELL]), len(words(re.split(r"[(\[]", header[:LONGEST_CELL])[0]))
    for count in range(outside, 0, -1):
        key, after = "".join(parts[:count]).lower(), " ".join(parts[count:outside])
        for name in (name for name, pattern in _LONGER_NAMES.items() if re.fullmatch(pattern, key)):
            rest = HEMISPHERES[name].sub("", after.lower()) if name in HEMISPHERES else after
            suits = (unit := find_unit(rest)) and unit.kind in unit_kinds(name)
            if (suits or not without_datums(rest)) and not _OF_ERRORS.search(header):
                return _with_surfaces(name, key, " ".join(parts[count:]))
    if parts and re.fullmatch(_HEIGHT, parts[0].lower()) and not _OF_ERRORS.search(" ".join(parts)):
        said = _with_surfaces("height", parts[0], " ".join(parts[1:]))  # `h_over_geoid`, `Hoogte (NAP)`
        above = one_surface(set(said.surfaces))
        if above in OF_SURFACE and (not said.unit or find_unit(said.unit)):
            return said._replace(name=OF_SURFACE[above])
    return Heading(None, "")


def plain_headers(headers: Sequence[str]) -> list[str]:
    """In lower case, with _ between their words."""
    return ["_".join(words(header)).lower() for header in headers]


def meaning(header: str) -> Heading:
    """By its own name, or else by a longer one."""
    own = heading(header)
    return longer if not own.name and (longer := longer_heading(header)).name else own


def unit_kinds(name: str) -> tuple[str, ...]:
    """Of a known column; none for text."""
    return _KNOWN[name][0]
