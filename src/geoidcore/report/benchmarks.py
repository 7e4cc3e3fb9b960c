"""Figures of benchmarks: their differences from a geoid or from deflections, and the profile along a line."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from geoidcore.fitting.coordinates import unbroken_longitudes
from geoidcore.fitting.statistics import class_edges, round_step, statistics
from geoidcore.report.figures import add_colour_bar, colour_scale, map_axes, new_figure, plain_text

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


def difference_map(
    ax: Axes, lat: ArrayLike, lon: ArrayLike, differences_m: ArrayLike, label: str = _DIFFERENCE
) -> None:
    """The benchmarks, coloured by their differences about the mean."""
    lat, lon, values = (np.asarray(column, dtype=float) for column in (lat, lon, differences_m))
    used = np.isfinite(lat + lon + values)
    _dots(ax, unbroken_longitudes(lon[used]), lat[used], values[used], label)
    map_axes(ax, float(lat[used].mean()))


def _dots(ax: Axes, x: np.ndarray, y: np.ndarray, differences_m: np.ndarray, label: str = _DIFFERENCE) -> None:
    mean = 100 * differences_m.mean()
    shown = 100 * differences_m - mean
    size = float(np.clip(6000 / len(shown), 4, 60))
    dots = ax.scatter(x, y, size, shown, edgecolors="0.3", linewidths=size / 120, **colour_scale(shown, diverging=True))
    add_colour_bar(ax, dots, f"{label} (cm)" if abs(mean) < 0.05 else f"{label} − mean (cm)")


def validation_figure(differences: pd.DataFrame) -> Figure:
    """The histogram beside the map, from a validation's table of differences."""
    used = differences.dropna(subset="difference")
    figure = new_figure(11.5, 4.5)
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    left.set_box_aspect(0.9)
    histogram(left, used["difference"])
    if "lat" in used:
        difference_map(right, used["lat"], used["lon"], used["difference"])
    else:
        _dots(right, used["east"].to_numpy() / 1000, used["north"].to_numpy() / 1000, used["difference"].to_numpy())
        right.set(xlabel="East (km)", ylabel="North (km)", aspect=1)
    return figure


def deflection_figure(differences: pd.DataFrame) -> Figure:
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
    points = differences[used]
    x, y = (
        (unbroken_longitudes(points["lon"].to_numpy()), points["lat"])
        if "lat" in points
        else (points["east"] / 1000, points["north"] / 1000)
    )
    key = round_step(max(float(np.hypot(*arrows.values())[used].mean()), 0.01))
    drawn = right.quiver(x, y, arrows["east"][used], arrows["north"][used], scale=4 * key, scale_units="inches")
    right.quiverkey(drawn, 0.2, 0.02, key, f"{key:g}″", color="red", labelcolor="red", labelpos="E")
    right.set_title("Observed − computed − mean", fontsize="medium")
    if "lat" in points:
        map_axes(right, float(y.mean()))
    else:
        right.set(xlabel="East (km)", ylabel="North (km)", aspect=1)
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
    named = ids != ""
    for row in np.flatnonzero(flagged | named if named.sum() <= _MOST_LABELS else flagged):
        style = {"xytext": (0, 7), "textcoords": "offset points", "ha": "center", "fontsize": 8}
        ax.annotate(plain_text(ids[row]), (x[row], geoid[row]), **style)
    ax.margins(y=0.12)
    ax.set_xlabel("Distance (km)" if "distance_km" in profile else "Point, in the order of the table")
    if "distance_km" not in profile:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    for ax in axes:
        ax.legend()
    return figure
