"""The work folder, in which finished tiles are kept.

An entry is a line of JSON that names it and its arrays, the arrays' bytes, and a CRC-32 of all that. It appears
under its name in one step, so runs may share a folder, and one that is damaged reads as absent.
"""

import json
import re
import tempfile
import uuid
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError
from geoidcore.reference.writing import discard, fault, replace

Arrays = dict[str, NDArray[Any]]
DEFAULT_FOLDER = ".geoidcore-cache"
_OWN = re.compile(r"[a-z]+-[0-9a-f]{32}\.tile(\.[0-9a-f]{12})?")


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
        offset = content.index(b"\n") + 1
        head, arrays = json.loads(content[:offset]), {}
        for key, (dtype, shape) in head["arrays"].items():
            arrays[key] = np.frombuffer(content, dtype, int(np.prod(shape)), offset).reshape(shape)
            offset += -(-arrays[key].nbytes // 8) * 8
        return arrays if head["name"] == name else None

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
