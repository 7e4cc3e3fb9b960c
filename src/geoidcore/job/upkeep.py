"""A job's own files: `init_job` and `clean`."""

from collections.abc import Iterable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from geoidcore.errors import GeoidError
from geoidcore.system.atomic import write_atomically

if TYPE_CHECKING:
    from geoidcore.job.spec.jobfile import JobSource


class Cleaned(NamedTuple):
    folder: Path
    tiles: int
    size: int  # bytes


def init_job(path: str | Path = "job.yaml") -> Path:
    """Write a commented job file to start from, and return its path. In a folder it is job.yaml. It replaces none."""
    path = Path(path, "job.yaml") if Path(path).is_dir() else Path(path)
    if path.exists():
        raise GeoidError(f"{path} exists already. Name another file, or remove this one.")
    write_atomically(path, files("geoidcore.job.spec").joinpath("template.yaml").read_bytes())
    return path


def clean(job: "JobSource", settings: Iterable[str] = ()) -> Cleaned:
    """Remove the finished tiles from a job's work folder, which may be named in place of the job. Other files stay."""
    from geoidcore.job.plan.outputs import result_path
    from geoidcore.job.plan.plan import work_folder
    from geoidcore.job.spec.jobfile import load_job
    from geoidcore.tiling.store import DEFAULT_FOLDER, Store

    if not isinstance(job, Mapping) and Path(job).is_dir():
        folder = Path(job, DEFAULT_FOLDER) if Path(job, DEFAULT_FOLDER).is_dir() else Path(job)
    else:
        source = load_job(job, settings)
        folder = work_folder(source, result_path(source)) or result_path(source).with_name(DEFAULT_FOLDER)
    return Cleaned(folder, *Store(folder).clean())
