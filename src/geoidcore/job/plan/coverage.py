"""The third step begins: whether the gravity data covers the region and its cap."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import GeoidError, warn
from geoidcore.geoid.choices import NARROWEST_CAP
from geoidcore.gravity.grids import is_coarse
from geoidcore.gravity.plausibility import plausible
from geoidcore.job.plan.extents import Extents
from geoidcore.job.plan.gravity_files import GravityGrid, StationFile
from geoidcore.job.plan.gravity_kind import settle_kind
from geoidcore.job.plan.inputs import Inputs
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sampling import area_sums
from geoidcore.lattice.sphere import around
from geoidcore.lattice.window import Window
from geoidcore.lattice.windowed import source_window
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.points.slips import SWAPPED, mistaken_positions
from geoidcore.reference.angles import place_text
from geoidcore.stokes.integral import refuse_voids, short_of_cap

_STRIP = 4_000_000  # nodes of a gravity grid that are read at a time
_NEAR = 25e3  # m: a region with no station this near lies outside the data


def _scan(grid: GravityGrid, extents: Extents) -> tuple[GravityGrid, Mask, Mask]:
    """The grid with its kind settled, and the gathered cells that hold a value of it, and a void."""
    nodes, gathered, lattice = extents.nodes, extents.gathered, grid.source.lattice
    valued, void = np.zeros((2, *gathered.shape), bool)
    strips = math.ceil(source_window(lattice, nodes.part(gathered)).size / _STRIP)
    samples: list[NDArray[np.floating]] = [np.empty(0)]
    extremes = []
    for strip in gathered.tiles(math.ceil(gathered.shape[0] / max(strips, 1)), gathered.shape[1]):
        if not (window := source_window(lattice, nodes.part(strip))).size:
            continue
        values, part = grid.source.read(window), lattice.part(window)
        known = np.isfinite(values)
        valued[strip.within(gathered)] = area_sums(part, known, nodes.part(strip)) > 0.499
        if not known.all():
            void[strip.within(gathered)] = area_sums(part, ~known, nodes.part(strip)) > 1e-3
        if known.any():
            samples.append(values[known][:: 1 + values.size // 50_000])
            for row, column in (np.unravel_index(pick(values), values.shape) for pick in (np.nanargmin, np.nanargmax)):
                extremes.append((values[row, column], part.lat[row], part.lon[column]))
    entry = settle_kind(
        grid.entry, grid.path, np.concatenate(samples), grid.stated, title=grid.source.labels.get("title")
    )
    for value, lat, lon in extremes:
        if not plausible(entry.kind, np.asarray(value) + entry.offset):
            raise GeoidError(
                f"{grid.path} holds {value:g} at {place_text(lat, lon)}, which cannot be {entry.kind} gravity in "
                "mGal. Declare a value that marks voids in the file, and give another unit as `unit`."
            )
    return replace(grid, entry=entry), valued, void


def _describe(nodes: Lattice, item: GravityGrid | StationFile, box: Window) -> str:
    lattice = item.source.lattice if isinstance(item, GravityGrid) else nodes.part(box)
    return f"{item.path.name} covers {lattice.describe()}"


def check_gravity(source: JobFile, inputs: Inputs, extents: Extents) -> tuple[list[GravityGrid], dict[str, float]]:
    """The grids that reach the job, and the share of nodes whose cap the data does not fill."""
    nodes, gathered, has_dem = extents.nodes, extents.gathered, source.job.terrain.dem is not None
    station_files = [*inputs.station_files, *inputs.flight_files]
    grids, (valued, whole, void) = [], np.zeros((3, *gathered.shape), bool)
    for index, (item, box) in enumerate(zip(inputs.gravity, extents.boxes, strict=True)):
        if item.entry.only and (isinstance(item, StationFile) or not has_dem):
            raise source.refusal(("gravity", index, "only"), "This needs a grid, and a DEM that tells sea from land.")
        if not box.clip(gathered).size and len(inputs.gravity) > 1:
            covers = _describe(nodes, item, box)
            if (slip := _slip(nodes, item)) == SWAPPED:
                message = f"{covers}, but would lie in the region with latitude and longitude swapped."
                raise source.refusal(("gravity", index), f"{message} Name its `columns` in the right order.")
            warn(f"{covers}, beyond the region and its cap. It is not used. {slip}".strip())
        elif isinstance(item, GravityGrid):
            grid, has_value, has_void = _scan(item, extents)
            if not has_dem and grid.entry.kind not in ("free_air", "faye", "disturbance"):
                raise source.refusal(("gravity", index), f"A grid of the kind {grid.entry.kind} needs `terrain.dem`.")
            grids.append(grid)
            valued, whole = valued | has_value, whole | (has_value & ~has_void)
            void |= has_void & (grid.entry.voids == "refuse")
    region = nodes.whole.within(gathered)
    lenient = bool(station_files) or any(grid.entry.voids == "model" for grid in grids)
    is_near = valued[region].any() or any(_near(nodes, listed.lat, listed.lon) for listed in station_files)
    if not is_near or not (lenient or (valued | void)[region].all()):
        covers = "; ".join(map(partial(_describe, nodes), inputs.gravity[:4], extents.boxes))
        finding = "lies outside the gravity data, wholly or in part"
        if not is_near and any(box.clip(nodes.whole) == nodes.whole for box in extents.boxes):
            finding = f"lies in a gap of the gravity data, with no value within {_NEAR / 1000:g} km of it"
        raise source.refusal(
            ("region",),
            f"The region, {nodes.describe()}, {finding}: {covers}. "
            + (
                max(_slip(nodes, item) for item in inputs.gravity)
                or "Change the region, or check that latitude and longitude are not swapped."
            ),
        )
    # A cap that the job leaves to `auto` takes what data there is, so only the narrowest must be filled.
    cap = math.radians(NARROWEST_CAP if source.job.stokes.cap == "auto" else extents.cap or 180)
    if not station_files and (void & ~whole).any():
        names = ", ".join(grid.path.name for grid in grids)
        mend = "Fill them, add data, reduce the cap, or let the model stand in with `voids: model` beside the file."
        refuse_voids(
            void & ~whole,
            nodes.part(gathered),
            nodes.whole.relative_to(gathered),
            cap,
            f"The gravity grid {names}",
            mend,
        )
    data, short = nodes.part(extents.data.clip(gathered)), 0.0
    if extents.cap and short_of_cap(data, nodes, cap):  # the share is that for the job's own cap, which may be wider
        short = short_of_cap(data, nodes, math.radians(extents.cap))
    if short:
        warn(
            f"The gravity data ends short of a {extents.cap:g}° cap for {math.ceil(100 * short)}% of the nodes. "
            f"Beyond it the global model{' with the residual terrain' * source.job.terrain.rtm} stands in."
        )
    for grid in grids:
        if is_coarse(grid.source.lattice, nodes, inputs.model.max_degree):
            taken = "at its nodes" if grid.entry.values == "points" else "as means over its cells"
            warn(
                f"{grid.path.name} is too coarse for the shortest waves of {inputs.model.name}. Its values are taken "
                f"{taken}, and the model supplies the detail."
            )
    return grids, {"short_of_cap": short}


def _slip(nodes: Lattice, item: GravityGrid | StationFile) -> str:
    """A hint at the mistake in their coordinates, such as a swap, that would put stations outside the region."""
    if isinstance(item, StationFile) and not _near(nodes, item.lat, item.lon):
        for slip, (lat, lon) in mistaken_positions(item.lat, item.lon).items():
            if _near(nodes, lat, lon):
                return slip
    return ""


def _near(nodes: Lattice, lat: Floats, lon: Floats) -> bool:
    return bool(around(nodes, nodes.whole, _NEAR).holds(*nodes.cells_at(lat, lon)).any())
