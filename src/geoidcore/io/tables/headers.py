"""Which of a file's columns is which."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from geoidcore.errors import GeoidError, suggestion, warn
from geoidcore.io.tables.column import Column, is_local, known_column
from geoidcore.io.tables.height_columns import stated_heights
from geoidcore.io.tables.remarks import Remark
from geoidcore.io.tables.vocabulary import (
    COLUMNS,
    OF_GRAVITY,
    Heading,
    heading,
    longer_heading,
    meaning,
    plain_headers,
)
from geoidcore.reference.projections import NEEDS_CRS
from geoidcore.reference.units import words

Columns = str | Sequence[str] | Mapping[str, str]

_ON_MAP = {"lat": "north", "lon": "east"}
_DEFLECTIONS = ("deflection_north", "deflection_east")
_ANGLE_PART = re.compile(
    r"(?:lat(?:itude)?|lon(?:g|gitude)?)?(?:m|min|minutes?|s|sec|seconds?|ns|ew|hem\w*|(?<=.)(?:dir|ref))"
)


class Wanted(NamedTuple):
    """What a reader asks of a table."""

    required: Collection[str] = ()
    projected: bool = False  # whether east and north may stand for a required lat and lon
    suits_value: Callable[[str], bool] | None = None  # of a header, where several could be `value`
    airborne: bool = False  # whether it may have the layout of GRAV-D, and blocks for surveys
    archive: bool = False  # whether any cell may be empty, because the reader skips and counts such rows


def _named(text: str) -> Heading:
    """A name that the user gave in `columns`."""
    name, unit, *_ = said = heading(text)
    if text.strip().lower() == "skip":
        return Heading("skip", "")
    if name == "n":
        return Heading("geoid_height", unit)
    if name not in COLUMNS:
        raise GeoidError(f"Unknown column name '{text}' in `columns`. {suggestion(text, [*COLUMNS, 'skip'])}")
    return said._replace(text=text.strip())


def _position(header: str, headers: Sequence[str]) -> int | None:
    """The one column with this header, compared ever less strictly."""
    for form in (str.strip, lambda text: re.split(r"[(\[]", text)[0].strip()):
        for case in (str, str.casefold):
            found = [place for place, other in enumerate(headers) if case(form(other)) == case(header.strip())]
            if len(found) == 1:
                return found[0]
    return None


def list_or_mapping(columns: Columns) -> Sequence[str] | Mapping[str, str]:
    if not isinstance(columns, str):
        return columns
    items = columns.split("," if "," in columns or "=" in columns else None)
    pairs = [item.partition("=") for item in items]
    return {name.strip(): header for name, _, header in pairs} if all(pair[1] for pair in pairs) else items


def _stated(columns: Columns, headers: Sequence[str], width: int, path: Path) -> dict[int, Heading]:
    """The user's names by position."""
    columns = list_or_mapping(columns)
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


def is_exported(headers: Sequence[str]) -> bool:
    """Whether these are the headers of a result's table `stations`."""
    return {"free_air", "residual", "status"} <= set(plain_headers(headers))


def _of_exported(headers: Sequence[str], stated: Mapping[int, Heading], wanted: Wanted) -> dict[int, Heading]:
    """That table has three kinds of values, and its `sigma` is a finding and no statement."""
    headers = plain_headers(headers)
    values = [header for header in ("free_air", "bouguer", "gravity") if header in headers]
    value = next(filter(wanted.suits_value, values), values[0])
    names = dict.fromkeys([*values, "sigma"], "skip") | {value: "value", "stated_sigma": "sigma"}
    taken = {said.name for said in stated.values()}
    return {
        place: Heading("skip" if names[header] in taken else names[header], "")
        for place, header in enumerate(headers)
        if header in names
    }


