"""Figures of benchmarks: their differences from a geoid or from deflections, and the profile along a line."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.statistics import class_edges, round_step, statistics
from geoidcore.points.positions import unbroken_longitudes
from geoidcore.reference.angles import near_longitude
from geoidcore.report.backdrop import draw_coast, draw_relief, name_points
from geoidcore.report.figures import add_colour_bar, colour_scale, map_axes, new_figure, offered, squeeze_at

if TYPE_CHECKING:
    import xarray as xr

_DIFFERENCE = "Benchmark − geoid"
_SYMBOLS = {
    "ellipsoidal_height": "h",
    "orthometric_height": "H",
    "normal_height": "H*",
    "geoid_height": "N",
    "height_anomaly": "ζ",
    "model": "Geoid model",
}
_MOST_LABELS = 30


def histogram(ax: Axes, differences_m: ArrayLike, label: str = _DIFFERENCE) -> None:
    """The differences in the classes of the frequency table, under the normal curve of their mean and scatter."""
    values = np.asarray(differences_m, dtype=float)
    values = values[np.isfinite(values)]
    edges, figures = 100 * class_edges(values), statistics(100 * values)
    ax.hist(100 * values, edges.tolist(), edgecolor="white")
    mean, std = figures["mean"], figures["std"]
    if std > (edges[1] - edges[0]) / 10:
        x = np.linspace(edges[0], edges[-1], 200)
        peak = values.size * (edges[1] - edges[0]) / (std * np.sqrt(2 * np.pi))
        ax.plot(x, peak * np.exp(-0.5 * ((x - mean) / std) ** 2), color="black", linewidth=1)
    ax.set_title(f"Mean {mean:z.1f} cm, standard deviation {std:.1f} cm".replace("-", "−"), fontsize="medium")
    ax.set(xlabel=f"{label} (cm)", ylabel="Benchmarks")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))


def _places(points: pd.DataFrame) -> tuple[Floats, Floats]:
    """On a map: longitude and latitude, or failing those east and north in km."""
    if "lat" in points:
        return unbroken_longitudes(points["lon"].to_numpy(float)), points["lat"].to_numpy(float)
    return points["east"].to_numpy(float) / 1000, points["north"].to_numpy(float) / 1000


def _frame_points(ax: Axes, points: pd.DataFrame, elevation: xr.DataArray | None = None) -> tuple[Floats, Floats]:
    """Make the axes a map that has room around the points, and return their places on it."""
    x, y = _places(points)
    squeeze = squeeze_at(y.mean()) if "lat" in points else 1.0
    width, height = np.ptp(x) * squeeze, np.ptp(y)
    side = max(width, height, 1e-3)
    # A line of benchmarks gets a map at least two thirds as wide as long.
    half_x, half_y = (max(span, 0.6 * side) / 2 + 0.09 * side for span in (width, height))
    middle_x, middle_y = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    if elevation is not None:
        turn = float(near_longitude(middle_x, Lattice.of(elevation).centre_lon)) - middle_x
        x, middle_x = x + turn, middle_x + turn
    ax.set(xlim=(middle_x - half_x / squeeze, middle_x + half_x / squeeze), ylim=(middle_y - half_y, middle_y + half_y))
    if "lat" in points:
        map_axes(ax, float(y.mean()))
    else:
        ax.set(xlabel="East (km)", ylabel="North (km)", aspect=1)
        ax.ticklabel_format(useOffset=False, style="plain")
        ax.xaxis.set_major_locator(MaxNLocator(4))
    draw_relief(ax, elevation, 0.55, with_sea=True)
    draw_coast(ax, elevation)
    return x, y


def difference_map(
    ax: Axes, points: pd.DataFrame, differences_m: pd.Series, label: str, elevation: xr.DataArray | None = None
) -> int:
    """The points, coloured by their differences about the mean. One that has none is crossed out.

    The ids of the largest differences are written first. Returns for how many there was room.
    """
    x, y = _frame_points(ax, points, elevation)
    centimetres = 100 * differences_m.to_numpy(float)
    used, mean = np.isfinite(centimetres), np.nanmean(centimetres)
    shown, size = centimetres - mean, float(np.clip(4000 / len(points), 4, 45))
    scale = colour_scale(shown, diverging=True)
    dots = ax.scatter(x[used], y[used], size, shown[used], edgecolors="0.2", linewidths=size / 90, zorder=3, **scale)
    ax.scatter(x[~used], y[~used], 30, "#b3261e", marker="x", zorder=4)
    add_colour_bar(ax, dots, f"{label} (cm)" if abs(mean) < 0.05 else f"{label} − mean (cm)")
    return name_points(ax, x, y, points["id"], np.nan_to_num(np.abs(shown), nan=np.inf))


def worst_rows(benchmarks: pd.DataFrame, most: int) -> pd.DataFrame:
    """Every benchmark in the user's order; of too many, the rejected ones and those that fit worst."""
    misfit = np.where(benchmarks["rejected"], np.inf, benchmarks["residual"].abs().fillna(0))
    return benchmarks.iloc[np.sort(np.argsort(-misfit, kind="stable")[:most])]


