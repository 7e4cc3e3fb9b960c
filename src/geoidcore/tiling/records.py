"""Records: what stages pass to each other.

A record is a dataclass or a NamedTuple. Its fields are arrays, numbers or other records. An array may be None.
"""

from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

from geoidcore.tiling.store import Arrays

Record = TypeVar("Record")


def _is_record(kind: Any) -> bool:
    return isinstance(kind, type) and (is_dataclass(kind) or hasattr(kind, "_fields"))


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    names = [field.name for field in fields(kind)] if is_dataclass(kind) else kind._fields
    return {name: hints[name] for name in names}


def to_arrays(kind: Any, record: Any, prefix: str = "") -> Arrays:
    """A record of this type as the work folder keeps it: read-only arrays under the dotted names of its fields."""
    arrays: Arrays = {}
    for name, hint in _field_types(kind).items():
        value = getattr(record, name)
        if _is_record(hint):
            arrays |= to_arrays(hint, value, f"{prefix}{name}.")
        elif value is not None:
            arrays[prefix + name] = view = np.asarray(value).view()
            view.flags.writeable = False
    return arrays


def from_arrays(kind: Any, arrays: Arrays, prefix: str = "") -> Any:
    """The record of this type that `to_arrays` took apart."""
    values = {}
    for name, hint in _field_types(kind).items():
        if _is_record(hint):
            values[name] = from_arrays(hint, arrays, f"{prefix}{name}.")
        else:
            array = arrays.get(prefix + name)
            values[name] = array if array is None or array.ndim else array.item()
    return kind(**values)


def map_arrays(function: Callable[..., Any], first: Record, *others: Record) -> Record:
    """`function` of the corresponding arrays of several records, in a record like them.

    An array, or a plain tuple of arrays, may stand for a record.
    """
    kind: Any = type(first)
    if first is None:
        return first
    if _is_record(kind):
        by_name = {name: [getattr(record, name) for record in (first, *others)] for name in _field_types(kind)}
        return kind(**{name: map_arrays(function, *values) for name, values in by_name.items()})
    if isinstance(first, tuple):
        tuples: Any = first, *others
        return kind(map_arrays(function, *values) for values in zip(*tuples, strict=True))
    return function(first, *others)


def concatenate(records: Iterable[Record]) -> Record:
    """Records whose arrays are lists, joined end to end."""
    return map_arrays(lambda *parts: np.concatenate(parts), *records)


def take(record: Record, rows: NDArray[Any]) -> Record:
    """These rows of a record whose arrays are lists."""
    return map_arrays(lambda array: array[rows], record)


def in_order(records: Iterable[Record]) -> Record:
    """Records whose arrays are lists, joined and sorted by their field `index`."""
    joined: Any = concatenate(records)
    return take(joined, np.argsort(joined.index))
