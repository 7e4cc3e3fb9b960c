"""Which height a column holds. What its header or its file states outranks a guess from a letter's case."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from geoidcore.errors import GeoidError, warn
from geoidcore.io.tables.vocabulary import OF_SURFACE, Heading
from geoidcore.points.columns import POINT_HEIGHTS
from geoidcore.reference.statements import LEVELLED, Above, one_surface
from geoidcore.reference.units import unknown_datums

_USUALLY_LEVELLED = re.compile(r"(?i)\W*(?:elev|alt|z)")


def _kind(name: str, said: Heading, where: str) -> str | None:
    """None for a height above the ground."""
    found = set(said.surfaces if said.is_guess else said.surfaces - {Above.FRAME})
    if not said.is_guess:
        found.add(Above.ELLIPSOID if name == "ellipsoidal_height" else Above.SEA_LEVEL)
    if Above.ELLIPSOID in found and found & LEVELLED:
        raise GeoidError(
            f"{where} names both the ellipsoid and a levelled height. Say which it is with the `columns` option, as "
            "`ellipsoidal_height` or `orthometric_height`."
        )
    if (above := one_surface(found)) is None or (name == "normal_height" and above in LEVELLED):
        return name
    return OF_SURFACE.get(above)


def _is_ellipsoid(above: Above | None) -> bool:
    return above in (Above.ELLIPSOID, Above.FRAME)


def _as_stated(name: str, said: Heading, given: Heading | None, where: str) -> str | None:
    """said: what the file says of a column. given: what `columns` does, which comes first unless it is `height`."""
    if given and (name != "height" or given.surfaces):
        kind = _kind(name, given, where)
        if said.surfaces and _is_ellipsoid(one_surface(set(said.surfaces))) != (kind == "ellipsoidal_height"):
            warn(f"{where} is read as `{kind}`, as the `columns` option says.")
        return kind
    kind = _kind(name, said._replace(is_guess=said.is_guess or given is not None), where)
    if kind is None:
        warn(f"{where} counts from the ground, and is not used as a height.")
    elif kind == "ellipsoidal_height" and said.is_guess and not said.surfaces and unknown_datums(said.unit):
        warn(f"{where} names a datum that is not known, and is read as `{kind}`. If it is levelled, head it `H`.")
    return kind


def stated_heights(
    names: Mapping[int, str],
    own: Sequence[Heading],
    given: Mapping[int, Heading],
    remark: Above | None,
    headers: Sequence[str],
    path: Path,
) -> dict[int, str]:
    """The columns' names, with each height named after the surface that is stated for it.

    own: what each header says. given: what `columns` says. remark: what the rest of the file says.
    """
    heights, kinds = {place: name for place, name in names.items() if name in POINT_HEIGHTS}, {}
    has_ellipsoidal = any(
        name == "ellipsoidal_height" and not own[place].surfaces & LEVELLED for place, name in heights.items()
    )
    for place, name in heights.items():
        said, where = own[place], f"{path}: '{headers[place] if headers else name}'"
        if has_ellipsoidal or (place in given and name == "height"):  # then a frame describes the positions
            said = said._replace(surfaces=said.surfaces - {Above.FRAME})
        is_remarked = remark and said.is_guess and not own[place].surfaces and (name == "height" or len(heights) == 1)
        if remark and is_remarked:
            said = said._replace(surfaces=frozenset({remark}))
        kinds[place] = _as_stated(name, said, given.get(place), where)
        if (
            said.surfaces == {Above.FRAME}
            and name == "height"
            and _USUALLY_LEVELLED.match(headers[place] if headers else "")
        ):
            warn(
                f"{where} is read as ellipsoidal, for the frame that is named. If that describes only the positions, "
                "name the column `orthometric_height` with the `columns` option."
            )
        elif is_remarked and name not in ("height", kinds[place]):
            warn(
                f"{where} is read as `{kinds[place]}`, as the file says of its heights. The `columns` option overrules "
                "that."
            )
    # A plain height yields to a column that has the name of its own. Beside an ellipsoidal one it is levelled anyway.
    named = {kind for place, kind in kinds.items() if heights[place] != "height"}
    taken = named | ({"orthometric_height"} if "ellipsoidal_height" in named else set())
    kinds |= {place: "height" for place, kind in kinds.items() if heights[place] == "height" and kind and kind in taken}
    return {place: name for place, name in {**names, **kinds}.items() if name}
