"""A stage's grid at points."""

from collections.abc import Callable

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sampling import sample_values
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.records import Record, map_arrays
from geoidcore.reference.angles import near_longitude
from geoidcore.tiling.tiles import Part, Tiles


def sample(nodes: Lattice, tiles: Tiles[Record], grid: Callable[[Record], Part], lat: Floats, lon: Floats) -> Part:
    """The grid or grids that `grid` picks: by cubics between the nodes, and unchanged beyond the stage's domain."""
    whole = nodes.part(tiles.domain)
    lat, lon = lat.clip(whole.south, whole.north), near_longitude(lon, whole.centre_lon).clip(whole.west, whole.east)
    window = nodes.inside(lat.min(), lat.max(), lon.min(), lon.max()).grow(4, 4).clip(tiles.domain)
    grids, stack = tiles.read(window, grid), list[Floats]()
    map_arrays(stack.append, grids)
    found = iter(sample_values(nodes.part(window), np.stack(stack), lat, lon, "bicubic"))
    return map_arrays(lambda _: next(found), grids)
