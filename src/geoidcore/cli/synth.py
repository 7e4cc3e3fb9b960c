"""`geoidcore synth`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoidcore
from geoidcore.cli import survey
from geoidcore.cli.printing import JsonOption, print_json, print_table
from geoidcore.cli.table_options import TableOptions, with_table_options
from geoidcore.errors import GeoidError, warn
from geoidcore.system.progress import on_standard_error

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from geoidcore.harmonics.model import Model
    from geoidcore.io.tables import Table
    from geoidcore.lattice.lattice import Lattice


@with_table_options
def command(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The grid or table to write.")],
    model: Annotated[str, typer.Argument(metavar="[MODEL]", help="A name, such as EGM2008, or a file.")] = "EGM96",
    region: Annotated[str | None, typer.Option(metavar="S,N,W,E", help="The grid's outer nodes.")] = None,
    spacing: Annotated[str | None, typer.Option(metavar="STEP", help="Degrees, 1m or 30s; or LAT,LON.")] = None,
    points: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of points, in place of a grid.")] = None,
    quantity: Annotated[
        list[str] | None,
        typer.Option("--quantity", "-q", metavar="NAME", help="Once for each. [default: height_anomaly]"),
    ] = None,
    height: Annotated[
        float | None, typer.Option(metavar="METRES", help="Above the ellipsoid. By default the table's, or else 0.")
    ] = None,
    ellipsoid: Annotated[str, typer.Option(metavar="GRS80|WGS84", help="Of positions and normal gravity.")] = "GRS80",
    min_degree: Annotated[int, typer.Option(metavar="N", help="0 adds the term of the difference in GM.")] = 2,
    max_degree: Annotated[int | None, typer.Option(metavar="N", help="By default the model's own.")] = None,
    gm: Annotated[float | None, typer.Option(metavar="M3/S2", help="Of a model that does not state it.")] = None,
    radius: Annotated[float | None, typer.Option(metavar="METRES", help="Of a model that does not state it.")] = None,
    tide_system: Annotated[str | None, typer.Option(metavar="NAME", help="tide_free, zero_tide or mean_tide.")] = None,
    epoch: Annotated[str | None, typer.Option(metavar="YEAR", help="Of a time-variable model; or a date.")] = None,
    crs: survey.CrsOption = None,
    *,
    reading: TableOptions,
    as_json: JsonOption = False,
) -> None:
    """Compute a global model's field on a grid or at points.

    The quantities are height_anomaly (m), gravity_anomaly and gravity_disturbance (mGal), deflection_north and
    deflection_east (arc seconds), potential and gravitational_potential (m²/s²). Several need a .nc grid or a table.

    EGM96 is built in. XGM2019e_2159, EGM2008, EIGEN-6C4, GOCO06s and GGM05C are downloaded once.
    """
    from geoidcore.io.models.loading import model_files

    if (region or spacing) if points else not (region and spacing):
        raise GeoidError("Give either --region and --spacing for a grid, or --points for a table.")
    survey.check_outputs([output], [points, *model_files(model)])
    names = list(dict.fromkeys(quantity or ["height_anomaly"]))
    options: dict[str, Any] = {"quantities": names, "ellipsoid": ellipsoid, "min_degree": min_degree}

    def loaded() -> Model:
        with on_standard_error():
            return geoidcore.load_model(model, max_degree, gm, radius, tide_system, epoch)

    if points:
        from geoidcore.io.tables import write_extended

        table = reading.read(points, required=("lat", "lon"), crs=crs)
        heights = _heights(table) if height is None else height
        field = geoidcore.synthesize_points(loaded(), table.points.lat, table.points.lon, heights, **options)
        write_extended(table, {str(name): layer.values for name, layer in field.items()}, output, decimals=5)
    else:
        nodes = _nodes(str(region), str(spacing), output, len(names))
        field = geoidcore.synthesize_grid(loaded(), nodes.lat.clip(max=90), nodes.lon, height=height or 0, **options)
        _write_layers(field, output)
    stated = field.attrs
    tides = stated.get("tide_system", "tide system unknown")
    title = f"{stated['model']}, degrees {min_degree} to {stated['max_degree']}, on {stated['ellipsoid']}, {tides}."
    layers = {str(name): (layer.values, layer.units) for name, layer in field.items()}
    print_summary(layers, output, title, stated | {"min_degree": min_degree}, as_json)


def table_heights(table: Table, kinds: Iterable[str]) -> pd.Series | None:
    """The first of these columns that the table has. It must have no empty cell."""
    name = next((kind for kind in kinds if kind in table.headers), None)
    if name and (empty := table.points[name].isna().to_numpy()).any():
        raise GeoidError(f"{table.where(int(empty.argmax()), name)}: the height is missing. Fill it in.")
    return table.points[name] if name else None


def _heights(table: Table) -> pd.Series | float:
    from geoidcore.points.columns import point_ids

    heights = table_heights(table, ("ellipsoidal_height", "height", "orthometric_height", "normal_height"))
    if heights is None:
        return 0.0
    if heights.name in ("orthometric_height", "normal_height"):
        warn(f"The column '{table.headers[str(heights.name)]}' stands in for heights above the ellipsoid.")
    return heights.set_axis(point_ids(table.points))


def _nodes(region: str, spacing: str, output: Path, layers: int) -> Lattice:
    from geoidcore.io.grids import check_output_format
    from geoidcore.lattice.lattice import Lattice, parse_region
    from geoidcore.reference.angles import parse_angle

    if check_output_format(output) != "netcdf" and layers > 1:
        raise GeoidError(f"{output} can hold one quantity only. End its name in .nc, or write each to its own file.")
    first, comma, second = spacing.partition(",")
    if comma and first.strip() == "0":
        raise GeoidError(f"--spacing {spacing}: write the number with a decimal point.")
    return Lattice.spanning(parse_region(region), parse_angle(first), parse_angle(second if comma else first))


def _write_layers(field: xr.Dataset, output: Path) -> None:
    from geoidcore.io import hdf5
    from geoidcore.io.grids import write_grid
    from geoidcore.io.result import write_layers

    first, *others = field.data_vars.values()
    if others:
        with hdf5.create_file(output) as file:
            write_layers(file, field)
    else:
        write_grid(first, output)


def print_summary(
    layers: Mapping[str, tuple[Any, str]], output: Path, title: str, settings: Mapping[str, Any], as_json: bool
) -> None:
    """What one stage wrote, with the range of each layer, which is given by its values and its unit."""
    figures = ("min", "max", "mean", "std")
    found = {
        name: {"units": units} | {figure: getattr(values, figure)() for figure in figures}
        for name, (values, units) in layers.items()
    }
    shape = next(values.shape for values, _ in layers.values())
    if as_json:
        print_json({"output": output, "shape": shape, **settings, "quantities": found})
        return
    typer.echo(title)
    rows = ([name, row["units"], *(f"{row[figure]:z.3f}" for figure in figures)] for name, row in found.items())
    print_table(["", "unit", *figures], rows)
    typer.echo(f"Wrote {' × '.join(f'{n:,}' for n in shape)} {'nodes' if len(shape) == 2 else 'points'} to {output}.")
