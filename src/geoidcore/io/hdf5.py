"""HDF5 files in the layout of netCDF-4: attributes, arrays on named dimensions, and tables in groups."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

import h5py
import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError
from geoidcore.system.atomic import atomic_path
from geoidcore.system.guard import Work

if TYPE_CHECKING:
    import pandas as pd

_BOOKKEEPING = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "DIMENSION_LABELS"}
# netCDF knows a dimension that has no coordinates by this name.
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
_ROWS = "row (index)"  # no column can take this name: a column's spaces are percent-encoded


def create_image(image: io.IOBase) -> h5py.File:
    """A new file in a stream, in the oldest layout that holds attributes over 64 kB and checksums its metadata."""
    return h5py.File(image, "w", libver=("v108", "v108"), track_order=True)


class _Sheltered(io.FileIO):
    """A file that keeps a failure to itself, because the HDF5 library does not recover from a write that fails."""

    failure: OSError | None = None

    def _attempt(self, action: Callable[[Any], Any], argument: Any) -> Any:
        try:
            return None if self.failure else action(argument)
        except OSError as error:
            self.failure = error
            return None

    def write(self, content: Any) -> int:
        whole = rest = memoryview(content).cast("B")
        while rest and (written := self._attempt(super().write, rest)):
            rest = rest[written:]
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        return self._attempt(super().truncate, size) or 0


@contextmanager
def create_file(path: str | Path, writing: Work | None = None) -> Iterator[h5py.File]:
    """A new file that appears at `path`, whole, when the block ends well."""
    with atomic_path(path, writing) as partial, _Sheltered(partial, "w+") as stream:
        try:
            with create_image(stream) as file:
                yield file
        finally:
            if stream.failure:
                raise stream.failure


@contextmanager
def open_file(path: str | Path, content: bytes | None = None) -> Iterator[h5py.File]:
    """The file, or its `content` if given, for reading. Damage that the block meets becomes a `GeoidError`."""
    try:
        with h5py.File(path if content is None else io.BytesIO(content), "r") as file:
            yield file
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise GeoidError(f"Cannot read {path}: {os.strerror(error.errno or 0)}. Check the path.") from error
    except BlockingIOError as error:
        raise GeoidError(f"Another program has {path} open for writing. Close it there.") from error
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        mend = "Check that it is the right file, or copy it again."
        if "signature not found" in str(error):
            raise GeoidError(f"{path} is not an HDF5 file. {mend}") from error
        raise GeoidError(f"{path} is cut short or damaged ({error}). {mend}") from error


def _encode(text: str) -> bytes:
    return text.replace("\0", " ").encode("utf-8", "backslashreplace")


def write_attributes(target: h5py.HLObject, attributes: Mapping[str, Any]) -> None:
    """Numbers, arrays of numbers, and text of any length. None is left out."""
    for name, value in attributes.items():
        if isinstance(value, str):
            # Fixed-length, as netCDF writes them: GMT cannot read the other kind.
            text = _encode(value)
            target.attrs.create(name, text, dtype=h5py.string_dtype("utf-8", max(len(text), 1)))
        elif isinstance(value, bool | np.bool_):
            target.attrs[name] = np.int8(value)
        elif value is not None:
            target.attrs[name] = value


def plain_attribute(value: Any) -> Any:
    """An attribute's value as text, a Python number, or an array if it has several elements."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, h5py.Empty):
        return ""
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else value


def read_attributes(source: h5py.HLObject) -> dict[str, Any]:
    """All attributes but the internal ones of HDF5 and netCDF."""
    names = (name for name in source.attrs if name not in _BOOKKEEPING and not name.startswith(("_N", "_nc")))
    return {name: plain_attribute(source.attrs[name]) for name in names}


def write_array(
    group: h5py.Group, name: str, values: NDArray[Any], dimensions: Sequence[h5py.Dataset] = ()
) -> h5py.Dataset:
    """An array with a checksum, on the given dimension scales."""
    chunks = tuple(min(count, 2 ** (16 // values.ndim)) for count in values.shape) if values.size > 1 else None
    # Chunks of equal size: HDF5 stores the last one whole, however little of it is used.
    chunks = chunks and tuple(-(-count // -(-count // most)) for count, most in zip(values.shape, chunks, strict=True))
    dataset = group.create_dataset(name, data=values, chunks=chunks, fletcher32=bool(chunks), track_order=True)
    for axis, dimension in zip(dataset.dims, dimensions, strict=False):
        axis.attach_scale(dimension)
    return dataset


def bare_dimension(group: h5py.Group, name: str, size: int) -> h5py.Dataset:
    """A dimension that has no coordinates."""
    dimension = group.create_dataset(name, (size,), "f4")
    dimension.make_scale(f"{_BARE_DIMENSION}{size:10d}")
    return dimension


def write_frame(parent: h5py.Group, name: str, table: pd.DataFrame) -> h5py.Group:
    """A table as a group with one array for each column. The index is dropped; missing text becomes empty text."""
    group = parent.create_group(name, track_order=True)
    rows = bare_dimension(group, _ROWS, len(table))
    for label, column in table.items():
        values = column.to_numpy()
        is_flag = values.dtype.kind == "b"
        if is_flag:
            values = values.astype(np.int8)
        elif values.dtype.kind not in "iuf":
            which, cells = column.factorize()
            texts = np.array([*map(_encode, map(str, cells.tolist())), b""], "S")
            values = texts.astype(h5py.string_dtype("utf-8", max(texts.itemsize, 2)))[which]
        dataset = write_array(group, quote(str(label), safe=""), values, [rows])
        write_attributes(dataset, {"dtype": "bool" if is_flag else None})
    return group


def read_frame(group: h5py.Group) -> pd.DataFrame:
    """The table that `write_frame` wrote."""
    import pandas as pd

    columns = {}
    for name in group:
        if name != _ROWS:
            values = group[name][()]
            if values.dtype.kind == "S":
                which, cells = pd.factorize(values.astype(object))
                values = pd.Series([cell.decode("utf-8", "replace") for cell in cells], dtype=str).array.take(which)
            columns[unquote(name)] = values.astype(bool) if "dtype" in group[name].attrs else values
    return pd.DataFrame(columns)
