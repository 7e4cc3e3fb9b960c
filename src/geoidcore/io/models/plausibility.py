"""Whether a model's lowest degrees are plausible, by comparison with EGM96."""

import numpy as np

from geoidcore.errors import warn
from geoidcore.harmonics.model import Model
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.tides import TIDE_SYSTEMS, c20_shift

_DEGREE = 8
_ZONAL_PEAK = 5**0.5  # P̄20 at the poles
_MODELS_AGREE = 1e-9  # in C̄20, since the 1990s. The tide systems lie 4.2e-9 and more apart
_FAR = 3e-8
_FEWEST_DIGITS = 7  # of C̄20: the sixth is worth 7 mm


def _scaled(model: Model, reference: Model) -> Floats:
    """C̄ and S̄ of the lowest degrees, for the reference's GM and radius."""
    size = min(model.max_degree, _DEGREE) + 1
    factor = model.gm / reference.gm * (model.radius / reference.radius) ** np.arange(size)[:, None]
    return factor * np.array([model.c[:size, :size], model.s[:size, :size]])


def warn_of_model(model: Model, egm96: Model, source: object) -> None:
    """Of a model as its file gives it, before any change of its tide system."""
    own, stored = _scaled(model, egm96), model.c[2, 0]
    true = _scaled(egm96, egm96)[:, : own.shape[1], : own.shape[1]]
    excess = {system: own[0, 2, 0] - true[0, 2, 0] - c20_shift("tide_free", system) for system in TIDE_SYSTEMS}
    nearest = min(excess, key=lambda system: abs(excess[system]))
    off = abs(excess[model.tide_system or nearest])
    is_rounded = abs(float(f"{stored:.{_FEWEST_DIGITS - 2}e}") - stored) < 1e-18
    cost = f"up to {_ZONAL_PEAK * model.radius * off:.2g} m"
    if abs(excess[nearest]) > _FAR or is_rounded:
        cause = (
            "It was saved with too few digits"
            if is_rounded
            else "Check that it is the whole field, with its own constants"
        )
        warn(
            f"{source}: C̄₂₀ is {stored:.9g}, which is not the Earth's, {true[0, 2, 0]:.9g}. {cause}. "
            f"That alone costs {cost}."
        )
    elif abs(excess[nearest]) < _MODELS_AGREE and off > 3 * _MODELS_AGREE:
        warn(f"{source} is taken as {model.tide_system}, but its C̄₂₀ is that of {nearest}. That would cost {cost}.")
    own[0, 2, 0] = true[0, 2, 0] = own[:, :2] = true[:, :2] = 0
    slips = {
        "the Condon–Shortley phase, which geodesy leaves out": own * (-1.0) ** np.arange(own.shape[2]),
        "the other sign of S̄": own * np.array([1, -1])[:, None, None],
    }
    for slip, mended in slips.items():
        if np.linalg.norm(mended - true) < 0.1 * np.linalg.norm(own - true):
            warn(f"{source} agrees with EGM96 only if it has {slip}. That costs tens of metres: convert it.")
