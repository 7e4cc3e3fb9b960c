"""How geoidcore refuses and warns."""

import difflib
import re
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

_records: ContextVar[tuple[tuple[list[str], ...], bool]] = ContextVar("warnings", default=((), True))
_spellings: ContextVar[Mapping[str, str] | None] = ContextVar("options", default=None)
_filtering = threading.RLock()
_OPTION = re.compile(r"(?:the )?`(?:\w+\()?(\w+)(?:=…\))?`(?: option)?")


class GeoidError(Exception):
    """Input that cannot be used. The message names the cause and the mend."""


class GeoidWarning(UserWarning):
    """A result was computed, but something about it needs the user's attention."""


def warn(message: str) -> None:
    """Issue a `GeoidWarning` from the caller's caller."""
    (records, shown), message = _records.get(), _respelt(message)
    for texts in records:
        texts.append(message)
    if shown:
        warnings.warn(message, GeoidWarning, stacklevel=3)


@contextmanager
def recorded_warnings(shown: bool = True) -> Iterator[list[str]]:
    """The text of what `warn` is given in this context, whatever the caller's warning filters let through.

    What is not shown stays in this record alone.
    """
    texts, (outer, outer_shown) = list[str](), _records.get()
    token = _records.set(((*outer, texts), outer_shown) if shown else ((texts,), False))
    try:
        yield texts
    finally:
        _records.reset(token)


@contextmanager
def library_warnings(module: str, action: Literal["ignore", "error"], kind: type[Warning] = Warning) -> Iterator[None]:
    """Filter a library's warnings and no others. Python's filters are global, so threads take turns."""
    with _filtering, warnings.catch_warnings():
        warnings.filterwarnings(action, category=kind, module=module)
        yield


def _respelt(message: str) -> str:
    spellings = _spellings.get()
    return _OPTION.sub(lambda found: spellings.get(found[1], found[0]), message) if spellings else message


@contextmanager
def options_spelt(spellings: Mapping[str, str]) -> Iterator[None]:
    """In this context messages give a command's flag, or a job's key, for an option.

    They name it as Python does: `columns`, or `read_points(columns=…)` where it belongs to another function.
    """
    token = _spellings.set({**(_spellings.get() or {}), **spellings})
    try:
        yield
    except GeoidError as error:
        error.args = (_respelt(str(error)),)
        raise
    finally:
        _spellings.reset(token)


def spelt(option: str, otherwise: str | None = None) -> str:
    """An option as this context names it."""
    return (_spellings.get() or {}).get(option, otherwise or f"`{option}`")


def listing(names: Iterable[object], most: int = 5) -> str:
    """The first few names, for a message."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known words, or lists them all."""
    known = list(known)
    near = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(known)}."


def choose(value: object, known: Iterable[str], what: str) -> str:
    """The known option that `value` spells, whatever its letter case, hyphens or spaces."""
    known = list(known)
    typed = str(value).strip().lower().replace("-", "_").replace(" ", "_")
    for option in known:
        if option.lower() == typed:
            return option
    raise GeoidError(f"Unknown {what} '{value}'. {suggestion(typed, known)}")
