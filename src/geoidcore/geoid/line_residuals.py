"""Airborne gravity less the model and the terrain at flight height, thinned along its lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.flight_height import Masses, ModelAtHeight, clear_height, expected_anomaly, model_at_height
from geoidcore.gravity.lines import LinePoints, ReducedTracks, thin_survey
from geoidcore.gravity.reductions import Convention, Reduction
from geoidcore.gravity.track_filter import Filter
from geoidcore.gravity.tracks import Tracks
from geoidcore.harmonics.model import Model
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.numerics.records import concatenate, take
from geoidcore.reference.ellipsoid import Ellipsoid


@dataclass(frozen=True)
class ThinnedLines:
    points: LinePoints
    filters: Floats  # a row of `Filter` for each file; NaN if the job has none of its points


def model_above_terrain(
    model: Model,
    ellipsoid: Ellipsoid,
    w0: float,
    nodes: Lattice,
    lat: Floats,
    lon: Floats,
    height: Floats,
    geoid: Floats,
    smooth_height: Floats,
    local_height: Floats,
) -> ModelAtHeight:
    """The model as far above the smooth terrain H_s as each point flew above the mean terrain H_m.

    height: of the points above sea level, m.
    """
    clearance = height - local_height
    clear = clear_height(clearance, smooth_height, nodes)
    return ModelAtHeight(
        height, smooth_height, clearance, geoid, *model_at_height(model, ellipsoid, w0, lat, lon, clear + geoid)
    )


def reduce_tracks(
    index: Integers,
    tracks: Tracks,
    conventions: Sequence[Convention],
    reduction: Reduction,
    masses: Masses,
    nodes: Lattice,
    model: ModelAtHeight,
    model_bouguer: Floats,
    on_dem: Mask,
) -> ReducedTracks:
    """The anomaly at each point by the convention of its own file, beside the one that model and terrain expect."""
    anomaly, ellipsoidal_height = np.empty(index.size), model.height + model.geoid
    for file, convention in enumerate(conventions):
        own = tracks.file == file
        anomaly[own] = reduction.aloft(
            convention, tracks.value[own], tracks.lat[own], ellipsoidal_height[own], model.height_anomaly[own]
        )
    expected, local = expected_anomaly(masses, nodes, tracks.lat, tracks.lon, model, model_bouguer)
    return ReducedTracks(index, anomaly, expected, local * on_dem, model.clearance, (~on_dem).astype(float))


def thin_lines(
    tracks: Tracks, reduced: ReducedTracks, widths: Sequence[float | None], density_share: float, cell: float
) -> ThinnedLines:
    """Each file with its own filter, whose width in metres is stated or None. cell: the longer side of one, m."""
    filters, parts = np.full((len(widths), len(Filter._fields)), np.nan), []
    for file in np.unique(tracks.file):
        own = tracks.file == file
        points, filters[file] = thin_survey(take(tracks, own), take(reduced, own), widths[file], density_share, cell)
        parts.append(points)
    return ThinnedLines(concatenate(parts), filters)
