"""The files that a run reads, known by their contents."""

from functools import cached_property
from pathlib import Path

from geoidcore.errors import GeoidError
from geoidcore.reference.files import sha256_of, stamp
from geoidcore.reference.threads import map_blocks


class InputFiles:
    """Each file with the stamp that it had before it was read."""

    def __init__(self) -> None:
        self._stamps: dict[Path, tuple[int, int]] = {}

    @property
    def paths(self) -> list[Path]:
        return list(self._stamps)

    def add(self, *paths: Path) -> None:
        for path in paths:
            self._stamps.setdefault(path.absolute(), stamp(path))

    @cached_property
    def digests(self) -> dict[Path, str]:
        """The SHA-256 of every file."""
        found = dict(zip(self._stamps, map_blocks(sha256_of, self._stamps), strict=True))
        self.refuse_changed()
        return found

    def refuse_changed(self) -> None:
        for path, known in self._stamps.items():
            if stamp(path) != known:
                raise GeoidError(f"{path} changed while the job was running. Run it again.")
