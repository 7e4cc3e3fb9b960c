"""Where a job computes: the result's nodes, and the windows around them that the cap and the data call for.

Every window counts rows and columns from the result's south-western node.
"""

import math
from typing import NamedTuple

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.geoid import choices
from geoidcore.geoid.continuation import GRADIENT_RADIUS
from geoidcore.geoid.weighting import best_spectra
from geoidcore.gravity.gridding import FARTHEST
from geoidcore.job.plan.gravity_files import GravityGrid, StationFile
from geoidcore.job.plan.inputs import Inputs
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.job.spec.schema import Stokes
from geoidcore.job.spec.values import Kilometres
from geoidcore.reference.ellipsoid import get_ellipsoid
from geoidcore.reference.lattice import Lattice, cell_of, region_limits
from geoidcore.reference.limits import MAX_GRID_NODES
from geoidcore.reference.sphere import arc_degrees, arc_length, around
from geoidcore.reference.window import Window, enclosing

_WIDEST = 300.0  # degrees of longitude
_ON_NODE = 0.02  # of a cell


class Extents(NamedTuple):
    nodes: Lattice
    cap: float | None  # degrees; None for all the data
    data: Window  # the box around the gravity data
    integrated: Window  # what Stokes's integral takes
    gathered: Window  # that, and what the continuation to the geoid needs


def result_nodes(source: JobFile) -> Lattice:
    job = source.job
    south, north, west, east = region_limits(job.region.model_dump())
    middle, axes = (south + north) / 2, []
    meridian, prime_vertical = get_ellipsoid(job.ellipsoid).radii(np.array(middle))
    for side, span, given, radius in (
        ("north", north - south, job.spacing.lat, meridian),
        ("east", east - west, job.spacing.lon, prime_vertical * math.cos(math.radians(middle))),
    ):
        step = math.degrees(1000 * given / radius) if isinstance(given, Kilometres) else given
        count = round(span / step)
        if step > span * (1 + _ON_NODE):
            raise source.refusal(("spacing",), f"{step:g}° is more than the region's {span:g}°. One minute is 1m.")
        if abs(span / step - count) <= _ON_NODE:
            step = span / count
        else:
            count = math.ceil(span / step)
            if not isinstance(given, Kilometres):  # which hardly ever fit
                warn(
                    f"The region is not a whole number of steps of {step:g}°, so it ends {count * step - span:.4g}° "
                    f"farther {side}."
                )
        axes.append((step, count + 1))
    (dlat, rows), (dlon, columns) = axes
    if rows * columns > MAX_GRID_NODES:
        raise source.refusal(("spacing",), f"{rows:,} × {columns:,} nodes are more than {MAX_GRID_NODES:,}.")
    return Lattice(south, west, dlat, dlon, rows, columns)


