"""The kind of gravity that a name tells: a column's header, a grid's name or long name, or ICGEM's functional."""

import re

from geoidcore.reference.units import words

# On words in lower case. The first that fits counts.
_KINDS = {
    "simple_bouguer": r"simple ?b|^sba\b|gravity anomaly bg",
    "bouguer": r"boug[ue]+r|^c?ba\b",
    "faye": r"faye",
    "disturbance": r"disturbance",
    "free_air": r"free ?air|^(?:dg ?)?faa?\b|freiluft|air libre|aire libre|^gravity anomaly (?:cl|sa)$",
    "observed": r"^(?:g(?: ?obs)?|obs ?g|grav|gravite|(?:obs(?:erved)? ?)?gravity(?: earth)?)"
    r"(?: (?:[mu]?gal|u?m ?s ?2))?$",
}
# What comes in mGal too, and is no kind that a geoid can be computed from.
_OTHERS = re.compile(
    r"isostatic|bouguer (?:gravity )?disturbance|^(?:anomaly )?residual\b|^gravitation|^gravity ell$|gradient"
    r"|^(?:\w+ )?(?:terrain|bouguer|free air) correction$|\b(?:sigma|error|uncertainty)$|^standard deviation"
)


def _plain(name: object) -> str:
    return " ".join(words(re.split(r"[(\[]", str(name or ""))[0])).lower()


def named_kind(name: object) -> str | None:
    """One of the reductions' KINDS. Where a name holds two, as `free-air from Bouguer` does, it is the first."""
    text = " ".join(words(str(name or ""))).lower()
    starts = {kind: found.start() for kind, pattern in _KINDS.items() if (found := re.search(pattern, text))}
    if "bouguer" in starts and "simple" in text:
        return "simple_bouguer"
    return min(starts, key=starts.__getitem__, default=None)


def names_another_quantity(name: object) -> bool:
    return _OTHERS.search(_plain(name)) is not None
