"""The difference of two geoids, or of any two grids."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from geoidcore.errors import GeoidError, options_spelt, spelt, warn
from geoidcore.fitting.plausibility import checked_geoid
from geoidcore.fitting.surface import Surface, nodes_of
from geoidcore.heights.geoids import Geoid, as_geoid, elevation_behind, geoid_kind, held_result, is_path
from geoidcore.io.grids import read_grid
from geoidcore.io.layers import DEFAULT_LAYERS
from geoidcore.lattice.lattice import Lattice, grid_values
from geoidcore.lattice.sampling import sample_grid
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.statistics import statistics
from geoidcore.reference.surfaces import DIFFERENCE, geoid_name, is_part_or_error
from geoidcore.results.changes import Change, changes_between
from geoidcore.results.result import Result, layer_of, result_in
from geoidcore.system.threads import spans

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_BLOCK = 500_000  # nodes that are sampled at a time
_CONVENTIONS = {"tide_system": "tide system", "ellipsoid": "ellipsoid", "w0": "W₀"}


@dataclass(frozen=True, eq=False)
class Difference:
    """A − B. `settings` and `inputs` are None unless both are results."""

    a: str  # what each is: its file or title, with the layer of a result
    b: str
    units: str
    statistics: dict[str, float]  # count, min, max, mean, std and rms, over the nodes where both have a value
    largest_at: tuple[float, float]  # the latitude and longitude of the node that departs most from the mean
    settings: list[Change] | None  # each with its `name`, and its values `a` and `b`
    inputs: list[Change] | None  # the same for the SHA-256 of the files
    grid: xr.DataArray = field(repr=False)  # on A's nodes
    _elevation: xr.DataArray | None = field(repr=False)

    def plot(self, path: str | Path | None = None) -> Figure:
        """A map and a histogram. With a path, it is also written as .png, .pdf, .svg or .jpg."""
        from geoidcore.report.figures import offered
        from geoidcore.report.studies import difference_figure

        return offered(difference_figure(self.grid, f"{self.a} − {self.b}", self._elevation), path)


def diff_grids(
    a: Geoid, b: Geoid, layer: str | None = None, layer_b: str | None = None, *, method: str | None = None
) -> Difference:
    """How two geoids differ at A's nodes. Of two results, also which settings and inputs differ.

    a, b: each a result, a grid, a fitted surface, or the file of any of them.
    layer: of the results. By default `hybrid` if each has one, and otherwise `geoid`. layer_b: B's, if it is another.
    method: how B is interpolated.

    Nothing is converted, but a difference of tide system, ellipsoid, W₀ or kind of surface is warned of.
    """
    of_a, of_b = (result_in(given) if is_path(given) else held_result(given) for given in (a, b))
    if of_a and of_b and not (layer or layer_b):  # a fit in one of them would hide every other change
        layer = next((name.value for name in DEFAULT_LAYERS if name in of_a and name in of_b), None)
    first = _opened(a, of_a, layer if of_a or not of_b else None)
    with options_spelt({"layer": spelt("layer_b")}):
        second = _opened(b, of_b, layer_b or (layer if of_b else None))
    grid = _difference(first, second, method)
    figures, changes = statistics(grid.values), changes_between(of_a, of_b) if of_a and of_b else {}
    row, column = np.unravel_index(np.nanargmax(np.abs(grid.values - figures["mean"])), grid.shape)
    return Difference(
        a=_name(a, of_a, first) or "A",
        b=_name(b, of_b, second) or "B",
        units=grid.attrs["units"],
        statistics=figures,
        largest_at=(float(grid["lat"][row]), float(grid["lon"][column])),
        settings=changes.get("settings"),
        inputs=changes.get("inputs"),
        grid=grid,
        _elevation=elevation_behind(*filter(None, (of_a, of_b))),
    )


def _opened(given: Geoid, result: Result | None, layer: str | None) -> xr.DataArray | Surface:
    """Of a result any layer will do, and so will any grid in memory. Any other file must be a geoid."""
    if result:
        return read_grid(given, layer) if is_path(given) else layer_of(result, layer)
    geoid = as_geoid(given, layer)
    return checked_geoid(geoid) if is_path(given) and not isinstance(geoid, Surface) else geoid


def _name(given: Geoid, result: Result | None, geoid: xr.DataArray | Surface) -> str:
    if result:
        return f"{given if is_path(given) else result.path or result.summary['name']} ({geoid.name})"
    return str(given) if is_path(given) else geoid_name(geoid) or str(geoid.name or "")


def _at_nodes(geoid: xr.DataArray | Surface, nodes: Lattice, method: str | None) -> Floats:
    """A fitted surface counts only among its benchmarks, unless it rests on a geoid grid."""
    if isinstance(geoid, Surface):
        layers = geoid.grid(nodes.lat, nodes.lon, with_error=False)
        return np.where(layers["extrapolated"].values & (geoid.reference is None), np.nan, layers[geoid.kind].values)
    strips = spans(nodes.rows, _BLOCK // nodes.columns + 1)
    return np.concatenate([sample_grid(geoid, nodes.lat[strip, None], nodes.lon, method) for strip in strips])


def _common_unit(a: xr.DataArray | Surface, b: xr.DataArray | Surface) -> str:
    """With a warning of each convention in which the two differ, since none is converted."""
    of_a, of_b = (getattr(geoid, "attrs", {}) for geoid in (a, b))
    if (units := of_a.get("units", "m")) != (other := of_b.get("units", "m")):
        raise GeoidError(f"A is in {units}, and B in {other}. Name layers of one kind.")
    names = [getattr(geoid, "name", None) for geoid in (a, b)]
    if names[0] != names[1] and any(map(is_part_or_error, names)):
        warn(f"A and B are different quantities: {' and '.join(str(name or 'a grid') for name in names)}.")
    stated = {title: (of_a.get(key), of_b.get(key)) for key, title in _CONVENTIONS.items()}
    for title, (own, other) in (stated | {"kind of surface": (geoid_kind(a), geoid_kind(b))}).items():
        if own and other and own != other:
            warn(f"A and B differ in their {title}: {own} and {other}. That is part of the difference.")
    return str(units)


def _difference(a: xr.DataArray | Surface, b: xr.DataArray | Surface, method: str | None = None) -> xr.DataArray:
    """A − B on A's nodes, with NaN where either has no value. A fitted surface is given nodes around its benchmarks."""
    units = _common_unit(a, b)
    if isinstance(a, Surface):
        nodes = nodes_of(a)
        values = _at_nodes(a, nodes, method)
    else:
        nodes, values = grid_values(a)
    difference = values - _at_nodes(b, nodes, method)
    if np.isnan(difference).all():
        other = "" if isinstance(b, Surface) else f", and B {Lattice.of(b).describe()}"
        raise GeoidError(
            f"A and B have no node with a value in common. A covers {nodes.describe()}{other}. If B lies between A's "
            "nodes, exchange the two."
        )
    return nodes.grid(difference, DIFFERENCE, units=units, long_name="A − B")
