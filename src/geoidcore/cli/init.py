"""`geoidcore init`."""

from pathlib import Path
from typing import Annotated

import typer

import geoidcore


def command(
    job: Annotated[Path, typer.Argument(metavar="[JOB]", help="The file to write.")] = Path("job.yaml"),
) -> None:
    """Write a commented job file to start from."""
    job = geoidcore.init_job(job)
    typer.echo(f"Wrote {job}. Put in your region and your gravity file, then try it with: geoidcore check {job}")
    typer.echo("It names the model XGM2019e_2159 and the DEM copernicus90. Its first run downloads them.")
