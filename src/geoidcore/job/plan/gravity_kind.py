"""What a gravity file's values are, from the job, from what the file states, and from their size."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError, warn
from geoidcore.gravity.kinds import named_kind, names_another_quantity
from geoidcore.gravity.plausibility import likely_unit, plausible
from geoidcore.job.spec.schema import Gravity
from geoidcore.reference.ellipsoid import ELLIPSOIDS
from geoidcore.reference.statements import Statement
from geoidcore.reference.tides import TIDE_SYSTEMS


def suits_kind(kind: str | None, name: object) -> bool:
    """A plain `Bouguer` suits both kinds of that."""
    named = named_kind(name)
    return kind is not None and named is not None and named in kind


def _stated_kind(entry: Gravity, path: Path, names: Sequence[object], title: object) -> str | None:
    for name in filter(names_another_quantity, names):
        if not entry.kind:
            raise GeoidError(
                f"{path} calls its values '{name}', and a geoid is not computed from those. Name another file or "
                "`layer` or, if the name is wrong, give the `kind`."
            )
        warn(f"{path} calls its values '{name}'. They are taken as {entry.kind}, as the job's `kind` says.")
        return None
    # `gravity` is also a careless name for anomalies, so any other name takes precedence.
    told = sorted(filter(named_kind, names), key=lambda name: named_kind(name) == "observed")
    if told and named_kind(told[0]) != "observed":
        if entry.kind and not suits_kind(entry.kind, told[0]):
            warn(f"{path} calls its values '{told[0]}'. They are taken as {entry.kind}, as the job's `kind` says.")
        return "simple_bouguer" if "simple_bouguer" in map(named_kind, told) else named_kind(told[0])
    if not entry.kind:
        for name in (title, path.stem):
            if (kind := named_kind(name)) not in (None, "free_air", "observed"):
                warn(f"{path} is taken as free_air, but '{name}' suggests {kind}. Say which with `kind`.")
                break
    return "observed" if told else None


def _with_conventions(entry: Gravity, path: Path, stated: Statement) -> Gravity:
    """Of an entry whose kind is settled. Our own ellipsoids are converted in the reduction."""
    tides = stated.tide_system
    if tides and entry.tide_system not in (None, tides):
        warn(f"{path} states the tide system {tides}, and is taken as {entry.tide_system}, as the job says.")
    elif tides and tides not in TIDE_SYSTEMS:
        raise GeoidError(
            f"{path} states the tide system '{tides[:40]}'. Give its `tide_system`: {', '.join(TIDE_SYSTEMS)}."
        )
    if (
        stated.ellipsoid not in (None, *ELLIPSOIDS)
        and entry.kind != "observed"
        and "offset" not in entry.model_fields_set
    ):
        raise GeoidError(
            f"{path} states that its anomalies refer to {str(stated.ellipsoid)[:40]}, whose normal gravity is not "
            "known here. Give the difference to the job's as `offset`: from GRS67 to GRS80 it is -0.87. If it "
            "describes only the positions, give 0."
        )
    return entry.model_copy(update={"tide_system": entry.tide_system or tides})


def settle_kind(
    entry: Gravity,
    path: Path,
    values: NDArray[np.floating],
    stated: Statement,
    lacking: tuple[int, bool] | None = None,
    title: object = None,
) -> Gravity:
    """The entry with its kind, which the values must fit. lacking: their `likely_offset`, if they are stations."""
    named, given = _stated_kind(entry, path, stated.names, title), entry.kind
    values = values[np.isfinite(values)]
    typical = float(np.median(values)) + entry.offset if values.size else 0.0
    kind = given or ("observed" if typical > 9e5 else named if named not in (None, "observed") else "free_air")
    entry = _with_conventions(entry.model_copy(update={"kind": kind}), path, stated)
    if not values.size:
        return entry
    mend, with_offset = None, ""
    if lacking:
        with_offset = f"They seem to be observed gravity less a constant: add `offset: {lacking[0] + entry.offset:g}`."
    if likely := likely_unit(kind, values):
        mend = "They seem to be in {0}: add `unit: {0}`, or multiply them by {1:g}.".format(*likely)
    elif plausible(kind, values + entry.offset).mean() < 0.8:
        mend = "Check the unit and the columns."
        if kind != "observed" and plausible("observed", np.asarray(typical)):
            mend = "For observed gravity set `kind: observed`."
        elif kind == "observed" and typical < 9e5:
            mend = "For anomalies set their `kind`; add a constant that was left off as `offset`."
        mend = with_offset or mend
    elif lacking and not given and named == "observed" and lacking[1]:
        mend = f"{with_offset} If they are anomalies, give their `kind`."
    elif lacking and not given and (named == "observed" or (named is None and lacking[1])):
        warn(f"{path}: the values are taken as free-air anomalies. {with_offset} If not, give their `kind`.")
    if mend:
        what = "observed gravity" if kind == "observed" else "anomalies"
        raise GeoidError(f"{path}: values from {values.min():.7g} to {values.max():.7g} are not {what} in mGal. {mend}")
    return entry
