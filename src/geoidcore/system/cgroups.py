"""The limits that Linux's control groups set on this process, as containers and batch systems use them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

PROCESS = Path("/proc/self")


class MemoryLimit(NamedTuple):
    size: int  # bytes
    used: int  # by all processes of the group, without the file cache that the system can drop


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "surrogateescape")
    except OSError:
        return ""


def _number(path: Path) -> int | None:
    """None for "max", for -1 and where there is no such file."""
    text = _text(path).strip()
    return int(text) if text.isdecimal() else None


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _folders(controller: str) -> Iterator[Path]:
    """The process's group and the groups above it, whose limits also hold, in version 1 and in version 2."""
    groups = {}
    for names, path in re.findall(r"^\d+:([^:\n]*):(.*)$", _text(PROCESS / "cgroup"), re.M):
        if not names or controller in names.split(","):
            groups["cgroup" if names else "cgroup2"] = PurePosixPath(path)
    mounts = re.findall(r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S* (\S+)$", _text(PROCESS / "mountinfo"), re.M)
    for root, place, kind, options in mounts:
        if kind in groups and (kind == "cgroup2" or controller in options.split(",")):
            with suppress(ValueError):  # the mount shows another part of the tree
                own = groups[kind].relative_to(_unescaped(root))
                yield from (Path(_unescaped(place), group) for group in (own, *own.parents))


def memory_limits() -> Iterator[MemoryLimit]:
    for folder in _folders("memory"):
        for limit, usage, prefix in (
            ("memory.max", "memory.current", ""),
            ("memory.high", "memory.current", ""),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        ):
            if size := _number(folder / limit):
                cached = re.findall(rf"^{prefix}(?:in)?active_file (\d+)$", _text(folder / "memory.stat"), re.M)
                yield MemoryLimit(size, max((_number(folder / usage) or 0) - sum(map(int, cached)), 0))


def cpu_quotas() -> Iterator[float]:
    """In cores."""
    for folder in _folders("cpu"):
        version_1 = f"{_text(folder / 'cpu.cfs_quota_us')} {_text(folder / 'cpu.cfs_period_us')}"
        if quota := re.fullmatch(r"(\d+)\s+([1-9]\d*)\s*", _text(folder / "cpu.max") or version_1):
            yield int(quota[1]) / int(quota[2])
