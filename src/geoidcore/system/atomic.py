"""Files are written whole or not at all, and never over work that the guard protects."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geoidcore.errors import GeoidError
from geoidcore.system.guard import Work, guard
from geoidcore.system.writing import discard, fault, replace


class ScratchError(OSError):
    """A library could not write to the temporary folder, which may be on another disk than the output."""


@contextmanager
def atomic_path(path: str | Path, writing: Work | None = None) -> Iterator[Path]:
    """A temporary path with the same suffix that replaces `path` once the block has ended well."""
    guard(path := Path(path), writing=writing)
    partial = path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        replace(partial, path)
    except OSError as error:
        cause, mend = fault(error)
        if isinstance(error, ScratchError):
            raise GeoidError(
                f"Cannot write {path}, which is put together in the temporary folder {error.filename}: {cause}. "
                f"{mend}, or name another folder in the variable TMPDIR."
            ) from error
        raise GeoidError(f"Cannot write {path}: {cause}. {mend}, or write somewhere else.") from error
    finally:
        discard(partial)


def write_atomically(path: str | Path, content: bytes | memoryview, writing: Work | None = None) -> None:
    with atomic_path(path, writing) as partial:
        partial.write_bytes(content)
