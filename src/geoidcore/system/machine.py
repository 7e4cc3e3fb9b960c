"""The cores and the memory that this process may use: the machine's, or its share of them."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from geoidcore.errors import GeoidError
from geoidcore.system import cgroups
from geoidcore.system.cgroups import MemoryLimit

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # the options of mallopt(3)
_SURELY_FREE = 2**25  # bytes


def _glibc(name: str, *arguments: int) -> None:
    """Call a function of the C library, if it has one of that name."""
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def keep_freed_memory() -> None:
    """Have glibc keep freed arrays for the next tile. It holds for the whole process, so only the program asks for it.

    By default they go back to the system, which must then clear every page again.
    """
    for option, value in (_TRIM_THRESHOLD, 3 * 2**26), (_MMAP_THRESHOLD, 2**27), (_ARENA_MAX, 1):
        _glibc("mallopt", option, value)


def release_freed_memory() -> None:
    """Give the system back what was freed, also between arrays that are still in use."""
    _glibc("malloc_trim", 0)


def size_text(size: float) -> str:
    return f"{size / 2**30:.1f} GB" if size >= 2**30 else f"{size / 2**20:.0f} MB"


def _slurm(name: str) -> int:
    """Zero stands for no limit, as it does in SLURM."""
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


@cache
def _quota_cores() -> int:
    return math.ceil(min(cgroups.cpu_quotas(), default=0))


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(filter(None, (cores, _quota_cores(), _slurm("CPUS_ON_NODE"))))


def _memory_limits() -> Iterator[MemoryLimit]:
    """Those of control groups, of SLURM, and of `ulimit -v` and `ulimit -d`."""
    import psutil

    yield from cgroups.memory_limits()
    process = psutil.Process()
    held = process.memory_info()
    if megabytes := _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * (_slurm("CPUS_ON_NODE") or available_cores()):
        yield MemoryLimit(megabytes * 2**20, held.rss)
    if sys.platform == "linux":
        for kind, counted in ((psutil.RLIMIT_AS, held.vms), (psutil.RLIMIT_DATA, held.data)):
            if (size := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                # These also count addresses that libraries and threads have reserved and do not use.
                yield MemoryLimit(size - max(counted - held.rss, 0), held.rss)


def total_memory() -> int:
    """The bytes that this process may hold."""
    import psutil

    return min([psutil.virtual_memory().total, *(limit.size for limit in _memory_limits())])


def free_memory() -> int:
    """The bytes that this process can take now, beyond those that it holds."""
    import psutil

    memory = psutil.virtual_memory()
    # Windows and macOS make room by enlarging their swap files. Linux kills a process once its swap is full.
    free = memory.available + psutil.swap_memory().free if sys.platform == "linux" else memory.total
    return max(min([free, *(limit.size - limit.used for limit in _memory_limits())]), 0)


def require_memory(size: float, what: str, mend: str) -> None:
    """Stop before so many bytes are taken, if they are not free. Linux may grant them, and kill the process later."""
    if size > _SURELY_FREE and size > (free := free_memory()):
        raise GeoidError(f"{what} needs about {size_text(size)} of memory, and {size_text(free)} are free. {mend}")


@contextmanager
def taking_memory(size: float, what: str, mend: str) -> Iterator[None]:
    """As `require_memory`, with the same refusal if the memory runs out all the same."""
    require_memory(size, what, mend)
    try:
        yield
    except MemoryError:
        raise GeoidError(f"{what} needs more memory than is free. {mend}") from None
