"""A grid file as its reader sees it: unpacked, decoded, and read no further than is needed."""

import re
import zipfile
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from geoidcore.errors import GeoidError
from geoidcore.io import text
from geoidcore.system.files import stamp

_HEAD = 1 << 16  # bytes within which a format must show itself
_END_OF_HEAD = re.compile(r"^[ \t]*end_of_head.*", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class GridFile:
    path: Path
    layer: str | None = None
    table_options: dict[str, Any] = field(default_factory=dict)
    crs: str | None = None  # as its user gives it

    @cached_property
    def is_workbook(self) -> bool:
        from geoidcore.io.tables.workbook import is_workbook

        return is_workbook(self.path)

    @cached_property
    def compressed(self) -> bool:
        return text.is_packed(self.path)

    @cached_property
    def unpacked_path(self) -> Path:
        """Where the content would stand if it were unpacked."""
        return self.path.parent / text.unpacked_name(self.path)

    @property
    def suffix(self) -> str:
        return self.unpacked_path.suffix.lower()

    @cached_property
    def size(self) -> int:
        """Of the content, in bytes."""
        if not self.compressed:
            return self.path.stat().st_size
        if zipfile.is_zipfile(self.path):
            with zipfile.ZipFile(self.path) as archive:
                return max(member.file_size for member in archive.infolist())
        return sum(map(len, text.read_blocks(self.path)))

    @cached_property
    def head(self) -> bytes:
        return text.read_start(self.path, _HEAD)

    @cached_property
    def opening(self) -> str:
        """The head as text, however little of it is text."""
        opening = self.head.decode(text.unicode_encoding(self.head) or "utf-8", "replace")
        return opening.lstrip("\ufeff").replace("\r", "\n")

    @cached_property
    def content(self) -> bytes:
        return text.read_bytes(self.path)

    @cached_property
    def text(self) -> str:
        return text.read_text(self.path, self.table_options.get("encoding"))

    def header(self) -> tuple[str, int]:
        """The text between `begin_of_head`, if it is there, and `end_of_head`, and where the data begin."""
        end = _END_OF_HEAD.search(self.text)
        if not end:
            raise GeoidError(f"{self.path} has no `end_of_head` line. Copy it again if it is cut short.")
        return self.text[: end.start()].rpartition("begin_of_head")[2], end.end()

    def choose_layer(self, names: Collection[str]) -> str | None:
        """The one of these names that was asked for, in any letter case; None if none was."""
        if self.layer is None or self.layer in names:
            return self.layer
        for name in names:
            if name.lower() == self.layer.lower().lstrip("/"):
                return name
        mend = f"Choose from: {', '.join(names)}." if names else "It holds one grid: name no layer."
        raise GeoidError(f"{self.path} has no layer '{self.layer}'. {mend}")


@lru_cache(maxsize=6)  # a window meets up to four tiles, and its neighbour two more
def _unpacked(path: Path, _stamp: tuple[int, int]) -> bytes:
    return text.read_bytes(path)


def unpacked(path: Path) -> bytes:
    """The content of a file. The last few are kept, since neighbouring windows fall on the same tiles."""
    return _unpacked(path.absolute(), stamp(path))


forget_unpacked = _unpacked.cache_clear
