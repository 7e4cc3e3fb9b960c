"""The global model at the places where the method removes and restores it."""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.reductions import plate
from geoidcore.harmonics.chebyshev import chebyshev_nodes
from geoidcore.harmonics.model import Model
from geoidcore.harmonics.series import Series
from geoidcore.harmonics.shell import Shell
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.constants import MEAN_RADIUS, MGAL
from geoidcore.reference.ellipsoid import Ellipsoid, bruns

_STEP = 10.0  # m, for the vertical gradient
_HIGHEST_GEOID = 110.0  # m, above or below the ellipsoid
_TOLERANCE = 1e-6  # of the shortest wave, in the interpolation between heights and between latitudes


@dataclass(frozen=True)
class ModelField:
    """The model on a lattice. Its base is the geoid under `helmert`, and the smooth terrain under `rtm`."""

    geoid: Floats  # N_GM: T/γ on the ellipsoid
    height_anomaly: Floats  # T/γ on the base
    anomaly: Floats  # Δg_GM on the base
    faye_anomaly: Floats  # that with the base's terrain correction
    vertical_gradient: Floats  # D[Δg_GM] on the base
    bouguer_anomaly: Floats  # B_GM on the smooth terrain, about which gravity is interpolated
    terrain_height_anomaly: Floats  # T/γ on the smooth terrain: the quasigeoid of the model alone
    terrain_geoid: Floats  # that with B_GM H_s/γ: its geoid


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

    def anomaly(self, height: Floats) -> Floats:
        return self._at(self._anomaly, height)


def model_bouguer_anomaly(anomaly: Floats, smooth: SmoothTerrain, density: float) -> Floats:
    """B_GM = Δg_GM + c_s − 2πGρH_s, from the model's anomaly on the smooth terrain."""
    return anomaly + smooth.correction - plate(smooth.height, density)


def model_field(
    model: Model, ellipsoid: Ellipsoid, w0: float, lattice: Lattice, smooth: SmoothTerrain, density: float, rtm: bool
) -> ModelField:
    """w0: the geoid's potential. density: of the smooth terrain. rtm: whether that terrain is the base."""
    lat = lattice.lat[:, None]
    zero, base = zero_degree(model.gm, ellipsoid, lat, w0), smooth if rtm else SmoothTerrain.flat(lattice.shape)
    margin = _HIGHEST_GEOID + float(np.abs(zero.geoid).max()) + _STEP
    lowest, highest = min(smooth.height.min(), 0) - margin, max(smooth.height.max(), 0) + margin
    lines = _PlumbLines(Series(model, ellipsoid, tolerance=_TOLERANCE), lattice, lowest, highest)
    geoid = bruns(lines.potential(0.0), ellipsoid.normal_gravity(lat))
    on_base, on_smooth = (geoid + zero.geoid + height for height in (base.height, smooth.height))  # h = N + H
    anomaly, on_terrain = (lines.anomaly(height) + zero.anomaly for height in (on_base, on_smooth))
    bouguer, gravity = model_bouguer_anomaly(on_terrain, smooth, density), lines.normal_gravity(smooth.height)
    terrain_potential = lines.potential(on_smooth)
    return ModelField(
        geoid=geoid,
        height_anomaly=bruns(lines.potential(on_base), gravity if rtm else ellipsoid.normal_gravity(lat)),
        anomaly=anomaly,
        faye_anomaly=anomaly + base.correction,
        vertical_gradient=(lines.anomaly(on_base - _STEP) - lines.anomaly(on_base + _STEP)) / (2 * _STEP),
        bouguer_anomaly=bouguer,
        terrain_height_anomaly=bruns(terrain_potential, gravity),
        terrain_geoid=bruns(terrain_potential + MGAL * bouguer * smooth.height, gravity),
    )


def unresolved_terrain(model_bouguer: Floats, resolution: float, cell: tuple[float, float]) -> Floats:
    """B_GM − G[B_GM]: its waves that are too short for heights which are known every `resolution` metres.

    Where the DEM lacks terrain that the model has, B_GM keeps it. Stations, whose own heights are right, would then
    correct the model by taking that terrain out of it. cell: its length and width, m.
    """
    from scipy.ndimage import gaussian_filter

    return model_bouguer - gaussian_filter(model_bouguer, [resolution / side for side in cell], mode="nearest")
