"""The job's terrain: the part of a published DEM that it needs, and whether the DEM covers the region."""

import math
from dataclasses import replace
from typing import NamedTuple

from geoidcore.errors import warn
from geoidcore.io.grids.copernicus import DemArea, published_dem
from geoidcore.io.grids.sources import published_grid
from geoidcore.job.plan.extents import Extents
from geoidcore.job.plan.inputs import Inputs
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.lattice.lattice import Lattice, Limits, region_limits
from geoidcore.terrain.cells import Cells, Density
from geoidcore.terrain.relief import Terrain


class Ground(NamedTuple):
    terrain: Terrain | None
    density: Density
    depressions: tuple[Limits, ...]
    coverage: dict[str, float]


def with_published_dem(source: JobFile, inputs: Inputs, extents: Extents, download: bool) -> Inputs:
    """The inputs with the DEM, if the job names a published one."""
    entry = source.job.terrain.dem
    if entry is None or (dem := published_dem(entry.file, source.folder)) is None:
        return inputs
    if entry.grid_options:
        raise source.refusal(("terrain", "dem"), f"{dem.name} takes no `{next(iter(entry.grid_options))}`. Remove it.")
    area = DemArea(dem, extents.dem)
    grid = published_grid(area, download)
    inputs.files.add(*grid.files)
    sources = area.sources()
    awaited = any(source.missing for source in sources)
    return replace(inputs, dem=grid, sources=(*inputs.sources, *sources), dem_is_awaited=awaited)


def check_terrain(source: JobFile, inputs: Inputs, nodes: Lattice) -> Ground:
    job = source.job
    density = Density(job.terrain.density)
    if inputs.density:
        density = Density(inputs.density, f"The density grid {source.locate(job.terrain.density.file)}")
    density.at(*nodes.sample_places(9))
    depressions = tuple(region_limits(region.model_dump()) for region in job.land_below_sea_level)
    if not inputs.dem or not job.terrain.dem:
        return Ground(None, density, depressions, {})
    cells = Cells(inputs.dem, density, job.terrain.voids, depressions, f"The DEM {source.locate(job.terrain.dem.file)}")
    terrain = Terrain(cells, 1000 * job.terrain.radius_km, job.terrain.method, nodes.centre_lon)
    return Ground(terrain, density, depressions, _coverage(source, terrain, nodes))


def _coverage(source: JobFile, terrain: Terrain, nodes: Lattice) -> dict[str, float]:
    """The shares of the nodes that lie off the DEM, and whose terrain radius reaches beyond it."""
    off = 1 - nodes.cells_in(terrain.lattice).clip(nodes.whole).size / nodes.whole.size
    if off == 1:
        raise source.refusal(
            ("terrain", "dem"),
            f"The DEM covers {terrain.lattice.describe()}, and the region, {nodes.describe()}, lies outside it.",
        )
    short = float(terrain.short_of_radius(*nodes.sample_places(100)).mean())
    if off:
        warn(
            f"{math.ceil(100 * off)}% of the nodes lie outside the DEM ({terrain.lattice.describe()}). Their heights "
            "are guessed from the stations and the DEM's edge, which can cost decimetres in mountains."
        )
    elif short:
        warn(
            f"The DEM ends short of the {terrain.radius / 1000:g} km terrain radius for {math.ceil(100 * short)}% of "
            "the nodes. Terrain beyond its edge is left out."
        )
    return {"off_dem": off, "short_of_radius": short}
