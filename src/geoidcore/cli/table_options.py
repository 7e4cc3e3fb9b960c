"""The options of every command that reads a table."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection
from functools import cache, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

if TYPE_CHECKING:
    from geoidcore.io.tables import Table


class TableOptions(NamedTuple):
    """How a table is read. Each field is the keyword of `read_points` with the same name."""

    columns: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def read(self, path: Path, required: Collection[str] = ()) -> Table:
        from geoidcore.io.tables import read_table

        return read_table(path, required=required, **self._asdict())

    def for_second_table(self, columns: str | None) -> TableOptions:
        """Another table shares the decimal mark and the encoding, and has its own columns and sheet."""
        return self._replace(columns=columns, sheet=None)


# The placeholder and the help of each field.
_HELP = {
    "columns": ("NAMES", "The table's columns in order (id,lat,lon,skip) or by header (north=X,east=Y)."),
    "decimal": ("point|comma", "The decimal mark, where 1,234 or 1.234 is ambiguous."),
    "encoding": ("NAME", "The code page of a table not in Unicode (cp1254)."),
    "sheet": ("NAME", "The sheet of a workbook."),
}


@cache
def _option(name: str) -> inspect.Parameter:
    metavar, text = _HELP[name]
    annotation = Annotated[str | None, typer.Option(f"--{name}", metavar=metavar, help=text)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show a command's keyword `reading: TableOptions` on the command line as one option for each field."""

    @wraps(command)
    def gathered(**given: Any) -> None:
        reading = TableOptions(*(given.pop(name) for name in TableOptions._fields))
        command(**given, reading=reading)

    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        parameters += map(_option, TableOptions._fields) if parameter.name == "reading" else [parameter]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered
