"""How a change to a file is noticed."""

import hashlib
from pathlib import Path

from geoidcore.errors import GeoidError


def stamp(path: Path) -> tuple[int, int]:
    """What changes when a file does."""
    try:
        status = path.stat()
    except OSError as error:
        raise GeoidError(f"Cannot read {path} any more: {error.strerror}. Put it back and run again.") from error
    return status.st_mtime_ns, status.st_size


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
