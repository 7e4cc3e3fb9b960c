"""All that is settled before the first tile, from which the stages are given what they declare."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.errors import warn
from geoidcore.geoid.choices import half_wave
from geoidcore.gravity.grids import is_coarse
from geoidcore.gravity.stations import Stations
from geoidcore.gravity.tracks import Tracks
from geoidcore.harmonics.model import Model
from geoidcore.job.plan.coverage import check_terrain
from geoidcore.job.plan.dem_quality import warn_of_no_dem, warn_of_poor_dem
from geoidcore.job.plan.extents import Extents, sample_places
from geoidcore.job.plan.gravity_files import GravityGrid
from geoidcore.job.plan.inputs import Inputs
from geoidcore.job.plan.integration import Integration, settle_integration
from geoidcore.job.plan.platforms import least_clearance, warn_if_flown
from geoidcore.job.plan.surveys import Surveys, gather_stations, gather_tracks, list_surveys
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.job.spec.schema import Job
from geoidcore.reference.ellipsoid import Ellipsoid, get_ellipsoid
from geoidcore.reference.lattice import Lattice, Limits, region_limits
from geoidcore.reference.sphere import arc_length
from geoidcore.reference.windowed import Windowed
from geoidcore.terrain.cells import Cells, Density
from geoidcore.terrain.relief import Terrain


@dataclass(frozen=True)
class Setup:
    job: Job
    ellipsoid: Ellipsoid
    model: Model
    extents: Extents
    terrain: Terrain | None
    density: Density
    correction: Windowed | None
    depressions: tuple[Limits, ...]
    grids: list[GravityGrid]  # those that reach the job
    stations: Stations
    tracks: Tracks
    surveys: Surveys
    integration: Integration

    @property
    def nodes(self) -> Lattice:
        return self.extents.nodes

    @property
    def rtm(self) -> bool:
        return self.job.terrain.scheme == "rtm"

    @property
    def has_stations(self) -> bool:
        return len(self.stations) > 0

    @property
    def has_lines(self) -> bool:
        return len(self.tracks) > 0


class Gathered(NamedTuple):
    """A job's inputs, and where it computes."""

    inputs: Inputs
    extents: Extents
    grids: list[GravityGrid]  # those that reach the job
    coverage: dict[str, float]  # by the gravity data


def settle(source: JobFile, gathered: Gathered) -> tuple[Setup, dict[str, float]]:
    """The setup of a job, and the figures of its coverage."""
    job, (inputs, extents, grids, coverage) = source.job, gathered
    nodes = extents.nodes
    density = Density(job.terrain.density)
    if inputs.density:
        density = Density(inputs.density, f"The density grid {source.locate(job.terrain.density.file)}")
    density.at(*sample_places(nodes, 9))
    depressions = tuple(region_limits(region.model_dump()) for region in job.land_below_sea_level)
    terrain = None
    if inputs.dem:
        name = f"The DEM {source.locate(job.terrain.dem.file)}" if job.terrain.dem else ""
        cells = Cells(inputs.dem, density, job.terrain.voids, depressions, name)
        terrain = Terrain(cells, 1000 * job.terrain.radius_km, job.terrain.method, nodes.centre_lon)
    coverage = coverage | check_terrain(source, terrain, nodes)
    if (resolution := half_wave(inputs.model.max_degree)) < nodes.dlat * (1 - 1e-9):
        warn(
            f"The spacing of {nodes.dlat:.4g}° is too coarse for degree {inputs.model.max_degree}, whose half waves "
            f"are {resolution:.4g}° long. Refine it, or set `model.max_degree` to {math.floor(180 / nodes.dlat)}."
        )
    for grid in grids:
        if is_coarse(grid.source.lattice, nodes, inputs.model.max_degree):
            taken = "at its nodes" if grid.entry.values == "points" else "as means over its cells"
            warn(
                f"{grid.path.name} is too coarse for the shortest waves of {inputs.model.name}. Its values are taken "
                f"{taken}, and the model supplies the detail."
            )
    for listed in inputs.station_files:
        if np.isnan(listed.height).all():
            warn(f"{listed.path} gives no heights, so its stations stand {'on the DEM' if terrain else 'at 0 m'}.")
    stations = gather_stations(inputs.station_files, nodes, extents.gathered)
    reach, known_terrain = nodes.part(extents.gathered), None if inputs.dem_is_awaited else terrain
    for listed in inputs.station_files:
        warn_if_flown(listed, known_terrain, reach)
    clearances = [least_clearance(flown, known_terrain, reach) for flown in inputs.flight_files]
    tracks = gather_tracks(inputs.flight_files, clearances, inputs.station_files, nodes, extents.gathered)
    if not grids and not len(stations) and not len(tracks):
        raise source.refusal(
            ("gravity",),
            "No station near the region has a value and a height that can be on Earth. Check that heights are in "
            "metres and the columns are named rightly.",
        )
    if known_terrain:
        warn_of_poor_dem(
            known_terrain,
            stations,
            inputs.station_files,
            nodes,
            arc_length(resolution),
            has_corrections=bool(inputs.correction),
        )
    elif not terrain:
        warn_of_no_dem(stations)
    setup = Setup(
        job=job,
        ellipsoid=get_ellipsoid(job.ellipsoid),
        model=inputs.model,
        extents=extents,
        terrain=terrain,
        density=density,
        correction=inputs.correction,
        depressions=depressions,
        grids=grids,
        stations=stations,
        tracks=tracks,
        surveys=list_surveys(inputs.station_files, inputs.flight_files, grids, stations, tracks),
        integration=settle_integration(source, inputs.model, inputs.spectra, extents),
    )
    return setup, coverage
