"""What every figure shares. Nothing here touches pyplot or matplotlib's global settings."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import FuncFormatter, Locator
from numpy.typing import ArrayLike

from geoidcore.errors import GeoidError
from geoidcore.lattice.lattice import Lattice, Limits, grid_values
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.statistics import round_step
from geoidcore.reference.angles import near_longitude
from geoidcore.system.atomic import atomic_path
from geoidcore.system.guard import guard

if TYPE_CHECKING:
    import xarray as xr

SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"
FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_DRAWN_NODES = 700  # a side: about the pixels of a map
_MOST_CONTOURS = 14
_LETTER = 6.5  # points: the width of a digit in a tick's label
_OUTLYING = 0.2  # per cent at either end that does not set the range of colours


class _Shown(Figure):
    """A notebook draws a plain `Figure` only once pyplot has been used in it."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()


def new_figure(width: float = 6.4, height: float = 4.8) -> Figure:
    """An empty figure, sized in inches. Add axes with `figure.subplots()`."""
    return _Shown(figsize=(width, height), layout="compressed")


def plain_text(text: object) -> str:
    """A user's text for matplotlib: no dollar sign starts a formula, and a letter that the fonts lack is a box."""
    text = str(text)
    if not text.isascii():
        fonts = [get_font(findfont(FontProperties(family=[family]))) for family in FontProperties().get_family()]
        drawn = (letter.isascii() or any(font.get_char_index(ord(letter)) for font in fonts) for letter in text)
        text = "".join(letter if is_drawn else "□" for letter, is_drawn in zip(text, drawn, strict=True))
    return text.replace("$", r"\$")


def colour_scale(values: ArrayLike, diverging: bool = False) -> dict[str, Any]:
    """The `cmap` and `norm` keywords for these values: perceptually uniform, or diverging about zero."""
    values = np.asarray(values, dtype=float)
    finite = values[np.isfinite(values)]
    outlying = _OUTLYING if finite.size > 1000 else 0
    low, high = np.percentile(finite, [outlying, 100 - outlying]) if finite.size else (0, 0)
    if low == high and finite.size:
        low, high = finite.min(), finite.max()
    if diverging:
        limit = max(-low, high) or 1.0
        return {"cmap": DIVERGING, "norm": Normalize(-limit, limit)}
    return {"cmap": SEQUENTIAL, "norm": Normalize(low, high) if high > low else Normalize(low - 1, low + 1)}


def add_colour_bar(ax: Axes, drawn: ScalarMappable, label: str) -> None:
    """A bar as tall as the map, pointed at an end beyond which there are values."""
    values: np.ndarray = np.ma.masked_invalid(np.ma.asarray(drawn.get_array())).compressed()
    below, above = bool((values < drawn.norm.vmin).any()), bool((values > drawn.norm.vmax).any())
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    bar = ax.figure.colorbar(drawn, ax=ax, label=plain_text(label), extend=extend, pad=0.03, aspect=25)
    bar.ax.ticklabel_format(useOffset=False)


def _degrees(value: float, hemispheres: str) -> str:
    value = round(float(near_longitude(value, 0)), 6)
    return f"{abs(value):.8g}°{hemispheres[value < 0] if abs(value) % 180 else ''}"


def _multiples(step: float, low: float, high: float) -> Floats:
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1).astype(np.float64)


class _DegreeTicks(Locator):
    """Round steps, and no more of them than there is room to label."""

    def __init__(self, hemispheres: str) -> None:
        self._hemispheres = hemispheres

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = axis.get_view_interval()
        frame, is_across = axis.axes.get_window_extent(), self._hemispheres == "EW"
        room = (frame.width if is_across else frame.height) * 72 / axis.figure.dpi  # points
        step = round_step(max(high - low, 1e-9) / 6)
        while True:
            ticks = _multiples(step, low, high)
            letters = max((len(_degrees(tick, self._hemispheres)) for tick in ticks), default=0)
            if ticks.size <= 1 or room * step / (high - low) > (_LETTER * letters + 14 if is_across else 18):
                return ticks if ticks.size else [round((low + high) / 2 / step, 1) * step]
            step = round_step(1.01 * step)


