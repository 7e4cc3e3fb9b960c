"""Which of a file's columns is which."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from geoidcore.errors import GeoidError, suggestion, warn
from geoidcore.io.tables.numbers import LONGEST_CELL
from geoidcore.reference.units import SEXAGESIMAL, Unit, find_unit, unit_spelling, words

Columns = str | Sequence[str] | Mapping[str, str]

_TEXT, _ANGLE, _LENGTH = (), ("angle", SEXAGESIMAL.kind), ("length",)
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
        ("gravity", "length"),
        "anomaly anom gravityanomaly dg deltag freeair freeairanomaly fa faa dgfa bouguer bougueranomaly ba cba "
        "completebouguer completebougueranomaly simplebouguer simplebougueranomaly sba faye fayeanomaly",
    ),
    "sigma": (("gravity", "length"), "sd std stdev stddev standarddeviation uncertainty σ sigmag sigman"),
    "survey": (_TEXT, ""),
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
_ALIASES = {alias: name for name, (_, others) in _KNOWN.items() for alias in (name.replace("_", ""), *others.split())}
_ALIASES |= {"x": "x", "y": "y", "z": "z", "e": "e", "n": "n"}  # settled by the company they keep
_BY_CASE = {
    "h": "ellipsoidal_height",
    "H": "orthometric_height",
    "dh": "ellipsoidal_difference",
    "dH": "height_difference",
    "DH": "height_difference",
}
_ANGLE_PART = re.compile(
    r"(?:lat(?:itude)?|lon(?:g|gitude)?)?(?:m|min|minutes?|s|sec|seconds?|ns|ew|hem\w*|(?<=.)(?:dir|ref))"
)


class Heading(NamedTuple):
    """What a header says: a known name or None, and the text that should be its unit."""

    name: str | None
    unit: str


@dataclass
class Column:
    """A known column. An angle may be spread over several positions: degrees, minutes, seconds, hemisphere."""

    name: str
    positions: list[int]
    unit: Unit | None = None
    is_text: bool = field(init=False)

    def __post_init__(self) -> None:
        self.is_text = _KNOWN[self.name][0] == _TEXT


def heading(header: str) -> Heading:
    """Understand `H (m)`, `height_ft`, `Height (ellipsoidal)` or `g [mGal]`."""
    header = header[:LONGEST_CELL]
    bare, bracket = re.match(r"([^(\[]*)(.*)", header, re.DOTALL).groups()  # type: ignore[union-attr]
    parts, outside = words(header), len(words(bare))
    if "*" in bare and parts[:1] == ["H"]:
        parts[0] = "Hn"
    for count in range(len(parts), 0, -1):
        key, rest = "".join(parts[:count]), " ".join(parts[count:])
        name = _BY_CASE.get(key) or _ALIASES.get(key.lower())
        unit = find_unit(rest)
        suits = unit and unit.kind in _KNOWN.get(name or "", (_LENGTH + _ANGLE,))[0]
        if name and (suits or not unit_spelling(rest) or (bracket and count >= outside)):
            return Heading(name, "km" if key.lower() == "lengthkm" else rest)
    last = find_unit(parts[-1]) if len(parts) > 1 else None
    # Of the single letters that end an unknown name, only m is surely a unit.
    suffix = parts[-1] if last and (len(parts[-1]) > 1 or last.kind == "length") else ""
    return Heading(None, bracket or suffix)


def _named(text: str) -> Heading:
    """A name that the user gave in `columns`."""
    name, unit = heading(text)
    if text.strip().lower() == "skip":
        return Heading("skip", "")
    if name == "n":
        return Heading("geoid_height", unit)
    if name not in _KNOWN:
        raise GeoidError(f"Unknown column name '{text}' in `columns`. {suggestion(text, [*COLUMNS, 'skip'])}")
    return Heading(name, unit)


def _position(header: str, headers: Sequence[str]) -> int | None:
    """The one column with this header, compared ever less strictly."""
    for form in (str.strip, lambda text: re.split(r"[(\[]", text)[0].strip()):
        for case in (str, str.casefold):
            found = [place for place, other in enumerate(headers) if case(form(other)) == case(header.strip())]
            if len(found) == 1:
                return found[0]
    return None


def _stated(columns: Columns, headers: Sequence[str], width: int, path: Path) -> dict[int, Heading]:
    """The user's names by position."""
    if isinstance(columns, str):
        items = columns.split("," if "," in columns or "=" in columns else None)
        pairs = [item.partition("=") for item in items]
        columns = {name.strip(): header for name, _, header in pairs} if all(pair[1] for pair in pairs) else items
    if not isinstance(columns, Mapping):
        if len(columns) != width:
            raise GeoidError(
                f"{path} has {width} columns, but `columns` names {len(columns)}. "
                "Name each one in order, with `skip` for those to ignore."
            )
        return {place: _named(str(name)) for place, name in enumerate(columns)}
    if not headers:
        raise GeoidError(f"{path} has no header. Give `columns` as a list of names in the file's order.")
    given = [(str(name), str(header)) for name, header in columns.items()]
    for direction in (given, [(header, name) for name, header in given]):
        places = {_position(header, headers): name for name, header in direction}
        if None not in places and all(name == "skip" or heading(name).name for name in places.values()):
            if len(places) < len(given):
                raise GeoidError(f"{path}: `columns` gives one column two names. Keep one.")
            return {place: _named(name) for place, name in places.items() if place is not None}
    for name, _ in given:
        _named(name)
    absent = next(header for _, header in given if _position(header, headers) is None)
    raise GeoidError(f"{path} has no single column headed '{absent}'. Its headers are: {', '.join(headers)}.")


