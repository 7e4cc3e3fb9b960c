"""`geoidcore init`."""

from pathlib import Path
from typing import Annotated

import typer

import geoidcore
from geoidcore.cli.survey import CrsOption
from geoidcore.cli.table_options import TableOptions, with_table_options


@with_table_options
def command(
    job: Annotated[Path, typer.Argument(metavar="[JOB]", help="The file to write.")] = Path("job.yaml"),
    benchmarks: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="GNSS/levelling points, for a job without gravity data.")
    ] = None,
    grids: Annotated[
        list[Path] | None,
        typer.Option("--grid", metavar="FILE", help="What that job exports. By default a .ggf, a .gsf and a .gtx."),
    ] = None,
    crs: CrsOption = None,
    *,
    reading: TableOptions,
) -> None:
    """Write a commented job file to start from.

    With --benchmarks it is ready to run: a global model and the terrain around them, fitted to them.
    """
    job = geoidcore.init_job(job, benchmarks, grids=grids or (), crs=crs, **reading._asdict())
    if benchmarks:
        typer.echo(f"Wrote {job}, for the area around the benchmarks. Compute its geoid with: geoidcore run {job}")
    else:
        typer.echo(f"Wrote {job}. Put in your region and your gravity file, then try it with: geoidcore check {job}")
    model = "EGM2008" if benchmarks else "XGM2019e_2159"
    typer.echo(f"It names the model {model} and the DEM copernicus90. Its first run downloads them.")
