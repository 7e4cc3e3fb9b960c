"""The global model at the places where the method removes and restores it."""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.floor import Profile, RockField, model_bouguer_anomaly
from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.reductions import plate
from geoidcore.harmonics.chebyshev import chebyshev_nodes
from geoidcore.harmonics.model import Model
from geoidcore.harmonics.series import Series
from geoidcore.harmonics.shell import Shell
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.reference.constants import MEAN_RADIUS, MGAL
from geoidcore.reference.ellipsoid import Ellipsoid, bruns

_HIGHEST_GEOID = 110.0  # m, above or below the ellipsoid
_TOLERANCE = 1e-6  # of the shortest wave, in the interpolation between heights and between latitudes


@dataclass(frozen=True)
class ModelField:
    """The model on a lattice. Its heights lack the zero-degree term, and its anomalies have it."""

    geoid: Floats  # N_GM: T/γ on the ellipsoid
    height_anomaly: Floats  # T/γ on the geoid
    terrain_height_anomaly: Floats  # T/γ on the smooth terrain: the quasigeoid of the model alone
    terrain_geoid: Floats  # that with B_GM H_s/γ: its geoid
    anomaly: Floats  # Δg_GM on the geoid
    vertical_gradient: Floats  # D[Δg_GM] there
    bouguer_profile: Profile  # B_GM about the smooth terrain
    bouguer_anomaly: Floats  # B_GM at each cell's mean height, about which gravity is interpolated


class _PlumbLines:
    """T, Δg_GM and γ above and below each node, as polynomials in ellipsoidal height through a few level surfaces.

    Δg_GM is taken along the ellipsoid's normal, as gravimetry gives it.
    """

    def __init__(self, series: Series, lattice: Lattice, lowest: float, highest: float) -> None:
        shell = Shell(series, lattice.lat, lattice.lon, lowest, highest)
        self._middle, self._half = (lowest + highest) / 2, (highest - lowest) / 2
        levels = chebyshev_nodes(np.array([lowest, highest]), (series.model.max_degree + 4) / MEAN_RADIUS, _TOLERANCE)
        grids = np.empty((2, levels.size, *lattice.shape))
        for index, level in enumerate(levels):
            field = shell.field(level)
            grids[:, index] = shell.on_grid(np.stack([field.potential(), field.ellipsoidal_anomaly()]), level)
        to_powers = np.linalg.inv(np.vander((levels - self._middle) / self._half))
        for row in range(lattice.rows):
            grids[:, :, row] = to_powers @ grids[:, :, row]
        self._potential, self._anomaly = grids
        self._gravity = (to_powers @ series.ellipsoid.normal_gravity(lattice.lat, levels[:, None]))[..., None]

    def _at(self, coefficients: Floats, height: Floats | float) -> Floats:
        x = (height - self._middle) / self._half
        value = coefficients[0] * x + coefficients[1]
        for coefficient in coefficients[2:]:
            value *= x
            value += coefficient
        return value

    def potential(self, height: Floats | float) -> Floats:
        return self._at(self._potential, height)

    def normal_gravity(self, height: Floats) -> Floats:
        return self._at(self._gravity, height)

    def anomaly(self, height: Floats) -> Profile:
        """About this height, with D and D² by Horner's rule."""
        x = (height - self._middle) / self._half
        value, slope, bend = self._anomaly[0], 0 * x, 0 * x
        for coefficient in self._anomaly[1:]:
            value, slope, bend = value * x + coefficient, slope * x + value, bend * x + 2 * slope
        return Profile(height, value, -slope / self._half, bend / self._half**2)


def model_field(
    model: Model,
    ellipsoid: Ellipsoid,
    w0: float,
    lattice: Lattice,
    smooth: SmoothTerrain,
    density: float,
    rock: RockField | None,
    on_dem: Mask,
) -> ModelField:
    """w0: the geoid's potential. density: of the smooth terrain."""
    lat = lattice.lat[:, None]
    zero, sea_level_gravity = zero_degree(model.gm, ellipsoid, lat, w0), ellipsoid.normal_gravity(lat)
    margin = _HIGHEST_GEOID + float(np.abs(zero.geoid).max())
    lowest, highest = min(smooth.height.min(), 0) - margin, max(smooth.height.max(), 0) + margin
    lines = _PlumbLines(Series(model, ellipsoid, tolerance=_TOLERANCE), lattice, lowest, highest)
    geoid = bruns(lines.potential(0.0), sea_level_gravity)
    on_geoid, on_smooth = geoid + zero.geoid, geoid + zero.geoid + smooth.height  # h = N + H
    at_sea_level, on_terrain = lines.anomaly(on_geoid), lines.anomaly(on_smooth)
    on_terrain = on_terrain._replace(height=smooth.height, anomaly=on_terrain.anomaly + zero.anomaly)
    bouguer = model_bouguer_anomaly(on_terrain, plate(smooth.height, density), rock, on_dem)
    potential, gravity = lines.potential(on_smooth), lines.normal_gravity(smooth.height)
    return ModelField(
        geoid=geoid,
        height_anomaly=bruns(lines.potential(on_geoid), sea_level_gravity),
        terrain_height_anomaly=bruns(potential, gravity),
        terrain_geoid=bruns(potential + MGAL * bouguer.anomaly * smooth.height, gravity),
        anomaly=at_sea_level.anomaly + zero.anomaly,
        vertical_gradient=at_sea_level.gradient,
        bouguer_profile=bouguer,
        bouguer_anomaly=bouguer.at(smooth.mean_height),
    )
