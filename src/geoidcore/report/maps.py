"""The pictures of the HTML report."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Mapping
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from geoidcore.reference.lattice import Lattice, near_longitude
from geoidcore.report.benchmarks import difference_map, histogram
from geoidcore.report.figures import grid_map, new_figure, plain_text

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_WIDTH, _DPI = 5.6, 140
_ABOUT_ZERO: tuple[str, ...] = (
    "geoid_residual",
    "indirect_effect",
    "geoid_terrain",
    "anomaly_model",
    "anomaly_residual",
)
_ABOUT_ZERO += ("deflection_north", "deflection_east")
_CONTOURED = ("geoid", "quasigeoid", "hybrid")
_MARKS = (("o", "#ff3b30"), ("s", "#ff9f0a"), ("^", "#ff7ad9"), ("D", "black"))


class Picture(NamedTuple):
    """`source` is a data URL."""

    caption: str
    source: str
    note: str = ""


def _axes(lattice: Lattice | None = None) -> Axes:
    """Axes on a figure whose shape suits a map of the lattice."""
    shape = 0.75
    if lattice:
        squeeze = max(math.cos(math.radians((lattice.south + lattice.north) / 2)), 0.02)
        shape = lattice.rows * lattice.dlat / (lattice.columns * lattice.dlon * squeeze)
    return new_figure(_WIDTH, float(np.clip(0.72 * _WIDTH * shape + 0.45, 2.2, 6.0))).subplots()


def _picture(ax: Axes, caption: str, note: str = "") -> Picture:
    buffer = io.BytesIO()
    ax.figure.savefig(buffer, format="webp", dpi=_DPI, pil_kwargs={"quality": 88, "method": 1})  # type: ignore[union-attr]
    return Picture(caption, "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode(), note)


def shown_units(grid: xr.DataArray) -> tuple[float, str]:
    """A factor and the unit in which a layer reads best."""
    units = str(grid.attrs.get("units", ""))
    if units == "m" and grid.name == "data_distance":
        return 0.001, "km"
    small = not (np.abs(grid.values) >= 1).any() and grid.name not in (*_CONTOURED, "elevation")
    return (100.0, "cm") if units == "m" and small else (1.0, units)


def caption(grid: xr.DataArray) -> str:
    text = str(grid.attrs.get("long_name", grid.name))
    return text[:1].upper() + text[1:]


def _layer_axes(grid: xr.DataArray) -> Axes:
    factor, units = shown_units(grid)
    ax = _axes(Lattice.of(grid))
    grid_map(ax, grid * factor, units, diverging=grid.name in _ABOUT_ZERO, contours=grid.name in _CONTOURED)
    return ax


def layer_picture(grid: xr.DataArray) -> Picture:
    return _picture(_layer_axes(grid), caption(grid), str(grid.name))


def _draw_lines(ax: Axes, lines: pd.DataFrame, points: pd.DataFrame, centre_lon: float) -> None:
    place = np.column_stack([near_longitude(points["lon"], centre_lon), points["lat"]])
    starts = np.flatnonzero(np.diff(points["stretch"], prepend=-1))
    faulty = points["number"].isin(lines["number"][lines["fault"] != ""]).to_numpy()[starts]
    stretches = np.split(place, starts[1:])
    for chosen, label, colour, width in (
        (~faulty, "flight line", "#ffb000", 0.7),
        (faulty, "bad flight line", "#ff3b30", 1.4),
    ):
        if chosen.any():
            ax.add_collection(
                LineCollection(list(compress(stretches, chosen)), colors=colour, linewidths=width, label=label)
            )


def coverage_picture(grids: xr.Dataset, tables: Mapping[str, pd.DataFrame]) -> Picture:
    """The distance to the nearest gravity value, or failing that the first layer, with lines and rejected stations."""
    background = grids["data_distance" if "data_distance" in grids else next(iter(grids))]
    ax, shown, note = _layer_axes(background), [], str(background.name)
    ax.set_autoscale_on(False)
    centre_lon = Lattice.of(background).centre_lon
    if "line_points" in tables and "lines" in tables:
        _draw_lines(ax, tables["lines"], tables["line_points"], centre_lon)
        shown.append("the flight lines")
    if "rejected_stations" in tables:
        note = _draw_rejected(ax, tables["rejected_stations"], centre_lon)
        shown.append("the rejected stations")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2, fontsize="small", frameon=False)
    return _picture(ax, caption(background) + (f", with {' and '.join(shown)}" if shown else ""), note)


def _draw_rejected(ax: Axes, rejected: pd.DataFrame, centre_lon: float) -> str:
    """Returns a note on how many are shown."""
    lat, lon = rejected["lat"].to_numpy(), near_longitude(rejected["lon"], centre_lon)
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    inside = (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
    reasons = rejected["reason"].astype(str)
    commonest = reasons.value_counts().index[: len(_MARKS) - 1]
    groups = {reason: (reasons == reason).to_numpy() for reason in commonest} | {"other": ~reasons.isin(commonest)}
    size = float(np.clip(12_000 / max(inside.sum(), 1), 6, 40))
    for (reason, chosen), (marker, colour) in zip(groups.items(), _MARKS, strict=False):
        if (chosen := np.asarray(chosen) & inside).any():
            style = {"marker": marker, "edgecolors": "white", "linewidths": size / 40, "label": plain_text(reason[:40])}
            ax.scatter(lon[chosen], lat[chosen], size, colour, **style)  # type: ignore[arg-type]
    return f"{inside.sum():,} of {len(rejected):,} rejected stations lie within the map"


def benchmark_pictures(benchmarks: pd.DataFrame, lattice: Lattice) -> list[Picture]:
    """The map and the histogram of the residuals at the benchmarks that were used."""
    used = benchmarks[~benchmarks["rejected"].astype(bool) & benchmarks["residual"].notna()]
    if used.empty:
        return []
    left, right = _axes(lattice), _axes(lattice)
    difference_map(left, used["lat"], used["lon"], used["residual"], "Benchmark − hybrid")
    histogram(right, used["residual"], "Benchmark − hybrid")
    return [_picture(left, "Residuals after the fit"), _picture(right, "Histogram of the residuals")]
