"""The part of a published DEM that a job needs."""

from dataclasses import replace

from geoidcore.geoid.deflections import deflection_radius
from geoidcore.geoid.flight_height import LEAST_RADIUS
from geoidcore.io.grids.copernicus import DemArea, published_dem
from geoidcore.io.grids.sources import published_grid
from geoidcore.job.plan.extents import Extents
from geoidcore.job.plan.inputs import Inputs
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.reference.lattice import Limits
from geoidcore.reference.sphere import cell_sides, widened
from geoidcore.reference.window import enclosing


def dem_limits(source: JobFile, inputs: Inputs, extents: Extents) -> Limits:
    """The cells that the job gathers, and the terrain's radius around its nodes and its data."""
    job, nodes = source.job, extents.nodes
    radius = max(
        1000 * job.terrain.radius_km,
        LEAST_RADIUS * bool(inputs.flight_files),
        deflection_radius(cell_sides(nodes)) * job.output.deflections,
    )
    data = extents.data.clip(extents.gathered)
    summed = nodes.part(enclosing([nodes.whole, data] if data.size else [nodes.whole]).grow(1, 1))
    areas = widened(summed.limits, radius), nodes.part(extents.gathered.grow(1, 1)).limits
    south, north, west, east = zip(*areas, strict=True)
    return min(south), max(north), min(west), max(east)


def with_published_dem(source: JobFile, inputs: Inputs, extents: Extents, download: bool) -> Inputs:
    """The inputs with the DEM, if the job names a published one."""
    entry = source.job.terrain.dem
    if entry is None or (dem := published_dem(entry.file, source.folder)) is None:
        return inputs
    if entry.grid_options:
        raise source.refusal(("terrain", "dem"), f"{dem.name} takes no `{next(iter(entry.grid_options))}`. Remove it.")
    area = DemArea(dem, dem_limits(source, inputs, extents))
    grid = published_grid(area, download)
    inputs.files.add(*grid.files)
    sources = area.sources()
    awaited = any(source.missing for source in sources)
    return replace(inputs, dem=grid, sources=(*inputs.sources, *sources), dem_is_awaited=awaited)
