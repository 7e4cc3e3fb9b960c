"""The job's terrain: the parts of published grids that it needs, and whether its grids cover the region."""

import math
from dataclasses import replace
from typing import NamedTuple

from geoidcore.errors import warn
from geoidcore.io.downloads import Source
from geoidcore.io.grids.etopo import ETOPO, EtopoArea
from geoidcore.io.grids.named import published_dem
from geoidcore.io.grids.published import PublishedArea
from geoidcore.io.grids.sources import GridSource, published_grid
from geoidcore.job.plan.extents import Extents
from geoidcore.job.plan.inputs import Inputs
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.lattice.lattice import Lattice, Limits, region_limits
from geoidcore.lattice.sphere import around
from geoidcore.lattice.windowed import Difference
from geoidcore.terrain.cells import Cells, Density
from geoidcore.terrain.cover import CoverGrids
from geoidcore.terrain.relief import Terrain

_FAR = 250e3  # m: no mass counts from farther off


class Ground(NamedTuple):
    dem: Cells | None
    terrain: Terrain | None  # which sums those
    cover: CoverGrids | None
    density: Density
    depressions: tuple[Limits, ...]
    coverage: dict[str, float]


def with_published_grids(source: JobFile, inputs: Inputs, extents: Extents, download: bool) -> Inputs:
    """The inputs with the DEM and the bed that the job names as published ones.

    Where ETOPO has an ice sheet, it tells the ice too, unless the job does.
    """
    terrain, sources = source.job.terrain, list[Source]()

    def opened(area: PublishedArea) -> GridSource:
        grid = published_grid(area, download)
        inputs.files.add(*grid.files)
        sources.extend(area.sources())
        return grid

    for key, entry in (("dem", terrain.dem), ("bed", terrain.bed)):
        if entry is None or (named := published_dem(entry.file, source.folder)) is None:
            continue
        if entry.grid_options:
            raise source.refusal(
                ("terrain", key), f"{named.name} takes no `{next(iter(entry.grid_options))}`. Remove it."
            )
        if key == "dem":
            dem = opened(named.area(extents.dem))
            inputs = replace(inputs, dem=dem, dem_is_awaited=any(found.missing for found in sources))
        elif named is not ETOPO:
            raise source.refusal(("terrain", key), f"{named.name} has no depths. Name {ETOPO.name}, or a grid.")
        else:
            inputs = replace(inputs, bed=(bed := opened(EtopoArea(extents.dem, under_ice=True))))
            if not inputs.ice and (surface := EtopoArea(extents.dem)).has_ice_sheet:
                inputs = replace(inputs, ice=Difference(opened(surface), bed))
    if inputs.bed_is_dem:
        inputs = replace(inputs, bed=inputs.dem)
    return replace(inputs, sources=(*inputs.sources, *Source.merged(sources)))


def check_terrain(source: JobFile, inputs: Inputs, nodes: Lattice) -> Ground:
    job = source.job
    density = Density(job.terrain.density)
    if inputs.density:
        density = Density(inputs.density, f"The density grid {source.locate(job.terrain.density.file)}")
    density.at(*nodes.sample_places(9))
    depressions = tuple(region_limits(region.model_dump()) for region in job.land_below_sea_level)
    if not inputs.dem or not job.terrain.dem:
        return Ground(None, None, None, density, depressions, {})
    cells = Cells(inputs.dem, density, job.terrain.voids, depressions, f"The DEM {source.locate(job.terrain.dem.file)}")
    terrain = Terrain(cells, 1000 * job.terrain.radius_km, job.terrain.method, nodes.centre_lon)
    coverage = _coverage(source, terrain, nodes)
    return Ground(cells, terrain, _cover(source, inputs, cells, nodes), density, depressions, coverage)


def _cover(source: JobFile, inputs: Inputs, dem: Cells, nodes: Lattice) -> CoverGrids | None:
    entries, grids = source.job.terrain, {"bed": inputs.bed, "ice": inputs.ice}
    if not (given := {key: grid.lattice for key, grid in grids.items() if grid}):
        return None
    for key, lattice in given.items():
        if not nodes.cells_in(lattice).clip(around(nodes, nodes.whole, _FAR)).size:
            message = f"It covers {lattice.describe()}, and the region, {nodes.describe()}, lies far outside it."
            raise source.refusal(("terrain", key), message)
    bed_name = (
        f"The bed {entries.bed.file}" if entries.bed and not inputs.bed_is_dem else f"{dem.name}, as its own bed,"
    )
    ice_name = f"The ice of {entries.ice.file if entries.ice else ETOPO.name}"
    step = CoverGrids.steps(dem.lattice, min(given.values(), key=lambda lattice: lattice.dlat), nodes)
    return CoverGrids(dem, inputs.bed, inputs.ice, inputs.bed_is_dem, step, nodes.limits, bed_name, ice_name)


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
