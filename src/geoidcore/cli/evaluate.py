"""`geoidcore evaluate`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import geoidcore
from geoidcore.cli import survey
from geoidcore.cli.job_options import JobArgument, SetOption
from geoidcore.cli.printing import JsonOption
from geoidcore.cli.run import print_columns
from geoidcore.cli.sample import write_and_print
from geoidcore.cli.table_options import TableOptions, with_table_options
from geoidcore.errors import options_spelt
from geoidcore.system.progress import on_standard_error


@partial(with_table_options, respell=False)
def command(
    job: JobArgument,
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A table of lat, lon and ellipsoidal_height.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="TABLE", help="The table to write: .csv or .xlsx.")],
    airborne: Annotated[
        bool | None,
        typer.Option("--airborne/--on-ground", help="Where the points above the DEM are. By default each is judged."),
    ] = None,
    settings: SetOption = None,
    crs: survey.CrsOption = None,
    *,
    reading: TableOptions,
    as_json: JsonOption = False,
) -> None:
    """Give a job's heights, potential, gravity and deflections at points on the ground or in the air.

    The output is POINTS as it was, with the new columns. The job's finished tiles are reused, and no result is written.
    """
    from geoidcore.job.evaluation import kind_of_heights
    from geoidcore.points.positions import locate

    survey.check_outputs([output], [points, job])
    with options_spelt({name: f"--{name}" for name in (*reading._fields, "crs")}):
        table = reading.read(points, crs=crs)
        locate(table.points)  # whose refusals name this command's options, and not the job's keys
        kind = kind_of_heights(table.points)
    with options_spelt({"airborne": "--airborne or --on-ground"}), on_standard_error():
        found = geoidcore.evaluate(job, table.points, settings or [], airborne=airborne)
    if not as_json:
        used = {name: name for name in ("id", *table.position(crs), kind)}
        print_columns([{"file": points.name, **table.account(used)}])
    units = {name: unit for name, unit in found.attrs["column_units"].items() if name != kind}
    write_and_print(table, {name: found[name].to_numpy() for name in units}, units.values(), output, as_json)
