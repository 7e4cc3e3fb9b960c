"""Stokes's integral, and what is restored around it."""

import math

import numpy as np

from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.job.setup import Setup
from geoidcore.job.stages.residual import data_stage, sharpened
from geoidcore.job.stages.sigma import variances
from geoidcore.job.stages.surfaces import density_on
from geoidcore.job.store import Arrays
from geoidcore.job.work import Work
from geoidcore.reference.arrays import Floats
from geoidcore.reference.constants import MEAN_RADIUS, MGAL, G
from geoidcore.reference.sphere import halo
from geoidcore.reference.window import Window
from geoidcore.stokes.convolution import Stencil
from geoidcore.stokes.integral import integrate


def reach(setup: Setup, window: Window, cap: float) -> Window:
    """The cells that the integral at a window's nodes takes, by any method."""
    rows, columns = halo(setup.nodes, window, cap)
    return window.grow(rows + 1, max(columns, halo(setup.nodes, setup.nodes.whole, cap)[1]) + 1).clip(
        setup.extents.integrated
    )


def stokes(setup: Setup, fields: list[Floats], outer: Window, window: Window, stencil: Stencil, method: str) -> Floats:
    """The integral in metres, on the sphere that fits the ellipsoid at each node."""
    nodes = setup.nodes
    heights = integrate(
        np.stack([sharpened(field) for field in fields]),
        nodes.part(outer),
        window.relative_to(outer),
        stencil,
        method,
        setup.ellipsoid,
        plane=(nodes.south + nodes.north) / 2,
    )
    meridian, prime_vertical = setup.ellipsoid.radii(nodes.part(window).lat[:, None])
    return heights * np.sqrt(meridian * prime_vertical) / MEAN_RADIUS


def restored(work: Work, window: Window) -> Arrays:
    """The result's layers with Stokes's integral left out, in the tide system of the computation."""
    setup, lattice = work.setup, work.setup.nodes.part(window)
    lat = lattice.lat[:, None]
    gravity = setup.ellipsoid.normal_gravity(lat) * MGAL
    geoid, cogeoid, anomaly = work.read("model", window, "geoid", "height_anomaly", "anomaly")
    mean_height, smooth_loss = work.read("surface", window, "height", "smooth_loss")
    bouguer, gradient, residual = work.read("residual", window, "bouguer", "gradient", "anomaly")
    height, correction, below, above = work.read("nodes", window, "height", "correction", "below", "above")
    cogeoid -= smooth_loss / gravity
    if setup.rtm:
        (base,), (base_bouguer,) = (
            work.read("reference", window, "height"),
            work.read("residual", window, "base_bouguer"),
        )
        cogeoid += (math.pi * G * setup.reference_density * base + MGAL * base_bouguer) * base / gravity
    off = np.isnan(height)
    surface = np.where(off, mean_height, height)
    above[off] = (-math.pi * G * density_on(setup, lattice) * surface**2)[off]
    below[off] = (above * np.sign(surface))[off]
    level = zero_degree(setup.model.gm, setup.ellipsoid, lat, setup.job.datum.w0)[0] + np.zeros(window.shape)
    climb = MGAL * (bouguer + surface * gradient / 2) * surface
    return {
        "geoid": level + cogeoid + below / gravity,
        "quasigeoid": level + cogeoid + (above - climb) / gravity,
        "zero_degree": level,
        "geoid_model": geoid,
        "geoid_residual": cogeoid - geoid,
        "indirect_effect": below / gravity,
        "anomaly_model": anomaly,
        "anomaly_residual": residual,
        "terrain_correction": correction,
        "elevation": height,
    }


def restore(work: Work, window: Window) -> Arrays:
    setup, integration = work.setup, work.setup.integration
    layers, outer = restored(work, window), reach(setup, window, integration.stencil.cap)
    fields = work.read("residual", outer, "anomaly", *(["terrain"] if setup.rtm else []))
    heights = stokes(setup, fields, outer, window, integration.stencil, integration.settings.method)
    for name in ("geoid", "quasigeoid", "geoid_residual"):
        layers[name] = layers[name] + heights[0]
    if setup.rtm:
        layers["geoid_terrain"] = heights[1]
    from_data, from_model = variances(work, outer, window)
    weight, sigma = work.read(data_stage(work), window, "weight", "sigma")
    distance = work.read("gridding", window, "distance")[0] if setup.has_stations else np.where(weight, 0, np.nan)
    return layers | {
        "geoid_sigma": np.sqrt(from_data + from_model),
        "geoid_data_sigma": np.sqrt(from_data),
        "anomaly_sigma": np.where(weight > 0, sigma, np.nan),
        "data_distance": distance,
    }
