"""Mean heights beyond the DEM, and the smooth terrain that a global model holds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geoidcore.geoid.continuation import vertical_gradients
from geoidcore.gravity.gridding import data_weight, reach_without_dem
from geoidcore.gravity.reductions import plate
from geoidcore.gravity.stations import Stations, surface_height
from geoidcore.harmonics import egm96_geoid
from geoidcore.harmonics.model import Model
from geoidcore.harmonics.synthesis import synthesize_grid
from geoidcore.lattice.lattice import Lattice, Limits
from geoidcore.lattice.sampling import sample_values
from geoidcore.lattice.sphere import cell_sides, halo
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.reference.constants import DENSITY, MEAN_GRAVITY, MEAN_RADIUS, MGAL, G
from geoidcore.terrain.relief import Terrain
from geoidcore.terrain.voids import fill_voids, harmonic_fill
from geoidcore.terrain.wide_field import low_pass

_RINGING = 0.015  # m
_STRIP = 300_000  # nodes that are integrated at once


@dataclass(frozen=True)
class SmoothTerrain:
    """The terrain that the model holds, and that which the stations resolve. Corrections are in mGal."""

    height: Floats  # H_s
    correction: Floats  # c_s, its own terrain correction
    local_height: Floats  # H_m, the mean terrain over the stations' spacing
    local_correction: Floats  # c_m
    cell_correction: Floats  # that of the cells' mean heights
    mean_height: Floats  # H̄, with all stations that are beyond the DEM
    edge_error: Floats  # of the floor's anomaly, from the terrain that lies beyond the DEM

    @staticmethod
    def bare(height: Floats, mean_height: Floats) -> "SmoothTerrain":
        """With corrections of zero."""
        correction, local_correction, cell_correction, edge_error = np.zeros((4, *height.shape))
        return SmoothTerrain(
            height, correction, mean_height, local_correction, cell_correction, mean_height, edge_error
        )

    def density_effect(self, height: Floats, correction: Floats, density: Floats) -> Floats:
        """x = 2πGρ(H − H_m) − (c − c_m) in mGal: the terrain's effect in the waves that the stations do not resolve."""
        return plate(height - self.local_height, density) - (correction - self.local_correction)


class SpotHeights(NamedTuple):
    """The stations that may stand in cells beyond the DEM, where their heights are all that is known of the terrain."""

    row: Integers  # of each one's cell
    column: Integers
    height: Floats  # m; NaN for one that does not count


def spot_heights(
    stations: Stations, terrain: Terrain | None, nodes: Lattice, window: Window, depressions: tuple[Limits, ...]
) -> tuple[Integers, SpotHeights]:
    """Which stations those are, and their heights in cells that are counted from the window's corner."""
    on_dem = terrain.holds_cells(nodes, stations.row, stations.column) if terrain else np.zeros(len(stations), bool)
    spots = stations[~on_dem]
    height = surface_height(spots.height, spots.lat, spots.lon, depressions)
    return np.flatnonzero(~on_dem), SpotHeights(spots.row - window.row0, spots.column - window.col0, height)


def continued_heights(mean_height: Floats, row: Integers, column: Integers, station_height: Floats) -> Floats:
    """H̄ in every cell. Where the DEM gives NaN it is the mean height of the cell's stations, and interpolated between.

    row, column: of each station's cell.
    """
    off_dem = np.isnan(mean_height)
    if not off_dem.any():
        return mean_height
    known = np.isfinite(station_height)
    cell = np.ravel_multi_index((row[known], column[known]), off_dem.shape)
    total = np.bincount(cell, station_height[known], off_dem.size).reshape(off_dem.shape)
    count = np.bincount(cell, None, off_dem.size).reshape(off_dem.shape)
    height = np.where(off_dem, total / np.where(count, count, np.nan), mean_height)
    if off_dem.all():  # between single points, Laplace's equation would put a cusp on each
        return np.nan_to_num(fill_voids(height, max(height.shape).bit_length()))
    return harmonic_fill(height)


def height_fade(on_dem: Mask, row: Integers, column: Integers, cell: tuple[float, float]) -> Floats:
    """The share of the stations' heights that each cell takes in a job without a DEM; otherwise one.

    They fade to zero beyond the survey's reach, which leaves the global model as it is. cell: length and width, m.
    """
    from scipy.ndimage import distance_transform_edt

    if on_dem.any() or not row.size:
        return np.broadcast_to(1.0, on_dem.shape)
    empty = np.ones(on_dem.shape, bool)
    empty[row, column] = False
    radius = math.hypot(row.std() * cell[0], column.std() * cell[1])
    return data_weight(distance_transform_edt(empty, cell), reach_without_dem(radius, cell))


