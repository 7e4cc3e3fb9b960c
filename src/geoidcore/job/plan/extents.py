"""The second step, where a job computes: the result's nodes, and the windows that the cap and the data call for.

Every window counts rows and columns from the result's south-western node.
"""

import math
from typing import NamedTuple

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.geoid import choices
from geoidcore.geoid.continuation import GRADIENT_RADIUS
from geoidcore.geoid.deflections import deflection_radius
from geoidcore.geoid.flight_height import LEAST_RADIUS
from geoidcore.geoid.floor import floor_margin
from geoidcore.gravity.gridding import FARTHEST
from geoidcore.job.plan.gravity_files import GravityGrid, StationFile
from geoidcore.job.plan.inputs import Inputs
from geoidcore.job.plan.review import Use
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.job.spec.schema import Job
from geoidcore.job.spec.values import Kilometres
from geoidcore.lattice.lattice import Lattice, Limits, region_limits
from geoidcore.lattice.sphere import arc_degrees, arc_length, around, cell_sides, widened
from geoidcore.lattice.window import Window, box_around, enclosing
from geoidcore.numerics.arrays import Integers
from geoidcore.reference.ellipsoid import get_ellipsoid
from geoidcore.reference.limits import MAX_GRID_NODES

_WIDEST = 300.0  # degrees of longitude
_BEYOND_DEM = 1.5  # of the model's shortest waves
_ON_NODE = 0.02  # of a cell


class Extents(NamedTuple):
    nodes: Lattice
    cap: float | None  # degrees; None for all the data, or if there is none
    boxes: list[Window]  # around each of the gravity files
    data: Window  # around that part of them which a cap can reach
    integrated: Window  # what Stokes's integral takes
    gathered: Window  # that, and what the continuation to the geoid needs
    filtered: Window  # that, and the terrain around the region which the floor needs
    radius: float  # m: the widest to which the terrain is summed
    dem: Limits  # what is needed of a DEM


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


def _cells_of(nodes: Lattice, listed: StationFile) -> tuple[Integers, Integers]:
    """Of the stations with a value that a file does not exclude, unless it excludes all."""
    wanted = np.isfinite(listed.value)
    if (wanted & (listed.use != Use.NO)).any():
        wanted &= listed.use != Use.NO
    return nodes.cells_at(listed.lat[wanted], listed.lon[wanted])


def _box_of(nodes: Lattice, item: GravityGrid | StationFile) -> Window:
    if isinstance(item, GravityGrid):
        return nodes.cells_in(item.source.lattice)
    return box_around(*_cells_of(nodes, item))


def _data_box(nodes: Lattice, inputs: Inputs, whole_boxes: list[Window], cap: float) -> Window:
    """The box around the data that a cap can reach, so that a stray station far away does not affect the choices."""
    reach, boxes = around(nodes, nodes.whole, arc_length(cap) + FARTHEST), []
    for item, box in zip(inputs.gravity, whole_boxes, strict=True):
        if isinstance(item, StationFile):
            row, column = _cells_of(nodes, item)
            near = reach.holds(row, column)
            boxes += [box_around(row[near], column[near])] if near.any() else []
        elif box.clip(reach).size:
            boxes.append(box)
    return enclosing(boxes or [nodes.whole])


def _widest_radius(job: Job, nodes: Lattice, aloft: bool) -> float:
    """aloft: whether the field is wanted in the air. The radius for that serves the deflections too."""
    of_deflections = deflection_radius(cell_sides(nodes)) * (job.output.deflections or aloft)
    return max(1000 * job.terrain.radius_km, LEAST_RADIUS * aloft, of_deflections)


def _dem_limits(job: Job, radius: float, nodes: Lattice, data: Window, filtered: Window) -> Limits:
    """The terrain's radius around the job's nodes and its data, and the cells that it filters if it restores those."""
    summed = nodes.part(enclosing([nodes.whole, data] if data.size else [nodes.whole]).grow(1, 1))
    areas = [widened(summed.limits, radius)]
    if job.terrain.rtm or job.terrain.bed or job.terrain.ice:
        areas.append(nodes.part(filtered.grow(1, 1)).limits)
    south, north, west, east = zip(*areas, strict=True)
    return min(south), max(north), min(west), max(east)


