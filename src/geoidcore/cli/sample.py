"""`geoidcore sample`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoidcore
from geoidcore.cli import survey
from geoidcore.cli.printing import JsonOption, print_json, print_table
from geoidcore.cli.table_options import OF_GRID_FILE, TableOptions, with_table_options
from geoidcore.errors import GeoidError, options_spelt
from geoidcore.system.progress import on_standard_error

if TYPE_CHECKING:
    from geoidcore.io.tables import Table
    from geoidcore.numerics.arrays import Floats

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
    from geoidcore.points.columns import added_columns

    if further and not layer:
        raise GeoidError(f"'{further[0]}' is one argument too many. Name layers after --layer.")
    names = [name.strip() for names in [*(layer or []), *(further or [])] for name in names.split(",") if name.strip()]
    survey.check_outputs([output], [points, grid])
    table = reading.read(points)
    with options_spelt(OF_GRID_FILE | {"layers": "--layer"}), on_standard_error():
        sampled = geoidcore.sample_layers(grid, table.points, names, method=method, crs=crs)
    write_and_print(table, added_columns(sampled, table.points), sampled.attrs["layer_units"].values(), output, as_json)


def write_and_print(
    table: "Table", columns: "Mapping[str, Floats]", units: Iterable[str], output: Path, as_json: bool
) -> None:
    """The user's table with more columns, and the statistics of those."""
    from geoidcore.io.tables import write_extended
    from geoidcore.numerics.statistics import statistics

    headers, count = write_extended(table, columns, output, decimals=6), len(table.points)
    found: dict[str, dict[str, Any]] = {
        header: {"units": unit} | statistics(values)
        for header, unit, values in zip(headers, units, columns.values(), strict=True)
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
