"""The last step: estimates of the memory and time that a job takes, and the tiles and workers that follow from them."""

import math
from dataclasses import dataclass
from functools import partial

from geoidcore.errors import warn
from geoidcore.estimation.estimate import block_side
from geoidcore.geoid.continuation import GRADIENT_RADIUS
from geoidcore.job.plan.memory import gathered_grids, memory_limit, too_large, whole_grids
from geoidcore.job.plan.setup import Setup
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.lattice.sphere import arc_degrees, arc_length, around, cell_sides
from geoidcore.lattice.window import Window
from geoidcore.system.machine import available_cores, size_text
from geoidcore.tiling.memory import HELD_BYTES, TileSizes, fit_into
from geoidcore.tiling.schedulers import MOST_PROCESSES

_PROGRAM = 330 * 2**20  # the interpreter with its libraries and compiled kernels
_LINES = 50 * 2**20  # the matrices of a patch with blocks on the ground and at flight height
_FINE_HALO = 250  # cells of a DEM that are read around a tile


@dataclass(frozen=True)
class Resources:
    workers: int
    limit: int  # bytes
    sizes: TileSizes
    memory: int  # bytes, estimated
    seconds: float  # estimated


def _cap_length(setup: Setup) -> float:
    integration = setup.integration
    return arc_length(math.degrees(min(integration.cap, integration.reach))) if integration else 0.0


def _cells_per_node(setup: Setup) -> tuple[float, float]:
    """The DEM's rows and columns in one cell of the result."""
    nodes = setup.extents.nodes
    dem = setup.terrain.lattice if setup.terrain else nodes
    return nodes.dlat / dem.dlat, nodes.dlon / dem.dlon


def _grid_cells_per_node(setup: Setup) -> list[float]:
    nodes = setup.extents.nodes
    return [nodes.dlat * nodes.dlon / (grid.source.lattice.dlat * grid.source.lattice.dlon) for grid in setup.grids]


def _estimated(setup: Setup) -> tuple[float, float, int]:
    """The estimation's numbers of observations, of nodes in its mesh, and of biases."""
    if not setup.integration:
        return 0, 0, 0
    sides = cell_sides(setup.extents.nodes)
    mesh = setup.extents.gathered.size * math.prod(sides) / (block_side(setup.model.max_degree, max(sides)) / 4) ** 2
    of_grids = min(mesh, setup.extents.gathered.size) * bool(setup.grids)
    return len(setup.stations) + len(setup.tracks) + of_grids, mesh, setup.surveys.unknowns.survey_of_bias.size


def _memory(setup: Setup, sizes: TileSizes, workers: int) -> int:
    nodes, gathered, terrain = setup.extents.nodes, setup.extents.gathered, setup.terrain
    stations, degree = setup.stations.lat.size, setup.model.max_degree
    flown = len(setup.tracks) + int(setup.tracks.count.sum()) // 4
    shared = _PROGRAM + HELD_BYTES + 20 * degree**2 + 250 * stations + 300 * flown + gathered_grids(setup.extents)

    def square(side: int) -> Window:
        return Window(0, min(side, gathered.shape[0]), 0, min(side, gathered.shape[1]))

    reading = square(sizes.small).size * (1000 * max(1, *_grid_cells_per_node(setup)) if setup.grids else 250)
    if terrain:
        halo = _FINE_HALO if terrain.method == "auto" else 1.2 * arc_degrees(terrain.radius) / terrain.lattice.dlat
        margin = 8 * max((grid.source.lattice.dlat for grid in setup.grids), default=0) / terrain.lattice.dlat
        sides = zip(square(sizes.small).shape, _cells_per_node(setup), terrain.lattice.shape, strict=True)
        reading += 20 * math.prod(min(count * ratio + 2 * halo + margin, most) for count, ratio, most in sides)
    distance = max(_cap_length(setup), GRADIENT_RADIUS)
    convolving = 330 * min(around(nodes, square(sizes.large), distance).size, gathered.size)
    synthesising = 420 * min(sizes.strip, gathered.shape[0]) * gathered.shape[1] + 25_000 * degree
    each = max(reading, convolving, synthesising)
    if setup.job.compute.scheduler == "processes":
        each += shared
    observations, mesh, biases = _estimated(setup)
    estimating = 100 * gathered.size + 900 * observations + 2200 * mesh + 50 * biases**2
    return int(
        shared
        + max(
            workers * each,
            estimating + _LINES * bool(len(setup.tracks)) * workers,
            whole_grids(setup.extents, bool(setup.cover)),
        )
    )


