"""`geoidcore check`."""

import math

import typer

from geoidcore.cli.fetch import pending, print_downloads
from geoidcore.cli.job_options import JobArgument, SetOption
from geoidcore.cli.printing import JsonOption, print_json, print_table
from geoidcore.cli.progress import duration
from geoidcore.cli.run import method_line

_COVERAGE = {
    "short_of_cap": "nodes whose cap reaches beyond the gravity data",
    "short_of_radius": "nodes whose terrain radius reaches beyond the DEM",
    "off_dem": "nodes outside the DEM",
}


def command(job: JobArgument, settings: SetOption = None, as_json: JsonOption = False) -> None:
    """Check a job and its files, and show its plan: tiles, coverage, memory and time.

    It says what a run would download, and downloads nothing.
    """
    from geoidcore.errors import recorded_warnings
    from geoidcore.job.plan.flight_files import FlightFile
    from geoidcore.job.plan.gravity_files import StationFile
    from geoidcore.job.plan.plan import make_plan
    from geoidcore.job.spec.jobfile import load_job
    from geoidcore.job.stages.graph import make_stages
    from geoidcore.reference.machine import size_text

    with recorded_warnings() as warnings:
        plan = make_plan(load_job(job, settings or []), download=False)
    nodes, resources, resolved = plan.setup.nodes, plan.resources, plan.resolved()
    tiles = {stage.label: len(stage.windows()) for stage in make_stages(plan).work.tiles.values()}
    if as_json:
        estimates = {"memory_bytes": resources.memory, "seconds": resources.seconds}
        figures = {"nodes": nodes.shape, "tiles": tiles, "coverage": plan.coverage, "estimates": estimates}
        return print_json(figures | {"downloads": pending(plan.inputs.sources), "warnings": warnings, "job": resolved})
    typer.echo(f"{nodes.rows} × {nodes.columns} nodes, {nodes.describe()}\n{method_line(plan, resolved['stokes'])}")
    if len(plan.setup.integration.choices) > 1:
        typer.echo("That kernel is for data of the assumed errors. The run chooses by the errors that it finds.")
    typer.echo("\nData coverage")
    for item, entry in zip(plan.inputs.gravity, resolved["gravity"], strict=True):
        if isinstance(item, FlightFile):
            lines = f"{item.lat.size:,} airborne points on {len(item.line_labels):,} lines"
            typer.echo(f"  {entry['file']}: {lines}, {entry['kind']}")
        elif isinstance(item, StationFile):
            typer.echo(f"  {entry['file']}: {item.lat.size:,} stations, {entry['kind']}")
        else:
            typer.echo(f"  {entry['file']}: a grid, {entry.get('kind', 'unused')}, {item.source.lattice.describe()}")
    if dem := plan.inputs.dem:
        typer.echo(f"  DEM: {dem.lattice.rows:,} × {dem.lattice.columns:,} cells, {dem.lattice.describe()}")
    for name, share in plan.coverage.items():
        typer.echo(f"  {_COVERAGE[name]}: {math.ceil(100 * share)}%")
    print_downloads(plan.inputs.sources)
    typer.echo()
    print_table(["stage", "tiles"], tiles.items())
    typer.echo(
        f"\nTiles of {resources.sizes.small} nodes a side; "
        f"{plan.source.job.compute.scheduler}, workers: {resources.workers}\n"
        f"Estimated memory {size_text(resources.memory)} of {size_text(resources.limit)}; "
        f"estimated time {duration(resources.seconds)}\n"
        "The job is ready to run. The DEM's heights and the stations are screened on the way."
    )
    if pending(plan.inputs.sources):
        typer.echo(f"The run downloads first, and its cap may then differ. To do that now: geoidcore fetch {job}")
    return None
