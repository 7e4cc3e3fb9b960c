"""The work folder, in which finished tiles are kept.

An entry is a line of JSON that names it and its arrays, the arrays' bytes, and a CRC-32 of all that. It appears
under its name in one step, so runs may share a folder, and one that is damaged reads as absent.
"""

import json
import math
import os
import re
import tempfile
import uuid
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import EllipsisType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError
from geoidcore.system.writing import discard, fault, replace

Arrays = dict[str, NDArray[Any]]
DEFAULT_FOLDER = ".geoidcore-cache"
_OWN = re.compile(r"[a-z]+-[0-9a-f]{32}\.tile(\.[0-9a-f]{12})?")
_LARGE, _CHUNK = 2**22, 2**18  # bytes


class StoredArray:
    """An array of an entry, of which only the rows that are asked for are read. Its offset is in bytes."""

    def __init__(self, path: Path, dtype: np.dtype[Any], shape: tuple[int, ...], offset: int) -> None:
        self.path, self.dtype, self.shape, self.ndim, self.offset = path, dtype, shape, len(shape), offset

    def _numbers(self, first: int, count: int) -> NDArray[Any]:
        values = np.fromfile(self.path, self.dtype, count, offset=self.offset + first * self.dtype.itemsize)
        if values.size < count:
            raise OSError(f"{self.path} is cut short")
        return values

    def item(self) -> Any:
        return self._numbers(0, 1).item()

    def __getitem__(self, place: tuple[EllipsisType, slice, slice]) -> NDArray[Any]:
        """A window of a grid, or of each in a stack."""
        (_, rows, columns), (*stack, length, width) = place, self.shape
        starts = range(rows.start * width, math.prod(self.shape), length * width)
        grids = np.stack([self._numbers(start, (rows.stop - rows.start) * width) for start in starts])
        return grids.reshape(*stack, -1, width)[..., columns]


def _layout(head: bytes, name: str) -> dict[str, tuple[np.dtype[Any], tuple[int, ...], int]] | None:
    """The type, shape and offset of each array, from an entry's first line. None if that is another entry's."""
    stated, offset, layout = json.loads(head), len(head), {}
    for key, (dtype, shape) in stated["arrays"].items():
        layout[key] = np.dtype(dtype), tuple(shape), offset
        offset += -(-np.dtype(dtype).itemsize * math.prod(shape) // 8) * 8
    return layout if stated["name"] == name else None


@dataclass(frozen=True)
class Store:
    folder: Path
    temporary: bool = False  # removed at the end of the run
    mode: int = 0o777

    @classmethod
    def temporary_beside(cls, path: Path | None) -> "Store":
        """Without a path it lies in the system's temporary folder, where others may not read it."""
        name = f"{DEFAULT_FOLDER}-{uuid.uuid4().hex[:8]}"
        if path is None:
            return cls(Path(tempfile.gettempdir(), name), temporary=True, mode=0o700)
        return cls(path.absolute().with_name(name), temporary=True)

    def path(self, name: str) -> Path:
        return self.folder / f"{name}.tile"

    def put(self, name: str, arrays: Arrays) -> None:
        layout = {key: (array.dtype.str, array.shape) for key, array in arrays.items()}
        head = json.dumps({"name": name, "arrays": layout}).encode()
        parts: list[Any] = [head.ljust(len(head) // 8 * 8 + 15) + b"\n"]
        for array in arrays.values():
            parts += [np.ascontiguousarray(array).reshape(-1).view(np.uint8), bytes(-array.nbytes % 8)]
        check = 0
        for part in parts:
            check = zlib.crc32(part, check)
        partial = self.folder / f"{name}.tile.{uuid.uuid4().hex[:12]}"
        try:
            self.folder.mkdir(self.mode, parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.writelines([*parts, check.to_bytes(4, "little")])
            self._place(partial, name)
        except OSError as error:
            cause, mend = fault(error)
            raise GeoidError(
                f"Cannot write to the work folder {self.folder}: {cause}. {mend}, or name another folder as "
                "`compute.cache`. Finished tiles are kept."
            ) from None
        finally:
            discard(partial)

    def _place(self, partial: Path, name: str) -> None:
        try:
            partial.replace(self.path(name))
        except OSError:
            # Windows cannot replace an entry that another run is reading. If that one is whole, it is as good as ours.
            if self.get(name) is None:
                replace(partial, self.path(name))

    def get(self, name: str) -> Arrays | None:
        """The arrays, which are read-only; None if the entry is absent or damaged."""
        try:
            content = self.path(name).read_bytes()
        except OSError:
            return None
        if len(content) < 20 or zlib.crc32(memoryview(content)[:-4]) != int.from_bytes(content[-4:], "little"):
            return None
        if (layout := _layout(content[: content.index(b"\n") + 1], name)) is None:
            return None
        return {
            key: np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape)
            for key, (dtype, shape, offset) in layout.items()
        }

    def in_parts(self, name: str) -> dict[str, StoredArray] | None:
        """As `get`, but the arrays stay on disk. None also for a small entry, which is cheaper to hold."""
        path = self.path(name)
        with suppress(OSError), path.open("rb") as file:
            if (size := os.fstat(file.fileno()).st_size) < _LARGE:
                return None
            check = zlib.crc32(head := file.readline(_LARGE // 2))
            for start in range(len(head), size - 4, _CHUNK):
                check = zlib.crc32(file.read(min(_CHUNK, size - 4 - start)), check)
            if file.read() == check.to_bytes(4, "little") and (layout := _layout(head, name)):
                return {key: StoredArray(path, *place) for key, place in layout.items()}
        return None

    def clean(self) -> tuple[int, int]:
        """Remove the entries and nothing else. Returns their number and their size in bytes."""
        count = size = 0
        for path in self.folder.iterdir() if self.folder.is_dir() else ():
            if _OWN.fullmatch(path.name):
                try:
                    length = path.stat().st_size
                    path.unlink()
                except FileNotFoundError:  # a run has just moved it
                    continue
                except OSError as error:
                    cause, mend = fault(error)
                    raise GeoidError(f"Cannot remove {path}: {cause}. {mend}, and clean again.") from None
                count, size = count + 1, size + length
        if self.folder.name == DEFAULT_FOLDER:
            with suppress(OSError):  # it holds other files, or a program has it open
                self.folder.rmdir()
        return count, size
