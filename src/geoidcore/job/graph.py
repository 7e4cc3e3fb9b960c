"""The stages of a job in their order, each with its tiles and the key of all that it depends on."""

import hashlib
import math
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

import geoidcore
import geoidkernels
from geoidcore.job.resources import Resources
from geoidcore.job.setup import Setup
from geoidcore.job.stages import dem, grids, model, residual, restore, stations, surfaces
from geoidcore.job.store import Arrays
from geoidcore.job.work import Stage, Work
from geoidcore.reference.window import Window


@cache
def method_version() -> str:
    """A digest of the program's own source, so that no tile outlives the code that computed it."""
    digest = hashlib.sha256()
    for package in (geoidcore, geoidkernels):
        for path in sorted(Path(str(package.__file__)).parent.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest() + geoidcore.__version__


def _even(domain: Window, rows: int, columns: int) -> tuple[int, int]:
    """Sides, at most these, that cut a domain into equal tiles."""
    height, width = (
        math.ceil(size / math.ceil(size / most)) for size, most in zip(domain.shape, (rows, columns), strict=True)
    )
    return height, width


def make_stages(setup: Setup, resources: Resources, contents: Mapping[str, list[str]]) -> dict[str, Stage]:
    """`contents` has the digests of the files by their part in the job."""
    job, extents, terrain, stages = setup.job, setup.extents, setup.terrain, dict[str, Stage]()
    gathered, small, large = extents.gathered, (resources.tile,) * 2, (resources.grid_tile,) * 2

    def add(
        compute: Callable[[Work, Window], Arrays],
        label: str,
        domain: Window,
        tile: tuple[int, int] | None,
        after: str,
        *own: object,
    ) -> None:
        earlier = [(stages[name].key, stages[name].domain) for name in after.split() if name in stages]
        key = hashlib.sha256(repr((method_version(), extents.nodes, earlier, own)).encode()).hexdigest()
        stages[compute.__name__] = Stage(compute.__name__, label, compute, domain, tile and _even(domain, *tile), key)

    cells = job.terrain.model_dump(include={"dem", "density", "voids"})
    ground = cells, setup.depressions, contents.get("dem"), contents.get("density")
    sums = job.terrain.model_dump(include={"correction", "method", "radius_km"}), contents.get("correction")
    gravity = [entry.model_dump() for entry in job.gravity], contents["gravity"], job.stokes.data_sigma
    field = job.model.model_dump(exclude={"error_scale"}), contents["model"], job.datum, job.ellipsoid
    if terrain:
        side = max(round(resources.tile * extents.nodes.dlat / terrain.lattice.dlat) >> dem.COARSE, 8)
        add(dem.pyramid, "DEM pyramid", dem.pyramid_domain(setup, terrain), (side, side), "", ground)
    add(dem.relief, "mean heights", gathered, small, "pyramid", ground)
    add(dem.nodes, "terrain effects", extents.nodes.whole, small, "pyramid", sums)
    if setup.needs_trend or setup.rtm:
        degree = setup.model.max_degree
        add(
            surfaces.reference, "smooth terrain", gathered, None, "relief", degree, sums, setup.has_stations and gravity
        )
    strips = resources.strip, gathered.shape[1]
    add(model.model, "global model", gathered, strips, "reference", field, setup.rtm, setup.needs_trend)
    if setup.has_stations:
        add(stations.reduction, "station reductions", gathered, small, "pyramid model", sums, gravity)
        add(stations.screening, "screening", gathered, None, "reduction", job.screening)
    add(surfaces.surface, "condensation", gathered, None, "relief reference screening", setup.rtm)
    if setup.grids:
        tide = setup.model.tide_system, job.ellipsoid, setup.has_stations
        after = "pyramid surface" + " model" * setup.needs_trend
        add(grids.grids, "gravity grids", gathered, small, after, sums, gravity, tide)
    if setup.has_stations:
        add(stations.sites, "cell means", gathered, None, "screening grids")
        add(stations.gridding, "gridding", gathered, resources.gridding_tile, "sites")
    add(residual.residual, "residual anomalies", extents.integrated, large, "gridding grids surface model", sums)
    integration = setup.integration.settings, job.model.error_scale
    add(restore.restore, "Stokes and restore", extents.nodes.whole, large, "residual nodes", integration)
    return stages
