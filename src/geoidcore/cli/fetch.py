"""`geoidcore fetch`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import typer

from geoidcore.cli.job_options import JobArgument, SetOption
from geoidcore.cli.printing import JsonOption, print_json
from geoidcore.cli.progress import progress

if TYPE_CHECKING:
    from geoidcore.io.downloads import Source


def command(job: JobArgument, settings: SetOption = None, as_json: JsonOption = False) -> None:
    """Download the model and the DEM that a job names, and compute nothing.

    The job then runs without a network. The files are kept in the user's cache folder, or in the one that
    GEOIDCORE_CACHE names. GEOIDCORE_MIRROR names a server to take them from.
    """
    from geoidcore.io.downloads import cache_folder
    from geoidcore.job.plan.plan import gather_inputs
    from geoidcore.job.spec.jobfile import load_job

    with progress():
        sources = gather_inputs(load_job(job, settings or [])).inputs.sources
    if as_json:
        print_json({"cache": cache_folder(), "sources": [source.record for source in sources]})
    elif not sources:
        typer.echo("The job names nothing that has to be downloaded.")
    else:
        for source in sources:
            typer.echo(f"{source.name} is at hand. {source.credit}")
        typer.echo(f"The job now runs without a network, from the cache {cache_folder()}")


def pending(sources: Iterable[Source]) -> list[dict[str, Any]]:
    """What a run would download."""
    return [
        {
            "name": source.name,
            "url": source.url,
            "files": len(source.missing),
            "bytes": source.size,
            "exact": source.exact,
        }
        for source in sources
        if source.missing
    ]


def print_downloads(sources: Iterable[Source]) -> None:
    from geoidcore.io.downloads import cache_folder
    from geoidcore.reference.machine import size_text

    if sources := list(sources):
        typer.echo(f"\nDownloads, into {cache_folder()}")
    for source in sources:
        count, size = len(source.missing), size_text(max(source.size, 2**20))
        files = f"{count:,} file{'s' * (count > 1)}, about {size}"
        wanted = f"{files} to fetch" if source.exact else f"at most {files}, to fetch; the sea has none"
        typer.echo(f"  {source.name}: {wanted if count else 'fetched already'}")
