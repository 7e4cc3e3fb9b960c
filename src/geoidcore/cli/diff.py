"""`geoidcore diff`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geoidcore.cli import survey
from geoidcore.cli.printing import JsonOption, print_json, print_table
from geoidcore.cli.table_options import THROUGH_EXPORT
from geoidcore.errors import options_spelt

if TYPE_CHECKING:
    import xarray as xr

    from geoidcore.fitting.surface import Surface
    from geoidcore.io.changes import Change
    from geoidcore.io.result import Result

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
    from geoidcore.fitting.difference import difference_of, largest_at
    from geoidcore.fitting.statistics import statistics
    from geoidcore.io.changes import changes_between
    from geoidcore.io.grids import check_output_format, write_grid
    from geoidcore.io.layers import DEFAULT_LAYERS
    from geoidcore.io.result import refuse_job_input, refuse_result, result_in
    from geoidcore.reference.angles import place_text

    survey.check_outputs([output, figure], [first, second])
    if output:
        check_output_format(output)
        refuse_result(output)
        for path in (first, second):
            refuse_job_input(output, path)
    of_a, of_b = result_in(first), result_in(second)
    if of_a and of_b and not (layer or layer_b):  # a fit in one of them would hide every other change
        layer = next((name.value for name in DEFAULT_LAYERS if name in of_a.grids and name in of_b.grids), None)
    a = _read(first, of_a, layer if of_a or not of_b else None, "--layer")
    b = _read(second, of_b, layer_b or (layer if of_b else None), "--layer-b")
    names = _name(first, of_a, a), _name(second, of_b, b)
    difference = difference_of(a, b, method)
    figures, units = statistics(difference.values), difference.attrs["units"]
    changes = changes_between(of_a, of_b) if of_a and of_b else None
    if figure:
        from geoidcore.report.figures import save_figure
        from geoidcore.report.studies import difference_figure

        elevation = next((result.grids.get("elevation") for result in (of_a, of_b) if result), None)
        save_figure(difference_figure(difference, " − ".join(names), elevation), figure)
    if output:
        write_grid(difference, output)
    if as_json:
        found = {"a": names[0], "b": names[1], "units": units, "nodes": difference.size, "statistics": figures}
        listed = {part: [change._asdict() for change in rows] for part, rows in (changes or {}).items()}
        print_json(found | listed | {"output": output, "figure": figure})
        return
    typer.echo(
        f"A is {names[0]}, and B is {names[1]}. Both have a value at {figures['count']:,} of {difference.size:,} nodes."
    )
    survey.print_statistics({"A − B": figures}, *(("cm", 100) if units == "m" else (units, 1)))
    if figures["rms"]:
        typer.echo(f"\nThe difference departs most from its mean at {place_text(*largest_at(difference))}.")
    for part, rows in (changes or {}).items():
        _print_changes(part, rows)
    for path in filter(None, (output, figure)):
        typer.echo(f"Wrote {path}.")


def _read(path: Path, result: Result | None, layer: str | None, flag: str) -> xr.DataArray | Surface:
    """Of a result any layer will do. Any other file must be a geoid."""
    from geoidcore.fitting.plausibility import checked_geoid
    from geoidcore.fitting.surface import Surface
    from geoidcore.io.grids import read_grid
    from geoidcore.io.surfaces import read_geoid

    with options_spelt(THROUGH_EXPORT | {"layer": flag}):
        if result:
            return read_grid(path, layer)
        geoid = read_geoid(path, layer, None)
        return geoid if isinstance(geoid, Surface) else checked_geoid(geoid)


def _name(path: Path, result: Result | None, geoid: xr.DataArray | Surface) -> str:
    return f"{path} ({geoid.name})" if result else str(path)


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
