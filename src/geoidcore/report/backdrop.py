"""A map's background: the coast, shaded relief, and the names of points."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from geoidcore.lattice.sphere import cell_sides
from geoidcore.report.figures import drawn_nodes, extent_of, plain_text

if TYPE_CHECKING:
    import xarray as xr

_SHORE = 0.5  # m: a result's elevation is zero at sea
_SEA = (0.87, 0.92, 0.97, 1.0)
_FLAT = 0.002  # the least slope that gets the full shade, so that a plain does not look like mountains
_FONT = 6.5  # points
_MOST_NAMES = 300


def draw_coast(ax: Axes, elevation: xr.DataArray | None) -> None:
    if elevation is None:
        return
    nodes, heights = drawn_nodes(elevation)
    if (heights == 0).any() and (np.abs(heights) > _SHORE).any():
        limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        land = np.where(np.isnan(heights), np.nan, np.abs(heights) > _SHORE)
        line = ax.contour(nodes.lon, nodes.lat, land, [0.5], colors="0.1", linewidths=0.9, zorder=1.5)
        line.set_path_effects([withStroke(linewidth=1.9, foreground="white", alpha=0.7)])
        ax.set(**limits)


def draw_relief(ax: Axes, elevation: xr.DataArray | None, strength: float, with_sea: bool = False) -> None:
    """Slopes that face the north-west are lit and the others shaded, over whatever the map shows."""
    if elevation is None:
        return
    nodes, heights = drawn_nodes(elevation)
    northward, eastward = np.gradient(heights, *cell_sides(nodes))
    light = np.nan_to_num(eastward - northward)
    light /= max(float(np.percentile(np.abs(light), 98)), _FLAT)
    colours = np.empty((*heights.shape, 4))
    colours[..., :3], colours[..., 3] = np.expand_dims(light > 0, -1), strength * np.abs(light).clip(max=1)
    if with_sea:
        ax.set_facecolor("0.88")
        colours[heights == 0] = _SEA
    settings = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim(), "aspect": ax.get_aspect()}
    ax.imshow(colours, origin="lower", extent=extent_of(nodes), interpolation="bilinear", zorder=0.5)
    ax.set(**settings)


def name_points(ax: Axes, x: ArrayLike, y: ArrayLike, names: ArrayLike, rank: ArrayLike) -> int:
    """Write the names that find room beside their points, those of the highest rank first. Returns their number.

    Call it last: the room depends on the finished layout, which is fixed here.
    """
    figure, places, labels = ax.figure, np.column_stack([x, y]), np.asarray(names, dtype=object)
    figure.draw_without_rendering()  # type: ignore[union-attr]
    figure.set_layout_engine("none")  # type: ignore[union-attr]
    pixels, gap = ax.transData.transform(places), 3.5 * figure.dpi / 72
    taken = np.hstack([pixels - 0.7 * gap, pixels + 0.7 * gap])  # left, bottom, right, top
    frame, count = ax.get_window_extent(), 0
    order = np.argsort(-np.asarray(rank), kind="stable")
    for row in order[np.isfinite(pixels[order]).all(axis=1)][:_MOST_NAMES]:
        label = ax.text(places[row, 0], places[row, 1], plain_text(str(labels[row])[:16]), fontsize=_FONT, zorder=5)
        width, height = label.get_window_extent().size
        corners = [(gap, 0), (-gap - width, 0), (gap, -height), (-gap - width, -height), (-width / 2, 1.2 * gap)]
        for corner in pixels[row] + [*corners, (-width / 2, -1.2 * gap - height)]:
            box = Bbox([corner, corner + np.array([width, height])])
            overlaps = ((taken[:, :2] < box.max) & (taken[:, 2:] > box.min)).all(axis=1).any()
            if not overlaps and frame.contains(*box.min) and frame.contains(*box.max):
                label.set(position=tuple(ax.transData.inverted().transform(corner)), verticalalignment="bottom")
                label.set_path_effects([withStroke(linewidth=1.5, foreground="white")])
                taken, count = np.vstack([taken, box.extents]), count + 1
                break
        else:
            label.remove()
    return count
