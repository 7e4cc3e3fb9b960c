"""One self-contained HTML page about a result."""

from __future__ import annotations

import json
import math
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.io.atomic import atomic_path
from geoidcore.reference.lattice import Lattice
from geoidcore.report.maps import Picture, benchmark_pictures, caption, coverage_picture, layer_picture, shown_units

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from geoidcore.io.result import Result

MOST_ROWS = 500  # of a table on the page; the result file has them all

_SECTIONS = {
    "surfaces": ("geoid", "quasigeoid", "hybrid"),
    "parts": ("geoid_model", "geoid_residual", "geoid_terrain", "indirect_effect"),
    "deflections": ("deflection_north", "deflection_east"),
    "errors": ("geoid_sigma", "geoid_data_sigma", "hybrid_sigma", "anomaly_sigma"),
    "data": ("anomaly_residual", "anomaly_model", "terrain_correction", "elevation"),
}


def _number(value: Any, decimals: int, factor: float = 1.0) -> str:
    if not isinstance(value, int | float | np.number) or not math.isfinite(value):
        return "–"
    return f"{value * factor:z.{decimals}f}".replace("-", "−")


def _stored(grids: xr.Dataset, name: str, empty: list | dict) -> Any:
    """An attribute that holds JSON."""
    try:
        value = json.loads(grids.attrs[name]) if name in grids.attrs else empty
    except (TypeError, ValueError):
        value = None
    if not isinstance(value, type(empty)):
        raise GeoidError(f"The result's attribute `{name}` is damaged. Run the job again.")
    return value


def _layer_row(grid: xr.DataArray) -> dict[str, Any]:
    factor, units = shown_units(grid)
    values = grid.values[np.isfinite(grid.values)].astype(float)
    figures = [values.min(), values.max(), values.mean(), values.std()] if values.size else [None] * 4
    return {
        "name": grid.name,
        "caption": caption(grid),
        "units": units,
        "figures": [
            _number(figure, 3 if units == "m" and grid.name != "elevation" else 2, factor) for figure in figures
        ],
        "voids": grid.size - values.size,
    }


def _varies(grids: xr.Dataset, name: str) -> bool:
    """A layer that is constant or void has its line in the table, and needs no map."""
    return name in grids and bool(np.fmin.reduce(grids[name].values, None) < np.fmax.reduce(grids[name].values, None))


def _pictures(grids: xr.Dataset, tables: dict[str, pd.DataFrame]) -> dict[str, list[Picture]]:
    pictures = {
        section: [layer_picture(grids[name]) for name in names if _varies(grids, name)]
        for section, names in _SECTIONS.items()
    }
    if "rejected_stations" in tables or _varies(grids, "data_distance"):
        pictures["data"].insert(0, coverage_picture(grids, tables))
    return pictures


def _largest(benchmarks: pd.DataFrame) -> pd.DataFrame:
    """Every benchmark in the user's order; of too many, the rejected ones and those that fit worst."""
    misfit = np.where(benchmarks["rejected"], np.inf, benchmarks["residual"].abs().fillna(0))
    return benchmarks.iloc[np.sort(np.argsort(-misfit, kind="stable")[:MOST_ROWS])]


def _worst_first(lines: pd.DataFrame) -> pd.DataFrame:
    return lines.iloc[np.argsort((lines["fault"] == "").to_numpy(), kind="stable")[:MOST_ROWS]]


def check_report_path(path: str | Path) -> None:
    """Refuse a name that `write_report` would, before the work that the report describes."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise GeoidError(f"The report is a web page, so its name must end in .html. {path} does not.")


def write_report(result: Result, path: str | Path) -> None:
    """Write the report of a result, whole or not at all. The page loads nothing from elsewhere."""
    check_report_path(path)
    grids, lattice = result.grids, Lattice.of(result.grids, "The result")
    tables = {name: table for name, table in result.tables.items() if not table.empty}
    benchmarks, rejected, surveys, lines = map(tables.get, ("benchmarks", "rejected_stations", "surveys", "lines"))
    summary = _stored(grids, "summary", {})
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"number": _number, "thousands": "{:,}".format}
    template = environment.from_string(files("geoidcore.report").joinpath("page.html").read_text("utf-8"))
    page = template.render(
        attrs=grids.attrs,
        lattice=lattice,
        counts=summary.get("counts", {}),
        fit=summary.get("fit"),
        errors=summary.get("data_errors"),
        covariance=summary.get("covariance"),
        surveys=surveys is not None
        and {"count": len(surveys), "rows": surveys.nlargest(MOST_ROWS, "count").sort_index().to_dict("records")},
        warnings=_stored(grids, "warnings", []),
        inputs=_stored(grids, "inputs", {}),
        stage_times=_stored(grids, "stage_times", {}),
        layers=[_layer_row(grids[name]) for name in grids.data_vars],
        pictures=_pictures(grids, tables),
        flights=summary.get("lines"),
        lines=lines is not None and _worst_first(lines).to_dict("records"),
        benchmarks=benchmarks is not None
        and {
            "count": len(benchmarks),
            "rows": _largest(benchmarks).to_dict("records"),
            "pictures": benchmark_pictures(benchmarks, lattice),
        },
        rejected=rejected is not None
        and {
            "count": len(rejected),
            "rows": rejected.head(MOST_ROWS).to_dict("records"),
        },
    )
    with atomic_path(path) as partial:
        partial.write_text(page, "utf-8", errors="replace")