def guessed_heights(mean_height: Floats, spots: SpotHeights, cell: tuple[float, float]) -> tuple[Floats, Floats]:
    """The `continued_heights`, and their `height_fade`."""
    return continued_heights(mean_height, *spots), height_fade(np.isfinite(mean_height), spots.row, spots.column, cell)


def rough_heights(egm96: Model, cells: Lattice) -> Floats:
    """The heights that NGA's EGM96 geoid holds, in waves of 110 km and more: N − ζ(h = 0) = −2πGρH²/γ.

    Beside mountains that term rings by a centimetre or two, also at sea. So much is taken as no height.
    """
    window = egm96_geoid.NODES.covering(*cells.limits).grow(2, 2)
    nodes = egm96_geoid.NODES.part(
        window._replace(row0=max(window.row0, 0), row1=min(window.row1, egm96_geoid.NODES.rows))
    )
    zeta = synthesize_grid(egm96, nodes.lat, nodes.lon, ["height_anomaly"], "WGS84")["height_anomaly"].values
    step = zeta + egm96_geoid.ZERO_DEGREE - egm96_geoid.rough_geoid(nodes.lat[:, None], nodes.lon)
    step = sample_values(nodes, step, cells.lat[:, None], cells.lon, "bicubic")
    return np.sqrt(np.sqrt(np.maximum(step, _RINGING) ** 2 - _RINGING**2) * MEAN_GRAVITY / (2 * math.pi * G * DENSITY))


def _strips(lattice: Lattice, cap: float) -> Iterator[tuple[Window, Window]]:
    """Bands of rows, which bound the memory of an integral, each with the rows that its caps reach."""
    margin, _ = halo(lattice, lattice.whole, cap)
    for strip in lattice.whole.tiles(max(_STRIP // lattice.columns, 2 * margin), lattice.columns):
        yield strip, strip.grow(margin, 0).clip(lattice.whole)


def linear_terrain_correction(
    height: Floats, gradient: Floats, square_gradient: Floats, density: Floats | float
) -> Floats:
    """c = (Gρ/2) ∬ (H(Q) − H(P))²/l³ dS = πGρ (2H · D[H] − D[H²]), which holds on gentle slopes.

    Moritz 1980, Advanced Physical Geodesy.
    """
    return math.pi * G * density / MGAL * (2 * height * gradient - square_gradient)


def local_mean_height(height: Floats, spacing: float, cell: tuple[float, float]) -> Floats:
    """H_m = 2G[H̄] − G[G[H̄]]. The Gaussian G has half the stations' spacing, so H_m has the waves that they resolve."""
    from scipy.ndimage import gaussian_filter

    sigma = [spacing / 2 / side for side in cell]
    once = gaussian_filter(height, sigma, mode="nearest")
    return 2 * once - gaussian_filter(once, sigma, mode="nearest")


def smooth_height(height: Floats, density: Floats, smooth_density: float, lattice: Lattice, degree: int) -> Floats:
    """H_s = low-pass(ρH̄)/ρ_s: the terrain's mass up to the model's degree, as rock of the one density ρ_s."""
    return low_pass(height * density, lattice, degree) / smooth_density


def edge_error(relief: Floats, on_dem: Mask, density: float, lattice: Lattice, degree: int) -> Floats:
    """What the floor's anomaly may be off by on the DEM, in mGal.

    Beyond the DEM the terrain is in doubt by about H̄ − H_s at its edge, and the filter spreads that inwards.
    """
    if on_dem.all() or not on_dem.any():
        return np.zeros(on_dem.shape)
    unknown = ~on_dem * harmonic_fill(np.where(on_dem, np.abs(relief), np.nan))
    return on_dem * plate(low_pass(unknown, lattice, degree), density)


def with_corrections(
    terrain: SmoothTerrain,
    density: Floats,
    on_dem: Mask,
    lattice: Lattice,
    smooth_density: float,
    radius: float,
    spacing: float,
) -> SmoothTerrain:
    """A `bare` terrain with H_m and the corrections filled in. spacing: of the stations, m; zero if there are none."""
    smooth, height = terrain.height, terrain.mean_height
    local = local_mean_height(height, spacing, cell_sides(lattice)) if spacing else height
    for strip, outer in _strips(lattice, radius / MEAN_RADIUS):
        here, around = strip.within(lattice.whole), outer.within(lattice.whole)
        fields = [surface[around] ** power for surface in (smooth, local, height) for power in (1, 2)]
        found = vertical_gradients(fields, on_dem[around], lattice.part(outer), strip.relative_to(outer), radius)
        of_smooth, of_local, of_cells = zip(found[::2], found[1::2], strict=True)
        terrain.correction[here] = linear_terrain_correction(smooth[here], *of_smooth, smooth_density)
        terrain.local_correction[here] = linear_terrain_correction(local[here], *of_local, density[here])
        terrain.cell_correction[here] = linear_terrain_correction(height[here], *of_cells, density[here])
    return replace(terrain, local_height=local)
