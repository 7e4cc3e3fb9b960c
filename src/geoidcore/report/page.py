"""One self-contained HTML page about a result."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geoidcore.io.result import stored_job, stored_json
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.statistics import statistics
from geoidcore.report.maps import (
    Picture,
    benchmark_section,
    caption,
    coverage_picture,
    layer_picture,
    shown_units,
    surface_picture,
)
from geoidcore.report.rendering import MOST_ROWS, check_report_path, number, write_page
from geoidcore.stokes.kernels import WITHOUT_DEGREE

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_SECTIONS = {
    "surfaces": ("geoid", "quasigeoid", "hybrid"),
    "parts": ("geoid_model", "geoid_residual", "geoid_terrain", "indirect_effect"),
    "deflections": ("deflection_north", "deflection_east"),
    "errors": ("geoid_sigma", "quasigeoid_sigma", "geoid_data_sigma", "hybrid_sigma", "anomaly_sigma"),
    "data": ("anomaly_residual", "anomaly_model", "terrain_correction", "elevation"),
}
_KERNELS = {
    "stokes": "Stokes, unmodified",
    "wong_gore": "Wong–Gore",
    "meissl": "Meissl",
    "heck_gruninger": "Heck–Grüninger",
    "vanicek_kleusberg": "Vaníček–Kleusberg",
    "featherstone": "Featherstone",
    "least_squares": "Least squares",
    "collocation": "Least squares, for anomalies that collocation has weighted",
}


def _layer_row(grid: xr.DataArray) -> dict[str, Any]:
    factor, units = shown_units(grid)
    values = grid.values[np.isfinite(grid.values)].astype(float)
    figures = [values.min(), values.max(), values.mean(), values.std()] if values.size else [None] * 4
    return {
        "name": grid.name,
        "caption": caption(grid),
        "units": units,
        "figures": [
            number(figure, 3 if units == "m" and grid.name != "elevation" else 2, factor) for figure in figures
        ],
        "voids": grid.size - values.size,
    }


def _varies(grids: xr.Dataset, name: str) -> bool:
    """A layer that is constant or void has its line in the table, and needs no map."""
    return name in grids and bool(np.fmin.reduce(grids[name].values, None) < np.fmax.reduce(grids[name].values, None))


def _pictures(grids: xr.Dataset, tables: dict[str, pd.DataFrame], fitted_layer: str | None) -> dict[str, list[Picture]]:
    elevation = grids.get("elevation")
    pictures = {
        section: [layer_picture(grids[name], elevation) for name in names if _varies(grids, name)]
        for section, names in _SECTIONS.items()
    }
    if _varies(grids, "hybrid") and fitted_layer in grids and "benchmarks" in tables:
        used = tables["benchmarks"][~tables["benchmarks"]["rejected"].astype(bool)]
        correction, title = grids["hybrid"] - grids[fitted_layer], f"Hybrid − {fitted_layer}"
        pictures["surfaces"].append(surface_picture(correction.round(9), title, "cm", used, elevation=elevation))
    if "rejected_stations" in tables or _varies(grids, "data_distance"):
        pictures["data"].insert(0, coverage_picture(grids, tables))
    return pictures


def _method(grids: xr.Dataset, summary: dict[str, Any]) -> dict[str, Any]:
    """A result of an earlier version has no name for its model but that in its job."""
    job = stored_job(grids.attrs)
    model, terrain = job.get("model", {}), job.get("terrain", {})
    stated = {"name": model.get("source"), "max_degree": model.get("max_degree")}
    stokes = job.get("stokes", {})
    return {
        "model": summary.get("model", stated),
        "stokes": stokes,
        "kernel": _KERNELS.get(stokes.get("kernel"), stokes.get("kernel")),
        "has_degree": stokes.get("kernel") not in WITHOUT_DEGREE,
        "terrain": terrain,
        "without_gravity": job.get("gravity") == [],
    }


def _estimates(grids: xr.Dataset) -> dict[str, Any]:
    """What can be said without benchmarks."""
    found = {}
    if "geoid_sigma" in grids:
        found["sigma"] = statistics(grids["geoid_sigma"].values)
    if "geoid" in grids and "geoid_model" in grids:
        found["added"] = statistics((grids["geoid"] - grids["geoid_model"]).values)
    return found


def _worst_first(lines: pd.DataFrame) -> pd.DataFrame:
    return lines.iloc[np.argsort((lines["fault"] == "").to_numpy(), kind="stable")[:MOST_ROWS]]


def write_report(grids: xr.Dataset, tables: dict[str, pd.DataFrame], path: str | Path) -> None:
    """Write the report of a result, whole or not at all."""
    check_report_path(path)
    lattice = Lattice.of(grids, "The result")
    tables = {name: table for name, table in tables.items() if not table.empty}
    benchmarks, rejected, surveys, lines = map(tables.get, ("benchmarks", "rejected_stations", "surveys", "lines"))
    summary = stored_json(grids.attrs, "summary", {})
    write_page(
        "result.html",
        path,
        method=_method(grids, summary),
        estimates=_estimates(grids),
        sources=stored_json(grids.attrs, "sources", []),
        attrs=grids.attrs,
        lattice=lattice,
        counts=summary.get("counts", {}),
        fit=summary.get("fit"),
        errors=summary.get("data_errors"),
        covariance=summary.get("covariance"),
        surveys=surveys is not None
        and {"count": len(surveys), "rows": surveys.nlargest(MOST_ROWS, "count").sort_index().to_dict("records")},
        warnings=stored_json(grids.attrs, "warnings", []),
        inputs=stored_json(grids.attrs, "inputs", {}),
        stage_times=stored_json(grids.attrs, "stage_times", {}),
        layers=[_layer_row(grids[name]) for name in grids.data_vars],
        pictures=_pictures(grids, tables, summary.get("fit", {}).get("layer")),
        flights=summary.get("lines"),
        lines=lines is not None and _worst_first(lines).to_dict("records"),
        benchmarks=benchmarks is not None
        and benchmark_section(benchmarks, "Benchmark − hybrid", grids.get("elevation")),
        rejected=rejected is not None
        and {
            "count": len(rejected),
            "rows": rejected.head(MOST_ROWS).to_dict("records"),
        },
    )
