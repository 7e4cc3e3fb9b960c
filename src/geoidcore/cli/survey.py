"""What the commands for benchmarks, heights and levelling share: options, reading and printed figures."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoidcore.cli.printing import print_table
from geoidcore.cli.table_options import THROUGH_EXPORT
from geoidcore.errors import GeoidError, options_spelt
from geoidcore.system.guard import Work, guard

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from geoidcore.fitting.surface import Surface
    from geoidcore.io.tables import Table

ANY_GEOID = "A geoid grid in any format, a saved surface, or EGM96."
GeoidOption = Annotated[Path | None, typer.Option("--geoid", metavar="GRID", help=ANY_GEOID)]
LayerOption = Annotated[
    str | None, typer.Option("--layer", metavar="NAME", help="The geoid's layer. In a result: hybrid, or else geoid.")
]
GeoidColumnsOption = Annotated[
    str | None, typer.Option("--geoid-columns", metavar="NAMES", help="The columns of a text grid (lat,lon,value).")
]
GeoidUnitOption = Annotated[
    str | None, typer.Option("--geoid-unit", metavar="UNIT", help="Of a geoid grid that states none: cm, mm or ft.")
]
PointsSheetOption = Annotated[
    str | None, typer.Option("--points-sheet", metavar="NAME", help="As --sheet, for the table of --points.")
]
PointsColumnsOption = Annotated[
    str | None, typer.Option("--points-columns", metavar="NAMES", help="As --columns, for the table of --points.")
]
CrsOption = Annotated[str | None, typer.Option("--crs", metavar="EPSG", help="The projection of east and north.")]
MethodOption = Annotated[
    str | None,
    typer.Option(
        "--method", metavar="NAME", help="bilinear, biquadratic or bicubic. By default the grid's own, or bilinear."
    ),
]
DatumOption = Annotated[
    str | None,
    typer.Option("--datum", metavar="NAME", help="The reference among the column `datum`. By default the largest."),
]
HybridDatumOption = Annotated[
    str | None,
    typer.Option("--datum", metavar="NAME", help="Another of the levelling datums that a hybrid was fitted to."),
]
TideOption = Annotated[
    str | None,
    typer.Option(
        "--tide-system",
        metavar="NAME",
        help="Of the levelling: tide_free, zero_tide or mean_tide. By default the geoid's.",
    ),
]
GnssTideOption = Annotated[
    str | None,
    typer.Option("--gnss-tide-system", metavar="NAME", help="Of the GNSS heights. By default the levelling's."),
]
GeoidTideOption = Annotated[
    str | None, typer.Option("--geoid-tide-system", metavar="NAME", help="Of a geoid that states none.")
]
OF_TIDES = {name: f"--{name.replace('_', '-')}" for name in ("tide_system", "gnss_tide_system", "geoid_tide_system")}
FigureOption = Annotated[Path | None, typer.Option("--figure", metavar="FILE", help="Draw to .png, .pdf or .svg.")]

_MOST_ROWS = 100
_COORDINATES = ("lat", "lon")
_DATUMS = {
    "datum": ("datum", 0, 1),
    "count": ("benchmarks", 0, 1),
    "offset": ("offset cm", 2, 100),
    "offset_sigma": ("its sigma cm", 2, 100),
    "noise": ("noise cm", 2, 100),
}


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None], surface: Path | None = None) -> None:
    """Ask the guard before the work, and stop if two outputs have one name. surface: the one that saves a surface."""
    sources, seen = list(inputs), set()
    for output in filter(None, outputs):
        guard(output, sources, Work.SURFACE if output == surface else None)
        if output.resolve() in seen:
            raise GeoidError(f"Two outputs are named {output}. Give each its own name.")
        seen.add(output.resolve())


def read_geoid(path: Path, layer: str | None, columns: str | None, unit: str | None) -> xr.DataArray | Surface:
    from geoidcore.io import surfaces

    with options_spelt(THROUGH_EXPORT | {"layer": "--layer", "columns": "--geoid-columns", "unit": "--geoid-unit"}):
        return surfaces.read_geoid(path, layer, columns, unit)


def open_geoid(
    path: Path | None, layer: str | None, columns: str | None, unit: str | None
) -> xr.DataArray | Surface | None:
    if path is None and (layer or columns or unit):
        raise GeoidError("--layer, --geoid-columns and --geoid-unit describe a geoid. Name it with --geoid.")
    return None if path is None else read_geoid(path, layer, columns, unit)


def read_further_numbers(table: Table, names: Iterable[str]) -> None:
    """Turn these columns, which the table reader keeps as text, into numbers under the table's decimal mark."""
    from geoidcore.io.tables.numbers import Notation

    read = Notation(frozenset(table.decimal), frozenset()).number
    for name in adopt_columns(table, names):
        values: list[float] = []
        try:
            values.extend(read(cell.strip()) for cell in table.points[name])
        except ValueError as error:
            raise GeoidError(
                f"{table.where(len(values), name)}: '{table.points[name][len(values)]}' {error}."
            ) from None
        table.points[name] = values


