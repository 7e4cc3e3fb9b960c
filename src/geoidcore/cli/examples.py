"""`geoidcore examples`."""

import os
import shlex
import subprocess
import textwrap
from pathlib import Path
from typing import Annotated

import typer

import geoidcore
from geoidcore.cli.printing import JsonOption, print_json
from geoidcore.system.progress import on_standard_error


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example. Leave it out for a list.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="The folder to fill. By default the example's name.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """List the examples with real data, or download one with its job file.

    Every file is checked against its SHA-256. If GEOIDCORE_DATA names a folder that holds the data, it is copied
    from there and nothing is downloaded.
    """
    from geoidcore.examples.fetching import example_name
    from geoidcore.examples.register import EXAMPLES

    if name is None:
        if json:
            print_json({key: {"summary": item.summary, "credit": item.credit} for key, item in EXAMPLES.items()})
            return
        for key, item in EXAMPLES.items():
            typer.echo(f"{key}\n{_paragraph(item.summary, '  ')}\n{_paragraph(f'Data: {item.credit}', '  ')}\n")
        typer.echo("Fetch one with: geoidcore examples NAME [DIR]")
        return
    example, folder = EXAMPLES[example_name(name)], folder or Path(example_name(name))
    with on_standard_error():
        jobs = geoidcore.fetch_example(name, folder)
    if json:
        print_json({"folder": folder, "jobs": jobs, "credit": example.credit})
        return
    typer.echo(f"{folder} holds {', '.join([*(file.name for file in example.files), *example.jobs])}.")
    typer.echo(_paragraph(f"Data: {example.credit}"))
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    typer.echo(f"Next: {join(['geoidcore', 'run', str(jobs[0])])}")


def _paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 110, initial_indent=indent, subsequent_indent=indent)
