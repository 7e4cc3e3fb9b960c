"""What the global model and the terrain give at flight height.

    ℓ = Δg − A − B_GM          B_GM = Δg_GM − A_s

A is the attraction of the whole terrain at the point, and A_s that of the smooth terrain which the model holds. So ℓ is
the same harmonic field as the residual Bouguer anomaly of the stations beneath.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from geoidcore.geoid.topography import SmoothTerrain
from geoidcore.gravity.reductions import plate
from geoidcore.harmonics.model import Model
from geoidcore.harmonics.quantities import Field
from geoidcore.harmonics.series import Series
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sampling import sample_values
from geoidcore.lattice.sphere import around, cell_sides
from geoidcore.lattice.window import extended
from geoidcore.lattice.windowed import HeldGrid
from geoidcore.numerics.arrays import Floats
from geoidcore.reference.ellipsoid import Ellipsoid
from geoidcore.terrain.cells import EVERYWHERE, Cells, Density
from geoidcore.terrain.places import attraction_at_height
from geoidcore.terrain.relief import Terrain

LEAST_RADIUS = 100e3  # m: seen from a height, distant terrain attracts far more than it does at the ground
_WIDEST_CELL = 2000.0  # m, of the columns that stand for a smooth surface
_TOLERANCE = 1e-4  # of the model's shortest wave
_CLEAR = 0.75  # cells: so far above such columns, their steps are damped to a hundredth


@dataclass(frozen=True)
class ModelAtHeight:
    """At the points of `Tracks`."""

    height: Floats  # H of the point, m
    smooth_height: Floats  # H_s beneath it, m
    clearance: Floats  # H − H_m, its height above the mean terrain, m
    geoid: Floats  # N beneath it, m
    height_anomaly: Floats  # ζ there, m
    anomaly: Floats  # Δg_GM at the `clear_height`, mGal


def _refinement(cells: Lattice) -> list[int]:
    return [math.ceil(side / _WIDEST_CELL) for side in cell_sides(cells)]


def _clear_distance(cells: Lattice) -> float:
    """d, in metres: from so far above the smooth terrain, its attraction can be summed from these cells."""
    return _CLEAR * max(side / parts for side, parts in zip(cell_sides(cells), _refinement(cells), strict=True))


def clear_height(clearance: Floats, smooth_height: Floats, cells: Lattice) -> Floats:
    """H_s + max(H − H_m, d): where B_GM is evaluated.

    A station on the terrain is compared with the model on the smooth terrain. So a point some way above the one is
    compared with the model as far above the other.
    """
    return smooth_height + np.maximum(clearance, _clear_distance(cells))


def model_at_height(
    model: Model, ellipsoid: Ellipsoid, w0: float, lat: Floats, lon: Floats, ellipsoidal_height: Floats
) -> tuple[Floats, Floats]:
    """ζ and Δg_GM along the ellipsoid's normal, both with their zero degree."""
    series, zero = (
        Series(model, ellipsoid, slopes=True, tolerance=_TOLERANCE),
        zero_degree(model.gm, ellipsoid, lat, w0),
    )
    field = Field(series, series.at_points(lat, lon, ellipsoidal_height), lat, ellipsoidal_height)
    return field.height_anomaly() + zero.geoid, field.ellipsoidal_anomaly() + zero.anomaly


def surface_as_terrain(height: Floats, cells: Lattice, density: Density, radius: float) -> Terrain:
    """A surface on the job's cells as columns of 2 km at most. Its edge is repeated for the radius beyond them."""
    padded, (rows, columns) = around(cells, cells.whole, radius), _refinement(cells)
    lattice, height = cells.part(padded), extended(height, cells.whole, padded)
    if rows * columns > 1:
        shape = (lattice.rows - 1) * rows + 1, (lattice.columns - 1) * columns + 1
        fine = Lattice(lattice.south, lattice.west, lattice.dlat / rows, lattice.dlon / columns, *shape)
        lattice, height = fine, sample_values(lattice, height, fine.lat[:, None], fine.lon, "bicubic")
    grid = HeldGrid(lattice, height.astype(np.float32))
    return Terrain(Cells(grid, density, depressions=EVERYWHERE), radius, "auto", cells.centre_lon)


