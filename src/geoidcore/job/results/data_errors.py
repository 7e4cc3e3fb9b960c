"""What the data showed of its own errors: the table of surveys, figures for the summary, and warnings."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from geoidcore.errors import warn
from geoidcore.geoid.components import Part
from geoidcore.gravity.biases import by_unknown
from geoidcore.gravity.plausibility import doubt_of_grid
from geoidcore.gravity.reductions import DATUM_OFFSETS
from geoidcore.gravity.texture import Texture
from geoidcore.job.plan.setup import Setup
from geoidcore.job.stages.data_graph import DataStages

if TYPE_CHECKING:
    import pandas as pd

_LARGE_BIAS = 5.0  # mGal
_LARGE_ERROR = 2.0  # mGal, of correlated errors
_NAMED = 5  # surveys, each in a warning of its own


def _textures(stages: DataStages) -> Texture:
    assert stages.grids
    return Texture(*np.sum([tile.texture for tile in stages.grids.each()], axis=0))


def survey_table(setup: Setup, stages: DataStages) -> pd.DataFrame:
    """The surveys that the result rests on. A grid counts the job's cells that it fills."""
    import pandas as pd

    surveys, adjusted = setup.surveys, stages.adjusted.whole()
    count, noise = adjusted.cells_of_grids.copy(), np.zeros(surveys.unknown.size)
    if stages.screened:
        screened = stages.screened.whole()
        survey = setup.stations.survey[screened.kept]
        count += np.bincount(survey, minlength=count.size)
        noise = np.sqrt(np.bincount(survey, screened.noise_variance[screened.kept], count.size) / np.maximum(count, 1))
    if stages.flown:
        points, errors = stages.flown.whole().points, adjusted.line_errors
        survey, used = surveys.lines.survey[points.line], points.count * errors.kept
        flown = np.bincount(survey, used, count.size).astype(np.int64)
        noise += np.sqrt(
            np.bincount(survey, used * errors.noise_variance / points.sharpening, count.size) / np.maximum(flown, 1)
        )
        count += flown
    if stages.grids:
        estimates = zip(setup.grids, _textures(stages).noise(), strict=True)
        noise[-len(setup.grids) :] = [grid.entry.sigma or found for grid, found in estimates]
    biases = adjusted.adjustment.waves.biases
    columns = {
        "file": surveys.files,
        "survey": surveys.labels,
        "count": count,
        "bias": by_unknown(biases.value, surveys.unknown),
        "bias_sigma": by_unknown(biases.sigma, surveys.unknown),
        "noise": noise,
    }
    return pd.DataFrame(columns)[count > 0].reset_index(drop=True)


def is_potsdam(bias: float, bias_sigma: float) -> bool:
    """The Potsdam system reads 14 mGal too high, and its national networks up to 2 mGal more or less."""
    return abs(bias + DATUM_OFFSETS["potsdam"]) < 2 + min(2 * bias_sigma, 2)


def warn_of_biases(table: pd.DataFrame) -> None:
    large = table[table["bias"].abs() > np.maximum(_LARGE_BIAS, 3 * table["bias_sigma"])]
    for row in large.sort_values("count", ascending=False, kind="stable").head(_NAMED).to_dict("records"):
        name = f"{row['file']}, survey {row['survey']}," if row["survey"] else row["file"]
        cause = "Check its `kind`, unit and datum, and that the DEM resolves its terrain."
        if is_potsdam(row["bias"], row["bias_sigma"]):
            cause = "That is the Potsdam system's offset. If a whole file is in it, say so with `offset: potsdam`."
        warn(
            f"{name} reads {row['bias']:+.1f} ± {row['bias_sigma']:.1f} mGal from the global model and the other "
            f"data. The bias has been taken off. {cause}"
        )
    if len(large) > _NAMED:
        warn(f"{len(large) - _NAMED:,} more surveys have a bias above {_LARGE_BIAS:g} mGal: see the table `surveys`.")


def warn_of_grids(setup: Setup, stages: DataStages) -> None:
    if not stages.grids:
        return
    textures = _textures(stages)
    for grid, suspect, share in zip(setup.grids, textures.looks_like_points(), textures.share_of_plate(), strict=True):
        if doubt := doubt_of_grid(grid.entry.kind, share):
            warn(
                f"{grid.path.name} is taken as {grid.entry.kind}, and its values follow the DEM at {share:.2f} times "
                f"the Bouguer gradient. {doubt} That would cost decimetres or metres."
            )
        elif suspect:
            warn(
                f"{grid.path.name} is taken as means over its cells, but its values follow the DEM at its nodes as "
                "point values do. That costs centimetres in mountains. If they are, set `values: points`."
            )


def error_figures(setup: Setup, stages: DataStages) -> dict[str, Any]:
    """For the summary. Gravity is in mGal, and lengths are in metres."""
    adjustment = stages.adjusted.whole().adjustment
    waves, blocks = adjustment.waves, adjustment.waves.blocks
    at_data = blocks.row, blocks.column
    removed = blocks.exposure * waves.error[at_data] + blocks.dem_plate * waves.error_per_plate[at_data]
    correlated = math.sqrt(np.sum(removed**2) / max(int(np.sum(~blocks.flown)), 1))
    figures: dict[str, Any] = {
        "data_errors": {
            "correlated": correlated,
            "long_wave_signal": math.sqrt(np.mean(waves.signal[::2, ::2][at_data] ** 2)),
            "model_error_scale": setup.job.model.error_scale * math.sqrt(waves.sizes[:, Part.SURFACE].mean()),
        }
    }
    if correlated > _LARGE_ERROR:
        warn(
            f"Beside its biases, the gravity data has correlated errors of {correlated:.1f} mGal rms, which the global "
            "model cannot explain. They have been taken off, and the data has that much less weight. A finer DEM, or a "
            "`survey` column that tells the surveys apart, would give it back."
        )
    if stages.remainders:
        variance, length, nugget = stages.remainders.whole().covariance
        figures["covariance"] = {"signal": math.sqrt(variance), "length": length, "nugget": math.sqrt(nugget)}
        if setup.terrain and setup.has_stations:
            figures["data_errors"]["density_share"] = adjustment.density_share
    return figures
