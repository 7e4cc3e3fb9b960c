"""A job that has been read, checked and laid out, and is ready for the long work."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geoidcore.geoid.choices import Choice
from geoidcore.job.plan.benchmarks import check_fit
from geoidcore.job.plan.coverage import check_gravity
from geoidcore.job.plan.extents import find_extents
from geoidcore.job.plan.inputs import Inputs, read_inputs
from geoidcore.job.plan.outputs import Outputs, plan_outputs
from geoidcore.job.plan.published import with_published_dem
from geoidcore.job.plan.resources import Resources, allot
from geoidcore.job.plan.setup import Gathered, Setup, settle
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.reference.threads import serial_blas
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

    def resolved(self, choice: Choice | None = None) -> dict[str, Any]:
        """The job with every default written out and every `auto` resolved. choice: the kernel that a run chose."""
        job, nodes = self.source.job, self.setup.nodes
        settled = {grid.path: grid.entry.kind for grid in self.setup.grids}
        gravity = [
            item.entry.model_copy(update={"kind": item.entry.kind or settled.get(item.path)})
            for item in self.inputs.gravity
        ]
        update = {"gravity": gravity, "stokes": self.setup.integration.settings(choice)}
        plain = job.model_copy(update=update).model_dump(exclude_none=True, warnings=False)
        plain["region"] |= {"north": round(nodes.north, 12), "east": round(nodes.east, 12)}
        plain["spacing"] = {"lat": float(f"{nodes.dlat:.12g}"), "lon": float(f"{nodes.dlon:.12g}")}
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


def gather_inputs(source: JobFile, download: bool = True) -> Gathered:
    """The DEM comes last: the data says how much of it is needed, and a job that is refused should not wait for it."""
    inputs = read_inputs(source, download)
    with serial_blas():
        extents = find_extents(source, inputs)
        grids, coverage = check_gravity(source, inputs, extents)
        check_fit(source, inputs, extents.nodes)
    return Gathered(with_published_dem(source, inputs, extents, download), extents, grids, coverage)


def make_plan(source: JobFile, output: Path | None = None, download: bool = True) -> Plan:
    """Without `download`, placeholders stand for what the cache lacks. Such a plan cannot be run."""
    outputs = plan_outputs(source, output)
    gathered = gather_inputs(source, download)
    outputs.refuse_overwrite([*gathered.inputs.files.paths, *filter(None, [source.path])])
    with serial_blas():
        setup, coverage = settle(source, gathered)
    folder = work_folder(source, outputs.result)
    store = Store(folder) if folder else Store.temporary_beside(outputs.result)
    return Plan(source, gathered.inputs, setup, allot(source, setup), coverage, outputs, store)