def _recognised(headers: Sequence[str], stated: Mapping[int, Heading], wanted: Wanted) -> dict[int, str]:
    """The names that the headers suggest for the columns that the user did not name."""
    found = {place: heading(header).name for place, header in enumerate(headers) if place not in stated}
    taken, required = {said.name for said in stated.values()}, wanted.required
    present = taken | set(found.values())
    renamed: dict[str | None, str | None] = dict.fromkeys(taken)
    renamed["block"] = "survey" if wanted.airborne and "survey" not in present else None
    projected = "e" in present and not {"east", "north"} & present
    renamed["e"] = "east" if projected and "n" in present else None
    renamed["n"] = "north" if projected else None if "geoid_height" in present else "geoid_height"
    renamed["z"] = None if any(str(name).endswith("height") for name in present) else "height"
    if "value" in required and "value" not in taken:
        renamed["gravity"] = "value"
    if "from" not in present:
        renamed["length_km"] = None
    names = {place: renamed.get(name, name) for place, name in found.items()}
    # Only gravity has surveys and lines, and a `Datum` may be a date. Such a column keeps its header.
    literal = ("datum", *OF_GRAVITY * ("value" not in required))
    return {place: name for place, name in names.items() if name and (name not in literal or headers[place] == name)}


def _by_longer_names(
    headers: Sequence[str], free: Collection[int], present: Collection[str], path: Path
) -> dict[int, str]:
    """What the longer names add, among the free columns, to those that are present."""
    meanings = list(map(longer_heading, headers))
    found = {place: name for place in free if (name := meanings[place].name)}
    found = stated_heights(found, meanings, {}, None, headers, path)
    found = {place: name for place, name in found.items() if name not in present}
    names = {*present, *found.values()}
    # A lone `Länge` is a length. A plain height is the one that is worked with, unless there is an ellipsoidal one.
    unfit = set() if "lat" in names else {"lon"}
    if "height" in names and "ellipsoidal_height" not in names:
        unfit |= {"orthometric_height", "normal_height"}
    found = {place: name for place, name in found.items() if name not in unfit}
    rivals = {name: _not_local([place for place in found if found[place] == name], headers) for name in found.values()}
    return {places[0]: name for name, places in rivals.items() if len(places) == 1}


def _not_local(places: list[int], headers: Sequence[str]) -> list[int]:
    """Survey software exports coordinates twice, the second time in a site's own system."""
    return [place for place in places if not is_local(headers[place])] or places


def _settle(names: dict[int, str], headers: Sequence[str], wanted: Wanted, path: Path) -> dict[int, str]:
    """Keep one column of each name."""
    settled, required, plain = {}, wanted.required, plain_headers(headers)
    for name in dict.fromkeys(names.values()):
        places = _not_local([place for place in names if names[place] == name], headers)
        if name == "value" and wanted.suits_value:
            places = [place for place in places if wanted.suits_value(headers[place])] or places
        exact = [place for place in places if plain[place].startswith(name)]
        exact = [place for place in exact if name in OF_GRAVITY and headers[place].lower() == name] or exact
        if len(places) == 1 or len(exact) == 1 or name in ("id", "line", "survey"):
            settled[(exact or places)[0]] = name
        elif name in required or name not in ("value", "sigma", "x", "y", *_DEFLECTIONS):
            rivals = " and ".join(f"'{headers[place]}' (column {place + 1})" for place in places)
            raise GeoidError(
                f"{path}: {rivals} could each be `{name}`. Name the columns in order with the `columns` option, "
                f"or choose one by its header: {name}={headers[places[0]]}."
            )
    return settled


def _check_conventions(
    found: Mapping[int, str], present: Collection[str], headers: Sequence[str], is_remarked: bool, path: Path
) -> None:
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
    by_case = words(height)[:1] == ["H"] and not heading(height).surfaces and heading(height).is_guess
    if by_case and not is_remarked and "LAT" in "".join(headers) and all(map(str.isupper, header.values())):
        warn(
            f"{path}: every header is in capitals, so '{height}' may stand for h. It is read as the orthometric "
            f"height; the `columns` option settles it: orthometric_height={height} or ellipsoidal_height={height}."
        )


