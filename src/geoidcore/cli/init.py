"""`geoidcore init`."""

from pathlib import Path
from typing import Annotated

import typer

from geoidcore.errors import GeoidError


def command(
    job: Annotated[Path, typer.Argument(metavar="[JOB]", help="The file to write.")] = Path("job.yaml"),
) -> None:
    """Write a commented job file to start from."""
    from importlib.resources import files

    from geoidcore.io.atomic import write_atomically

    job = job / "job.yaml" if job.is_dir() else job
    if job.exists():
        raise GeoidError(f"{job} exists already. Name another file, or remove this one.")
    write_atomically(job, files("geoidcore.job.spec").joinpath("template.yaml").read_bytes())
    typer.echo(f"Wrote {job}. Put in your region and your gravity file, then try it with: geoidcore check {job}")
    typer.echo("It names the model XGM2019e_2159 and the DEM copernicus90. Its first run downloads them.")
