"""Records of arrays.

A record is a dataclass or a NamedTuple. Its fields are arrays, numbers or other records. An array may be None.
"""

from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

Record = TypeVar("Record")


def is_record(kind: Any) -> bool:
    return isinstance(kind, type) and (is_dataclass(kind) or hasattr(kind, "_fields"))


@cache
def field_types(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    names = [field.name for field in fields(kind)] if is_dataclass(kind) else kind._fields
    return {name: hints[name] for name in names}


def map_arrays(function: Callable[..., Any], first: Record, *others: Record) -> Record:
    """`function` of the corresponding arrays of several records, in a record like them.

    An array, or a plain tuple of arrays, may stand for a record.
    """
    kind: Any = type(first)
    if first is None:
        return first
    if is_record(kind):
        by_name = {name: [getattr(record, name) for record in (first, *others)] for name in field_types(kind)}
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


def only(record: Record, *names: str) -> Record:
    """A record with these of its arrays, and None for the others."""
    kind: Any = type(record)
    return kind(**dict.fromkeys(field_types(kind)) | {name: getattr(record, name) for name in names})
