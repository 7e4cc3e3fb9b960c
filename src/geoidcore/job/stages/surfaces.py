"""Smooth versions of the terrain, settled once for the whole job."""

import math

import numpy as np

from geoidcore.job.setup import Setup
from geoidcore.job.store import Arrays
from geoidcore.job.work import Work
from geoidcore.reference.arrays import Floats, Mask
from geoidcore.reference.constants import MEAN_RADIUS, MGAL, G
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.sampling import sample_values
from geoidcore.reference.sphere import halo
from geoidcore.reference.window import Window
from geoidcore.stokes.convolution import convolve
from geoidcore.stokes.stencils import gradient_stencil, low_pass_stencil
from geoidcore.terrain.cells import within_any
from geoidcore.terrain.voids import fill_voids

_FILTER_WAVES = 2.5  # of the model's shortest, in the radius of the low-pass filter


def density_on(setup: Setup, lattice: Lattice) -> Floats:
    return setup.density.at(lattice.lat[:, None], lattice.lon)


def above_sea(setup: Setup, lat: Floats, lon: Floats, height: Floats) -> Floats:
    """A station's height, which is zero where a negative one is a depth."""
    return np.where(within_any(setup.depressions, lat, lon), height, np.maximum(height, 0))


def gradients(fields: list[Floats], known: Floats, lattice: Lattice, window: Window, radius: float) -> Floats:
    """−∂/∂r per metre of each field in a window: ∬ (f(P) − f(Q))/(2πl³) over the known cells within the radius."""
    stack = np.stack([known, *(known * field for field in fields)])
    sums = convolve(stack, lattice, window, gradient_stencil(radius / MEAN_RADIUS))
    here = stack[(slice(None), *window.within(lattice.whole))]
    return (here[1:] * sums[0] - here[0] * sums[1:]) / MEAN_RADIUS


def _filled(setup: Setup, height: Floats, chosen: Mask, station_height: Floats) -> Floats:
    """Mean heights, continued beyond the DEM through the heights of the chosen stations."""
    off = np.isnan(height)
    if not off.any():
        return height
    gathered, stations = setup.extents.gathered, setup.stations
    cell = (stations.row - gathered.row0) * height.shape[1] + stations.column - gathered.col0
    chosen = chosen & np.isfinite(station_height)
    total, count = (
        np.bincount(cell[chosen], w, height.size).reshape(off.shape) for w in (station_height[chosen], None)
    )
    height = np.where(off, total / np.where(count, count, np.nan), height)
    return np.nan_to_num(fill_voids(height, max(height.shape).bit_length()))


def _low_pass(values: Floats, lattice: Lattice, degree: int) -> Floats:
    """The degrees up to `degree`, from block means that go on unchanged beyond the edge."""
    cap = math.radians(min(_FILTER_WAVES * 360 / degree, 20))
    size = [max(1, math.floor(min(60 / degree, 1) / step)) for step in (lattice.dlat, lattice.dlon)]
    values = np.pad(values, [(0, -count % step) for count, step in zip(values.shape, size, strict=True)], mode="edge")
    means = values.reshape(values.shape[0] // size[0], size[0], -1, size[1]).mean(axis=(1, 3))
    south, west = lattice.south + lattice.dlat * (size[0] - 1) / 2, lattice.west + lattice.dlon * (size[1] - 1) / 2
    blocks = Lattice(south, west, lattice.dlat * size[0], lattice.dlon * size[1], *means.shape)
    globe = blocks.inside(-90, 90, blocks.centre_lon - 170, blocks.centre_lon + 170)
    wanted = blocks.whole.grow(2, 2).clip(globe)
    padded = wanted.grow(*halo(blocks, wanted, cap)).clip(globe)
    rows, columns = np.arange(padded.row0, padded.row1), np.arange(padded.col0, padded.col1)
    means = means.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
    stack = np.stack([means, np.ones_like(means)])
    sums = convolve(stack, blocks.part(padded), wanted.relative_to(padded), low_pass_stencil(degree, cap))
    return sample_values(blocks.part(wanted), sums[0] / sums[1], lattice.lat[:, None], lattice.lon, "bicubic")


def reference(work: Work, window: Window) -> Arrays:
    """The terrain as the global model resolves it, and that terrain's own correction."""
    setup, lattice = work.setup, work.setup.nodes.part(window)
    (height,) = work.read("relief", window, "height")
    known, stations = np.isfinite(height).astype(float), setup.stations
    heights = above_sea(setup, stations.lat, stations.lon, stations.height)
    mass = _filled(setup, height, np.ones(heights.size, bool), heights) * density_on(setup, lattice)
    height = _low_pass(mass, lattice, setup.model.max_degree) / setup.reference_density
    first, second = gradients([height, height**2], known, lattice, lattice.whole, 1000 * setup.job.terrain.radius_km)
    return {
        "height": height,
        "correction": math.pi * G * setup.reference_density / MGAL * (2 * height * first - second),
    }


def _smoothed(values: Floats) -> Floats:
    """Nearly a Gaussian of two cells' standard deviation."""
    for _ in range(4):
        padded = np.pad(values, ((2, 2), (0, 0)), mode="edge")
        values = (padded[:-4] + padded[1:-3] + padded[2:-2] + padded[3:-1] + padded[4:]).T / 5
    return values


def surface(work: Work, window: Window) -> Arrays:
    """Mean heights everywhere, and the potential πGρH² that condensation takes away outside the terrain.

    `loss` is the part of it that the smooth terrain of the rtm scheme does not account for, and `smooth_loss` that
    without the waves which the grid cannot differentiate and integrate alike.
    """
    setup = work.setup
    height, square = work.read("relief", window, "height", "square")
    known, kept, heights = np.isfinite(height), np.zeros(0, bool), np.zeros(0)
    if setup.has_stations:
        kept, heights = work.whole("screening")["reason"] == 0, work.whole("screening")["height"]
    height = _filled(setup, height, kept, heights)
    moment = density_on(setup, setup.nodes.part(window)) * np.where(known, square, height**2)
    if setup.rtm:
        moment -= setup.reference_density * work.whole("reference")["height"] ** 2
    loss = math.pi * G * moment
    return {"height": height, "on_dem": known, "loss": loss, "smooth_loss": _smoothed(loss)}