def _recognised(headers: Sequence[str], stated: Mapping[int, Heading], required: Collection[str]) -> dict[int, str]:
    """The names that the headers suggest for the columns that the user did not name."""
    found = {place: heading(header).name for place, header in enumerate(headers) if place not in stated}
    taken = {name for name, _ in stated.values()}
    present = taken | set(found.values())
    renamed: dict[str | None, str | None] = dict.fromkeys(taken)
    projected = "e" in present and not {"east", "north"} & present
    renamed["e"] = "east" if projected and "n" in present else None
    renamed["n"] = "north" if projected else None if "geoid_height" in present else "geoid_height"
    renamed["z"] = None if any(str(name).endswith("height") for name in present) else "height"
    if "value" in required and "value" not in taken:
        renamed["gravity"] = "value"
    if "from" not in present:
        renamed["length_km"] = None
    names = {place: renamed.get(name, name) for place, name in found.items()}
    if "value" not in required:  # only gravity has surveys, so elsewhere such a column keeps its header
        names = {place: name for place, name in names.items() if name != "survey" or headers[place] == name}
    return {place: name for place, name in names.items() if name}


def _settle(names: dict[int, str], headers: Sequence[str], required: Collection[str], path: Path) -> dict[int, str]:
    """Keep one column of each name."""
    settled = {}
    for name in dict.fromkeys(names.values()):
        places = [place for place in names if names[place] == name]
        exact = [place for place in places if "_".join(words(headers[place])).lower().startswith(name)]
        if len(places) == 1 or len(exact) == 1 or name == "id":
            settled[(exact or places)[0]] = name
        elif name in required or name not in ("value", "sigma", "x", "y"):
            rivals = " and ".join(f"'{headers[place]}' (column {place + 1})" for place in places)
            raise GeoidError(
                f"{path}: {rivals} could each be `{name}`. Name the columns in order with the `columns` option, "
                f"or choose one by its header: {name}={headers[places[0]]}."
            )
    return settled


