"""The job's files of airborne gravity, each with its lines."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from geoidcore.errors import GeoidError, warn
from geoidcore.gravity.tracks import Course, find_course, first_of
from geoidcore.io.held import Held, path_of
from geoidcore.job.plan.gravity_files import StationFile, height_column, holds_grid, read_gravity_table, stations_of
from geoidcore.job.plan.review import Use
from geoidcore.job.spec.schema import Gravity
from geoidcore.lattice.sphere import on_sphere
from geoidcore.numerics.arrays import Integers
from geoidcore.reference.limits import FLIGHT_HEIGHTS

if TYPE_CHECKING:
    import pandas as pd

_HEIGHTS = ("ellipsoidal_height", "orthometric_height", "normal_height", "height")
_KINDS = ("observed", "disturbance", "free_air")
_BLOCK_AND_LINE = re.compile(r"([A-Z]{2}\d\d)\d{3}")  # as GRAV-D writes them, such as MS05101


@dataclass(frozen=True)
class FlightFile(StationFile):
    """The points as the file gives them. `course` takes the usable ones, and counts rows in the whole file."""

    course: Course


def read_flights(entry: Gravity, origin: Path | Held) -> FlightFile:
    path = path_of(origin)
    if holds_grid(entry, origin):
        raise GeoidError(
            f"{path} is a grid, and `airborne: true` is for points along lines. Give those, or a grid at the ground."
        )
    table = read_gravity_table(entry, origin)
    points, heights = table.points, height_column(table, _HEIGHTS)
    if not heights:
        raise GeoidError(
            f"{path}: airborne gravity needs each point's `ellipsoidal_height`. Name its column in `columns`."
        )
    line, names = points["line"].factorize() if "line" in table.headers else (None, [])
    if "survey" not in points and len(_blocks(names)) > 1:
        points["survey"] = points["line"].str[:4]
    listed = stations_of(entry, table, heights)
    rows = _checked_rows(listed)
    if heights == "height":
        warn(
            f"The heights in {path.name} are taken as ellipsoidal, as flight heights are. Name their column "
            "`ellipsoidal_height` or `orthometric_height` to say which they are."
        )
        listed = replace(listed, height_name="ellipsoidal_height")
    # Surveys may use the same names for their lines.
    number = None if line is None else np.unique(listed.survey[rows] * len(names) + line[rows], return_inverse=True)[1]
    course = find_course(on_sphere(listed.lat[rows], listed.lon[rows]), listed.survey[rows], number)
    if course.scattered:
        mend = "check the column `line`" if line is not None else "put them in the order flown, or add a column `line`"
        raise GeoidError(
            f"{path}: the points do not follow each other along lines. If they are ground stations, remove "
            f"`airborne: true`. If they were flown, {mend}."
        )
    course = course._replace(order=rows[course.order])
    first = course.order[first_of(course.group)[first_of(course.line)]]
    labels = [str(count + 1) for count in range(first.size)] if line is None else list(names[line[first]])
    return FlightFile(**vars(replace(listed, line_labels=labels, line_survey=listed.survey[first])), course=course)


def _blocks(names: pd.Index | list[str]) -> set[str]:
    """The blocks of these lines, if all are named as GRAV-D's are."""
    found = [_BLOCK_AND_LINE.fullmatch(name) for name in names if name]
    return {match[1] for match in found if match} if all(found) else set()


def _checked_rows(listed: StationFile) -> Integers:
    """The usable points."""
    if listed.entry.kind not in _KINDS:
        raise GeoidError(
            f"{listed.path} holds {listed.entry.kind} anomalies. At flight height the `kind` must be observed, "
            "disturbance or free_air."
        )
    if listed.possible.sum() <= listed.has_value.sum() / 2:
        raise GeoidError(
            f"{listed.path}: most points have no value, or no flight height below {FLIGHT_HEIGHTS.high:,.0f} m. If the "
            "heights are in feet, state that in their header or in `columns`, as in 'ellipsoidal_height (ft)'."
        )
    if not listed.usable.any():
        raise GeoidError(f"{listed.path}: the column `use` excludes every point. Remove the file from the job.")
    if (listed.use == Use.YES).any():
        warn(f"{listed.path}: airborne points are tested as means along their lines, whether or not `use` says yes.")
    return np.flatnonzero(listed.usable)
