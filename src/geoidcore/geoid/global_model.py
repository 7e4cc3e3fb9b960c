"""The global model at the places where the method removes and restores it."""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.reductions import plate
from geoidcore.harmonics.chebyshev import chebyshev_nodes, interpolation_matrix
from geoidcore.harmonics.model import Model
from geoidcore.harmonics.quantities import Field
from geoidcore.harmonics.series import Series
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.reference.arrays import Floats
from geoidcore.reference.constants import MEAN_RADIUS, MGAL
from geoidcore.reference.ellipsoid import Ellipsoid, bruns
from geoidcore.reference.lattice import Lattice

_STEP = 10.0  # m, for the vertical gradient
_TOLERANCE = 1e-6  # of the shortest wave, in the interpolation between heights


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


class _LevelSurfaces:
    """T and Δg_GM on a few surfaces of constant ellipsoidal height, and between them by interpolation.

    Δg_GM is taken along the ellipsoid's normal and with its zero degree, as gravimetry gives it.
    """

    def __init__(self, series: Series, lattice: Lattice, zero_anomaly: Floats, heights: list[Floats]) -> None:
        self._levels = chebyshev_nodes(np.array(heights), (series.model.max_degree + 4) / MEAN_RADIUS, _TOLERANCE)
        self.anomaly, self.potential = np.empty((2, self._levels.size, *lattice.shape))
        for index, level in enumerate(self._levels):
            field = Field(series, series.on_grid(lattice.lat, lattice.lon, level), lattice.lat[:, None], level)
            self.anomaly[index], self.potential[index] = field.ellipsoidal_anomaly() + zero_anomaly, field.potential()

    def at(self, height: Floats, *quantities: Floats) -> list[Floats]:
        weights = interpolation_matrix(self._levels, height.ravel())
        return [
            np.einsum("pl,lp->p", weights, quantity.reshape(self._levels.size, -1)).reshape(height.shape)
            for quantity in quantities
        ]


def model_geoid(model: Model, ellipsoid: Ellipsoid, lattice: Lattice) -> Floats:
    """N_GM = T/γ on the ellipsoid, from degree 2 (Bruns's formula)."""
    series = Series(model, ellipsoid)
    return Field(series, series.on_grid(lattice.lat, lattice.lon), lattice.lat[:, None], 0.0).height_anomaly()


def model_bouguer_anomaly(anomaly: Floats, smooth: SmoothTerrain, density: float) -> Floats:
    """B_GM = Δg_GM + c_s − 2πGρH_s, from the model's anomaly on the smooth terrain."""
    return anomaly + smooth.correction - plate(smooth.height, density)


def model_field(
    model: Model, ellipsoid: Ellipsoid, w0: float, lattice: Lattice, smooth: SmoothTerrain, density: float, rtm: bool
) -> ModelField:
    """w0: the geoid's potential. density: of the smooth terrain. rtm: whether that terrain is the base."""
    lat = lattice.lat[:, None]
    geoid, zero = model_geoid(model, ellipsoid, lattice), zero_degree(model.gm, ellipsoid, lat, w0)
    base = smooth if rtm else SmoothTerrain.flat(lattice.shape)
    # Ellipsoidal heights, h = N + H.
    on_base, under_base, over_base, on_smooth = heights = [
        geoid + zero.geoid + height for height in (base.height, base.height - _STEP, base.height + _STEP, smooth.height)
    ]
    levels = _LevelSurfaces(Series(model, ellipsoid, slopes=True), lattice, zero.anomaly, heights)
    anomaly, potential = levels.at(on_base, levels.anomaly, levels.potential)
    (under,), (over,) = (levels.at(height, levels.anomaly) for height in (under_base, over_base))
    on_terrain, terrain_potential = levels.at(on_smooth, levels.anomaly, levels.potential)
    bouguer, gravity = model_bouguer_anomaly(on_terrain, smooth, density), ellipsoid.normal_gravity(lat, smooth.height)
    return ModelField(
        geoid=geoid,
        height_anomaly=bruns(potential, ellipsoid.normal_gravity(lat, base.height)),
        anomaly=anomaly,
        faye_anomaly=anomaly + base.correction,
        vertical_gradient=(under - over) / (2 * _STEP),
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