def _on_dem(surface: Terrain, dem: Terrain) -> Terrain | None:
    """The part of a surface that the DEM covers."""
    lattice = surface.lattice
    rows = np.flatnonzero(dem.holds(lattice.lat, np.full(lattice.rows, dem.lattice.centre_lon)))
    columns = np.flatnonzero(dem.holds(np.full(lattice.columns, dem.lattice.centre_lat), lattice.lon))
    if not rows.size * columns.size:
        return None
    window = lattice.whole._replace(
        row0=int(rows[0]), row1=int(rows[-1]) + 1, col0=int(columns[0]), col1=int(columns[-1]) + 1
    )
    return replace(
        surface, cells=replace(surface.cells, dem=HeldGrid(lattice.part(window), surface.cells.dem.read(window)))
    )


@dataclass(frozen=True)
class Masses:
    """The terrain and its smoother forms, each to the same radius."""

    dem: Terrain | None
    mean: Terrain  # H̄, which stands for the terrain beyond the DEM
    mean_on_dem: Terrain | None
    smooth: Terrain  # H_s, of one density
    local: Terrain | None  # H_m, if there are stations
    density: Density

    @staticmethod
    def of(
        dem: Terrain | None,
        cells: Lattice,
        mean_height: Floats,
        smooth: SmoothTerrain,
        density: Density,
        radius: float,
        local: bool,
    ) -> "Masses":
        mean = surface_as_terrain(mean_height, cells, density, radius)
        return Masses(
            dem=dem and replace(dem, radius=radius),
            mean=mean,
            mean_on_dem=dem and _on_dem(mean, dem),
            smooth=surface_as_terrain(smooth.height, cells, Density(density.reference), radius),
            local=surface_as_terrain(smooth.local_height, cells, density, radius) if local else None,
            density=density,
        )

    def terrain(self, lat: Floats, lon: Floats, height: Floats, base: Floats) -> Floats:
        """The attraction of the terrain's departures from a plateau at `base`, on the DEM and beyond it."""
        total = attraction_at_height(self.dem, lat, lon, height, base)
        beyond = self.dem.short_of_radius(lat, lon) if self.dem else np.ones(lat.size, bool)
        if beyond.any():
            point = lat[beyond], lon[beyond], height[beyond], base[beyond]
            total[beyond] += attraction_at_height(self.mean, *point) - attraction_at_height(self.mean_on_dem, *point)
        return total

    def density_anomalies(self, lat: Floats, lon: Floats, height: Floats, base: Floats) -> Floats:
        """What that plateau adds by being of the density grid's rock, and not of one density."""
        if isinstance(self.density.source, int | float):
            return np.zeros(lat.size)
        varied, uniform = (
            attraction_at_height(terrain, lat, lon, height, 0 * base)
            - attraction_at_height(terrain, lat, lon, height, base)
            for terrain in (replace(self.smooth, cells=replace(self.smooth.cells, density=self.density)), self.smooth)
        )
        return varied - uniform


def expected_anomaly(
    masses: Masses,
    cells: Lattice,
    lat: Floats,
    lon: Floats,
    model: ModelAtHeight,
    model_bouguer: Floats,
) -> tuple[Floats, Floats]:
    """A + B_GM, and x₁: the part of A from the terrain above and below H_m. model_bouguer: B_GM on the smooth terrain.

    Both attractions are a plate up to one base and the departures from it, so what lies beyond the radius cancels.
    At a clearance of less than d, B_GM is interpolated in height.
    """
    height, clear = model.height, clear_height(model.clearance, model.smooth_height, cells)
    base = np.minimum(model.smooth_height, height - 1)
    base_plate = plate(base, masses.density.reference)
    aloft = model.anomaly - base_plate - attraction_at_height(masses.smooth, lat, lon, clear, base)
    bouguer = model_bouguer + (aloft - model_bouguer) * np.clip(model.clearance / _clear_distance(cells), 0, 1)
    terrain = masses.terrain(lat, lon, height, base)
    local = terrain - attraction_at_height(masses.local, lat, lon, height, base) if masses.local else 0 * terrain
    return bouguer + base_plate + terrain + masses.density_anomalies(lat, lon, height, base), local
