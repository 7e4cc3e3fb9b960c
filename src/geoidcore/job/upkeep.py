"""A job's own files: `init_job` and `clean`."""

import os
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from geoidcore.errors import GeoidError
from geoidcore.system.atomic import write_atomically
from geoidcore.system.guard import JOB_SUFFIXES

if TYPE_CHECKING:
    from geoidcore.io.tables.headers import Columns
    from geoidcore.job.spec.jobfile import JobSource


class Cleaned(NamedTuple):
    folder: Path
    tiles: int
    size: int  # bytes


def init_job(
    path: str | Path = "job.yaml",
    benchmarks: str | Path | None = None,
    *,
    grids: str | Path | Iterable[str | Path] = (),
    crs: str | int | None = None,
    columns: "Columns | None" = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Path:
    """Write a commented job file to start from, and return its path. In a folder it is job.yaml. It replaces none.

    With a table of GNSS/levelling `benchmarks` the job needs no gravity data and is ready to run: a global model and
    the terrain around them, fitted to them and exported as `grids`. `crs` is the projection of their east and north.
    The other keywords are those of `read_points`.
    """
    path = Path(path, "job.yaml") if Path(path).is_dir() else Path(path)
    if path.exists():
        hint = "" if path.suffix.lower() in JOB_SUFFIXES else " A table of benchmarks goes in `--benchmarks`."
        raise GeoidError(f"{path} exists already. Name another file, or remove this one.{hint}")
    exports = [Path(grid) for grid in ([grids] if isinstance(grids, str | Path) else grids)]
    table_options = {"columns": columns, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    if benchmarks is not None:
        from geoidcore.job.site import site_job

        text = site_job(path, Path(benchmarks), crs, exports, table_options)
    elif exports or crs or any(table_options.values()):
        raise GeoidError("Grids and the options of a table are for a job from benchmarks. Name their table too.")
    else:
        text = files("geoidcore.job.spec").joinpath("template.yaml").read_text("utf-8")
    write_atomically(path, text.encode())
    return path


def clean(job: "JobSource", settings: Iterable[str] = ()) -> Cleaned:
    """Remove the finished tiles from a job's work folder, which may be named in place of the job. Other files stay."""
    from geoidcore.job.plan.outputs import result_path
    from geoidcore.job.plan.plan import work_folder
    from geoidcore.job.spec.jobfile import load_job
    from geoidcore.tiling.store import DEFAULT_FOLDER, Store

    if isinstance(job, str | os.PathLike) and Path(job).is_dir():
        folder = Path(job, DEFAULT_FOLDER) if Path(job, DEFAULT_FOLDER).is_dir() else Path(job)
    else:
        source = load_job(job, settings)
        folder = work_folder(source, result_path(source)) or result_path(source).with_name(DEFAULT_FOLDER)
    return Cleaned(folder, *Store(folder).clean())
