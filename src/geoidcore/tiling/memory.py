"""Sizes in bytes, and the tiles and workers that fit into so many."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from geoidcore.errors import GeoidError
from geoidcore.lattice.window import Window
from geoidcore.system.machine import total_memory

HELD_BYTES = 64 * 2**20  # of tiles that one process keeps in memory
_BYTES = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}
_RASTER_SIDE, _LARGEST = 2400, 768  # cells of a raster, and nodes, beyond which larger tiles gain nothing
_SMALLEST = 16  # nodes
_STRIP = 450_000  # nodes


def memory_bytes(value: Any) -> int:
    """The bytes in a size such as 4GB or 512 MiB."""
    size = re.fullmatch(r"(\d{1,15}(?:\.\d*)?)\s*(?:([kmgt])i?)?b?", str(value).strip().lower())
    if not size or (not size[2] and float(size[1]) < 2**20):
        raise GeoidError(f"'{value}' is not a size. Write it with a unit, such as 4GB or 512MB.")
    return int(float(size[1]) * _BYTES[size[2] or ""])


def default_limit() -> int:
    """Three quarters of the memory that this process may use."""
    return 3 * total_memory() // 4


class TileSizes(NamedTuple):
    small: int  # nodes a side, for stages that read a finer raster
    large: int  # for stages that read only the tiles of others
    strip: int  # rows, for stages that are cheapest on whole rows

    @classmethod
    def given(cls, side: int, domain: Window) -> "TileSizes":
        return cls(side, side, max(min(side, side**2 // domain.shape[1]), min(side, _SMALLEST)))

    @classmethod
    def best(cls, domain: Window, cells_per_node: float, processes: int) -> "TileSizes":
        """Threads share out the work within a tile, so give no `processes` for them. Processes need tiles each."""
        side = math.isqrt(domain.size // (2 * processes)) + 1 if processes else _LARGEST
        large = min(max(side, 4 * _SMALLEST), _LARGEST)
        small = max(min(round(_RASTER_SIDE / math.sqrt(cells_per_node)), large // 2), 4)
        return cls(small, large, max(min(_STRIP, large**2) // domain.shape[1], _SMALLEST))


def fit_into(
    limit: int,
    memory: Callable[[TileSizes, int], int],
    sizes: TileSizes,
    workers: int,
    *,
    keep_sizes: bool,
    keep_workers: bool,
) -> tuple[TileSizes, int]:
    """Smaller tiles, and then fewer workers, until their `memory` is within the limit or neither can give more."""
    while memory(sizes, workers) > limit:
        if not keep_sizes and sizes.large > 4 * _SMALLEST:
            sizes = TileSizes(*(max(size * 2 // 3, min(size, _SMALLEST)) for size in sizes))
        elif not keep_workers and workers > 1:
            workers -= 1
        else:
            break
    return sizes, workers
