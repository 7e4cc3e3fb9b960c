"""`geoidcore profile`."""

from pathlib import Path
from typing import Annotated

import typer

import geoidcore
from geoidcore.cli import survey
from geoidcore.cli.printing import JsonOption, print_json
from geoidcore.cli.table_options import TableOptions, with_table_options

_LAYOUT = {
    "id": ("id", 0, 1),
    "distance_km": ("km", 3, 1),
    "ellipsoidal_height": ("h m", 3, 1),
    "orthometric_height": ("H m", 3, 1),
    "normal_height": ("H* m", 3, 1),
    "geoid_height": ("N m", 3, 1),
    "height_anomaly": ("ζ m", 3, 1),
    "model": ("model m", 3, 1),
    "difference": ("difference cm", 1, 100),
    "offset": ("offset cm", 1, 100),
    "flagged": ("flagged", 0, 1),
}


@with_table_options
def command(
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="Benchmarks along a line, or a route's corners.")],
    geoid: survey.GeoidOption = None,
    step_km: Annotated[
        float | None, typer.Option(metavar="KM", help="Sample the geoid along the route at most this far apart.")
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="METRES", help="Flag larger offsets. By default from the line's scatter.")
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the table.")] = None,
    figure: survey.FigureOption = None,
    crs: survey.CrsOption = None,
    layer: survey.LayerOption = None,
    geoid_columns: survey.GeoidColumnsOption = None,
    geoid_unit: survey.GeoidUnitOption = None,
    *,
    reading: TableOptions,
    as_json: JsonOption = False,
) -> None:
    """Show h, H and N along a line of benchmarks, or the geoid along a route.

    The points are taken in the order of the table. Benchmarks that stand off their neighbours' line are flagged.
    """
    from geoidcore.errors import listing
    from geoidcore.fitting.benchmarks import LEVELLED
    from geoidcore.numerics.statistics import statistics

    survey.check_outputs([output, figure], [points, geoid])
    table = reading.read(points)
    survey.read_further_numbers(table, ["distance_km"])
    model = survey.open_geoid(geoid, layer, geoid_columns, geoid_unit)
    profile = geoidcore.geoid_profile(table.points, model, step_km=step_km, tolerance=tolerance, crs=crs)
    if figure:
        geoidcore.plot_profile(profile, figure)
    survey.write_results(profile, output)
    figures = statistics(profile[next(name for name in (*LEVELLED, "model") if name in profile)])
    flagged = profile["id"][profile["flagged"]].tolist() if "flagged" in profile else []
    if as_json:
        print_json({"statistics": figures, "flagged": flagged, "points": profile})
        return
    survey.print_unknown_columns(table)
    if geoid:
        typer.echo(f"The model is {survey.geoid_name(geoid, model)}.")
    if "distance_km" not in profile:
        typer.echo("Without positions or a chainage, the points are taken as evenly spaced.")
    typer.echo("The geoid at {count:,} points: mean {mean:.3f} m, from {min:.3f} to {max:.3f} m.".format(**figures))
    if "offset" in profile:
        tested = profile["offset"].notna().any()
        typer.echo(f"Off the profile: {listing(flagged, 30) or 'none'}." if tested else "Too few points to flag any.")
    survey.print_frame(profile, _LAYOUT)
