"""`geoidcore clean`."""

from pathlib import Path
from typing import Annotated

import typer

from geoidcore.cli.job_options import SetOption


def command(
    job: Annotated[Path, typer.Argument(metavar="JOB", help="A job file, or a work folder.")],
    settings: SetOption = None,
) -> None:
    """Remove the finished tiles from a job's work folder. Other files stay."""
    from geoidcore.job.plan.outputs import result_path
    from geoidcore.job.plan.plan import work_folder
    from geoidcore.job.spec.jobfile import load_job
    from geoidcore.reference.machine import size_text
    from geoidcore.tiling.store import DEFAULT_FOLDER, Store

    if job.is_dir():
        folder = job / DEFAULT_FOLDER if (job / DEFAULT_FOLDER).is_dir() else job
    else:
        source = load_job(job, settings or [])
        folder = work_folder(source, result_path(source)) or result_path(source).with_name(DEFAULT_FOLDER)
    count, size = Store(folder).clean()
    typer.echo(f"Removed {count:,} tiles, {size_text(size)}, from {folder}")
