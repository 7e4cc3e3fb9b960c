"""From stations to Bouguer anomalies on the job's cells."""

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.gravity.collocation import Covariance, Network, block_means, make_sites
from geoidcore.gravity.covariance import fit_covariance
from geoidcore.gravity.gridding import grid_residuals
from geoidcore.gravity.reductions import bouguer_anomaly, for_normal_heights, for_orthometric_heights
from geoidcore.gravity.screening import Reason, height_misfit, screen
from geoidcore.harmonics.synthesis import zero_degree
from geoidcore.job.stages.dem import given_correction, on_dem, terrain_of
from geoidcore.job.stages.grids import LAYERS, sample_stage, to_job_datum
from geoidcore.job.stages.surfaces import above_sea
from geoidcore.job.store import Arrays
from geoidcore.job.work import Work
from geoidcore.reference.constants import METRES_PER_DEGREE
from geoidcore.reference.sphere import on_sphere
from geoidcore.reference.window import Window

_REDUCED = ("residual", "height", "depth", "misfit", "lacked", "off_dem", "above_dem")
_SLOPE = 0.1  # the height that a DEM can miss between its nodes, over their distance
_GIVE_WAY = 5e3  # m: a grid has no say this near to a station
_BORDER = 8  # cells of a grid that help to predict those beyond it


def reduction(work: Work, window: Window) -> Arrays:
    """The stations in a window's cells: their Bouguer anomalies less the model's."""
    setup, terrain, every = work.setup, terrain_of(work), work.setup.stations
    index = np.flatnonzero(window.holds(every.row, every.column))
    if not index.size:
        return {"index": index} | dict.fromkeys(_REDUCED, np.empty(0))
    stations = every.take(index)
    lat, lon, given = stations.lat, stations.lon, stations.height
    if (ellipsoidal := np.array([name == "ellipsoidal_height" for _, name in setup.surveys])[stations.survey]).any():
        level = zero_degree(setup.model.gm, setup.ellipsoid, lat, setup.job.datum.w0)[0]
        given = given - ellipsoidal * (sample_stage(work, "model", "geoid", lat, lon) + level)
    height, correction = above_sea(setup, lat, lon, given), given_correction(setup, lat, lon)
    misfit, lacked, on = np.zeros(lat.size), np.isnan(correction), on_dem(terrain, lat, lon)
    above_dem = np.full(lat.size, np.nan)
    if terrain and on.any():
        near = terrain.around(lat[on], lon[on])
        ground, lowest, highest = near.heights(lat[on], lon[on])
        above_dem[on] = np.where(ground > 0, given[on] - ground, np.nan)
        height[on] = np.where(np.isnan(height[on]), ground, height[on])
        misfit[on], rest = height_misfit(height[on], lowest, highest), on & lacked
        correction[rest] = near.correction(lat[rest], lon[rest], height[rest], curvature=False)
    height, correction, density = np.nan_to_num(height), np.nan_to_num(correction), setup.density.at(lat, lon)
    depth, bouguer = np.nan_to_num(height - given) * ~ellipsoidal, np.empty(lat.size)
    for number, (entry, height_name) in enumerate(setup.surveys):
        own = stations.survey == number
        value = stations.value[own] + to_job_datum(setup, entry, lat[own], height[own])
        bouguer[own] = bouguer_anomaly(
            str(entry.kind), value, lat[own], height[own], density[own], correction[own], setup.ellipsoid, depth[own]
        )
        if height_name in ("height", "orthometric_height"):
            bouguer[own] += for_orthometric_heights(bouguer[own], height[own])
        else:
            gravity = setup.ellipsoid.normal_gravity(lat[own])
            bouguer[own] += on[own] * for_normal_heights(bouguer[own], height[own], density[own], gravity)
    residual = bouguer - sample_stage(work, "model", "trend", lat, lon)
    found = residual, height, depth, misfit, 1.0 * (lacked & bool(setup.correction)), 1.0 * ~on, above_dem
    return {"index": index} | dict(zip(_REDUCED, found, strict=True))


