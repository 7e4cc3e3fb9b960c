"""How large the tiles may be, and estimates of the memory and time that a job takes."""

import math
import os
from dataclasses import dataclass

from geoidcore.job.extents import GRADIENT_RADIUS
from geoidcore.job.jobfile import JobFile
from geoidcore.job.schema import memory_bytes
from geoidcore.job.setup import Setup
from geoidcore.job.work import HELD_BYTES
from geoidcore.reference.constants import MEAN_RADIUS, METRES_PER_DEGREE
from geoidcore.reference.sphere import around
from geoidcore.reference.threads import available_cores
from geoidcore.reference.window import Window

_PROGRAM = 330 * 2**20  # the interpreter with its libraries and compiled kernels
_DEM_SIDE, _GRID_SIDE, _SMALLEST = 1800, 768, 16  # cells of a DEM and nodes, beyond which larger tiles gain nothing
_FINE_HALO = 250  # cells of a DEM that are read around a tile
_STRIP = 120_000  # nodes


@dataclass(frozen=True)
class Resources:
    workers: int
    limit: int  # bytes
    tile: int  # nodes a side, where the DEM is read
    grid_tile: int  # where only the job's own grids are
    strip: int  # rows, for the global model, whose cost goes with the number of latitudes
    memory: int = 0  # bytes, estimated
    seconds: float = 0.0

    @property
    def threads(self) -> int:
        """For what this process does by itself."""
        return min(self.workers, available_cores())

    @property
    def gridding_tile(self) -> tuple[int, int]:
        return (min(self.grid_tile, 256),) * 2


def size_text(size: float) -> str:
    return f"{size / 2**30:.1f} GB" if size >= 2**30 else f"{size / 2**20:.0f} MB"


def _machine_memory() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return 8 * 2**30


def _cells_per_node(setup: Setup) -> tuple[float, float]:
    """The DEM's rows and columns in one cell of the result."""
    dem = setup.terrain.lattice if setup.terrain else setup.nodes
    return setup.nodes.dlat / dem.dlat, setup.nodes.dlon / dem.dlon


def _memory(setup: Setup, workers: int, tile: int, grid_tile: int, strip: int) -> int:
    nodes, gathered, terrain = setup.nodes, setup.extents.gathered, setup.terrain
    stations, degree = setup.stations.lat.size, setup.model.max_degree
    shared = _PROGRAM + HELD_BYTES + 20 * degree**2 + 250 * stations + 40 * gathered.size

    def square(side: int) -> Window:
        return Window(0, min(side, gathered.shape[0]), 0, min(side, gathered.shape[1]))

    finest = max([1, *(nodes.dlat * nodes.dlon / (g.source.lattice.dlat * g.source.lattice.dlon) for g in setup.grids)])
    reading = square(tile).size * (1000 * finest if setup.grids else 250)
    if terrain:
        halo = (
            _FINE_HALO if terrain.method == "auto" else 1.2 * terrain.radius / METRES_PER_DEGREE / terrain.lattice.dlat
        )
        margin = 8 * max((grid.source.lattice.dlat for grid in setup.grids), default=0) / terrain.lattice.dlat
        sides = zip(square(tile).shape, _cells_per_node(setup), terrain.lattice.shape, strict=True)
        reading += 32 * math.prod(min(count * ratio + 2 * halo + margin, most) for count, ratio, most in sides)
    distance = max(setup.integration.stencil.cap * MEAN_RADIUS, GRADIENT_RADIUS)
    convolving = 330 * min(around(nodes, square(grid_tile), distance).size, gathered.size)
    synthesising = 420 * min(strip, gathered.shape[0]) * gathered.shape[1] + 25_000 * degree
    each = max(reading, convolving, synthesising)
    if setup.job.compute.scheduler == "processes":
        each += shared
    return int(shared + max(workers * each, 150 * gathered.size + 350 * stations, 260 * nodes.whole.size))


def _seconds(setup: Setup, workers: int) -> float:
    """From the cost of each kind of work on one core of a recent processor."""
    nodes, gathered, terrain = setup.nodes.whole.size, setup.extents.gathered, setup.terrain
    stations, degree = setup.stations.lat.size, setup.model.max_degree
    latitudes = gathered.shape[0] * min(1, 3 * degree * setup.nodes.dlat / 180)
    work = 4e-6 * gathered.size + 4e-9 * degree**2 * latitudes
    work += 25e-6 * stations + 10e-6 * gathered.size * bool(stations)
    if setup.job.stokes.method == "summation":
        work += (
            0.3e-9 * nodes * around(setup.nodes, Window(0, 1, 0, 1), setup.integration.stencil.cap * MEAN_RADIUS).size
        )
    if terrain:
        ratio = math.prod(_cells_per_node(setup))
        cells = math.pi * (terrain.radius / METRES_PER_DEGREE) ** 2 / (terrain.lattice.dlat * terrain.lattice.dlon)
        each = {"auto": 0.8e-6 * terrain.depth, "mass_line": 0.5e-9 * cells, "prism": 35e-9 * cells}[terrain.method]
        points = nodes + stations + gathered.size * min(max(ratio, 1), 9) * bool(setup.grids)
        work += (
            60e-9 * min(ratio * gathered.size, terrain.lattice.whole.size)
            + 3e-6 * terrain.depth * nodes
            + each * points
        )
    return 2.5 + work / workers


def allot(source: JobFile, setup: Setup) -> Resources:
    """The largest tiles, and with `workers: auto` the most workers, that fit `compute.memory`."""
    compute, gathered = source.job.compute, setup.extents.gathered
    limit = 3 * _machine_memory() // 4 if compute.memory == "auto" else memory_bytes(compute.memory)
    workers = available_cores() if compute.workers == "auto" else compute.workers
    if compute.tile == "auto":
        # Threads share out the work within a tile; processes need a tile each.
        side = _GRID_SIDE if compute.scheduler == "threads" else math.isqrt(gathered.size // (2 * workers)) + 1
        grid_tile = min(max(side, 4 * _SMALLEST), _GRID_SIDE)
        tile = max(min(round(_DEM_SIDE / math.sqrt(math.prod(_cells_per_node(setup)))), grid_tile // 2), 4)
        strip = max(min(_STRIP, grid_tile**2) // gathered.shape[1], _SMALLEST)
    else:
        tile = grid_tile = compute.tile
        strip = max(min(tile, tile**2 // gathered.shape[1]), min(tile, _SMALLEST))
    while (memory := _memory(setup, workers, tile, grid_tile, strip)) > limit:
        if compute.tile == "auto" and grid_tile > 4 * _SMALLEST:
            tile, grid_tile, strip = (max(size * 2 // 3, min(size, _SMALLEST)) for size in (tile, grid_tile, strip))
        elif compute.workers == "auto" and workers > 1:
            workers -= 1
        else:
            others = ["set `compute.tile` to auto"] * (compute.tile != "auto") + ["lower `compute.workers`"] * (
                workers > 1
            )
            raise source.refusal(
                ("compute", "memory"),
                f"The job needs about {size_text(memory)}, and the limit is {size_text(limit)}. Raise "
                f"`compute.memory`, or {', '.join([*others, 'choose a coarser `spacing` or a smaller `region`'])}.",
            )
    return Resources(workers, limit, tile, grid_tile, strip, memory, _seconds(setup, workers))