def validation_figure(differences: pd.DataFrame, elevation: xr.DataArray | None = None) -> Figure:
    """The histogram beside the map, from a validation's table of differences."""
    used = differences.dropna(subset="difference")
    figure = new_figure(11.5, 5.2)
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    left.set_box_aspect(0.9)
    histogram(left, used["difference"])
    difference_map(right, used, used["difference"], _DIFFERENCE, elevation if "lat" in used else None)
    return figure


def deflection_figure(differences: pd.DataFrame, elevation: xr.DataArray | None = None) -> Figure:
    """Observed against computed deflections, beside a map of their differences as arrows about the mean."""
    figure = new_figure(11.5, 4.5)
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    arrows = dict.fromkeys(("east", "north"), np.zeros(len(differences)))
    for side, symbol in (("north", "ξ"), ("east", "η")):
        if (name := f"difference_{side}") in differences:
            arrows[side] = (differences[name] - differences[name].mean()).fillna(0).to_numpy()
            label = f"{symbol}, {side}: mean {differences[name].mean():z.2f}″, std {differences[name].std():.2f}″"
            left.scatter(
                differences[f"computed_{side}"], differences[f"observed_{side}"], 8, label=label.replace("-", "−")
            )
    left.axline((0, 0), slope=1, color="black", linewidth=0.7)
    left.set(xlabel="Computed (″)", ylabel="Observed (″)", box_aspect=1)
    left.legend(fontsize="small", loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    used = differences.filter(like="difference_").notna().any(axis=1).to_numpy()
    x, y = _frame_points(right, differences[used], elevation)
    key = round_step(max(float(np.hypot(*arrows.values())[used].mean()), 0.01))
    drawn = right.quiver(
        x, y, arrows["east"][used], arrows["north"][used], scale=4 * key, scale_units="inches", zorder=3
    )
    right.quiverkey(drawn, 0.2, 0.02, key, f"{key:g}″", color="red", labelcolor="red", labelpos="E", zorder=4)
    right.set_title("Observed − computed − mean", fontsize="medium")
    return figure


def profile_figure(profile: pd.DataFrame) -> Figure:
    """The heights above the geoid along a profile, with the flagged points ringed and named."""
    x = profile["distance_km"].to_numpy() if "distance_km" in profile else np.arange(1, len(profile) + 1)
    present = [name for name in _SYMBOLS if name in profile]
    heights = [name for name in present if name in ("ellipsoidal_height", "orthometric_height", "normal_height")]
    geoids = [name for name in present if name not in heights]
    panels = {label: names for label, names in (("Height (m)", heights), ("Geoid (m)", geoids)) if names}
    figure = new_figure(9, 1 + 2.7 * len(panels))
    axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for ax, (label, names) in zip(axes, panels.items(), strict=True):
        for name in names:
            ax.plot(x, profile[name], "-" if name == "model" else ".-", label=_SYMBOLS[name])
        ax.set_ylabel(label)
        ax.ticklabel_format(axis="y", useOffset=False)
        ax.grid(alpha=0.3)
    ax, ids, geoid = axes[-1], profile["id"].to_numpy(), profile[geoids[0]].to_numpy()
    flagged = profile["flagged"].to_numpy() if "flagged" in profile else np.zeros(len(profile), bool)
    if flagged.any():
        ax.plot(x[flagged], geoid[flagged], "o", markersize=11, fillstyle="none", color="red", label="Off the profile")
    ax.margins(y=0.12)
    ax.set_xlabel("Distance (km)" if "distance_km" in profile else "Point, in the order of the table")
    if "distance_km" not in profile:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    for ax in axes:
        ax.legend()
    named = ids != ""
    named = flagged | named if named.sum() <= _MOST_LABELS else flagged
    name_points(axes[-1], x[named], geoid[named], ids[named], flagged[named].astype(int))
    return figure


def plot_profile(profile: pd.DataFrame, path: str | Path | None = None) -> Figure:
    """Draw what `geoid_profile` returns. With a path, the figure is also written as .png, .pdf, .svg or .jpg."""
    return offered(profile_figure(profile), path)
