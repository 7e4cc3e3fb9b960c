"""SRTM .hgt tiles: one degree square, big-endian int16 rows from the north, placed by the file's name."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoidcore.errors import GeoidError
from geoidcore.io.grids.file import GridFile, unpacked
from geoidcore.io.grids.raster import Raster, mirrored
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window

_NAME = re.compile(r"([NS])(\d\d)([EW])(\d\d\d)(?!\d)", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Tile(Raster):
    compressed: bool

    def stored(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        rows, columns = mirrored(window, self.lattice).within(self.lattice.whole)
        try:
            if self.compressed:
                band = np.frombuffer(unpacked(self.path), ">i2").reshape(self.lattice.shape)[rows]
            else:
                count, width = rows.stop - rows.start, self.lattice.columns
                band = np.fromfile(self.path, ">i2", count * width, offset=2 * rows.start * width).reshape(count, width)
        except (OSError, ValueError) as error:
            raise GeoidError(f"Cannot read {self.path} any more: {error}. Run again once it is whole.") from error
        return band[::-1, columns]


def recognise(file: GridFile) -> bool:
    return file.suffix == ".hgt"


def read(file: GridFile) -> Raster:
    corner = _NAME.search(file.unpacked_path.name)
    if not corner:
        raise GeoidError(f"{file.path} has no position in its name. Name it after its south-west corner: N45E003.hgt.")
    south = int(corner[2]) * (1 if corner[1] in "Nn" else -1)
    west = int(corner[4]) * (1 if corner[3] in "Ee" else -1)
    # North of 50° some 1″ tiles have every second column only.
    rows, columns = (3601, 1801) if file.size == 2 * 3601 * 1801 else (math.isqrt(file.size // 2),) * 2
    if 2 * rows * columns != file.size or rows < 11 or (rows - 1) % 10:
        raise GeoidError(
            f"{file.path} has {file.size:,} bytes, which is no SRTM tile: one of 3″ has 2,884,802 and one of 1″ "
            "25,934,402. Download it again."
        )
    lattice = Lattice(south, west, 1 / (rows - 1), 1 / (columns - 1), rows, columns)
    return _Tile(path=file.path, lattice=lattice, name="elevation", attrs={"units": "m"}, compressed=file.compressed)
