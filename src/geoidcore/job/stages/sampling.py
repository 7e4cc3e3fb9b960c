"""A stage's grid at points."""

from collections.abc import Callable

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sampling import sample_values
from geoidcore.numerics.arrays import Floats, Reals
from geoidcore.numerics.records import Record, map_arrays
from geoidcore.tiling.tiles import Part, Tiles


def sample_held(lattice: Lattice, grids: Part, lat: Floats, lon: Floats) -> Part:
    """A record of grids, or of stacks of them: by cubics between the nodes, and unchanged beyond the lattice."""
    stack = list[Floats]()
    map_arrays(lambda values: stack.extend(values.reshape(-1, *lattice.shape)), grids)
    found = iter(sample_values(lattice, np.stack(stack), *lattice.nearest_within(lat, lon), "bicubic"))
    return map_arrays(
        lambda values: next(found) if values.ndim == 2 else np.stack([next(found) for _ in values]), grids
    )


def sample_linearly(lattice: Lattice, values: Reals, lat: Floats, lon: Floats) -> Floats:
    """One grid, unchanged beyond the lattice. It stays within the range of the nodes, as a share or a size must."""
    return sample_values(lattice, values, *lattice.nearest_within(lat, lon))


def sample(nodes: Lattice, tiles: Tiles[Record], grid: Callable[[Record], Part], lat: Floats, lon: Floats) -> Part:
    """As `sample_held`, of the grid or grids that `grid` picks from a stage."""
    lat, lon = nodes.part(tiles.domain).nearest_within(lat, lon)
    window = nodes.inside(lat.min(), lat.max(), lon.min(), lon.max()).grow(4, 4).clip(tiles.domain)
    return sample_held(nodes.part(window), tiles.read(window, grid), lat, lon)
