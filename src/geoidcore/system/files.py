"""How a change to a file is noticed."""

import hashlib
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from geoidcore.errors import GeoidError

_reads: ContextVar[list[Collection[Path]] | None] = ContextVar("reads", default=None)


def stamp(path: Path) -> tuple[int, int]:
    """What changes when a file does."""
    try:
        status = path.stat()
    except OSError as error:
        raise GeoidError(f"Cannot read {path} any more: {error.strerror}. Put it back and run again.") from error
    return status.st_mtime_ns, status.st_size


@contextmanager
def files_read() -> Iterator[list[Collection[Path]]]:
    """The files of each `note_read` in this context."""
    token = _reads.set(reads := list[Collection[Path]]())
    try:
        yield reads
    finally:
        _reads.reset(token)


def note_read(files: Collection[Path]) -> None:
    if (reads := _reads.get()) is not None:
        reads.append(files)


def read_so_far() -> list[Path]:
    return [file for files in _reads.get() or () for file in files]


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def seen_from(folder: Path, path: Path) -> str:
    """A path relative to a folder, if it can be."""
    try:
        return Path(os.path.relpath(path.absolute().parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()