def screening(work: Work, _: Window) -> Arrays:
    """Each station's `Reason` with the amount that it was off, and the covariance of those that stay."""
    setup, rules = work.setup, work.setup.job.screening
    index, *columns = work.gather("reduction", "index", *_REDUCED)
    reduced = dict(zip(_REDUCED, (column[np.argsort(index)] for column in columns), strict=True))
    stations, misfit = setup.stations, reduced["misfit"]
    sites = make_sites(stations.lat, stations.lon, reduced["residual"], stations.sigma**2)
    reason = np.zeros(len(sites), np.int8)
    if rules.enabled and setup.terrain:
        tolerance = rules.height_tolerance + _SLOPE * setup.terrain.lattice.dlat * METRES_PER_DEGREE
        reason[np.abs(misfit) > tolerance] = Reason.HEIGHT
        if reason.mean() > 0.5:
            raise GeoidError(
                f"{(reason > 0).sum():,} of {reason.size:,} stations lie more than {tolerance:.0f} m off the DEM, "
                f"typically {np.median(misfit[reason > 0]):+.0f} m. Check that both have heights in metres and the "
                "columns are named rightly, or raise `screening.height_tolerance`."
            )
    if rules.enabled:
        rest = reason == 0
        reason[rest], misfit[rest] = screen(sites[rest], rules.duplicate_distance, rules.blunder_limit)
    covariance = fit_covariance(Network(sites[reason == 0]), rules.duplicate_distance, robust=False)
    counts = [np.count_nonzero(reduced[name][reason == 0]) for name in ("depth", "lacked", "off_dem")]
    found = {"reason": reason, "misfit": misfit, "covariance": np.array(covariance), "counts": np.array(counts)}
    return found | {name: reduced[name] for name in ("residual", "height", "above_dem")}


def sites(work: Work, window: Window) -> Arrays:
    """What collocation works from: the mean of the stations in each cell, and the edges of the grids.

    `direct` marks the cells that keep a grid's value. A marine grid gives way only to stations at sea.
    """
    setup, screened, lattice = work.setup, work.whole("screening"), work.setup.nodes.part(window)
    kept = screened["reason"] == 0
    stations, height = setup.stations.take(kept), screened["height"][kept]
    points = make_sites(stations.lat, stations.lon, screened["residual"][kept], stations.sigma**2)
    cell = stations.row * window.shape[1] + stations.column - window.col0
    means, direct = block_means(points, cell, screened["covariance"][2]), np.zeros(window.shape, bool)
    if setup.grids:
        from scipy.ndimage import maximum_filter

        bouguer, weight, sigma, marine = work.read("grids", window, "bouguer", "weight", "sigma", "marine")
        for cells, rivals in (((weight > 0) & (marine == 0), points), (marine > 0, points[height == 0])):
            row, column = np.nonzero(cells)
            reach = max(_GIVE_WAY, 2 * lattice.dlat * METRES_PER_DEGREE)
            direct[cells] = np.isinf(Network(rivals).distance(on_sphere(lattice.lat[row], lattice.lon[column]), reach))
        row, column = np.nonzero(direct & maximum_filter(~direct, 2 * _BORDER + 1))
        residual = (bouguer - work.read("model", window, "trend")[0])[row, column]
        edges = make_sites(lattice.lat[row], lattice.lon[column], residual, sigma[row, column] ** 2)
        means, points = np.vstack([means, edges]), np.vstack([points, edges])
    return {"means": means, "points": points[:, :3].copy(), "direct": direct}


def gridding(work: Work, window: Window) -> Arrays:
    setup, nodes = work.setup, work.setup.nodes
    means = work.once("means", lambda: Network(work.whole("sites")["means"]))
    points = work.once("points", lambda: Network(work.whole("sites")["points"]))
    covariance = work.once("covariance", lambda: Covariance(*work.whole("screening")["covariance"].tolist()))
    found = work.read("grids", window, *LAYERS) if setup.grids else np.zeros((len(LAYERS), *window.shape))
    layers = dict(zip(LAYERS, found, strict=True)) | {"distance": np.zeros(window.shape)}
    wanted = work.read("sites", window, "direct")[0] == 0
    row, column = np.nonzero(wanted)
    # Counted from the job's corner, a node has the same last digit in any tile, and so the same neighbours in a tie.
    targets = on_sphere(
        nodes.south + nodes.dlat * (window.row0 + row), nodes.west + nodes.dlon * (window.col0 + column)
    )
    layers["distance"][wanted] = distance = points.distance(targets)
    gridded = grid_residuals(means, covariance, targets, distance)
    gridded = gridded._replace(value=gridded.value + work.read("model", window, "trend")[0][wanted])
    for name, values in zip(LAYERS, gridded, strict=True):
        layers[name][wanted] = values
    return layers
