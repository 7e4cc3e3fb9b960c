"""`geoidcore heights`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoidcore
from geoidcore.cli import survey
from geoidcore.cli.printing import JsonOption, print_json
from geoidcore.cli.table_options import TableOptions, with_table_options
from geoidcore.errors import options_spelt

if TYPE_CHECKING:
    from geoidcore.io.tables.column import Column


@with_table_options
def command(
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A table of positions and heights.")],
    geoid: Annotated[Path, typer.Option(metavar="GRID", help=survey.ANY_GEOID)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The table to write: .csv or .xlsx.")],
    to: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="orthometric, normal or ellipsoidal. By default the columns tell."),
    ] = None,
    sigma: Annotated[bool, typer.Option("--sigma", help="Add the geoid's standard deviation at each point.")] = False,
    extrapolated: Annotated[
        bool, typer.Option("--extrapolated", help="Add whether a point lies beyond the benchmarks or the gravity data.")
    ] = False,
    relative_to: Annotated[
        str | None,
        typer.Option(metavar="POINT", help="An id, or LAT,LON. Add the sigma of the geoid's difference from there."),
    ] = None,
    datum: survey.HybridDatumOption = None,
    output_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="input, for that of the given heights; or m, ft or usft.")
    ] = None,
    method: survey.MethodOption = None,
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
    from geoidcore.heights.conversion import direction
    from geoidcore.io.tables import write_extended
    from geoidcore.numerics.statistics import statistics
    from geoidcore.points.columns import added_columns, warn_of_unstated_heights

    survey.check_outputs([output], [points, geoid])
    table = reading.read(points)
    model = survey.read_geoid(geoid, layer, geoid_columns, geoid_unit)
    wanted: dict[str, Any] = {"sigma": sigma, "extrapolated": extrapolated, "relative_to": relative_to, "datum": datum}
    with options_spelt({name: f"--{name.replace('_', '-')}" for name in wanted}):
        found = geoidcore.convert_heights(table.points, model, to, method=method, crs=crs, **wanted)
    lengths = added_columns(found, table.points)
    source, target, _ = direction(table.points, model, to, separation=next(iter(lengths.values())))
    flags = {"extrapolated": lengths.pop("extrapolated")} if extrapolated else {}
    converted = statistics(lengths[target])["count"]
    unit, metres = _unit(output_unit or "m", table.columns[source])
    if output_unit not in (None, "m") and not table.columns[source].unit:
        warn_of_unstated_heights([source], f"--output-unit is {output_unit}")
    added = {name if metres == 1 else f"{name} ({unit})": values / metres for name, values in lengths.items()}
    names, count = write_extended(table, added | flags, output, decimals=4), len(table.points)
    if as_json:
        print_json({"output": output, "columns": names, "points": count, "converted": converted})
    else:
        listed, unit = f"{', '.join(names[:-1])} and {names[-1]}", "metres" if metres == 1 else unit
        typer.echo(f"The geoid is {survey.geoid_name(geoid, model)}{f', on the datum {datum}' if datum else ''}.")
        read = table.account({source: source.replace("_", " ")})["read"]
        typer.echo(f"Converted from {' '.join(f'{header}: {meaning}' for header, meaning in read.items())}.")
        typer.echo(f"Wrote {listed}, in {unit}, for {converted:,} of {count:,} points to {output}.")


def _unit(wanted: str, given: Column) -> tuple[str, float]:
    """Its spelling, and the metres in it."""
    from geoidcore.reference.projections import metres_in
    from geoidcore.reference.units import FOOT, US_FOOT

    if wanted.strip().lower() != "input":
        return wanted, metres_in(wanted, "--output-unit")
    if given.unit is None:
        return "m", 1.0
    return {FOOT: "ft", US_FOOT: "usft"}.get(given.unit, given.stated.unit), given.unit.factor
