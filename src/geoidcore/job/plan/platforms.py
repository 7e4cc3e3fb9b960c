"""Whether each file was observed where the job says: on the ground, or from the air."""

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.gravity.plausibility import FEWEST_TO_JUDGE, seem_flown, seem_grounded
from geoidcore.gravity.stations import Stations
from geoidcore.gravity.tracks import Tracks
from geoidcore.job.plan.dem_quality import dem_heights
from geoidcore.job.plan.inputs import Inputs
from geoidcore.reference.arrays import Floats
from geoidcore.reference.yardstick import rough_geoid
from geoidcore.terrain.relief import Terrain

_SAMPLE = 60  # points of each file


def _sample(terrain: Terrain | None, lat: Floats, lon: Floats, height: Floats) -> tuple[Floats, Floats, Floats]:
    """The heights of some points on the DEM, and the DEM's and the geoid's there."""
    rows = np.flatnonzero(terrain.holds(lat, lon) & np.isfinite(height)) if terrain else np.empty(0, np.intp)
    if not terrain or not rows.size:
        return np.empty(0), np.empty(0), np.empty(0)
    rows = rows[np.unique(np.linspace(0, rows.size - 1, _SAMPLE).astype(np.intp))]
    return height[rows], dem_heights(terrain, lat[rows], lon[rows]).height, rough_geoid(lat[rows], lon[rows])


def check_platforms(inputs: Inputs, stations: Stations, tracks: Tracks, terrain: Terrain | None) -> None:
    for index, flown in enumerate(inputs.flight_files):
        own = tracks.file == index
        if seem_grounded(*_sample(terrain, tracks.lat[own], tracks.lon[own], tracks.height[own])):
            raise GeoidError(
                f"{flown.path} is given as airborne, but its points lie on the ground or under it. If they are land or "
                "ship stations, remove `airborne: true`. If not, check that the heights are ellipsoidal, and are not "
                "counted from the terrain."
            )
    for index, listed in enumerate(inputs.station_files):
        height, dem, _ = (
            _sample(terrain, listed.lat, listed.lon, listed.height)
            if (stations.file == index).any()
            else np.empty((3, 0))
        )
        if listed.lat.size >= FEWEST_TO_JUDGE and seem_flown(listed.lat, listed.lon, listed.height, height, dem):
            warn(
                f"{listed.path.name} is taken as ground stations, but its points follow lines high above the ground. "
                "If they were measured from an aircraft, set `airborne: true`. "
                "As it is, they are rejected or spoil the geoid."
            )
