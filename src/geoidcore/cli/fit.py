"""`geoidcore fit`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoidcore
from geoidcore.cli import survey
from geoidcore.cli.printing import JsonOption, print_json, print_table
from geoidcore.cli.table_options import OF_SECOND_TABLE, TableOptions, with_table_options
from geoidcore.errors import GeoidError, options_spelt, recorded_warnings

if TYPE_CHECKING:
    from geoidcore.fitting.surface import Surface

_MOST_COEFFICIENTS = 16
_CANDIDATES = {
    "surface": ("tried", 0, 1),
    "terms": ("terms", 0, 1),
    "m0": ("m₀ cm", 2, 100),
    "loo_rms": ("leave-one-out cm", 2, 100),
    "local_degree": ("local degree", 1, 1),
    "neighbours": ("neighbours", 0, 1),
}
_REJECTED = {
    "id": ("rejected", 0, 1),
    "residual": ("residual cm", 2, 100),
    "test_value": ("test value", 2, 1),
    "test_limit": ("limit", 2, 1),
}
_PREDICTED = {
    "id": ("id", 0, 1),
    "predicted": ("predicted m", 4, 1),
    "sigma": ("sigma cm", 2, 100),
    "difference": ("observed − predicted cm", 2, 100),
    "extrapolated": ("extrapolated", 0, 1),
}


@with_table_options
def command(
    benchmarks: Annotated[Path, typer.Argument(metavar="BENCHMARKS", help="A table of GNSS/levelling points.")],
    geoid: Annotated[Path | None, typer.Option(metavar="GRID", help="A geoid grid to improve, or EGM96.")] = None,
    surface: Annotated[
        str, typer.Option(metavar="NAME", help="bias, datum4, datum5, datum7, poly1, poly1.5, poly2…, auto or auto_m0.")
    ] = "auto",
    residuals: Annotated[
        str, typer.Option(metavar="NAME", help="none, idw, local_polynomial, min_curvature or collocation.")
    ] = "none",
    keep_outliers: Annotated[bool, typer.Option("--keep-outliers", help="Leave out the outlier test.")] = False,
    neighbours: Annotated[int | None, typer.Option(metavar="COUNT", help="For idw and local_polynomial.")] = None,
    local_degree: Annotated[float | None, typer.Option(metavar="DEGREE", help="For local_polynomial.")] = None,
    tension: Annotated[float | None, typer.Option(metavar="T", help="For min_curvature: between 0 and 1.")] = None,
    points: Annotated[Path | None, typer.Option(metavar="FILE", help="Predict at these control points.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the predictions at --points.")
    ] = None,
    table: Annotated[Path | None, typer.Option(metavar="FILE", help="Write each benchmark's residuals.")] = None,
    save: Annotated[Path | None, typer.Option(metavar="FILE.h5", help="Save the surface for later use.")] = None,
    grid: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the surface as a grid.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a report of the fit.")] = None,
    error_grid: Annotated[Path | None, typer.Option(metavar="FILE", help="Write collocation's error grid.")] = None,
    region: Annotated[
        str | None, typer.Option(metavar="S,N,W,E", help="Of the grids. By default around the benchmarks.")
    ] = None,
    spacing: Annotated[
        str | None, typer.Option(metavar="STEP", help="Of the grids: degrees, 1m or 30s. By default the geoid's.")
    ] = None,
    sigma: Annotated[
        bool, typer.Option("--sigma", help="Add the standard deviation to a --grid in GeoTIFF or GGXF.")
    ] = False,
    datum: survey.DatumOption = None,
    tide_system: survey.TideOption = None,
    gnss_tide_system: survey.GnssTideOption = None,
    geoid_tide_system: survey.GeoidTideOption = None,
    crs: survey.CrsOption = None,
    layer: survey.LayerOption = None,
    geoid_columns: survey.GeoidColumnsOption = None,
    geoid_unit: survey.GeoidUnitOption = None,
    points_columns: survey.PointsColumnsOption = None,
    points_sheet: survey.PointsSheetOption = None,
    *,
    reading: TableOptions,
    as_json: JsonOption = False,
) -> None:
    """Fit a surface to GNSS/levelling benchmarks.

    Benchmarks alone give a local geoid; with --geoid they give a hybrid one. A saved surface can stand for the geoid
    in heights, validate, level and profile.
    """
    from geoidcore.fitting.datums import datum_header
    from geoidcore.fitting.options import residual_model_name
    from geoidcore.io.grids import check_output_format
    from geoidcore.lattice.lattice import Lattice, parse_region
    from geoidcore.numerics.statistics import statistics

    survey.check_outputs([output, table, save, grid, error_grid, report], [benchmarks, geoid, points], save)
    if output and not points:
        raise GeoidError("--output holds the predictions at --points. For the surface itself use --grid or --save.")
    if (region or spacing) and not (grid or error_grid):
        raise GeoidError("--region and --spacing describe a grid. Name its file with --grid.")
    if sigma and not grid:
        raise GeoidError("--sigma adds to a grid. Name its file with --grid.")
    if (error_grid or sigma) and residual_model_name(residuals) != "collocation":
        raise GeoidError("Only collocation gives an error grid. Add --residuals collocation.")
    for path in filter(None, (grid, error_grid)):
        with options_spelt({"sigma": "--sigma"}):
            check_output_format(path, sigma=sigma and path == grid)
    if report:
        from geoidcore.report.rendering import check_report_path

        check_report_path(report)
    limits, layers = parse_region(region) if region else None, None
    with recorded_warnings() as warnings:
        known = reading.read(benchmarks)
        control = reading.read_second(points, points_columns, points_sheet) if points else None
        reference = survey.open_geoid(geoid, layer, geoid_columns, geoid_unit)
        if isinstance(reference, geoidcore.Surface):
            raise GeoidError(f"{geoid} is a saved surface, and only a grid can be improved. Write one with --grid.")
        settings: dict[str, Any] = {"neighbours": neighbours, "local_degree": local_degree, "tension": tension}
        settings |= dict(zip(survey.OF_TIDES, (tide_system, gnss_tide_system, geoid_tide_system), strict=True))
        with options_spelt(survey.OF_TIDES):
            fitted = geoidcore.fit_surface(
                known.points,
                surface,
                residuals,
                not keep_outliers,
                reference=reference,
                crs=crs,
                datum=datum,
                **settings,
            )
        results = fitted.summary() | {
            name: getattr(fitted, name) for name in ("coefficients", "candidates", "benchmarks")
        }
        if control:
            with options_spelt(OF_SECOND_TABLE):
                results["points"] = predictions = fitted.compare(control.points)
            if "difference" in predictions:
                results["statistics"]["control"] = statistics(predictions["difference"])
        if grid or error_grid:
            layers = fitted.to_grid(limits, spacing, with_error=bool(error_grid) or sigma)
            for file, name in ((grid, fitted.kind), (error_grid, "sigma")):
                if file:
                    geoidcore.write_grid(
                        layers[name], file, title=file.stem, sigma=layers["sigma"] if sigma and file == grid else None
                    )
    survey.write_results(results.get("points"), output)
    survey.write_results(fitted.benchmarks, table)
    if save:
        geoidcore.save_surface(fitted, save)
    if report:
        geoidcore.report_surface(
            fitted,
            report,
            title=benchmarks.stem,
            control=results.get("points"),
            inputs=[path for path in (benchmarks, geoid, points) if path and path.is_file()],
            outputs=filter(None, (grid, error_grid, save)),
            warnings=warnings,
        )
    if as_json:
        print_json(results)
    else:
        with recorded_warnings(shown=False):
            if header := datum_header(known.points):
                known.headers[header] = header
        survey.print_unknown_columns(known)
        survey.print_assumed_unit(known)
        if geoid:
            typer.echo(f"The geoid is {survey.geoid_name(geoid, reference)}.")
            survey.print_hybrid_caution(reference)
        _print_fit(fitted, results)
        for path in filter(None, (output, table, grid, error_grid, save, report)):
            typer.echo(f"Wrote {path}.")
        if layers is not None:
            nodes = Lattice.of(layers)
            typer.echo(f"The grid has {nodes.rows:,} × {nodes.columns:,} nodes, {nodes.describe()}.")
        if grid:
            survey.print_controller_caution(check_output_format(grid))


def _print_fit(fitted: Surface, results: dict[str, Any]) -> None:
    model = "" if fitted.residual_model == "none" else f" with {fitted.residual_model}"
    units = dict.fromkeys(("signal", "noise"), " m")
    settings = ", ".join(f"{name} {value:.3g}{units.get(name, '')}" for name, value in fitted.settings.items())
    typer.echo(f"Surface: {fitted.name}{model}{f' ({settings})' * bool(settings)}")
    weighted = " They are weighted by 1/sigma²." * ("sigma" in fitted.benchmarks)
    if len(fitted.datums) > 1:
        weighted = (
            " They are weighted by their datum's noise"
            + " and their sigma" * ("stated_sigma" in fitted.benchmarks)
            + "."
        )
    typer.echo(f"{results['used']:,} benchmarks used, {results['left_out']:,} left out.{weighted}")
    typer.echo(f"m₀ {100 * fitted.m0:.2f} cm, leave-one-out rms {100 * fitted.loo_rms:.2f} cm.")
    if fitted.tuned:
        typer.echo(f"That rms is optimistic, because all the benchmarks helped to choose: {', '.join(fitted.tuned)}.")
    labels = {
        "difference": "Benchmark − geoid" if fitted.reference is not None else "",
        "trend_residual": "After the trend",
        "residual": f"After {fitted.residual_model}" if model else "",
        "leave_one_out": "Leave-one-out",
        "control": "Control points",
    }
    survey.print_statistics({labels[name]: row for name, row in results["statistics"].items() if labels[name]})
    survey.print_datums(fitted.datums)
    if fitted.rejected:
        survey.print_frame(fitted.benchmarks[fitted.benchmarks["status"] == "outlier"], _REJECTED)
    if len(fitted.candidates):
        survey.print_frame(fitted.candidates, _CANDIDATES)
    typer.echo()
    if len(fitted.coefficients) > _MOST_COEFFICIENTS:
        typer.echo(f"The {len(fitted.coefficients)} coefficients are listed by --json.")
    else:
        rows = fitted.coefficients.itertuples(index=False)
        print_table(["term", "coefficient m", "sigma m"], ([term, f"{c:z.5f}", f"{s:.5f}"] for term, c, s in rows))
        errors = fitted.covariance
        of_geoid = f", {errors['geoid_factor']:.2f} times the geoid's own error," if "geoid_factor" in errors else ""
        typer.echo(
            f"The sigmas allow for a signal of {100 * errors['signal']:.2f} cm over {errors['correlation_km']:.3g} km"
            f"{of_geoid} and noise of {100 * errors['noise']:.2f} cm."
        )
    if fitted.name.startswith("poly"):
        typer.echo(fitted.frame.describe())
    if "points" in results:
        survey.print_frame(results["points"], _PREDICTED)