def _cap_and_data(source: JobFile, inputs: Inputs, nodes: Lattice, boxes: list[Window]) -> tuple[float | None, Window]:
    job = source.job
    cap, half_wave = None if job.stokes.cap == "none" else job.stokes.cap, choices.half_wave(inputs.model.max_degree)
    widest = choices.widest_cap(inputs.model.max_degree, nodes) if cap == "auto" else cap
    data = _data_box(nodes, inputs, boxes, widest) if widest else enclosing(boxes)
    if cap == "auto" and widest:
        # Without a DEM the guessed terrain goes through the integral, and none of it may be cut off.
        cap = choices.auto_cap(widest, nodes, data) if job.terrain.dem else widest
        if cap < 4 * nodes.dlat:
            raise source.refusal(("spacing",), f"{nodes.dlat:g}° is too coarse for a {cap:g}° cap. One minute is 1m.")
    if cap is not None and cap < 2 * nodes.dlat:
        raise source.refusal(("stokes", "cap"), f"{cap:g}° is less than two steps of the grid. Give a larger cap.")
    if cap is not None and 2 * cap < half_wave:
        warn(
            f"{inputs.model.name} ends at degree {inputs.model.max_degree}, and a {cap:g}° cap cannot supply the "
            f"longest waves that it lacks. Expect errors of decimetres. Use a model of degree {math.ceil(180 / cap)} "
            f"or more, or data and a cap that reach {half_wave:.2g}°."
        )
    return cap, data


def _around_floor(inputs: Inputs, nodes: Lattice, half_wave: float) -> Window:
    """The terrain that tells which of the region's waves the model holds.

    Where the DEM and the bed end sooner, it is continued for a while. Otherwise its mirror image would count.
    """
    wave = 2 * arc_length(half_wave)
    window = around(nodes, nodes.whole, floor_margin(wave))
    if inputs.dem is None:  # a published one
        return window
    known = [nodes.cells_in(grid.lattice).clip(window) for grid in (inputs.dem, inputs.bed) if grid]
    known_terrain = enclosing([nodes.whole, *(part for part in known if part.size)])
    return around(nodes, known_terrain, _BEYOND_DEM * wave).clip(window)


def settle_extents(source: JobFile, inputs: Inputs, anywhere: bool) -> Extents:
    job, nodes, half_wave = source.job, result_nodes(source), choices.half_wave(inputs.model.max_degree)
    boxes = [_box_of(nodes, item) for item in inputs.gravity]
    cap, data = _cap_and_data(source, inputs, nodes, boxes) if boxes else (None, nodes.whole)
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
    limit = enclosing(known).clip(globe)
    integrated = limit if cap is None else around(nodes, nodes.whole, arc_length(cap)).clip(limit)
    gathered = around(nodes, integrated, GRADIENT_RADIUS).clip(limit)
    filtered = gathered
    if job.terrain.dem:
        filtered = enclosing([gathered, _around_floor(inputs, nodes, half_wave).clip(globe)])
    if filtered.shape[1] * nodes.dlon > _WIDEST:
        raise GeoidError(
            f"With its cap and margin the region reaches a pole or spans more than {_WIDEST:g}° of longitude. "
            "geoidcore computes regional geoids: reduce the region or `stokes.cap`."
        )
    if half_wave < nodes.dlat * (1 - 1e-9):
        warn(
            f"The spacing of {nodes.dlat:.4g}° is too coarse for degree {inputs.model.max_degree}, whose half waves "
            f"are {half_wave:.4g}° long. Refine it, or set `model.max_degree` to {math.floor(180 / nodes.dlat)}."
        )
    radius = _widest_radius(job, nodes, anywhere or bool(inputs.flight_files))
    return Extents(
        nodes,
        cap,
        boxes,
        data,
        integrated,
        gathered,
        filtered,
        radius,
        _dem_limits(job, radius, nodes, data.clip(gathered), filtered),
    )
