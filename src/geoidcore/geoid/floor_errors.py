"""The errors of the floor: what a job without gravity may be off by."""

import math
from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.floor import Surfaces
from geoidcore.geoid.uncertainty import density_variance, of_geoid, separation_variance, subcell_variance
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.stokes.spectra import Spectra, earth_signal, signal_without_terrain

_TOP = 20_000  # degrees above this add under a tenth of a millimetre
_DEM_ERROR = 5.0  # m, in waves that the model does not hold: trees and buildings stand in the global DEMs
_DENSITY_ERROR = 0.1  # as a share: surface rock is from 2400 to 2950 kg/m³
_GUESSED = 0.25  # the share by which a height that no DEM gives may be wrong


@dataclass(frozen=True)
class FloorBudget:
    """What is the same at every node. Variances are in m², and lengths in metres."""

    commission: float  # from the model's errors
    omission: float  # from the degrees above the model's
    geology: float  # the part of that which no terrain explains
    shortest_wave: float  # the model's
    dem_cell: float
    dem_wave: float  # the wavelength of the terrain that the DEM lacks

    @staticmethod
    def of(spectra: Spectra, shortest_wave: float, dem_cell: float, dem_wave: float) -> "FloorBudget":
        degree = np.arange(max(_TOP, spectra.top_degree) + 1.0)
        omitted = degree > spectra.max_degree
        omission, geology = (
            float(of_geoid(omitted * signal(degree)).sum()) for signal in (earth_signal, signal_without_terrain)
        )
        commission = float(of_geoid(spectra.model_errors).sum())
        return FloorBudget(commission, omission, geology, shortest_wave, dem_cell, dem_wave)


def floor_sigmas(
    budget: FloorBudget,
    *,
    height: Floats,
    on_dem: Mask,
    modelled: Mask,
    relief: tuple[Floats, Floats],
    of_terrain: Floats,
    cell: tuple[float, float],
    density: float,
    normal_gravity: Floats,
) -> Surfaces:
    """Standard deviations in metres.

    modelled: where the `masses_known` are. relief: the `cell_roughness`.
    of_terrain: what the masses add to the geoid. Between its nodes a DEM misses about a quarter of a step.
    """
    roughness, slope_square = relief
    missed = slope_square * (budget.dem_cell / cell[0] / 4) ** 2
    of_dem = (
        subcell_variance(roughness, density, math.sqrt(math.prod(cell)), normal_gravity)
        + subcell_variance(missed, density, budget.dem_wave, normal_gravity)
        + subcell_variance(np.where(on_dem, _DEM_ERROR**2, 0.0), density, budget.shortest_wave, normal_gravity)
    )
    of_both = budget.commission + np.where(modelled, budget.geology, budget.omission) + of_dem
    of_both += (_DENSITY_ERROR * of_terrain) ** 2
    of_separation = density_variance(_DENSITY_ERROR * density, height, normal_gravity)
    of_separation += separation_variance(
        np.where(on_dem, missed, (_GUESSED * height) ** 2), height, density, normal_gravity
    )
    return Surfaces(np.sqrt(of_both + of_separation), np.sqrt(of_both))
