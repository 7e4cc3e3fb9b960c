"""The key of a stage: a digest of the program, and of all that the stage was given."""

import hashlib
from dataclasses import fields, is_dataclass
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from geoidcore.tiling.files import InputFiles
from geoidcore.tiling.stage import Stage, declared
from geoidkernels.source import source_digest

_PACKAGES = ("geoidcore", "geoidkernels")


@cache
def program_digest() -> str:
    """Of the program's own code and data, so that no tile outlives what computed it."""
    digests = "".join(source_digest(Path(str(files(package)))) for package in _PACKAGES)
    return hashlib.sha256(digests.encode()).hexdigest()


class Keys:
    """Digests of values by what they hold.

    An array counts by its bytes, a path by its file's name and content, and a dataclass by its fields. A field with
    `compare=False` is left out, which suits only what cannot change a result, such as a name for messages. Any other
    kind of object is refused, since it could hide something that a tile depends on.
    """

    def __init__(self, inputs: InputFiles) -> None:
        self._inputs = inputs
        self._known: dict[int, tuple[object, str]] = {}  # by id; holding the object keeps its id its own

    def __reduce__(self) -> tuple[Any, ...]:
        return Keys, (self._inputs,)

    def key(self, value: object) -> str:
        return hashlib.sha256(f"{program_digest()}{self._digest(value)}".encode()).hexdigest()

    def _digest(self, value: object) -> str:
        if value is None or isinstance(value, str | int | float | np.number | np.bool_):
            return repr(value)
        if id(value) not in self._known:
            kind = type(value)
            text = repr((kind.__module__, kind.__qualname__, [self._digest(part) for part in self._parts(value)]))
            self._known[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()
        return self._known[id(value)][1]

    def _parts(self, value: object) -> list[object]:
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [value.dtype.str, *value.shape, hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()]
        if isinstance(value, Path):
            return [value.name, self._inputs.digests[value.absolute()]]
        if isinstance(value, tuple | list):
            return list(value)
        if isinstance(value, dict):
            return [part for item in value.items() for part in item]
        if isinstance(value, Stage):
            return [declared(value)]
        if is_dataclass(value):
            return [getattr(value, field.name) for field in fields(value) if field.compare]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, FunctionType) and "<" not in value.__qualname__:  # neither a lambda nor a closure
            return [value.__module__, value.__qualname__]
        raise TypeError(f"A stage cannot be given a {type(value).__name__}. Give it plain values or dataclasses.")