def _seconds(setup: Setup, workers: int) -> float:
    """From the cost of each kind of work on one core of a recent processor."""
    lattice, gathered, terrain = setup.extents.nodes, setup.extents.gathered, setup.terrain
    nodes = lattice.whole.size
    stations, degree = setup.stations.lat.size, setup.model.max_degree
    latitudes = gathered.shape[0] * min(1, 3 * degree * lattice.dlat / 180)
    work = (5e-6 if setup.integration else 0) * gathered.size + 0.8e-9 * degree**2 * latitudes
    observations, mesh, biases = _estimated(setup)
    work += 20e-6 * observations + 65e-6 * mesh + 2e-6 * gathered.size * bool(stations)
    work += 22e-6 * len(setup.tracks) + 50e-6 * mesh * bool(len(setup.tracks))
    work += 8e-6 * nodes * setup.job.output.deflections
    if setup.job.stokes.method == "summation":
        work += 0.3e-9 * nodes * around(lattice, Window(0, 1, 0, 1), _cap_length(setup)).size
    if terrain:
        ratio = math.prod(_cells_per_node(setup))
        cells = math.pi * arc_degrees(terrain.radius) ** 2 / (terrain.lattice.dlat * terrain.lattice.dlon)
        each = {"auto": 0.45e-6 * terrain.depth, "mass_line": 0.5e-9 * cells, "prism": 35e-9 * cells}[terrain.method]
        of_grids = max((min(max(ratio, cells), 9 * cells) for cells in _grid_cells_per_node(setup)), default=0)
        points = nodes + stations + gathered.size * of_grids
        work += (
            20e-9 * min(ratio * gathered.size, terrain.lattice.whole.size)
            + 0.4e-6 * terrain.depth * nodes
            + each * points
        )
    filtered = setup.extents.filtered.size
    if cover := setup.cover:
        cells = filtered * lattice.dlat * lattice.dlon / (cover.lattice.dlat * cover.lattice.dlon)
        work += 0.8e-6 * cells + 10e-6 * (nodes + stations + len(setup.tracks) + gathered.size * bool(setup.grids))
    dense = 0.2e-6 * biases**2 + 0.13e-9 * biases**3  # their normal equations are inverted six times
    return 2 + 0.7e-6 * filtered * (1 + bool(cover)) + dense + work / workers


def size_tiles(source: JobFile, setup: Setup) -> Resources:
    """The largest tiles, and with `workers: auto` the most workers, that fit `compute.memory`."""
    compute, gathered, limit = source.job.compute, setup.extents.gathered, memory_limit(source)
    keep_sizes, keep_workers = compute.tile != "auto", compute.workers != "auto"
    workers = compute.workers if keep_workers else available_cores()
    if compute.scheduler == "processes" and workers > MOST_PROCESSES:
        workers = MOST_PROCESSES
        if keep_workers:
            warn(f"Windows allows only {workers} worker processes. For more, set `compute.scheduler` to threads.")
    if keep_sizes:
        sizes = TileSizes.given(compute.tile, gathered)
    else:
        processes = 0 if compute.scheduler == "threads" else workers
        sizes = TileSizes.best(gathered, math.prod(_cells_per_node(setup)), processes)
    memory = partial(_memory, setup)
    sizes, workers = fit_into(limit, memory, sizes, workers, keep_sizes=keep_sizes, keep_workers=keep_workers)
    if (needed := memory(sizes, workers)) > limit:
        mends = ["set `compute.tile` to auto"] * keep_sizes + ["lower `compute.workers`"] * (workers > 1)
        raise too_large(source, setup.nodes, f"about {size_text(needed)}", mends)
    return Resources(workers, limit, sizes, needed, _seconds(setup, workers))
