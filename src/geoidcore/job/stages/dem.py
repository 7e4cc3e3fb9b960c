"""The stages that read the DEM."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from geoidcore.job.coverage import source_window
from geoidcore.job.setup import Setup
from geoidcore.job.store import Arrays
from geoidcore.job.work import Work
from geoidcore.reference.arrays import Floats, Mask, Singles
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.sampling import sample_values
from geoidcore.reference.window import Window
from geoidcore.terrain.cells import extent
from geoidcore.terrain.pyramid import Pyramid, coarser, finer
from geoidcore.terrain.relief import CoarseLevel, Terrain

COARSE = 4  # the level of the pyramid that is built once
_BLOCKS = ("height", "variance", "weight")


def pyramid_domain(setup: Setup, terrain: Terrain) -> Window:
    """The coarse blocks that any stage can ask for."""
    reach = setup.nodes.part(setup.extents.gathered.grow(2, 2))
    margin = 4 * max((max(grid.source.lattice.dlat, grid.source.lattice.dlon) for grid in setup.grids), default=0)
    pole = 90 - 1.01 * terrain.radius / 111e3
    lat = np.clip([reach.south - margin, reach.north + margin], -pole, pole)
    top = max(terrain.depth - 1, COARSE)
    blocks = terrain.blocks(lat, np.array([reach.west - margin, reach.east + margin]), top, True)
    return finer(blocks, top - COARSE).clip(coarser(extent(terrain.lattice), COARSE))


def pyramid(work: Work, window: Window) -> Arrays:
    """The coarse blocks, and a count of the cells, voids and gaps beneath them."""
    terrain, tally = work.setup.terrain, Counter[str]()
    assert terrain

    def fill(cells: Window, out: Singles) -> None:
        terrain.cells.fill(cells, out, tally)

    blocks = Pyramid.build([(fill, window, COARSE + 1)]).level(-1).copy()
    cells = finer(window, COARSE).clip(extent(terrain.lattice)).size
    return dict(zip(_BLOCKS, blocks, strict=True)) | {"tally": np.array([[cells, tally["voids"], tally["gaps"]]])}


def terrain_of(work: Work) -> Terrain | None:
    """The job's terrain, which takes its far zone from the pyramid stage."""

    def fill(window: Window, out: Singles) -> None:
        out[:] = work.read("pyramid", window, *_BLOCKS)

    return work.setup.terrain and replace(work.setup.terrain, coarse=CoarseLevel(COARSE, fill))


def on_dem(terrain: Terrain | None, lat: Floats, lon: Floats) -> Mask:
    return terrain.holds(lat, lon) if terrain else np.zeros(lat.shape, bool)


def mean_heights(work: Work, lattice: Lattice) -> tuple[Floats, Floats]:
    """Mean height and mean squared height of cells; NaN off the DEM."""
    terrain = terrain_of(work)
    return terrain.cell_means(lattice) if terrain else (np.full(lattice.shape, np.nan), np.full(lattice.shape, np.nan))


def relief(work: Work, window: Window) -> Arrays:
    return dict(zip(("height", "square"), mean_heights(work, work.setup.nodes.part(window)), strict=True))


def given_correction(setup: Setup, lat: Floats, lon: Floats) -> Floats:
    """The job's own grid of terrain corrections at points; NaN where it has none."""
    if setup.correction is None or not lat.size:
        return np.full(lat.shape, np.nan)
    lattice = setup.correction.lattice
    box = Lattice(lat.min(), lon.min(), np.ptp(lat) / 1000, np.ptp(lon) / 1000, 1001, 1001)
    window = source_window(lattice, box)
    if not window.size:
        return np.full(lat.shape, np.nan)
    # One more node on each side carries the outer values to the edge of their cells.
    values = np.pad(setup.correction.read(window), 1, mode="edge")
    return sample_values(lattice.part(window.grow(1, 1)), values, lat, lon)


def mean_correction(work: Work, lattice: Lattice, wanted: Mask) -> tuple[Floats, Mask]:
    """The terrain correction of cells, from up to 3 × 3 points in each, and where the job's own grid lacked it."""
    terrain, (row, column) = terrain_of(work), np.nonzero(wanted)
    counts = [1, 1]
    for grid in filter(None, (terrain and terrain.cells.dem, work.setup.correction)):
        ratios = lattice.dlat / grid.lattice.dlat, lattice.dlon / grid.lattice.dlon
        counts = [min(max(math.floor(ratio + 0.01), 1), 3) for ratio in ratios]
    up, across = (offsets.ravel() for offsets in np.meshgrid(*((np.arange(n) + 0.5) / n - 0.5 for n in counts)))
    lat = (lattice.south + lattice.dlat * (row[:, None] + up)).ravel()
    lon = (lattice.west + lattice.dlon * (column[:, None] + across)).ravel()
    values = given_correction(work.setup, lat, lon)
    lacking = np.isnan(values)
    if terrain and (rest := lacking & on_dem(terrain, lat, lon)).any():
        near = terrain.around(lat[rest], lon[rest])
        values[rest] = near.correction(lat[rest], lon[rest], near.heights(lat[rest], lon[rest])[0], curvature=False)
    means, lacked = np.zeros(lattice.shape), np.zeros(lattice.shape, bool)
    means[wanted] = np.nan_to_num(values).reshape(-1, up.size).mean(axis=1)
    lacked[wanted] = lacking.reshape(-1, up.size).any(axis=1) & bool(work.setup.correction)
    return means, lacked


def nodes(work: Work, window: Window) -> Arrays:
    """At the result's nodes: the DEM's height, the terrain correction, and the potential that condensation takes
    away at sea level and at the surface. NaN off the DEM."""
    terrain, lattice = terrain_of(work), work.setup.nodes.part(window)
    lat, lon = np.repeat(lattice.lat, lattice.columns), np.tile(lattice.lon, lattice.rows)
    found = np.full((4, lat.size), np.nan)
    found[1] = given_correction(work.setup, lat, lon)
    if terrain and (on := on_dem(terrain, lat, lon)).any():
        near = terrain.around(lat[on], lon[on], exact=False)
        found[0, on] = near.heights(lat[on], lon[on])[0]
        found[2:, on] = near.condensation(lat[on], lon[on], found[0, on])
        if (rest := on & np.isnan(found[1])).any():
            near = near if terrain.method == "auto" else terrain.around(lat[rest], lon[rest])
            found[1, rest] = near.correction(lat[rest], lon[rest], found[0, rest], curvature=False)
    return dict(zip(("height", "correction", "below", "above"), found.reshape(4, *window.shape), strict=True))
