"""What a stage returns, as the work folder keeps it."""

from typing import Any

import numpy as np

from geoidcore.numerics.records import field_types, is_record
from geoidcore.tiling.store import Arrays


def to_arrays(kind: Any, record: Any, prefix: str = "") -> Arrays:
    """A record of this type as the work folder keeps it: read-only arrays under the dotted names of its fields."""
    arrays: Arrays = {}
    for name, hint in field_types(kind).items():
        value = getattr(record, name)
        if is_record(hint):
            arrays |= to_arrays(hint, value, f"{prefix}{name}.")
        elif value is not None:
            arrays[prefix + name] = view = np.asarray(value).view()
            view.flags.writeable = False
    return arrays


def from_arrays(kind: Any, arrays: Arrays, prefix: str = "") -> Any:
    """The record of this type that `to_arrays` took apart."""
    values = {}
    for name, hint in field_types(kind).items():
        if is_record(hint):
            values[name] = from_arrays(hint, arrays, f"{prefix}{name}.")
        else:
            array = arrays.get(prefix + name)
            values[name] = array if array is None or array.ndim else array.item()
    return kind(**values)