def sample_places(nodes: Lattice, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The latitudes and longitudes of side × side places, spread evenly over the region."""
    lat, lon = np.meshgrid(np.linspace(nodes.south, nodes.north, side), np.linspace(nodes.west, nodes.east, side))
    return lat.ravel(), lon.ravel()


def cells_of(nodes: Lattice, grid: Lattice) -> Window:
    """The nodes that lie in the cells of another grid."""
    window = nodes.inside(
        grid.south - grid.dlat / 2, grid.north + grid.dlat / 2, grid.west - grid.dlon / 2, grid.east + grid.dlon / 2
    )
    turn = math.ceil(360 / nodes.dlon)
    return window._replace(col0=-turn, col1=nodes.columns + turn) if grid.period else window


def station_cells(nodes: Lattice, listed: StationFile) -> tuple[np.ndarray, np.ndarray]:
    return point_cells(nodes, listed.lat, listed.lon)


def point_cells(nodes: Lattice, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    row, column = nodes.position(lat, lon)
    return cell_of(row), cell_of(column)


def box_of(nodes: Lattice, item: GravityGrid | StationFile) -> Window:
    if isinstance(item, GravityGrid):
        return cells_of(nodes, item.source.lattice)
    return _box(*station_cells(nodes, item))


def _box(row: np.ndarray, column: np.ndarray) -> Window:
    return Window(int(row.min()), int(row.max()) + 1, int(column.min()), int(column.max()) + 1)


def _data_box(nodes: Lattice, inputs: Inputs, cap: float) -> Window:
    """The box around the data that a cap can reach, so that a stray station far away does not affect the choices."""
    reach, boxes = around(nodes, nodes.whole, arc_length(cap) + FARTHEST), []
    for item in inputs.gravity:
        if isinstance(item, StationFile):
            row, column = station_cells(nodes, item)
            near = reach.holds(row, column)
            boxes += [_box(row[near], column[near])] if near.any() else []
        elif (box := box_of(nodes, item)).clip(reach).size:
            boxes.append(box)
    return enclosing(boxes or [nodes.whole])


def _auto_cap(stokes: Stokes, inputs: Inputs, nodes: Lattice, data: Window) -> float:
    """It is settled before the data's errors are known, since it says which data is read. It keeps off the poles."""
    max_degree, to_pole = inputs.model.max_degree, 90 - max(abs(nodes.south), abs(nodes.north)) - 2 * nodes.dlat
    widest = max(choices.NARROWEST_CAP, math.floor(10 * min(choices.widest_cap(max_degree), to_pole / 2) + 1e-6) / 10)
    # `least_squares` can only do better than the kernels of `auto`.
    kernel = "auto" if stokes.kernel == "least_squares" else stokes.kernel
    degree = stokes.degree if stokes.degree == "auto" else min(stokes.degree, max_degree)
    open_choices = choices.candidates(kernel, degree, stokes.taper, max_degree)
    return choices.auto_cap(open_choices, stokes.taper, nodes, data, widest, best_spectra(inputs.spectra))


def find_extents(source: JobFile, inputs: Inputs) -> Extents:
    job, nodes = source.job, result_nodes(source)
    boxes = [box_of(nodes, item) for item in inputs.gravity]
    cap, half_wave = None if job.stokes.cap == "none" else job.stokes.cap, choices.half_wave(inputs.model.max_degree)
    widest = choices.widest_cap(inputs.model.max_degree) if cap == "auto" else cap
    data = _data_box(nodes, inputs, widest) if widest else enclosing(boxes)
    if cap == "auto":
        cap = _auto_cap(job.stokes, inputs, nodes, data)
        two_steps = 2 * nodes.dlat
        if cap < two_steps or (
            two_steps > choices.NARROWEST_CAP and choices.ring_coverage(nodes, data, two_steps)[-1] < 1
        ):
            raise source.refusal(("spacing",), f"{nodes.dlat:g}° is too coarse for a {cap:g}° cap. One minute is 1m.")
    if cap is not None and cap < 2 * nodes.dlat:
        raise source.refusal(("stokes", "cap"), f"{cap:g}° is less than two steps of the grid. Give a larger cap.")
    if cap is not None and 2 * cap < half_wave:
        warn(
            f"{inputs.model.name} ends at degree {inputs.model.max_degree}, and a {cap:g}° cap cannot supply the "
            f"longest waves that it lacks. Expect errors of decimetres. Use a model of degree {math.ceil(180 / cap)} "
            f"or more, or data and a cap that reach {half_wave:.2g}°."
        )
    highest = max(abs(nodes.south), abs(nodes.north))
    if highest + max(cap or 0, arc_degrees(1000 * job.terrain.radius_km) if job.terrain.dem else 0) + nodes.dlat >= 90:
        raise source.refusal(
            ("region",),
            f"From {highest:g}° of latitude the cap or the terrain radius reaches a pole, where a grid in latitude "
            "and longitude cannot be integrated. End the region farther from it, or reduce `stokes.cap`.",
        )
    known = [nodes.whole]
    for box, item in zip(boxes, inputs.gravity, strict=True):
        known.append(around(nodes, box, FARTHEST) if isinstance(item, StationFile) else box)
    globe = nodes.inside(nodes.dlat / 2 - 90, 90 - nodes.dlat / 2, nodes.centre_lon - 180, nodes.centre_lon + 180)
    if inputs.dem and job.terrain.scheme == "rtm":
        known.append(cells_of(nodes, inputs.dem.lattice))
    elif cap and job.terrain.scheme == "rtm":  # a published DEM, which reaches as far as it is needed
        known.append(globe)
    limit = enclosing(known).clip(globe)
    integrated = limit if cap is None else around(nodes, nodes.whole, arc_length(cap)).clip(limit)
    gathered = around(nodes, integrated, GRADIENT_RADIUS).clip(limit)
    if gathered.shape[1] * nodes.dlon > _WIDEST:
        raise GeoidError(
            f"With its cap and margin the region reaches a pole or spans more than {_WIDEST:g}° of longitude. "
            "geoidcore computes regional geoids: reduce the region or `stokes.cap`."
        )
    return Extents(nodes, cap, data, integrated, gathered)