def squeeze_at(lat: float) -> float:
    """How long a map draws a degree of longitude beside one of latitude."""
    return max(math.cos(math.radians(lat)), 0.02)


def map_axes(ax: Axes, centre_lat: float) -> None:
    """Label the axes in degrees, and make a kilometre as long eastward as northward at this latitude."""
    ax.set_aspect(1 / squeeze_at(centre_lat))
    for axis, hemispheres in ((ax.xaxis, "EW"), (ax.yaxis, "NS")):
        axis.set_major_locator(_DegreeTicks(hemispheres))
        axis.set_major_formatter(FuncFormatter(lambda value, _, letters=hemispheres: _degrees(value, letters)))


def map_shape(limits: Limits) -> float:
    """Its height over its width."""
    south, north, west, east = limits
    return max(north - south, 1e-9) / max((east - west) * squeeze_at((south + north) / 2), 1e-9)


def drawn_nodes(grid: xr.DataArray) -> tuple[Lattice, Floats]:
    """A grid with no more nodes than a map has pixels."""
    lattice, values = grid_values(grid)
    rows, columns = (math.ceil(count / _DRAWN_NODES) for count in lattice.shape)
    shown = np.asarray(values[::rows, ::columns], dtype=float)
    return Lattice(lattice.south, lattice.west, rows * lattice.dlat, columns * lattice.dlon, *shown.shape), shown


def extent_of(nodes: Lattice) -> tuple[float, float, float, float]:
    """The outer edges of the cells, as `imshow` takes them."""
    half_lat, half_lon = nodes.dlat / 2, nodes.dlon / 2
    return nodes.west - half_lon, nodes.east + half_lon, nodes.south - half_lat, nodes.north + half_lat


def contour_levels(low: float, high: float) -> tuple[Floats, int]:
    """The multiples of 1, 2 or 5 times a power of ten between two values, and the decimals that they need."""
    step = round_step((high - low) / _MOST_CONTOURS)
    return _multiples(step, low, high), max(-math.floor(math.log10(step)), 0)


def _draw_contours(ax: Axes, nodes: Lattice, values: Floats, image: ScalarMappable) -> None:
    low, high = (float(extreme.reduce(values, None)) for extreme in (np.fmin, np.fmax))
    if not high - low > 1e-6:
        return
    levels, decimals = contour_levels(low, high)
    lines = ax.contour(nodes.lon, nodes.lat, values, levels, colors="0.15", linewidths=0.4, linestyles="solid")
    brightness = image.to_rgba(levels)[:, :3] @ [0.3, 0.59, 0.11]
    ax.clabel(
        lines,
        fontsize=7,
        colors=["white" if shade < 0.5 else "black" for shade in brightness],
        fmt=lambda level: f"{level:z.{decimals}f}".replace("-", "−"),
    )


def grid_map(
    ax: Axes, grid: xr.DataArray, label: str | None = None, *, diverging: bool = False, contours: bool = False
) -> None:
    """Draw a grid with its colour bar. The `label` defaults to the grid's `units`. Voids are grey."""
    nodes, values = drawn_nodes(grid)
    image = ax.imshow(values, origin="lower", extent=extent_of(nodes), **colour_scale(values, diverging))
    if contours:
        _draw_contours(ax, nodes, values, image)
    ax.set_facecolor("0.75")
    map_axes(ax, nodes.centre_lat)
    add_colour_bar(ax, image, str(grid.attrs.get("units", "")) if label is None else label)


def check_figure_path(path: str | Path) -> None:
    """Refuse a name that `save_figure` would, before the work that the figure shows."""
    if Path(path).suffix.lower() not in FIGURE_SUFFIXES:
        raise GeoidError(f"Cannot tell the kind of figure from the name {path}. End it in .png, .pdf, .svg or .jpg.")


def offered(figure: Figure, path: str | Path | None, inputs: Iterable[Path] = ()) -> Figure:
    """The figure, which is also saved if there is a path, though not over one of these inputs."""
    if path is not None:
        guard(path, inputs)
        save_figure(figure, path)
    return figure


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write the figure whole or not at all, in the format of the suffix."""
    check_figure_path(path)
    with atomic_path(path) as partial:
        figure.savefig(partial, dpi=150, bbox_inches="tight")
