"""Whether each file was observed where the job says: on the ground, or from the air."""

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.gravity.plausibility import FEWEST_TO_JUDGE, seem_flown, seem_grounded
from geoidcore.job.plan.dem_quality import dem_heights
from geoidcore.job.plan.extents import station_cells
from geoidcore.job.plan.flight_files import FlightFile
from geoidcore.job.plan.gravity_files import StationFile
from geoidcore.reference.arrays import Floats, even_sample
from geoidcore.reference.lattice import Lattice
from geoidcore.reference.yardstick import rough_geoid
from geoidcore.terrain.relief import Terrain

_SAMPLE = 60  # points of each file


def _sample(terrain: Terrain | None, listed: StationFile, reach: Lattice) -> tuple[Floats, Floats, Floats]:
    """The heights of some points on the DEM and within reach, and the DEM's and the geoid's there."""
    lat, lon = listed.lat, listed.lon
    wanted = listed.usable & np.isfinite(listed.height) & reach.whole.holds(*station_cells(reach, listed))
    if not terrain or not (rows := np.flatnonzero(wanted & terrain.holds(lat, lon))).size:
        return np.empty(0), np.empty(0), np.empty(0)
    rows = rows[even_sample(rows.size, _SAMPLE)]
    return listed.height[rows], dem_heights(terrain, lat[rows], lon[rows]).height, rough_geoid(lat[rows], lon[rows])


def least_clearance(flown: FlightFile, terrain: Terrain | None, reach: Lattice) -> float:
    """Of a sample of its points above the DEM, in metres; zero without one. Ground stations are refused."""
    height, dem, geoid = _sample(terrain, flown, reach)
    if seem_grounded(height, dem, geoid):
        raise GeoidError(
            f"{flown.path} is given as airborne, but its points lie on the ground or under it. If they are land or "
            "ship stations, remove `airborne: true`. If not, check that the heights are ellipsoidal, and are not "
            "counted from the terrain."
        )
    return float((height - dem).min()) if height.size else 0.0


def warn_if_flown(listed: StationFile, terrain: Terrain | None, reach: Lattice) -> None:
    if listed.lat.size >= FEWEST_TO_JUDGE:
        height, dem, _ = _sample(terrain, listed, reach)
        if seem_flown(listed.lat, listed.lon, listed.height, height, dem):
            warn(
                f"{listed.path.name} is taken as ground stations, but its points follow lines high above the ground. "
                "If they were measured from an aircraft, set `airborne: true`. As it is, they are rejected or spoil "
                "the geoid."
            )
