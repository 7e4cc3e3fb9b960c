"""`geoidcore sample`."""

from pathlib import Path
from typing import Annotated

import typer

from geoidcore.cli import survey
from geoidcore.cli.printing import JsonOption, print_json, print_table
from geoidcore.cli.progress import progress
from geoidcore.cli.table_options import THROUGH_EXPORT, TableOptions, with_table_options
from geoidcore.errors import GeoidError, options_spelt

_FIGURES = ("min", "max", "mean", "std")


@with_table_options
def command(
    grid: Annotated[Path, typer.Argument(metavar="GRID", help="A result, a grid in any format, or its name.")],
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A table of positions.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="TABLE", help="The table to write: .csv or .xlsx.")],
    further: Annotated[list[str] | None, typer.Argument(metavar="", hidden=True)] = None,
    layer: Annotated[
        list[str] | None, typer.Option(metavar="NAME...", help="One or more. In a result by default hybrid, or geoid.")
    ] = None,
    method: survey.MethodOption = None,
    crs: survey.CrsOption = None,
    *,
    reading: TableOptions,
    as_json: JsonOption = False,
) -> None:
    """Give a grid's layers at points.

    The output is POINTS as it was, with a column for each layer, under its name. Lengths are in metres and gravity is
    in mGal. A cell is empty outside the grid and beside a void.
    """
    from geoidcore.fitting.benchmarks import point_ids
    from geoidcore.fitting.coordinates import limits_around, locate
    from geoidcore.fitting.lookup import incomplete, look_up
    from geoidcore.fitting.statistics import statistics
    from geoidcore.io.grids.reading import load_around, open_raster, warn_of_unit
    from geoidcore.io.tables import write_extended

    if further and not layer:
        raise GeoidError(f"'{further[0]}' is one argument too many. Name layers after --layer.")
    names = [name.strip() for names in [*(layer or []), *(further or [])] for name in names.split(",") if name.strip()]
    table = reading.read(points)
    positions, ids = locate(table.points, crs), point_ids(table.points)
    needed = limits_around(*positions.geographic("A grid"))
    incomplete(None, positions, ids)
    columns, units = {}, {}
    for name in dict.fromkeys(names) or [None]:
        with options_spelt(THROUGH_EXPORT | {"layer": "--layer"}), progress():
            raster = open_raster(grid, name, needed=needed)
        warn_of_unit(raster)
        survey.check_outputs([output], [points, *raster.files])
        title = name or raster.name or "value"
        columns[title] = look_up(load_around(raster, needed), positions, ids, method, title, raster.lattice)
        units[title] = raster.attrs.get("units", "")
    headers, count = write_extended(table, columns, output, decimals=6), len(table.points)
    found = {
        header: {"units": units[title]} | statistics(columns[title])
        for header, title in zip(headers, columns, strict=True)
    }
    if as_json:
        print_json({"output": output, "points": count, "columns": found})
        return
    rows = (
        [header, row["units"], f"{row['count']:,}", *(survey.number(row[figure], 4) for figure in _FIGURES)]
        for header, row in found.items()
    )
    print_table(["", "unit", "count", *_FIGURES], rows)
    typer.echo(f"Wrote {count:,} points to {output}.")
