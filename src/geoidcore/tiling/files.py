"""The files that a run reads, known by their contents."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from geoidcore.errors import GeoidError
from geoidcore.system.files import sha256_of, stamp
from geoidcore.system.threads import map_blocks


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

    def refuse_changed(self, among: Iterable[Path] | None = None) -> None:
        for path in self._stamps if among is None else self._stamps.keys() & {path.absolute() for path in among}:
            if stamp(path) != self._stamps[path]:
                raise GeoidError(f"{path} changed while the job was running. Run it again.")
