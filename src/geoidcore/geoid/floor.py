"""The floor: the global model, and the masses that it does not resolve.

    T = T_GM + W + V_near          Δg = Δg_GM − ∂W/∂z + A_near

W is the `wide_field` of the rock. On the terrain and beneath it, the sums near each point are those of the terrain
correction c and of the indirect effect δV, which count from an endless plateau:

    A_near = 2πGρH − c − EH²          V_near = δV + EH³/3

So the floor's Bouguer anomaly is B_GM = Δg_GM − ∂W/∂z − EH², which is as smooth as the model.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoidcore.gravity.grids import is_sea
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.numerics.statistics import rms
from geoidcore.reference.constants import MGAL
from geoidcore.terrain.means import MeanColumns
from geoidcore.terrain.wide_field import Split, WideField, plateau_excess, wide_field

# Models that are complete to a degree of ellipsoidal harmonics need more spherical ones to say the same.
_ELLIPSOIDAL_DEGREES = {760: 719, 2190: 2159, 5540: 5399}
_WAVES, _NARROWEST, _WIDEST = 5, 100e3, 300e3  # of the model's shortest, and metres


def resolved_degree(max_degree: int) -> int:
    """The degree up to which a model holds the masses."""
    return _ELLIPSOIDAL_DEGREES.get(max_degree, max_degree)


def floor_margin(wavelength: float) -> float:
    """How far around a point the terrain tells which of its waves the model holds, in metres.

    A filter that is sharp to ±5% rings for five waves. Where those are long, the farthest are not worth their tiles.
    """
    return min(max(_WAVES * wavelength, _NARROWEST), _WIDEST)


def masses_known(mean_square_height: Floats, has_bed: bool) -> Mask:
    """The cells whose masses the floor holds: the DEM's land, and its sea if there is a bed."""
    return np.isfinite(mean_square_height) & (~is_sea(mean_square_height) | has_bed)


class Surfaces(NamedTuple):
    """Geoid heights and height anomalies, or a term of each, in metres."""

    geoid: Floats
    quasigeoid: Floats


class Profile(NamedTuple):
    """An anomaly along the plumb line, by Taylor's series about one height. D = −∂/∂z."""

    height: Floats  # m
    anomaly: Floats  # mGal
    gradient: Floats  # D
    curvature: Floats  # D²

    def at(self, height: Floats) -> Floats:
        below = self.height - height
        return self.anomaly + below * (self.gradient + below * self.curvature / 2)

    def potential_gained(self, height: Floats) -> Floats:
        """−∫ anomaly dz from the series' own height to this one, in m²/s²."""
        below = self.height - height
        return MGAL * below * (self.anomaly + below * (self.gradient / 2 + below * self.curvature / 6))


@dataclass(frozen=True)
class RockField:
    """The smooth part of the rock's field, on a lattice."""

    wide: WideField
    excess: Floats  # E

    @staticmethod
    def of(columns: MeanColumns, lattice: Lattice, window: Window, split: Split) -> "RockField":
        excess = plateau_excess(columns.density, rms(columns.height), lattice, window, split)
        return RockField(wide_field([columns], lattice, window, split), excess)

    def potential(self, level: Floats | float, height: Floats) -> Floats:
        """W + EH³/3, at a level on or beneath terrain of the height H."""
        return self.wide.potential(level) + self.excess * height**3 / 3

    def added_to(self, model: Profile) -> Profile:
        """B_GM, from the model's free-air anomaly."""
        height, excess = model.height, self.excess / MGAL
        gradient, curvature = self.wide.gradients(height)
        return Profile(
            height,
            model.anomaly + self.wide.anomaly(height) - excess * height**2,
            model.gradient + gradient + 2 * excess * height,
            model.curvature + curvature - 2 * excess,
        )


def model_bouguer_anomaly(model: Profile, smooth_plate: Floats, rock: RockField | None, on_dem: Mask) -> Profile:
    """B_GM about the smooth terrain. Beyond the DEM no station has a terrain correction, and it is Δg_GM − 2πGρH_s."""
    simple = Profile(model.height, model.anomaly - smooth_plate, *np.zeros((2, *on_dem.shape)))
    if rock is None:
        return simple
    return Profile(*(np.where(on_dem, *forms) for forms in zip(rock.added_to(model), simple, strict=True)))
