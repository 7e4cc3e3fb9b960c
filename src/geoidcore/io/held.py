"""Inputs that a program holds in memory, where a job would name a file."""

import hashlib
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from geoidcore.harmonics.model import Model


def _is_a(value: object, library: str, *names: str) -> bool:
    """A library that has not been imported has made no objects."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, name) for name in names))


def is_frame(value: object) -> bool:
    return _is_a(value, "pandas", "DataFrame")


def is_labelled_grid(value: object) -> bool:
    return _is_a(value, "xarray", "DataArray", "Dataset")


@dataclass(frozen=True, eq=False)
class Held:
    """A DataFrame, a DataArray, a Dataset or a model."""

    value: Any
    path: Path  # a name for messages; there is no such file

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of its values and of all that describes them."""
        value, digest = self.value, hashlib.sha256()
        if isinstance(value, Model):
            parts: list[Any] = [repr(value), value.c, value.s, value.error_variances]
        elif is_frame(value):
            from pandas.util import hash_pandas_object

            plain = value.astype({name: str for name, dtype in value.dtypes.items() if dtype.kind == "O"})
            parts = [list(value.columns), value.attrs, hash_pandas_object(plain).to_numpy()]
        else:
            variables = {**value.coords, **(value.data_vars if hasattr(value, "data_vars") else {value.name: value})}
            parts = [value.attrs]
            for name, variable in variables.items():
                parts += [name, variable.dims, variable.attrs, np.asarray(variable.values)]
        for part in parts:
            if isinstance(part, np.ndarray) and part.dtype.kind in "biuf":
                digest.update(repr((part.dtype.str, part.shape)).encode())
                digest.update(np.ascontiguousarray(part).data)
            else:
                digest.update(repr(part).encode())
        return digest.hexdigest()


def path_of(source: str | Path | Held) -> Path:
    """What messages call an input."""
    return source.path if isinstance(source, Held) else Path(source)