def _check_conventions(found: Mapping[int, str], present: Collection[str], headers: Sequence[str], path: Path) -> None:
    """Refuse, or warn of, headers whose meaning differs between countries and programs."""
    header = {name: headers[place] for place, name in found.items()}
    if "x" in header and "y" in header and not {"lat", "east", "from"} & set(present):
        x, y = header["x"], header["y"]
        raise GeoidError(
            f"{path}: '{x}' is east in some countries and north in others. Say which with the `columns` option: "
            f"east={x},north={y} or north={x},east={y}; for degrees, lon={x},lat={y} or lat={x},lon={y}."
        )
    difference = header.get("ellipsoidal_difference", "")
    if words(difference)[:1] == ["dh"] and "from" in present and not {"height_difference", "forward"} & set(present):
        raise GeoidError(
            f"{path}: '{difference}' may be levelled or from GNSS. Say which with the `columns` option: "
            f"height_difference={difference} or ellipsoidal_difference={difference}."
        )
    height = header.get("orthometric_height", "")
    if words(height)[:1] == ["H"] and "LAT" in "".join(headers) and all(map(str.isupper, header.values())):
        warn(
            f"{path}: every header is in capitals, so '{height}' may stand for h. It is read as the orthometric "
            f"height; the `columns` option settles it: orthometric_height={height} or ellipsoidal_height={height}."
        )


def _unit(name: str, stated: str, header: str, path: Path) -> Unit | None:
    text, kinds = stated or heading(header).unit, _KNOWN[name][0]
    if kinds == _TEXT or not (unit_spelling(text) or name == "length_km"):
        return None
    unit = find_unit(text)
    if unit is None or unit.kind not in kinds:
        problem = f"'{text}' is not a known unit of {kinds[0]}" if text else "the unit is not given"
        example = {"angle": "deg", "length": "m", "gravity": "mGal", "temperature": "C"}[kinds[0]]
        plain = name.removesuffix("_km")
        raise GeoidError(
            f"{path}, column '{header or name}': {problem}. "
            f"State the unit in the header or in the `columns` option, such as '{plain} ({example})'."
        )
    return unit._replace(factor=unit.factor / 1000) if name == "length_km" else unit


def assign_columns(
    headers: Sequence[str], width: int, columns: Columns | None, required: Collection[str], path: Path
) -> tuple[list[Column], set[int]]:
    """The known columns of a table and the positions to skip. `headers` is empty where the file has none."""
    stated = _stated(columns, headers, width, path) if columns else {}
    found = _recognised(headers, stated, required)
    names = {place: str(name) for place, (name, _) in stated.items()}
    parts: dict[int, int] = {}  # further parts of an angle, and where it begins
    for place in range(1, width):
        first = parts.get(place - 1, place - 1)
        angle = names.get(first) or found.get(first)
        key = "".join(words(headers[place])).lower() if headers else ""
        if angle in ("lat", "lon") and (names[place] == angle if place in names else _ANGLE_PART.fullmatch(key)):
            parts[place] = first
    found = _settle({place: name for place, name in found.items() if place not in parts}, headers, required, path)
    _check_conventions(found, {*names.values(), *found.values()}, headers, path)

    known: dict[str, Column] = {}
    for place, name in sorted((names | found).items()):
        if name in known and place not in parts:
            raise GeoidError(f"{path}: `columns` names `{name}` twice. Use `skip` for a column to ignore.")
        if name in _KNOWN and place not in parts:
            header = headers[place] if headers else ""
            if {name, heading(header).name} == {"lat", "lon"}:
                warn(f"{path}: the column headed '{header}' is read as `{name}`, as the `columns` option says.")
            unit = _unit(name, stated[place].unit if place in stated else "", header, path)
            known[name] = Column(name, [place, *(part for part in parts if parts[part] == place)], unit)
    if absent := [name for name in required if name not in known]:
        seen = f"Its headers are: {', '.join(headers)}. " if headers else ""
        raise GeoidError(
            f"{path} has no column for {', '.join(f'`{name}`' for name in absent)}. {seen}Name the columns with the "
            f"`columns` option: all {width} in order, or by header ({absent[0]}=HEADER)."
        )
    return list(known.values()), {place for place, name in names.items() if name == "skip"}
