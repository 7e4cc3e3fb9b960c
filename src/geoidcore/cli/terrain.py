"""`geoidcore terrain`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import geoidcore
from geoidcore.cli import survey
from geoidcore.cli.printing import JsonOption
from geoidcore.cli.synth import print_summary, table_heights
from geoidcore.cli.table_options import THROUGH_EXPORT, TableOptions, with_table_options
from geoidcore.errors import GeoidError, choose, options_spelt
from geoidcore.system.progress import on_standard_error


@with_table_options
def command(
    dem: Annotated[Path, typer.Argument(metavar="DEM", help="A grid of heights, a folder of tiles, or a name.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The grid or table to write.")],
    quantity: Annotated[
        str, typer.Option("--quantity", "-q", metavar="NAME", help="terrain_correction (mGal) or indirect_effect (m).")
    ] = "terrain_correction",
    region: Annotated[str | None, typer.Option(metavar="S,N,W,E", help="By default the whole DEM.")] = None,
    stations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of lat, lon and height, in place of a grid.")
    ] = None,
    radius_km: Annotated[float, typer.Option(metavar="KM", help="How far the terrain counts.")] = 20,
    method: Annotated[str, typer.Option(metavar="auto|prism|mass_line", help="Of the correction.")] = "auto",
    density: Annotated[str, typer.Option(metavar="KG/M3|GRID", help="A number, or a grid.")] = "2670",
    curvature: Annotated[bool, typer.Option(help="Lower distant terrain by the Earth's curvature.")] = True,
    voids: Annotated[str, typer.Option(metavar="refuse|fill|sea", help="What to do with the DEM's voids.")] = "refuse",
    land_below_sea_level: Annotated[
        bool, typer.Option("--land-below-sea-level", help="Take negative heights as land, not as sea.")
    ] = False,
    layer: Annotated[str | None, typer.Option(metavar="NAME", help="The DEM's layer, in a file of several.")] = None,
    dem_columns: Annotated[
        str | None, typer.Option(metavar="NAMES", help="The columns of a DEM in text (lat,lon,value).")
    ] = None,
    dem_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="Of a DEM that states none: ft or usft.")] = None,
    crs: survey.CrsOption = None,
    *,
    reading: TableOptions,
    as_json: JsonOption = False,
) -> None:
    """Compute terrain corrections at a DEM's nodes or at stations, or Helmert's indirect effect on the geoid.

    The DEMs copernicus90 and copernicus30 are downloaded around the --region or the --stations.
    """
    from geoidcore.io.grids import check_output_format, write_grid
    from geoidcore.io.grids.reading import hold, load, open_raster
    from geoidcore.lattice.lattice import parse_region, region_limits
    from geoidcore.lattice.sphere import widened
    from geoidcore.points.positions import limits_around
    from geoidcore.reference.quantities import DENSITY, ELEVATION
    from geoidcore.terrain.effects import ABOVE_SEA_LEVEL, MAX_RADIUS_KM

    name = choose(quantity, ("terrain_correction", "indirect_effect"), "quantity")
    if name == "indirect_effect" and (stations or method != "auto" or not curvature):
        raise GeoidError("--stations, --method and --no-curvature belong to the terrain correction. Leave them out.")
    if not stations:
        check_output_format(output)
    options: dict[str, Any] = {"radius_km": radius_km, "voids": voids, "land_below_sea_level": land_below_sea_level}
    area = parse_region(region) if region else None
    table = reading.read(stations, required=("lat", "lon"), crs=crs) if stations else None
    needed = limits_around(table.points["lat"], table.points["lon"]) if table else area and region_limits(area)
    reach = 1000 * min(max(radius_km, 0), MAX_RADIUS_KM)
    flags = {"layer": "--layer", "columns": "--dem-columns", "unit": "--dem-unit", "region": "--region or --stations"}
    with options_spelt(THROUGH_EXPORT | flags), on_standard_error():
        limits = widened(needed, reach) if needed else None
        raster = open_raster(dem, layer, dem_columns, quantity=ELEVATION, unit=dem_unit, needed=limits)
    try:
        rock: Any = float(density)
    except ValueError:
        with options_spelt(THROUGH_EXPORT):
            rock = load(open_raster(density, quantity=DENSITY))
    survey.check_outputs([output], [stations])
    if name == "terrain_correction":
        options |= {"method": method, "curvature": curvature}
    given: dict[str, Any] = options | {"density": rock, "region": area}
    effect: Any = geoidcore.terrain_correction if name == "terrain_correction" else geoidcore.indirect_effect
    if table:
        if table_heights(table, ABOVE_SEA_LEVEL) is None:
            raise GeoidError(f"{stations} has no heights above sea level. Name their column `height` with --columns.")
        from geoidcore.io.tables import write_extended

        values, units = effect(hold(raster), stations=table.points, **given), "mGal"
        write_extended(table, {name: values}, output, decimals=5)
    else:
        write_grid(found := effect(hold(raster), **given), output)
        values, units = found.values, found.units
    title = f"The terrain of {dem} within {radius_km:g} km. {raster.attrs.get('credit', '')}".strip()
    print_summary({name: (values, units)}, output, title, options, as_json)
