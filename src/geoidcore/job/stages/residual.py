"""The residual anomaly on the geoid, after Helmert's condensation of data and model alike."""

import numpy as np

from geoidcore.gravity.reductions import plate
from geoidcore.job.extents import GRADIENT_RADIUS
from geoidcore.job.stages.surfaces import density_on, gradients
from geoidcore.job.store import Arrays
from geoidcore.job.work import Work
from geoidcore.reference.arrays import Floats
from geoidcore.reference.constants import MEAN_RADIUS, MGAL
from geoidcore.reference.sphere import around
from geoidcore.reference.window import Window


def data_stage(work: Work) -> str:
    return "gridding" if work.setup.has_stations else "grids"


def sharpened(means: Floats) -> Floats:
    """Undo, to second order, the smoothing by taking means over cells and integrating them as flat tiles."""
    padded = np.pad(means, 1, mode="edge")
    return means + (4 * means - padded[:-2, 1:-1] - padded[2:, 1:-1] - padded[1:-1, :-2] - padded[1:-1, 2:]) / 12


def residual(work: Work, window: Window) -> Arrays:
    """anomaly: what Stokes's integral takes. terrain: its part from the residual terrain of the rtm scheme.
    bouguer, gradient: the Bouguer anomaly and −∂/∂r of it. base_bouguer: the model's, halfway up the smooth terrain.

    The terrain's gradients stop at the radius and the DEM's edge as the terrain correction does, so that what the
    one leaves out the other does too.
    """
    setup, radius = work.setup, 1000 * work.setup.job.terrain.radius_km
    outer = around(setup.nodes, window, max(radius, GRADIENT_RADIUS)).clip(setup.extents.gathered)
    lattice, inner, here = setup.nodes.part(outer), window.relative_to(outer), window.within(outer)
    bouguer, weight = work.read(data_stage(work), outer, "bouguer", "weight")
    height, on_dem, smooth_loss = work.read("surface", outer, "height", "on_dem", "smooth_loss")
    (model_faye,) = work.read("model", outer, "faye")
    base = work.read("reference", outer, "height")[0] if setup.rtm else np.zeros(outer.shape)
    slab, base_slab = plate(height, density_on(setup, lattice)), plate(base, setup.reference_density)
    # Under rtm the terrain is known where gravity is not; under helmert both give way to the model together.
    seen = np.maximum(weight, on_dem) if setup.rtm else weight
    from_data, from_terrain = weight * (bouguer - model_faye + base_slab), seen * (slab - base_slab)
    difference = from_data + from_terrain

    steep = gradients([difference], np.ones(outer.shape), lattice, inner, GRADIENT_RADIUS)[0]
    steep += difference[here] / GRADIENT_RADIUS
    fields = [slab, smooth_loss / MGAL, *([base_slab] if setup.rtm else [])]
    of_slab, of_loss, *of_base = gradients(fields, on_dem, lattice, inner, radius) if on_dem.any() else (0.0, 0.0)
    (model_gradient,), (loss,) = work.read("model", window, "gradient"), work.read("surface", window, "loss")
    gradient, base_gradient = model_gradient + steep - of_slab, model_gradient - sum(of_base)
    secondary = -2 * (loss - smooth_loss[here]) / (MEAN_RADIUS * MGAL)
    downward = height[here] * gradient - base[here] * base_gradient
    layers = {
        "anomaly": difference[here] + seen[here] * (downward + of_loss + secondary),
        "bouguer": (model_faye + difference - slab)[here],
        "gradient": gradient,
    }
    if setup.rtm:
        layers["terrain"] = from_terrain[here]
        layers["base_bouguer"] = (model_faye - base_slab)[here] + base[here] * base_gradient / 2
    return layers
