"""The job's surveys: each value of a `survey` column, and each other file. Those of stations come first."""

from dataclasses import dataclass

import numpy as np

from geoidcore.errors import warn
from geoidcore.gravity.stations import Stations
from geoidcore.job.plan.extents import station_cells
from geoidcore.job.plan.gravity_files import GravityGrid, StationFile
from geoidcore.reference.arrays import Integers, Mask
from geoidcore.reference.lattice import Lattice, near_longitude
from geoidcore.reference.window import Window
from geoidcore.tiling.records import concatenate

MOST_BIASES = 2500  # their normal equations are dense


@dataclass(frozen=True)
class Surveys:
    files: list[str]  # as the job names them
    labels: list[str]
    unknown: Integers  # which of the estimated biases each has; −1 for none
    assumed: Mask  # whether each is a grid that states no sigma


def gather_stations(files: list[StationFile], nodes: Lattice, reach: Window) -> Stations:
    """The usable stations within reach."""
    parts, first_survey = [], 0
    for index, listed in enumerate(files):
        row, column = station_cells(nodes, listed)
        stations = Stations(
            file=np.full(row.size, index),
            survey=first_survey + listed.survey,
            line=np.arange(row.size),
            row=row,
            column=column,
            lat=listed.lat,
            lon=near_longitude(listed.lon, nodes.centre_lon),
            height=listed.height,
            value=listed.value,
            sigma=listed.sigma,
        )
        parts.append(stations[reach.holds(row, column) & listed.usable])
        first_survey += len(listed.labels)
    return concatenate([Stations.none(), *parts])


def list_surveys(files: list[StationFile], grids: list[GravityGrid], stations: Stations) -> Surveys:
    named = [(listed.entry, label) for listed in files for label in listed.labels]
    named += [(grid.entry, "") for grid in grids]
    size = np.bincount(stations.survey, minlength=len(named))
    size[len(named) - len(grids) :] = len(stations) + 1
    wanted = np.flatnonzero(np.array([entry.bias == "auto" for entry, _ in named]) & (size > 0))
    unknown = np.full(len(named), -1)
    largest_first = wanted[np.argsort(-size[wanted], kind="stable")]
    unknown[largest_first] = np.minimum(np.arange(wanted.size), MOST_BIASES - 1)
    if wanted.size > MOST_BIASES:
        warn(
            f"The job has {wanted.size:,} surveys. The {wanted.size - MOST_BIASES + 1:,} smallest share one bias. "
            "Check that the column `survey` names surveys, and not single stations."
        )
    assumed = np.array([False] * (len(named) - len(grids)) + [not grid.entry.sigma for grid in grids])
    return Surveys([entry.file for entry, _ in named], [label for _, label in named], unknown, assumed)
