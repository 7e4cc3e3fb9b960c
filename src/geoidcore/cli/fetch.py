"""`geoidcore fetch`."""

from __future__ import annotations

import typer

import geoidcore
from geoidcore.cli.job_options import JobArgument, SetOption
from geoidcore.cli.printing import JsonOption, fields_of, print_json
from geoidcore.system.progress import on_standard_error


def command(job: JobArgument, settings: SetOption = None, as_json: JsonOption = False) -> None:
    """Download the model and the DEM that a job names, and compute nothing.

    The job then runs without a network. The files are kept in the user's cache folder, or in the one that
    GEOIDCORE_CACHE names. GEOIDCORE_MIRROR names a server to take them from.
    """
    with on_standard_error():
        fetched = geoidcore.fetch(job, settings or [])
    if as_json:
        print_json(fields_of(fetched))
    elif not fetched.sources:
        typer.echo("The job names nothing that has to be downloaded.")
    else:
        for source in fetched.sources:
            typer.echo(f"{source['name']} is at hand. {source['credit']}")
        typer.echo(f"The job now runs without a network, from the cache {fetched.cache}")