def assign_columns(
    headers: Sequence[str],
    numeric: Collection[int],
    width: int,
    columns: Columns | None,
    wanted: Wanted,
    remark: Remark,
    path: Path,
) -> tuple[list[Column], set[int]]:
    """The known columns of a table and the positions to skip.

    headers: empty where the file has none. numeric: the positions whose first cells are mostly numbers.
    remark: what the file says of its heights outside its header.
    """
    stated = _stated(columns, headers, width, path) if columns else {}
    if "value" in wanted.required and is_exported(headers):
        stated = _of_exported(headers, stated, wanted) | stated
    found = _recognised(headers, stated, wanted)
    names = {place: str(said.name) for place, said in stated.items()}
    plain = [place for place, name in (names | found).items() if name == "height"]
    meanings = list(map(meaning, headers or [""] * width))
    settled = stated_heights(names | found, meanings, stated, remark.above, headers, path)
    names, found = ({place: settled[place] for place in some if place in settled} for some in (names, found))
    found = {place: name for place, name in found.items() if name not in names.values()}
    parts: dict[int, int] = {}  # further parts of an angle, and where it begins
    for place in range(1, width):
        first = parts.get(place - 1, place - 1)
        angle = names.get(first) or found.get(first)
        key = "".join(words(headers[place])).lower() if headers else ""
        if angle in ("lat", "lon") and (names[place] == angle if place in names else _ANGLE_PART.fullmatch(key)):
            parts[place] = first
    found = _settle({place: name for place, name in found.items() if place not in parts}, headers, wanted, path)
    free = [place for place in numeric if headers and place not in names | parts and not heading(headers[place]).name]
    longer = _by_longer_names(headers, free, {*names.values(), *found.values()}, path)
    _check_conventions(found, {*names.values(), *found.values(), *longer.values()}, headers, bool(remark.above), path)

    # Most work needs no deflections, so a column that only looks like them must not stop it.
    longer |= {place: name for place, name in found.items() if name in _DEFLECTIONS and place in numeric}
    found = {place: name for place, name in found.items() if name not in _DEFLECTIONS}

    known: dict[str, Column] = {}
    for place, name in sorted((names | found | longer).items()):
        if name in known and place not in parts:
            raise GeoidError(f"{path}: `columns` names `{name}` twice. Use `skip` for a column to ignore.")
        if name in COLUMNS and place not in parts:
            positions = [place, *(part for part in parts if parts[part] == place)]
            header = headers[place] if headers else ""
            try:
                of_heights = Remark() if name == "sigma" and "value" in (names | found | longer).values() else remark
                known[name] = known_column(name, positions, header, stated.get(place), of_heights, path)
            except GeoidError:
                if place not in longer:
                    raise
            else:
                known[name].by_longer_name, known[name].is_plain_height = place in longer, place in plain
    offered = {*known, *("height" for column in known.values() if column.is_plain_height)}
    _refuse_absent(offered, wanted, headers, width, path)
    return list(known.values()), {place for place, name in names.items() if name == "skip"}


def _refuse_absent(known: Collection[str], wanted: Wanted, headers: Sequence[str], width: int, path: Path) -> None:
    on_map = "east" in known and "north" in known
    absent = [name for name in required_columns(wanted, known) if name not in known]
    if "lat" in absent and on_map:
        raise GeoidError(f"{path} has east and north, and no `lat` and `lon`. {NEEDS_CRS}")
    if absent:
        absent = [_ON_MAP.get(name, name) for name in absent] if wanted.projected else absent
        seen = f"Its headers are: {', '.join(headers)}. " if headers else ""
        raise GeoidError(
            f"{path} has no column for {', '.join(f'`{name}`' for name in absent)}. {seen}Name the columns with the "
            f"`columns` option: all {width} in order, or by header ({absent[0]}=HEADER)."
        )


def required_columns(wanted: Wanted, known: Collection[str]) -> list[str]:
    on_map = wanted.projected and "east" in known and "north" in known
    return [_ON_MAP.get(name, name) if on_map else name for name in wanted.required]
