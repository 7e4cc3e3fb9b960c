"""The one guard against lost work. Every file that is written passes it, and a command asks it before it begins."""

import os
from collections.abc import Iterable
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Any

from geoidcore.errors import GeoidError
from geoidcore.system.files import read_so_far, sha256_of

SAVED_SURFACE = "geoidcore surface"  # the attribute `content` of its file
JOB_SUFFIXES = (".yaml", ".yml")
_HDF5 = b"\x89HDF"
_MARKS = ("format_version", "program_version", "content", "inputs")


class Work(StrEnum):
    """The files that only another of their own kind may replace."""

    RESULT = "a result"
    SURFACE = "a saved surface"
    JOB = "a job file"


def _marks(path: str | Path) -> dict[str, Any]:
    """The root attributes that tell our own HDF5 files; none of any other file, or of a damaged one."""
    with suppress(OSError, KeyError, RuntimeError, ValueError, TypeError), open(path, "rb") as stream:
        if stream.read(len(_HDF5)) == _HDF5:
            import h5py

            with h5py.File(stream, "r") as file:
                return {name: file.attrs[name] for name in _MARKS if name in file.attrs}
    return {}


def work_in(path: str | Path) -> Work | None:
    marks = _marks(path)
    if SAVED_SURFACE in str(marks.get("content")):
        return Work.SURFACE
    if {"format_version", "program_version"} <= set(marks):
        return Work.RESULT
    return Work.JOB if Path(path).suffix.lower() in JOB_SUFFIXES else None


def guard(
    output: str | Path, inputs: Iterable[str | Path | None] = (), writing: Work | None = None, digests: object = ""
) -> None:
    """Stop if the output would replace an input, an input of a result among those, or `Work` of another kind.

    The files that the running command has read count as inputs.
    digests: the attribute `inputs` of a result in memory, which knows them by their SHA-256, wherever they lie.
    """
    if not os.path.isfile(output):
        return
    sources = [source for source in dict.fromkeys([*inputs, *read_so_far()]) if source and os.path.isfile(source)]
    for source in sources:
        if os.path.samefile(output, source):
            raise GeoidError(f"The output {output} would overwrite the input {source}. Choose another name.")
    if (held := work_in(output)) not in (None, writing):
        raise GeoidError(
            f"{output} is {held}, and another kind of file would replace it. Check the order of the files, choose "
            "another name, or remove it first."
        )
    records = {source: _marks(source).get("inputs") for source in sources} | {"the result": digests}
    if records := {source: str(record) for source, record in records.items() if record}:
        with suppress(OSError):
            digest = sha256_of(Path(output))
            if owner := next((source for source, record in records.items() if digest in record), None):
                raise GeoidError(f"The output {output} would overwrite an input of {owner}. Choose another name.")
