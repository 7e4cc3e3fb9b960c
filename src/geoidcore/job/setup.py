"""All that is settled before the first tile, and that every tile may depend on."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import warn
from geoidcore.harmonics.model import Model
from geoidcore.job.choices import Integration, settle_integration
from geoidcore.job.coverage import check_gravity, check_terrain
from geoidcore.job.extents import Extents, find_extents, station_cells
from geoidcore.job.gravity_files import GravityGrid, Survey, plausible
from geoidcore.job.inputs import Inputs, Stamps
from geoidcore.job.jobfile import JobFile
from geoidcore.job.schema import Gravity, Job
from geoidcore.reference.arrays import Floats, Integers, Mask
from geoidcore.reference.constants import DENSITY
from geoidcore.reference.ellipsoid import Ellipsoid, get_ellipsoid
from geoidcore.reference.lattice import Lattice, near_longitude, region_limits
from geoidcore.reference.window import Window
from geoidcore.terrain.cells import Cells, Density, Limits, Windowed
from geoidcore.terrain.relief import Terrain

_HEIGHTS = (-11_500.0, 9_000.0)


class Stations(NamedTuple):
    """The stations within reach, of all files. `survey` and `line` say which file and which of its rows."""

    survey: Integers
    line: Integers
    row: Integers
    column: Integers
    lat: Floats
    lon: Floats
    height: Floats
    value: Floats
    sigma: Floats

    def take(self, index: NDArray[Any]) -> "Stations":
        return Stations(*(column[index] for column in self))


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
    grids: list[GravityGrid]
    surveys: list[tuple[Gravity, str]]  # each file's entry, and the name of its heights
    stations: Stations
    integration: Integration
    stamps: Stamps

    @property
    def nodes(self) -> Lattice:
        return self.extents.nodes

    @property
    def rtm(self) -> bool:
        return self.job.terrain.scheme == "rtm"

    @property
    def has_stations(self) -> bool:
        return bool(self.stations.lat.size)

    @property
    def needs_trend(self) -> bool:
        """Whether gravity is interpolated about the model's own Bouguer anomaly."""
        return self.has_stations or any(is_coarse(grid, self.nodes, self.model) for grid in self.grids)

    @property
    def reference_density(self) -> float:
        """Of the smooth terrain that the model holds."""
        return self.density.source if isinstance(self.density.source, float) else DENSITY


def is_coarse(grid: GravityGrid, nodes: Lattice, model: Model) -> bool:
    """Whether a grid has fewer than four nodes to the model's shortest wave, and far fewer than the job."""
    step = grid.source.lattice.dlat
    return step > 1.01 * 90 / model.max_degree and step > 1.2 * nodes.dlat


def usable(survey: Survey) -> Mask:
    """Whether each station's value and height can be on Earth at all."""
    return plausible(survey.entry, survey.value) & ~((survey.height < _HEIGHTS[0]) | (survey.height > _HEIGHTS[1]))


def _stations(surveys: list[Survey], nodes: Lattice, reach: Window) -> Stations:
    parts: list[tuple[NDArray[Any], ...]] = [(np.empty(0, np.int64),) * 4 + (np.empty(0),) * 5]
    for index, survey in enumerate(surveys):
        row, column = station_cells(nodes, survey)
        line = np.flatnonzero(reach.holds(row, column) & usable(survey))
        lon = near_longitude(survey.lon, nodes.centre_lon)
        columns = row, column, survey.lat, lon, survey.height, survey.value, survey.sigma
        parts.append((np.full(line.size, index), line, *(values[line] for values in columns)))
    return Stations(*map(np.concatenate, zip(*parts, strict=True)))


def settle(source: JobFile, inputs: Inputs) -> tuple[Setup, dict[str, float]]:
    """The setup of a job, and the figures of its coverage."""
    job, extents = source.job, find_extents(source, inputs)
    nodes = extents.nodes
    grids, coverage = check_gravity(source, inputs, extents)
    density = Density(inputs.density or job.terrain.density)
    density.at(*np.meshgrid(np.linspace(nodes.south, nodes.north, 9), np.linspace(nodes.west, nodes.east, 9)))
    depressions = tuple(region_limits(region.model_dump()) for region in job.land_below_sea_level)
    terrain = None
    if inputs.dem:
        name = f"The DEM {source.locate(job.terrain.dem.file)}" if job.terrain.dem else ""
        cells = Cells(inputs.dem, density, job.terrain.voids, depressions, name)
        terrain = Terrain(cells, 1000 * job.terrain.radius_km, job.terrain.method, nodes.centre_lon)
    coverage |= check_terrain(source, terrain, nodes)
    if (resolution := 180 / inputs.model.max_degree) < nodes.dlat * (1 - 1e-9):
        warn(
            f"The spacing of {nodes.dlat:.4g}° is too coarse for degree {inputs.model.max_degree}, whose half waves "
            f"are {resolution:.4g}° long. Refine it, or set `model.max_degree` to {math.floor(180 / nodes.dlat)}."
        )
    for grid in grids:
        if is_coarse(grid, nodes, inputs.model):
            warn(
                f"{grid.path.name} is too coarse for the shortest waves of {inputs.model.name}. Its values are taken "
                "as means over its cells, and the model supplies the detail within them."
            )
    surveys = [item for item in inputs.gravity if isinstance(item, Survey)]
    for survey in surveys:
        if np.isnan(survey.height).all():
            warn(f"{survey.path} gives no heights, so its stations stand {'on the DEM' if terrain else 'at 0 m'}.")
    stations = _stations(surveys, nodes, extents.gathered)
    if not grids and not stations.lat.size:
        raise source.refusal(
            ("gravity",),
            "No station near the region has a value and a height that can be on Earth. Check that heights are in "
            "metres and the columns are named rightly.",
        )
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
        surveys=[(survey.entry, survey.height_name) for survey in surveys],
        stations=stations,
        integration=settle_integration(source, inputs.model, extents),
        stamps=inputs.stamps,
    )
    return setup, coverage
