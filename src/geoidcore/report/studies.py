"""The figures of `geoidcore compare`, `sweep` and `diff`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.statistics import statistics
from geoidcore.report.backdrop import draw_coast, draw_relief
from geoidcore.report.figures import SEQUENTIAL, grid_map, map_shape, new_figure, plain_text

if TYPE_CHECKING:
    import xarray as xr

_SMALL_UNITS = (("mm", 1e-3), ("µm", 1e-6), ("nm", 1e-9), ("pm", 1e-12))


def _map_size(grid: xr.DataArray) -> tuple[float, float]:
    """Of a panel with its labels and its colour bar, in inches."""
    shape = map_shape(Lattice.of(grid).limits)
    width = float(np.clip(4 / shape, 2, 5.5))
    return width + 2.1, max(min(width * shape, 5.5) + 1.1, 3.4)


def comparison_figure(seconds: Mapping[str, float], differences: Mapping[str, xr.DataArray]) -> Figure:
    """A bar for each method's time, and a map of each difference, which is given in metres.

    Each map has a scale of its own, since two of the methods agree to the rounding of their sums.
    """
    width, height = _map_size(next(iter(differences.values())))
    figure = new_figure(4.2 + width * len(differences), height)
    figure.set_layout_engine("constrained")
    bars, *maps = figure.subplots(1, 1 + len(differences), width_ratios=[3.4, *[width - 1.3] * len(differences)])
    bars.bar_label(bars.bar(list(seconds), list(seconds.values())), fmt="%.3f")
    bars.margins(y=0.1)
    bars.set(ylabel="seconds", title="Time")
    for ax, (title, grid) in zip(maps, differences.items(), strict=True):
        largest = float(np.abs(grid.values).max())
        unit, metres = next((pair for pair in _SMALL_UNITS if largest >= 0.1 * pair[1]), _SMALL_UNITS[-1])
        grid_map(ax, grid / metres, unit, diverging=True)
        rounding = ": rounding" * (largest < 1e-9)
        ax.set_title(f"{title}\nat most {largest / metres:.3g} {unit}{rounding}", fontsize="medium")
    return figure


def difference_figure(difference: xr.DataArray, title: str, elevation: xr.DataArray | None) -> Figure:
    """The map of a difference about its mean, where that has a value, beside its histogram."""
    known = difference.notnull()
    rows, columns = (np.flatnonzero(known.any(other).values) for other in ("lon", "lat"))
    difference = difference[max(rows[0] - 1, 0) : rows[-1] + 2, max(columns[0] - 1, 0) : columns[-1] + 2]
    unit = str(difference.attrs["units"])
    factor, unit = (100, "cm") if unit == "m" else (1, unit)
    figures, (width, height) = statistics(factor * difference.values), _map_size(difference)
    figure = new_figure(width + 4.5, height + 0.3)
    left, right = figure.subplots(1, 2, width_ratios=[width - 1.3, 3.4])
    grid_map(left, factor * difference - figures["mean"], f"A − B − mean ({unit})", diverging=True)
    draw_relief(left, elevation, 0.12)
    draw_coast(left, elevation)
    values = factor * difference.values[difference.notnull().values]
    spread = max(np.ptp(values), 1e-3) / 50
    right.hist(values, 41, range=(values.min() - spread, values.max() + spread))
    right.set(xlabel=f"A − B ({unit})", ylabel="Nodes", box_aspect=0.9)
    summary = f"Mean {figures['mean']:z.2f} {unit}, standard deviation {figures['std']:.2f} {unit}"
    right.set_title(summary.replace("-", "−"), fontsize="medium")
    figure.suptitle(plain_text(title), wrap=True)
    return figure


def sweep_figure(rows: Sequence[Mapping[str, Any]], surface: str) -> Figure:
    """For each kernel, the standard deviation after the fit by degree and cap. The least is framed."""
    kernels, caps = list(dict.fromkeys(row["kernel"] for row in rows)), sorted({row["cap"] for row in rows})
    centimetres = [100 * row["std_after_fit"] for row in rows]
    # The colours tell the good settings apart; those that are twice as bad all look alike.
    scale = Normalize(min(centimetres), min(max(centimetres), 2 * min(centimetres)) + 1e-6)
    across = min(len(kernels), 3)
    down = math.ceil(len(kernels) / across)
    figure = new_figure(
        across * max(3.2, 0.6 * len(caps)) + 1, down * max(2.9, 0.3 * len(rows) / len(caps) / len(kernels))
    )
    figure.set_layout_engine("constrained")
    axes = figure.subplots(down, across, squeeze=False).ravel()
    for ax, kernel in zip(axes, kernels, strict=False):
        own = {(row["degree"], row["cap"]): 100 * row["std_after_fit"] for row in rows if row["kernel"] == kernel}
        degrees = sorted({degree for degree, _ in own})
        values = np.array([[own[degree, cap] for cap in caps] for degree in degrees])
        image = ax.imshow(values, cmap=f"{SEQUENTIAL}_r", norm=scale, origin="lower", aspect="auto")
        for (i, j), value in np.ndenumerate(values):
            ax.text(j, i, f"{value:.2f}", ha="center", va="center", size=8, c="w" if scale(value) > 0.4 else "k")
            if value == min(centimetres):
                ax.add_patch(Rectangle((j - 0.47, i - 0.47), 0.94, 0.94, fill=False, edgecolor="red", linewidth=1.5))
        ax.set_xticks(range(len(caps)), [f"{cap:g}°" for cap in caps])
        ax.set_yticks(range(len(degrees)), [str(degree or "–") for degree in degrees])
        ax.set(title=kernel, xlabel="cap", ylabel="degree")
    for ax in axes[len(kernels) :]:
        ax.set_axis_off()
    figure.colorbar(image, ax=list(axes), label=f"standard deviation after {surface}, cm", extend="max", aspect=30)
    return figure
