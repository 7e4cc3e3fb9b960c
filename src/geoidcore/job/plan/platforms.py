"""Whether each file was observed where the job says: on the ground, or from the air."""

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.gravity.plausibility import CLEAR_OF_GROUND, FEWEST_TO_JUDGE, seem_flown, seem_grounded
from geoidcore.harmonics.egm96_geoid import rough_geoid
from geoidcore.job.plan.flight_files import FlightFile
from geoidcore.job.plan.gravity_files import GravityGrid, StationFile
from geoidcore.job.plan.inputs import Inputs
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.arrays import Floats, even_sample
from geoidcore.terrain.relief import Terrain

_DEEP = 500.0  # m: so far down, waves of 20 km are a sixth stronger
_SAMPLE = 60  # points of each file


def check_platforms(inputs: Inputs, grids: list[GravityGrid], terrain: Terrain | None, reach: Lattice) -> list[float]:
    """Returns the least clearance of each airborne file. terrain: None also for a DEM that is still awaited."""
    for listed in inputs.station_files:
        if np.isnan(listed.height).all():
            warn(f"{listed.path} gives no heights, so its stations stand {'on the DEM' if inputs.dem else 'at 0 m'}.")
        _warn_if_flown(listed, terrain, reach)
    for grid in grids:
        _check_height(grid, terrain, reach)
    return [_least_clearance(flown, terrain, reach) for flown in inputs.flight_files]


def _check_height(grid: GravityGrid, terrain: Terrain | None, reach: Lattice) -> None:
    """A grid is reduced at the terrain's surface, so it must not state another height, unless the job denies it."""
    if not grid.stated.heights or "airborne" in grid.entry.model_fields_set:
        return
    (low, high), ground = grid.stated.heights, np.empty(0)
    lat, lon = reach.part(reach.cells_in(grid.source.lattice).clip(reach.whole)).sample_places(8)
    if terrain and (held := terrain.holds(lat, lon)).any():
        ground = terrain.sparse_heights(lat[held], lon[held]).height
    is_level = high - low < 1
    if not ground.size and not is_level:  # without a DEM, heights that vary are taken for the terrain's
        return
    stated = f"{grid.path} states a height of {low:,.0f} m{'' if is_level else ' or more'}"
    if low > CLEAR_OF_GROUND + (np.median(ground) if ground.size else 0):
        raise GeoidError(
            f"{stated}, and a grid of gravity must hold on the ground. Have it computed at the Earth's surface, or "
            "give its nodes as a table of lines with `airborne: true`. If it does hold there, say `airborne: false`."
        )
    if is_level and ground.size and (above := ground.max() - high) > _DEEP:
        warn(
            f"{stated}, and the terrain rises {above:,.0f} m and more above that. Its values are taken at the "
            "terrain's surface, where the field is smoother. Have it computed there."
        )


def _sample(terrain: Terrain | None, listed: StationFile, reach: Lattice) -> tuple[Floats, Floats, Floats]:
    """The heights of some points on the DEM and within reach, and the DEM's and the geoid's there."""
    lat, lon = listed.lat, listed.lon
    wanted = listed.usable & np.isfinite(listed.height) & reach.whole.holds(*reach.cells_at(lat, lon))
    if not terrain or not (rows := np.flatnonzero(wanted & terrain.holds(lat, lon))).size:
        return np.empty(0), np.empty(0), np.empty(0)
    rows = rows[even_sample(rows.size, _SAMPLE)]
    return listed.height[rows], terrain.sparse_heights(lat[rows], lon[rows]).height, rough_geoid(lat[rows], lon[rows])


def _least_clearance(flown: FlightFile, terrain: Terrain | None, reach: Lattice) -> float:
    """Of a sample of its points above the DEM, in metres; zero without one. Ground stations are refused."""
    height, dem, geoid = _sample(terrain, flown, reach)
    if seem_grounded(height, dem, geoid):
        raise GeoidError(
            f"{flown.path} is given as airborne, but its points lie on the ground or under it. If they are land or "
            "ship stations, remove `airborne: true`. If not, check that the heights are ellipsoidal, and are not "
            "counted from the terrain."
        )
    return float((height - dem).min()) if height.size else 0.0


def _warn_if_flown(listed: StationFile, terrain: Terrain | None, reach: Lattice) -> None:
    if listed.lat.size >= FEWEST_TO_JUDGE:
        height, dem, _ = _sample(terrain, listed, reach)
        if seem_flown(listed.lat, listed.lon, listed.height, height, dem):
            warn(
                f"{listed.path.name} is taken as ground stations, but its points follow lines high above the ground. "
                "If they were measured from an aircraft, set `airborne: true`. As it is, they are rejected or spoil "
                "the geoid."
            )