def adopt_columns(table: Table, names: Iterable[str]) -> list[str]:
    """Give these names to the columns whose headers spell them, and return those that were found."""
    from geoidcore.points.columns import respelt_columns, with_names

    found = respelt_columns(table.points, names)
    table.points = with_names(table.points, found)
    table.headers |= found
    return list(found)


def print_unknown_columns(*tables: Table | None) -> None:
    """Name the columns that played no part because their headers mean nothing here."""
    for table in filter(None, tables):
        if unknown := [name for name in table.points if name not in table.headers]:
            typer.echo(f"Not used from {table.path.name}: {', '.join(unknown)}.")


def print_assumed_unit(table: Table) -> None:
    """Where the geoid is within a metre or two of the ellipsoid, no check can tell feet from metres."""
    from geoidcore.points.columns import HEIGHT_COLUMNS

    if bare := [
        table.headers[name] for name, known in table.columns.items() if name in HEIGHT_COLUMNS and not known.unit
    ]:
        typer.echo(f"Taken as metres, since no unit is stated: {', '.join(bare)}.")


def geoid_name(path: Path, geoid: xr.DataArray | Surface | None) -> str:
    from geoidcore.reference import surfaces

    return surfaces.geoid_name(geoid) or str(path)


def print_hybrid_caution(geoid: xr.DataArray | Surface | None) -> None:
    if getattr(geoid, "name", None) == "hybrid":
        typer.echo("A hybrid geoid flatters the benchmarks it was fitted to. A result's --layer geoid is independent.")


def print_controller_caution(format: str) -> None:
    if format in ("trimble", "carlson"):
        typer.echo("This format has not been tried on a controller. Check one known point there before you rely on it.")


def write_results(frame: pd.DataFrame, path: Path | None, decimals: int = 5) -> None:
    """Write a table of results if it was asked for."""
    from geoidcore.io.tables import write_table

    if path:
        write_table(frame, path, decimals={name: 9 if name in _COORDINATES else decimals for name in frame})


def number(value: float, decimals: int, factor: float = 1) -> str:
    """A cell of a printed table, empty for NaN."""
    return f"{value * factor:z.{decimals}f}" if value == value else ""


def print_frame(frame: pd.DataFrame, layout: Mapping[str, tuple[str, int, float]]) -> None:
    """The first rows of those columns in `layout` that hold something. It gives heading, decimals and factor."""
    shown = {name: layout[name] for name in layout if name in frame and frame[name].notna().any()}

    def cell(value: Any, decimals: int, factor: float) -> str:
        if isinstance(value, bool):
            return "yes" * value
        return number(value, decimals, factor) if isinstance(value, float) else str(value)

    rows = frame.head(_MOST_ROWS).to_dict("records")
    cells = ([cell(row[name], *form[1:]) for name, form in shown.items()] for row in rows)
    typer.echo()
    print_table([title for title, *_ in shown.values()], cells)
    if len(frame) > _MOST_ROWS:
        typer.echo(f"and {len(frame) - _MOST_ROWS:,} more rows")


def print_datums(datums: pd.DataFrame) -> None:
    if len(datums) > 1:
        print_frame(datums, _DATUMS)
        typer.echo(f"An offset is what a datum's heights read above those of {datums['datum'][0]}. It is taken off.")


def print_statistics(rows: Mapping[str, Mapping[str, float]], unit: str = "cm", factor: float = 100) -> None:
    """One line of `statistics` for each set of differences."""
    names = ("min", "max", "mean", "std", "rms")
    cells = ([label, row["count"], *(number(row[name], 2, factor) for name in names)] for label, row in rows.items())
    typer.echo()
    print_table([unit, "count", *names], cells)
