"""Stokes's integral of a grid of anomalies."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from geoidcore.errors import GeoidError, choose, warn
from geoidcore.harmonics.model import Model
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import halo
from geoidcore.lattice.values import values_as
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.angles import place_text
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.reference.ellipsoid import GRS80, Ellipsoid
from geoidcore.reference.quantities import GRAVITY
from geoidcore.stokes.convolution import METHODS, Stencil, convolve
from geoidcore.stokes.kernels import KERNELS, MAX_MODIFICATION, WITHOUT_DEGREE, make_kernel
from geoidcore.stokes.spectra import DATA_SIGMA, Spectra
from geoidcore.stokes.stencils import stokes_stencil

if TYPE_CHECKING:
    import xarray as xr


def stokes_integral(
    anomaly: xr.DataArray,
    method: str = "fft1d",
    kernel: str = "featherstone",
    degree: int = 100,
    cap: float | None = 1.0,
    region: Mapping[str, float] | None = None,
    taper: int = 0,
    model: Model | None = None,
    data_sigma: float = DATA_SIGMA,
) -> xr.DataArray:
    """N = R/(4πγ) Σ Δg K(ψ) cos φ Δφ Δλ in metres, at the nodes in `region`, from residual anomalies in mGal.

    Beyond the grid the residual is zero. A void within the cap of a wanted node is refused.

    method: `fft1d` or `summation`, which are the same sum, or `fft_planar`.
    kernel: `stokes`, `wong_gore`, `meissl`, `heck_gruninger`, `vanicek_kleusberg`, `featherstone` or `least_squares`.
    degree: the highest degree of the modification; `taper` fades it out over so many degrees.
    cap: in degrees, or None for all the data.
    model, data_sigma: whose errors the `least_squares` kernel weighs; `data_sigma` is in mGal.
    """
    method, kernel = choose(method, METHODS, "Stokes method"), choose(kernel, KERNELS, "kernel")
    lattice, values = values_as(GRAVITY, anomaly, "The anomaly")
    window = lattice.select(region, "anomaly grid")
    if isinstance(cap, str) and cap.lower() == "none":
        cap = None
    if cap is not None and not (isinstance(cap, numbers.Real) and lattice.dlat <= cap <= 180):
        raise GeoidError(f"The cap is {cap}. Give it in degrees, from the grid's spacing up to 180, or None.")
    if kernel not in WITHOUT_DEGREE:
        if not (isinstance(degree, numbers.Real) and 2 <= degree <= MAX_MODIFICATION and degree == int(degree)):
            raise GeoidError(
                f"The kernel's degree is {degree}. It must be a whole number from 2 to {MAX_MODIFICATION}."
            )
        if not (isinstance(taper, numbers.Real) and 0 <= float(taper) < degree):
            raise GeoidError(f"The taper is {taper} degrees long. It must be shorter than the kernel's degree.")
        degree = int(degree)
    if not isinstance(model, Model | None):
        raise GeoidError("The model must come from geoidcore.load_model.")
    if not (isinstance(data_sigma, numbers.Real) and 0 < float(data_sigma) < math.inf):
        raise GeoidError(f"data_sigma is {data_sigma}. Give the anomalies' standard error in mGal, above 0.")
    nodes = lattice.part(window)
    if max(abs(nodes.south), abs(nodes.north)) + lattice.dlat / 2 > 90 + 1e-9:
        raise GeoidError("The cells of the region reach beyond a pole. Give a `region` that ends short of it.")
    angle = math.pi if cap is None else math.radians(cap)
    spectra = None if model is None else Spectra.of(model, data_sigma)
    stencil = stokes_stencil(make_kernel(kernel, degree, angle, taper, spectra), diameter(lattice))
    void = ~np.isfinite(values)
    if void.any():
        refuse_voids(void, lattice, window, stencil.cap, "The anomaly grid", "Fill them, or reduce the cap or region.")
        values = np.where(void, 0, values)
    if cap is not None and region is not None and (share := short_of_cap(lattice, nodes, angle)):
        warn(f"The anomalies end short of the cap for {math.ceil(100 * share)}% of the nodes. Zero stands in beyond.")
    heights = integrate(values[None], lattice, window, stencil, method, GRS80)[0]
    return nodes.grid(heights, "geoid_residual", units="m")


def integrate(
    anomalies: Floats,
    lattice: Lattice,
    window: Window,
    stencil: Stencil,
    method: str,
    ellipsoid: Ellipsoid,
    plane: float | None = None,
) -> Floats:
    """Stokes's integral in metres for a stack of finite grids in mGal."""
    factor = MEAN_RADIUS / (4 * math.pi * ellipsoid.normal_gravity(lattice.part(window).lat))
    sums = convolve(anomalies, lattice, window, stencil, method, plane)
    sums *= factor[:, None]
    return sums


def diameter(lattice: Lattice) -> float:
    """An angle in radians that no two nodes are farther apart than."""
    return min(math.pi, math.radians(math.hypot(lattice.rows * lattice.dlat, lattice.columns * lattice.dlon)))


def short_of_cap(data: Lattice, nodes: Lattice, cap: float) -> float:
    """The share of the nodes whose cap reaches more than a cell beyond the data."""
    row, column = data.position(nodes.lat, nodes.lon)
    north_south = (np.minimum(row, data.rows - 1 - row) + 1) * data.dlat <= math.degrees(cap) - 1e-9
    east_west = np.radians((np.minimum(column, data.columns - 1 - column) + 1) * data.dlon)
    across = np.arcsin(np.cos(np.radians(nodes.lat))[:, None] * np.sin(np.minimum(east_west, math.pi / 2)))
    return float((north_south[:, None] | ((across < cap - 1e-9) & (not data.period))).mean())


def refuse_voids(void: np.ndarray, lattice: Lattice, window: Window, cap: float, what: str, mend: str) -> None:
    """Stop if a void lies within the cap of a node in the window."""
    around = window.grow(*halo(lattice, window, cap)).clip(lattice.whole)
    if not lattice.period and not void[around.within(lattice.whole)].any():
        return
    wanted = np.zeros((1, *lattice.shape))
    wanted[0][window.within(lattice.whole)] = 1 / np.cos(np.radians(lattice.part(window).lat))[:, None]
    cell = math.radians(lattice.dlat) * math.radians(lattice.dlon)
    reached = void & (convolve(wanted, lattice, lattice.whole, Stencil(cap, np.ones(4)))[0] > cell / 2)
    if reached.any():
        row, column = divmod(int(reached.argmax()), lattice.columns)
        raise GeoidError(
            f"{what} has {reached.sum():,} voids inside the cap, the first at "
            f"{place_text(lattice.lat[row], lattice.lon[column])}. {mend}"
        )
