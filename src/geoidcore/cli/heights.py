"""`geoidcore heights`."""

from pathlib import Path
from typing import Annotated

import typer

from geoidcore.cli import survey
from geoidcore.cli.printing import JsonOption, print_json
from geoidcore.cli.table_options import TableOptions, with_table_options


@with_table_options
def command(
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A table of positions and heights.")],
    geoid: Annotated[Path, typer.Option(metavar="GRID", help="A geoid grid in any format, or a saved surface.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The table to write: .csv or .xlsx.")],
    to: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="orthometric, normal or ellipsoidal. By default the columns tell."),
    ] = None,
    method: survey.MethodOption = "bilinear",
    crs: survey.CrsOption = None,
    layer: survey.LayerOption = None,
    geoid_columns: survey.GeoidColumnsOption = None,
    geoid_unit: survey.GeoidUnitOption = None,
    *,
    reading: TableOptions,
    as_json: JsonOption = False,
) -> None:
    """Convert GNSS heights to levelled ones, or back: h = H + N.

    The output is POINTS as it was, with two more columns in metres. They are empty where the geoid has no value.
    """
    from geoidcore.fitting.heights import convert_heights, with_columns
    from geoidcore.io.tables import write_table

    survey.check_outputs([output], [points, geoid])
    table = reading.read(points)
    model = survey.read_geoid(geoid, layer, geoid_columns, geoid_unit)
    converted = convert_heights(table.points, model, to, method=method, crs=crs)
    added = {name.replace("_computed", ""): converted[name] for name in converted.columns[-2:]}
    written = with_columns(table.cells, added)
    write_table(written, output, decimals=4, like=table)
    separation, height = written.columns[-2:]
    done = int(written[height].notna().sum())
    if as_json:
        print_json({"output": output, "columns": [separation, height], "points": len(written), "converted": done})
    else:
        typer.echo(f"The geoid is {survey.geoid_name(geoid, model)}.")
        typer.echo(f"Wrote {separation} and {height}, in metres, for {done:,} of {len(written):,} points to {output}.")
