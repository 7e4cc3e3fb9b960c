"""Files are written whole or not at all, and never over an input."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from geoidcore.errors import GeoidError
from geoidcore.system.writing import discard, fault, replace


class ScratchError(OSError):
    """A library could not write to the temporary folder, which may be on another disk than the output."""


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """A temporary path with the same suffix that replaces `path` once the block has ended well."""
    path = Path(path)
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


def write_atomically(path: str | Path, content: bytes | memoryview) -> None:
    with atomic_path(path) as partial:
        partial.write_bytes(content)


def refuse_overwrite(output: str | Path, inputs: Iterable[str | Path]) -> None:
    """Stop if `output` is one of the input files, under any name."""
    if os.path.exists(output):
        for source in inputs:
            if os.path.exists(source) and os.path.samefile(output, source):
                raise GeoidError(f"The output {output} would overwrite the input {source}. Choose another name.")
