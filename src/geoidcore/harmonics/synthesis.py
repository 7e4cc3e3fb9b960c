"""A global model's field on grids and at points."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geoidcore.errors import GeoidError, choose
from geoidcore.harmonics.model import Model
from geoidcore.harmonics.quantities import UNITS, Field
from geoidcore.harmonics.series import LATITUDES, Series, places_to_sum
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MGAL, W0
from geoidcore.reference.ellipsoid import Ellipsoid, bruns, get_ellipsoid
from geoidcore.reference.limits import MAX_GRID_NODES
from geoidcore.reference.void_codes import warn_of_heights
from geoidcore.system.machine import taking_memory

if TYPE_CHECKING:
    import xarray as xr

DEFAULT_QUANTITIES = ("height_anomaly", "gravity_anomaly")
_ALIASES = {
    "disturbing_potential": "potential",
    "deflection_north": "deflection_north_arcsec",
    "deflection_east": "deflection_east_arcsec",
}


def synthesize_grid(
    model: Model,
    lat: ArrayLike,
    lon: ArrayLike,
    quantities: Iterable[str] = DEFAULT_QUANTITIES,
    ellipsoid: str = "GRS80",
    min_degree: int = 2,
    height: float = 0.0,
) -> xr.Dataset:
    """The model's field at every pair of geodetic `lat` and `lon`, `height` metres above the ellipsoid.

    quantities: `potential` (the disturbing potential T, m²/s²), `gravitational_potential`, `height_anomaly` (m),
        `gravity_anomaly` and `gravity_disturbance` (mGal, in spherical approximation), `deflection_north_arcsec`
        and `deflection_east_arcsec`. These count from normal gravity at the point, and a job's from the ellipsoid's
        normal, which adds 0.17″ sin 2φ to the northern one for each kilometre of height.
    min_degree: the lowest degree summed. 0 adds the term of the difference in GM, as ICGEM does.
    """
    series, names = _prepare(model, quantities, ellipsoid, min_degree)
    lat, lon, level = _coordinates(lat, lon, height)
    if lat.ndim != 1 or lon.ndim != 1 or level.size != 1 or not 0 < lat.size * lon.size <= MAX_GRID_NODES:
        raise GeoidError(
            f"A grid takes a list of latitudes, a list of longitudes and one height, for 1 to {MAX_GRID_NODES:,} "
            "nodes. Use synthesize_points for anything else."
        )
    what = f"A grid of {lat.size:,} × {lon.size:,} nodes"
    mend = "Choose a coarser spacing or fewer quantities, or compute the region in parts."
    with taking_memory(grid_bytes(series, lat, lon, len(names)), what, mend):
        field = Field(series, series.on_grid(lat, lon, level.item()), lat[:, None], level.item())
        grids = _dataset(field, names, ("lat", "lon"), {"lat": lat, "lon": lon})
    for layer in grids.values() if level.item() else ():
        layer.attrs["height"] = level.item()
    return grids


def grid_bytes(series: Series, lat: Floats, lon: Floats, layers: int) -> int:
    """The memory that the sums and the layers of a grid take at their peak."""
    nodes, sums = lat.size * lon.size, series.sums
    rows, columns = (places_to_sum(axis, math.radians(series.model.max_degree + 1)).size for axis in (lat, lon))
    matrices = rows * lat.size * (rows < lat.size) + columns * lon.size * (columns < lon.size)
    interpolated = nodes * (rows * columns < nodes)
    lumped = 2 * (series.model.max_degree + 1) * min(rows, LATITUDES)
    summing = sums * (rows * columns + max(rows * columns + lumped, interpolated + nodes)) + matrices
    return 8 * max(3 * matrices, summing, (sums + layers + 1) * nodes)


def synthesize_points(
    model: Model,
    lat: ArrayLike,
    lon: ArrayLike,
    height: ArrayLike = 0.0,
    quantities: Iterable[str] = DEFAULT_QUANTITIES,
    ellipsoid: str = "GRS80",
    min_degree: int = 2,
) -> xr.Dataset:
    """As `synthesize_grid`, at points with heights in metres above the ellipsoid, along the dimension `point`."""
    series, names = _prepare(model, quantities, ellipsoid, min_degree)
    rows = getattr(height, "axes", [None])[0]  # of a pandas.Series
    try:
        lat, lon, height = (values.ravel() for values in np.broadcast_arrays(*_coordinates(lat, lon, height)))
    except ValueError:
        raise GeoidError("`lat`, `lon` and `height` must be equally long.") from None
    # A model may be wanted at any height above the ground, so only the low ones are judged.
    ids = np.arange(height.size) if rows is None or len(rows) != height.size else np.asarray(rows)
    warn_of_heights(height.clip(max=0), ids, "height")
    field = Field(series, series.at_points(lat, lon, height), lat, height)
    coordinates = {"lat": ("point", lat), "lon": ("point", lon), "height": ("point", height)}
    return _dataset(field, names, ("point",), coordinates)


class ZeroDegree(NamedTuple):
    geoid: Floats  # N₀, m
    anomaly: Floats  # Δg₀, mGal


def zero_degree(gm: float, ellipsoid: Ellipsoid, lat: ArrayLike, w0: float = W0) -> ZeroDegree:
    """N₀ = (GM − GM₀)/(rγ) − (W₀ − U₀)/γ, and Δg₀ = −(GM − GM₀)/r² + 2(W₀ − U₀)/r.

    GM is in m³/s² and the geoid's potential W₀ in m²/s²; GM₀ and U₀ are the ellipsoid's (Heiskanen and Moritz 1967,
    chapter 2).
    """
    _, radius = ellipsoid.geocentric(lat)
    mass, level = (gm - ellipsoid.gm) / radius, w0 - ellipsoid.potential
    return ZeroDegree(bruns(mass - level, ellipsoid.normal_gravity(lat)), (2 * level - mass) / radius / MGAL)


def _prepare(model: Model, quantities: Iterable[str], ellipsoid: str, min_degree: int) -> tuple[Series, list[str]]:
    if not isinstance(model, Model):
        raise GeoidError("The model must come from geoidcore.load_model.")
    asked = [quantities] if isinstance(quantities, str) else quantities
    names = [choose(name, [*UNITS, *_ALIASES], "quantity") for name in asked]
    if not names:
        raise GeoidError(f"Name at least one quantity: {', '.join(UNITS)}.")
    if not 0 <= min_degree <= model.max_degree:
        raise GeoidError(f"min_degree {min_degree} is out of range: {model.name} ends at degree {model.max_degree}.")
    if min_degree > 2 and "gravitational_potential" in names:
        raise GeoidError(
            "The gravitational potential holds every degree. Leave min_degree out, or ask for `potential`."
        )
    slopes = any(name.startswith("deflection") for name in names)
    return Series(model, get_ellipsoid(ellipsoid), min_degree, slopes), names


def _coordinates(lat: ArrayLike, lon: ArrayLike, height: ArrayLike) -> tuple[Floats, Floats, Floats]:
    checked = []
    for name, given, low, high in (("lat", lat, -90, 90), ("lon", lon, -720, 720), ("height", height, -2e4, 1e9)):
        try:
            values = np.atleast_1d(np.asarray(given, dtype=float))
        except (TypeError, ValueError):
            raise GeoidError(f"`{name}` must hold numbers.") from None
        wrong = ~((values >= low - 1e-9) & (values <= high + 1e-9))
        if wrong.any():
            raise GeoidError(f"`{name}` holds {values[wrong][0]:g}. It must lie between {low:g} and {high:g}.")
        checked.append(values.clip(low, high))
    return checked[0], checked[1], checked[2]


def _dataset(field: Field, names: list[str], dims: tuple[str, ...], coordinates: Mapping[str, object]) -> xr.Dataset:
    import xarray as xr

    model, layers = field.series.model, {}
    stated = {"ellipsoid": field.series.ellipsoid.name} | (
        {"tide_system": model.tide_system} if model.tide_system else {}
    )
    for name in names:
        quantity = _ALIASES.get(name, name)
        layers[name] = (dims, getattr(field, quantity)(), {"units": UNITS[quantity], "title": model.name, **stated})
    return xr.Dataset(layers, coordinates, {"model": model.name, "max_degree": model.max_degree, **stated})
