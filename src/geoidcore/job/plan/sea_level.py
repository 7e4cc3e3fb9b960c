"""Whether the DEM and the stations put sea level where the job takes it to be, from a sample of places."""

import math

import numpy as np

from geoidcore.errors import warn
from geoidcore.harmonics.egm96_geoid import rough_geoid
from geoidcore.job.plan.gravity_files import StationFile
from geoidcore.job.plan.inputs import Inputs
from geoidcore.job.plan.terrain import Ground
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.lattice.windowed import Windowed, extent
from geoidcore.numerics.arrays import Floats, Integers, even_sample
from geoidcore.reference.angles import near_longitude
from geoidcore.reference.statements import REFERENCE_SURFACE
from geoidcore.terrain.cells import within_any
from geoidcore.terrain.relief import READ_AT_ONCE
from geoidcore.terrain.sea_level import LOWEST_LAND, lie_on_land, sea_stands_at_geoid

_SIDE = 9  # the sample of the DEM is its square
_STATIONS = 20


def _stored_heights(dem: Windowed, lat: Floats, lon: Floats) -> Floats:
    """Of the nearest nodes, before any rule for the sea; NaN off the DEM."""
    (row, column), heights = dem.lattice.cells_at(lat, lon), np.full(lat.size, np.nan)
    if (held := np.flatnonzero(extent(dem.lattice).holds(row, column))).size:
        row, column = row[held], column[held]
        box = Window(int(row.min()), int(row.max()) + 1, int(column.min()), int(column.max()) + 1)
        if box.size < READ_AT_ONCE:
            heights[held] = dem.read(box)[row - box.row0, column - box.col0]
        else:
            heights[held] = [
                dem.read(Window(i, i + 1, j, j + 1))[0, 0] for i, j in zip(row.tolist(), column.tolist(), strict=True)
            ]
    return heights


def check_sea_level(inputs: Inputs, ground: Ground, reach: Lattice) -> None:
    if inputs.dem_is_awaited:
        return
    dem, around = inputs.dem, np.empty(0)
    low = [(listed, rows) for listed in inputs.station_files if (rows := _below_sea_level(listed, ground, reach)).size]
    is_open = dem is not None and REFERENCE_SURFACE not in dem.labels
    if dem and ground.dem and (low or is_open) and (part := reach.cells_in(dem.lattice).clip(reach.whole)).size:
        lat, lon = reach.part(part).sample_places(_SIDE)
        around, geoid = _stored_heights(dem, lat, lon), rough_geoid(lat, lon)
        if is_open and sea_stands_at_geoid(around, geoid):
            warn(
                f"{ground.dem.name} seems to hold ellipsoidal heights: its lowest, level part stands at the geoid's "
                f"height, about {np.median(geoid):+.0f} m, and nothing at 0. That misplaces the coast, and can cost "
                "decimetres. Give `heights: ellipsoidal` beside its file, or `heights: orthometric` if it is right."
            )
    has_own_bed = inputs.bed is not None and not inputs.bed_is_dem
    for listed, rows in low:
        some = rows[even_sample(rows.size, _STATIONS)]
        beneath = _stored_heights(dem, listed.lat[some], listed.lon[some]) if dem else np.full(some.size, np.nan)
        if lie_on_land(listed.height[some], beneath, listed.height[listed.usable], around, has_own_bed):
            region = _region_around(listed.lat[rows], near_longitude(listed.lon[rows], reach.centre_lon))
            warn(
                f"{listed.path.name} has {rows.size:,} stations down to {listed.height[rows].min():.0f} m that seem to "
                "stand on land. They are taken as at sea, with these depths, which costs 0.3 mGal a metre. Name the "
                f"dry land in `land_below_sea_level`: true, or [{region}]."
            )


def _below_sea_level(listed: StationFile, ground: Ground, reach: Lattice) -> Integers:
    """The stations whose heights the job takes for depths, and which land could have."""
    is_low = (listed.height < -1) & (listed.height > LOWEST_LAND) & (listed.height_name != "ellipsoidal_height")
    rows = np.flatnonzero(listed.usable & is_low)
    lat, lon = listed.lat[rows], listed.lon[rows]
    return rows[reach.whole.holds(*reach.cells_at(lat, lon)) & ~within_any(ground.depressions, lat, lon)]


def _region_around(lat: Floats, lon: Floats) -> str:
    """As a job file writes it, to a tenth of a degree."""
    south, west = (math.floor(10 * angles.min()) / 10 for angles in (lat, lon))
    north, east = (math.floor(10 * angles.max() + 1) / 10 for angles in (lat, lon))
    return f"{{south: {south:g}, north: {north:g}, west: {west:g}, east: {east:g}}}"
