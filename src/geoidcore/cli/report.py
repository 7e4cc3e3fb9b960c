"""`geoidcore report`."""

from pathlib import Path
from typing import Annotated

import typer

import geoidcore


def command(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="The result file of a run.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The page. By default RESULT with .html.")
    ] = None,
) -> None:
    """Write one HTML page with a result's maps, benchmarks, warnings and job."""
    content, output = geoidcore.read_result(result), output or result.with_suffix(".html")
    content.report(output)
    typer.echo(f"Wrote {output}")
