"""The stages of a run, in their order."""

import math
from typing import Any

from geoidcore.lattice.window import Window
from geoidcore.numerics.records import Record
from geoidcore.tiling.files import InputFiles
from geoidcore.tiling.keys import Keys
from geoidcore.tiling.stage import Stage, release
from geoidcore.tiling.store import Store
from geoidcore.tiling.tiles import TileCache, Tiles


class Work:
    """All that a process needs to compute any tile."""

    def __init__(self, store: Store, inputs: InputFiles) -> None:
        self.store, self.inputs = store, inputs
        self.stages: dict[str, Stage[Any]] = {}  # by name, as `tiles` are
        self.tiles: dict[str, Tiles[Any]] = {}
        self.spare: list[Tiles[Any]] = []
        self._cache, self._keys = TileCache(store, inputs), Keys(inputs)

    def add(
        self, stage: Stage[Record], domain: Window, largest: tuple[int, int] | None = None, spare: bool = False
    ) -> Tiles[Record]:
        """The next stage, cut into equal tiles of at most so many rows and columns, or else computed whole.

        spare: its tiles may be computed ahead of their turn, by cores that a stage without tiles would leave idle. It
            must read only stages that come before the first of those.
        """
        tiles = Tiles(stage, domain, largest and _even(domain, largest), self._cache, self._keys)
        if tiles.name in self.stages:
            raise ValueError(f"The stage {tiles.name} is there already.")
        self.stages[tiles.name], self.tiles[tiles.name] = stage, tiles
        self.spare += [tiles] * spare
        return tiles

    def settle_keys(self) -> list[str]:
        """Digest the files and the stages now, before any tile is computed or the work is sent to other processes."""
        return [tiles.key for tiles in self.tiles.values()]

    def release(self, name: str) -> None:
        """Let go of what the tiles of a finished stage shared."""
        release(self.stages[name])


def _even(domain: Window, largest: tuple[int, int]) -> tuple[int, int]:
    rows, columns = (math.ceil(size / math.ceil(size / most)) for size, most in zip(domain.shape, largest, strict=True))
    return rows, columns
