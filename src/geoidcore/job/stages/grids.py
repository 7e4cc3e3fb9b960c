"""Gridded gravity as Bouguer anomalies on the job's own cells."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from geoidcore.gravity.reductions import (
    WITH_CORRECTION,
    WITHOUT_PLATE,
    atmospheric_correction,
    bouguer_anomaly,
    for_orthometric_heights,
)
from geoidcore.job.coverage import nodes_around, source_window
from geoidcore.job.gravity_files import GravityGrid
from geoidcore.job.schema import Gravity
from geoidcore.job.setup import Setup, is_coarse
from geoidcore.job.stages.dem import mean_correction, mean_heights
from geoidcore.job.stages.surfaces import density_on
from geoidcore.job.store import Arrays
from geoidcore.job.work import Work
from geoidcore.reference.arrays import Floats, Mask
from geoidcore.reference.constants import METRES_PER_DEGREE
from geoidcore.reference.lattice import Lattice, near_longitude
from geoidcore.reference.sampling import area_sums, sample_values
from geoidcore.reference.sphere import cell_area
from geoidcore.reference.tides import gravity_shift
from geoidcore.reference.window import Window

LAYERS = ("bouguer", "weight", "sigma", "power", "area")
_ASSUMED_AREA = math.pi * (0.1 * METRES_PER_DEGREE) ** 2 / math.log(2)  # of errors whose covariance halves in 0.1°


def to_job_datum(setup: Setup, entry: Gravity, lat: ArrayLike, height: Floats) -> Floats:
    """What to add to a file's values for its datum, its tide system and the atmosphere."""
    tide = str(setup.model.tide_system)
    shift = entry.offset + gravity_shift(lat, entry.tide_system or tide, tide)
    return shift + entry.atmosphere * atmospheric_correction(height)


def sample_stage(work: Work, name: str, layer: str, lat: Floats, lon: Floats) -> Floats:
    """A layer of a stage between its nodes, and unchanged beyond its edge."""
    nodes, domain = work.setup.nodes, work.stages[name].domain
    whole = nodes.part(domain)
    lat, lon = lat.clip(whole.south, whole.north), near_longitude(lon, whole.centre_lon).clip(whole.west, whole.east)
    window = nodes.inside(lat.min(), lat.max(), lon.min(), lon.max()).grow(4, 4).clip(domain)
    return sample_values(nodes.part(window), work.read(name, window, layer)[0], lat, lon, "bicubic")


def _bouguer(work: Work, grid: GravityGrid, window: Window, coast: bool) -> tuple[Lattice, Floats, Mask]:
    """Bouguer anomalies on the grid's own cells, and where the job's terrain corrections were lacking.

    coast: take a grid that is only for the sea or the land one cell beyond it.
    """
    setup, entry, lattice = work.setup, grid.entry, grid.source.lattice.part(window)
    turn = float(near_longitude(lattice.centre_lon, setup.nodes.centre_lon)) - lattice.centre_lon
    lattice = Lattice(lattice.south, lattice.west + turn, lattice.dlat, lattice.dlon, *lattice.shape)
    value, (height, square) = grid.source.read(window).astype(float), mean_heights(work, lattice)
    if entry.only:
        other = square >= 0.01 if entry.only == "sea" else square < 0.01
        if coast:
            other &= sliding_window_view(np.pad(other, 1, mode="edge"), (3, 3)).all(axis=(2, 3))
        value[other] = np.nan
    if (off := np.isnan(height)).any():
        row, column = np.nonzero(off)
        height[off] = sample_stage(work, "surface", "height", lattice.lat[row], lattice.lon[column])
        if entry.kind == "observed" or entry.kind in WITHOUT_PLATE:
            value[off] = np.nan
    correction, lacked = mean_correction(work, lattice, np.isfinite(value) & (entry.kind not in WITH_CORRECTION))
    lat, density = lattice.lat[:, None], density_on(setup, lattice)
    value += to_job_datum(setup, entry, lat, height)
    bouguer = bouguer_anomaly(str(entry.kind), value, lat, height, density, correction, setup.ellipsoid)
    return lattice, bouguer + for_orthometric_heights(bouguer, height), lacked


def _mean_trend(work: Work, lattice: Lattice) -> Floats:
    """The model's Bouguer anomaly over a coarser grid's cells. It goes on unchanged beyond the job's edge."""
    nodes, domain = work.setup.nodes, work.stages["model"].domain
    wanted = nodes_around(nodes, lattice)
    known = wanted.clip(domain)
    rows, columns = np.arange(wanted.row0, wanted.row1) - known.row0, np.arange(wanted.col0, wanted.col1) - known.col0
    trend = work.read("model", known, "trend")[0].take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
    return area_sums(nodes.part(wanted), trend, lattice)


def _resampled(lattice: Lattice, values: Floats, target: Lattice) -> tuple[Floats, Mask]:
    """Means where the target is coarser, and otherwise cubic interpolation; NaN where under half a cell is known.

    Also marks the cells at the rim of the known values, which get only a rough mean of what is near.
    """
    share, total = area_sums(lattice, np.stack([np.isfinite(values), np.nan_to_num(values)]), target)
    means = total / np.where(share > 0.499, share, np.nan)
    row, column = map(float, lattice.position(target.south, target.west))
    ratios = target.dlat / lattice.dlat, target.dlon / lattice.dlon
    aligned = np.allclose([*ratios, row, column], [1, 1, round(row), round(column)], 0, 1e-7)
    if aligned or max(ratios) > 1.5:
        return means, share < 0.999
    cubic = sample_values(lattice, values, target.lat[:, None], target.lon, "bicubic")
    return np.where(np.isnan(cubic), means, cubic), np.isnan(cubic)


def grids(work: Work, window: Window) -> Arrays:
    """Each cell from the first grid that has it, with what is known of its errors (see `Gridded`)."""
    setup, target = work.setup, work.setup.nodes.part(window)
    layers = {name: np.zeros(window.shape) for name in LAYERS}
    marine, lacking = np.zeros((2, *window.shape), bool)
    # On different lattices, a grid for the sea and one for the land leave a strip between them.
    limited = [grid for grid in setup.grids if grid.entry.only]
    bridging = limited if len({grid.entry.only for grid in limited}) > 1 and not setup.has_stations else []
    for grid, coast in [*((grid, False) for grid in setup.grids), *((grid, True) for grid in bridging)]:
        if not (source := source_window(grid.source.lattice, target)).size:
            continue
        lattice, values, lacked = _bouguer(work, grid, source, coast)
        if is_coarse(grid, setup.nodes, setup.model):
            bouguer, rim = _resampled(lattice, values - _mean_trend(work, lattice), target)
            bouguer += work.read("model", window, "trend")[0]
        else:
            bouguer, rim = _resampled(lattice, values, target)
        # Where there are stations, collocation bridges the rim better.
        new = np.isfinite(bouguer) & (layers["weight"] == 0) & ~(rim & setup.has_stations)
        sigma, own = grid.entry.sigma, cell_area(target, target.lat[:, None])
        area = cell_area(lattice, target.lat[:, None]) if sigma else _ASSUMED_AREA
        power = (sigma or setup.job.stokes.data_sigma) ** 2 * area
        for name, found in zip(LAYERS, (bouguer, 1, np.sqrt(power / np.maximum(area, own)), power, area), strict=True):
            np.copyto(layers[name], found, where=new)
        marine |= new & (grid.entry.only == "sea")
        if lacked.any():
            lacking |= new & (area_sums(lattice, lacked, target) > 0.01)
    return layers | {"marine": marine, "lacked": np.array([lacking.sum()])}
