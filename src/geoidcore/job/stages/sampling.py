"""A stage's grid at points."""

from collections.abc import Callable

from geoidcore.reference.arrays import Floats
from geoidcore.reference.lattice import Lattice, near_longitude
from geoidcore.reference.sampling import sample_values
from geoidcore.tiling.records import Record
from geoidcore.tiling.tiles import Tiles


def sample(nodes: Lattice, tiles: Tiles[Record], grid: Callable[[Record], Floats], lat: Floats, lon: Floats) -> Floats:
    """By cubics between the nodes, and unchanged beyond the edge of the stage's domain."""
    whole = nodes.part(tiles.domain)
    lat, lon = lat.clip(whole.south, whole.north), near_longitude(lon, whole.centre_lon).clip(whole.west, whole.east)
    window = nodes.inside(lat.min(), lat.max(), lon.min(), lon.max()).grow(4, 4).clip(tiles.domain)
    return sample_values(nodes.part(window), tiles.read(window, grid), lat, lon, "bicubic")
