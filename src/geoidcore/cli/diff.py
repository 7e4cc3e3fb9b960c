"""`geoidcore diff`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import geoidcore
from geoidcore.cli import survey
from geoidcore.cli.printing import JsonOption, fields_of, print_json, print_table
from geoidcore.cli.table_options import OF_GRID_FILE
from geoidcore.errors import options_spelt

if TYPE_CHECKING:
    from geoidcore.results.changes import Change

_MOST_ALIKE = 8


def command(
    first: Annotated[Path, typer.Argument(metavar="A", help="A result, or a geoid grid in any format.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="The same, a saved surface, or EGM96.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="GRID", help="Write A − B.")] = None,
    figure: survey.FigureOption = None,
    layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of the results. By default hybrid if each has one, or geoid.")
    ] = None,
    layer_b: Annotated[str | None, typer.Option(metavar="NAME", help="B's layer, if it is another.")] = None,
    method: survey.MethodOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show how two geoids differ: A − B on A's nodes.

    Of two results it also lists the settings and the inputs that differ.
    """
    from geoidcore.io.grids import check_output_format
    from geoidcore.reference.angles import place_text

    survey.check_outputs([output, figure], [first, second])
    if output:
        check_output_format(output)
    with options_spelt(OF_GRID_FILE | {"layer": "--layer", "layer_b": "--layer-b"}):
        found = geoidcore.diff_grids(first, second, layer, layer_b, method=method)
    if figure:
        found.plot(figure)
    if output:
        geoidcore.write_grid(found.grid, output)
    changes = {
        part: rows for part, rows in (("settings", found.settings), ("inputs", found.inputs)) if rows is not None
    }
    figures, nodes = found.statistics, found.grid.size
    if as_json:
        listed = {part: [change._asdict() for change in rows] for part, rows in changes.items()}
        written = {"output": output, "figure": figure}
        print_json(fields_of(found, "grid", "settings", "inputs") | {"nodes": nodes} | listed | written)
        return
    typer.echo(f"A is {found.a}, and B is {found.b}. Both have a value at {figures['count']:,} of {nodes:,} nodes.")
    survey.print_statistics({"A − B": figures}, *(("cm", 100) if found.units == "m" else (found.units, 1)))
    if figures["rms"]:
        typer.echo(f"\nThe difference departs most from its mean at {place_text(*found.largest_at)}.")
    for part, rows in changes.items():
        _print_changes(part, rows)
    for path in filter(None, (output, figure)):
        typer.echo(f"Wrote {path}.")


def _print_changes(part: str, changes: list[Change]) -> None:
    typer.echo()
    if not changes:
        typer.echo(f"The {part} are the same.")
        return

    header = "inputs that differ, by SHA-256" if part == "inputs" else f"{part} that differ"
    rows = _input_rows(changes) if part == "inputs" else [[name, _value(a), _value(b)] for name, a, b in changes]
    print_table([header, "A", "B"], rows)


def _value(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "–" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _input_rows(changes: list[Change]) -> list[list[str]]:
    """The tiles of a DEM would hide the rest, so many files of one kind share a row."""
    kinds: dict[tuple[str, bool, bool], list[Change]] = {}
    for change in changes:
        kinds.setdefault((Path(change.name).suffix, bool(change.a), bool(change.b)), []).append(change)
    rows = []
    for (_, *sides), alike in kinds.items():
        if len(alike) > _MOST_ALIKE:
            rows.append([f"{alike[0].name} and {len(alike) - 1:,} more", *("read" if side else "–" for side in sides)])
        else:
            rows += [[name, *(f"{digest[:12]}…" if digest else "–" for digest in pair)] for name, *pair in alike]
    return rows
