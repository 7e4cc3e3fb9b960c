"""A job that has been read, checked and laid out, and is ready for the long work."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from geoidcore.geoid.topography import rough_heights
from geoidcore.io.models import load_model
from geoidcore.job.plan.benchmarks import check_fit
from geoidcore.job.plan.coverage import check_gravity
from geoidcore.job.plan.dem_quality import judge_dem
from geoidcore.job.plan.extents import Extents, settle_extents
from geoidcore.job.plan.gravity_files import GravityGrid
from geoidcore.job.plan.inputs import Inputs, open_inputs
from geoidcore.job.plan.integration import Integration, settle_integration
from geoidcore.job.plan.memory import refuse_too_many_nodes
from geoidcore.job.plan.outputs import Outputs, plan_outputs
from geoidcore.job.plan.platforms import check_platforms
from geoidcore.job.plan.resources import Resources, size_tiles
from geoidcore.job.plan.sea_level import check_sea_level
from geoidcore.job.plan.setup import Setup
from geoidcore.job.plan.surveys import gather_surveys
from geoidcore.job.plan.terrain import check_terrain, with_published_grids
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.reference.ellipsoid import get_ellipsoid
from geoidcore.system.guard import Work, guard
from geoidcore.system.threads import serial_blas
from geoidcore.tiling.store import DEFAULT_FOLDER, Store


@dataclass(frozen=True)
class Plan:
    source: JobFile
    inputs: Inputs
    setup: Setup
    resources: Resources
    coverage: dict[str, float]
    outputs: Outputs
    store: Store  # the work folder

    def resolved(self) -> dict[str, Any]:
        """The job with every default written out and every `auto` resolved."""
        job, nodes = self.source.job, self.setup.nodes
        settled = {grid.path: grid.entry for grid in self.setup.grids}
        gravity = [
            item.entry.model_copy(
                update={
                    key: getattr(item.entry, key) or getattr(settled.get(item.path), key, None)
                    for key in ("kind", "tide_system")
                }
            )
            for item in self.inputs.gravity
        ]
        update: dict[str, Any] = {
            "gravity": gravity,
            "stokes": self.setup.integration and self.setup.integration.stated,
        }
        plain = job.model_copy(update=update).model_dump(exclude_none=True, warnings=False)
        plain["region"] |= {"north": round(nodes.north, 12), "east": round(nodes.east, 12)}
        plain["spacing"] = {"lat": float(f"{nodes.dlat:.12g}"), "lon": float(f"{nodes.dlon:.12g}")}
        plain["terrain"]["scheme"] = "rtm" if job.terrain.rtm else "helmert"
        plain["datum"]["tide_system"] = self.inputs.tide_system
        plain["model"] |= {"max_degree": self.setup.model.max_degree, "tide_system": self.inputs.stated_tide}
        for entry in plain["gravity"]:
            entry.setdefault("tide_system", self.setup.model.tide_system)
            if entry["bias"] == "auto":  # it resolves to the table `surveys`, and to no value of the key
                del entry["bias"]
        if job.fit:
            plain["fit"]["benchmarks"].setdefault("tide_system", self.inputs.tide_system)
        resources = self.resources
        plain["compute"] |= {"workers": resources.workers, "tile": resources.sizes.small}
        plain["compute"] |= {"memory": f"{resources.limit >> 20}MB", "cache": job.compute.cache}
        if job.compute.cache in ("auto", True):
            beside = Path(job.output.file if isinstance(job.output.file, str) else "").parent
            plain["compute"]["cache"] = not self.store.temporary and (beside / DEFAULT_FOLDER).as_posix()
        return plain


def work_folder(source: JobFile, result: Path | None) -> Path | None:
    """Where finished tiles are kept; None if they are not."""
    cache = source.job.compute.cache
    if cache in ("auto", True):
        return result and (result.parent / DEFAULT_FOLDER).absolute()
    return source.locate(cache).absolute() if cache else None


class Gathered(NamedTuple):
    """A job as far as it must be planned to know what it downloads."""

    inputs: Inputs
    extents: Extents
    integration: Integration | None
    grids: list[GravityGrid]  # those that reach the job
    coverage: dict[str, float]  # by the gravity data


def gather_inputs(source: JobFile, download: bool = True, anywhere: bool = False) -> Gathered:
    """A published DEM comes last: the extents say how much of it is needed, and a refusal should not wait for it."""
    inputs = open_inputs(source, download)
    with serial_blas():
        extents = settle_extents(source, inputs, anywhere)
        refuse_too_many_nodes(source, extents)
        integration = settle_integration(source, inputs.model, inputs.spectra, extents) if inputs.gravity else None
        grids, coverage = check_gravity(source, inputs, extents) if inputs.gravity else ([], {})
        check_fit(source, inputs, extents.nodes)
    return Gathered(with_published_grids(source, inputs, extents, download), extents, integration, grids, coverage)


def make_plan(source: JobFile, output: Path | None = None, download: bool = True, anywhere: bool = False) -> Plan:
    """Without `download`, placeholders stand for what the cache lacks. Such a plan cannot be run.

    anywhere: whether the field will be wanted at any point, and not only at the nodes.
    """
    outputs = plan_outputs(source, output)
    inputs, extents, integration, grids, coverage = gather_inputs(source, download, anywhere)
    for path in outputs.paths:
        guard(path, [*inputs.files.paths, source.path], Work.RESULT if path == outputs.result else None)
    with serial_blas():
        ground = check_terrain(source, inputs, extents.nodes)
        known_terrain = None if inputs.dem_is_awaited else ground.terrain
        clearances = check_platforms(inputs, grids, known_terrain, reach := extents.nodes.part(extents.gathered))
        check_sea_level(inputs, ground, reach)
        stations, excluded, tracks, surveys = gather_surveys(source, inputs, extents, grids, clearances)
        heights = (
            None
            if inputs.gravity or inputs.dem
            else rough_heights(load_model("EGM96"), extents.nodes.part(extents.filtered))
        )
        judge_dem(inputs, ground.terrain, stations, extents.nodes, heights)
    setup = Setup(
        job=source.job,
        ellipsoid=get_ellipsoid(source.job.ellipsoid),
        model=inputs.model,
        extents=extents,
        dem=ground.dem,
        terrain=ground.terrain,
        cover=ground.cover,
        rough_heights=heights,
        density=ground.density,
        correction=inputs.correction,
        depressions=ground.depressions,
        grids=grids,
        stations=stations,
        excluded=excluded,
        tracks=tracks,
        surveys=surveys,
        integration=integration,
    )
    resources, folder = size_tiles(source, setup), work_folder(source, outputs.result)
    store = Store(folder) if folder else Store.temporary_beside(outputs.result)
    return Plan(source, inputs, setup, resources, coverage | ground.coverage, outputs, store)
