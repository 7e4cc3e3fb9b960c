"""`geoidcore clean`."""

from pathlib import Path
from typing import Annotated

import typer

import geoidcore
from geoidcore.cli.job_options import SetOption
from geoidcore.system.machine import size_text


def command(
    job: Annotated[Path, typer.Argument(metavar="JOB", help="A job file, or a work folder.")],
    settings: SetOption = None,
) -> None:
    """Remove the finished tiles from a job's work folder. Other files stay."""
    folder, tiles, size = geoidcore.clean(job, settings or [])
    typer.echo(f"Removed {tiles:,} tiles, {size_text(size)}, from {folder}")
