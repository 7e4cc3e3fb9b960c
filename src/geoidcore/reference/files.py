"""How a change to a file is noticed."""

from pathlib import Path

from geoidcore.errors import GeoidError


def stamp(path: Path) -> tuple[int, int]:
    """What changes when a file does."""
    try:
        status = path.stat()
    except OSError as error:
        raise GeoidError(f"Cannot read {path} any more: {error.strerror}. Put it back and run again.") from error
    return status.st_mtime_ns, status.st_size
