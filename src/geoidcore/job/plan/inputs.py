"""Everything that a job reads, opened and checked. Large grids stay on disk."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from geoidcore.errors import GeoidError, warn
from geoidcore.harmonics.model import Model
from geoidcore.io.grids.sources import GridSource, open_grid
from geoidcore.io.grids.tiles import names_tiles
from geoidcore.io.models import load_model, model_files
from geoidcore.job.plan.flight_files import FlightFile, read_flights
from geoidcore.job.plan.gravity_files import GravityGrid, StationFile, read_gravity
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.job.spec.schema import GridFile, Job
from geoidcore.reference.quantities import DENSITY, ELEVATION, GRAVITY, Quantity
from geoidcore.stokes.spectra import Spectra, states_errors
from geoidcore.tiling.files import InputFiles

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Inputs:
    """`model` is in the tide system of the computation, which is the result's unless that is mean-tide."""

    model: Model
    stated_tide: str
    tide_system: str
    gravity: list[GravityGrid | StationFile]
    dem: GridSource | None
    correction: GridSource | None
    density: GridSource | None
    benchmarks: pd.DataFrame | None
    files: InputFiles
    spectra: Spectra  # of the errors that are expected of model and data

    @property
    def station_files(self) -> list[StationFile]:
        return [item for item in self.gravity if isinstance(item, StationFile) and not item.entry.airborne]

    @property
    def flight_files(self) -> list[FlightFile]:
        return [item for item in self.gravity if isinstance(item, FlightFile)]


def _find(source: JobFile, files: InputFiles, name: str, *keys: str | int) -> Path:
    """The path of an input, noted before it is read."""
    path = source.locate(name)
    if path.is_file():
        files.add(path)
    elif not names_tiles(path):
        raise source.refusal(keys, f"{path} does not exist. Paths are relative to the job file.")
    return path


def _terrain_grid(source: JobFile, files: InputFiles, entry: object, key: str, quantity: Quantity) -> GridSource | None:
    if not isinstance(entry, GridFile):
        return None
    grid = open_grid(_find(source, files, entry.file, "terrain", key), quantity=quantity, **entry.grid_options)
    files.add(*grid.files)
    return grid


def read_inputs(source: JobFile) -> Inputs:
    job, files = source.job, InputFiles()
    paths = [_find(source, files, entry.file, "gravity", index, "file") for index, entry in enumerate(job.gravity)]
    gravity = [
        read_flights(entry, path) if entry.airborne else read_gravity(entry, path)
        for entry, path in zip(job.gravity, paths, strict=True)
    ]
    files.add(*(file for item in gravity for file in item.files))
    dem = _terrain_grid(source, files, job.terrain.dem, "dem", ELEVATION)
    correction = _terrain_grid(source, files, job.terrain.correction, "correction", GRAVITY)
    density = _terrain_grid(source, files, job.terrain.density, "density", DENSITY)
    benchmarks = None
    if job.fit:
        from geoidcore.io.tables import read_points

        path = _find(source, files, job.fit.benchmarks.file, "fit", "benchmarks")
        benchmarks = read_points(path, **job.fit.benchmarks.table_options)
        files.add(path)
    model = _model(source, files)
    stated, wanted = str(model.tide_system), job.datum.tide_system or str(model.tide_system)
    # The direct tidal potential is not harmonic outside the Earth, so it is added to the result afterwards.
    model = model.in_tide_system("zero_tide" if wanted == "mean_tide" else wanted)
    return Inputs(model, stated, wanted, gravity, dem, correction, density, benchmarks, files, _spectra(job, model))


def _spectra(job: Job, model: Model) -> Spectra:
    """A copy of EGM96 that states no errors has those of the original."""
    if model.name.upper() == "EGM96" and model.max_degree <= 360 and not states_errors(model):
        model = load_model("EGM96", model.max_degree)
    spectra = Spectra.of(model, job.stokes.data_sigma)
    return replace(spectra, model_errors=job.model.error_scale**2 * spectra.model_errors)


def _model(source: JobFile, files: InputFiles) -> Model:
    entry = source.job.model
    try:
        name = entry.source if entry.source.strip().upper() == "EGM96" else source.locate(entry.source)
        files.add(*model_files(name))
        model = load_model(name, entry.max_degree, entry.gm, entry.radius, entry.tide_system, entry.epoch)
    except GeoidError as error:
        raise source.refusal(("model",), str(error)) from None
    if model.tide_system is None:
        model = replace(model, tide_system=source.job.datum.tide_system or "tide_free")
        warn(
            f"{model.name} does not state its tide system, and is taken as {model.tide_system}. A wrong guess tilts "
            "the geoid by up to 6 cm. Give it as `model.tide_system`."
        )
    return model
