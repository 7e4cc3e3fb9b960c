"""Stokes's integral of the residual anomaly, on the sphere that fits the ellipsoid."""

from collections.abc import Sequence

import numpy as np

from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import halo
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MEAN_RADIUS
from geoidcore.reference.ellipsoid import Ellipsoid
from geoidcore.stokes.convolution import Stencil
from geoidcore.stokes.integral import integrate


def sharpened(means: Floats) -> Floats:
    """f − (δ²_φ f + δ²_λ f)/12, where δ² is the second difference between cells.

    Taking means over cells adds δ²f/24 along each axis, and integrating them as flat tiles adds as much again.
    """
    padded = np.pad(means, 1, mode="edge")
    return means + (4 * means - padded[:-2, 1:-1] - padded[2:, 1:-1] - padded[1:-1, :-2] - padded[1:-1, 2:]) / 12


def local_sphere_scale(ellipsoid: Ellipsoid, lat: Floats) -> Floats:
    """√(Mν)/R: the Gaussian radius of curvature over the mean radius. Stokes's integral is in proportion to it."""
    meridian, prime_vertical = ellipsoid.radii(lat)
    return np.sqrt(meridian * prime_vertical) / MEAN_RADIUS


def cells_of_caps(nodes: Lattice, window: Window, cap: float) -> Window:
    """The cells that the integral at a window's nodes takes, by any method. The cap is in radians."""
    rows, columns = halo(nodes, window, cap)
    _, widest = halo(nodes, nodes.whole, cap)
    return window.grow(rows + 1, max(columns, widest) + 1)


def residual_geoid(
    anomalies: Sequence[Floats],
    lattice: Lattice,
    window: Window,
    stencil: Stencil,
    method: str,
    ellipsoid: Ellipsoid,
    central_latitude: float,
) -> list[Floats]:
    """N = √(Mν)/(4πγ) ∬ Δg K(ψ) dσ for each grid of mean anomalies (Heiskanen and Moritz 1967, chapter 2).

    central_latitude: where `fft_planar` takes its plane.
    """
    stack = np.stack([sharpened(anomaly) for anomaly in anomalies])
    heights = integrate(stack, lattice, window, stencil, method, ellipsoid, central_latitude)
    return list(heights * local_sphere_scale(ellipsoid, lattice.part(window).lat[:, None]))
