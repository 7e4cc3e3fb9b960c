"""A DEM of ellipsoidal heights as one above sea level: H = h − N."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoidcore.errors import warn
from geoidcore.harmonics.egm96_geoid import SEA_WITHIN, rough_geoid
from geoidcore.io.grids.raster import Raster
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Mask
from geoidcore.reference.statements import REFERENCE_SURFACE, Above
from geoidcore.reference.void_codes import is_depth_code


@dataclass(frozen=True, kw_only=True, eq=False)
class _LessGeoid(Raster):
    source: Raster

    @property
    def files(self) -> tuple[Path, ...]:
        return self.source.files

    def files_under(self, window: Window) -> tuple[Path, ...]:
        return self.source.files_under(window)

    @property
    def in_memory(self) -> bool:
        return self.source.in_memory

    def covered(self, window: Window) -> Mask:
        return self.source.covered(window)

    def read(self, window: Window, dtype: DTypeLike) -> NDArray[Any]:
        """The sea must come out as exactly 0, be it stored at the geoid's height or filled with 0."""
        stored, nodes = self.source.read(window, dtype), self.lattice.part(window)
        heights = (stored - rough_geoid(nodes.lat[:, None], nodes.lon)).astype(dtype)
        heights[(np.abs(heights) < SEA_WITHIN) | (stored == 0)] = 0
        return np.where(is_depth_code(stored), stored, heights)


def above_sea_level(dem: Raster) -> Raster:
    warn(
        f"{dem.path} holds ellipsoidal heights. EGM96's geoid is subtracted, and what is stored as 0 or then lies "
        f"within {SEA_WITHIN:g} m of 0 is sea. If they are above sea level after all, say so with `heights: "
        "orthometric` in a job."
    )
    attrs = dem.attrs | {REFERENCE_SURFACE: Above.SEA_LEVEL.value}
    return _LessGeoid(path=dem.path, lattice=dem.lattice, name=dem.name, attrs=attrs, source=dem)
