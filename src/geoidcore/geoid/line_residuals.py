"""Airborne gravity less the model and the terrain at flight height, thinned along its lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.flight_height import ModelAtHeight, RockAloft
from geoidcore.gravity.lines import LinePoints, ReducedTracks, thin_survey
from geoidcore.gravity.reductions import Convention, Reduction
from geoidcore.gravity.track_filter import Filter
from geoidcore.gravity.tracks import Tracks
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.numerics.records import concatenate, take
from geoidcore.terrain.masses import AtHeights


@dataclass(frozen=True)
class ThinnedLines:
    points: LinePoints
    filters: Floats  # a row of `Filter` for each file; NaN if the job has none of its points


def reduce_tracks(
    index: Integers,
    tracks: Tracks,
    conventions: Sequence[Convention],
    reduction: Reduction,
    rock: RockAloft,
    cover: AtHeights | None,
    model: ModelAtHeight,
    on_dem: Mask,
) -> ReducedTracks:
    """The anomaly at each point by the convention of its own file, beside that of the floor."""
    anomaly, ellipsoidal_height = np.empty(index.size), model.height + model.geoid
    for file, convention in enumerate(conventions):
        own = tracks.file == file
        anomaly[own] = reduction.aloft(
            convention, tracks.value[own], tracks.lat[own], ellipsoidal_height[own], model.height_anomaly[own]
        )
    near, local = rock.attraction(tracks.lat, tracks.lon, model.height, model.smooth_height)
    expected = model.anomaly + near + (cover(tracks.lat, tracks.lon, model.height) if cover else 0.0)
    return ReducedTracks(index, anomaly, expected, local * on_dem, model.clearance, (~on_dem).astype(float))


def thin_lines(tracks: Tracks, reduced: ReducedTracks, widths: Sequence[float | None], cell: float) -> ThinnedLines:
    """Each file with its own filter, whose width in metres is stated or None. cell: the longer side of one, m."""
    filters, parts = np.full((len(widths), len(Filter._fields)), np.nan), []
    for file in np.unique(tracks.file):
        own = tracks.file == file
        points, filters[file] = thin_survey(take(tracks, own), take(reduced, own), widths[file], cell)
        parts.append(points)
    return ThinnedLines(concatenate(parts), filters)
