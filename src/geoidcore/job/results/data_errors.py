"""What the data showed of its own errors: the table of surveys, figures for the summary, and warnings."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from geoidcore.errors import warn
from geoidcore.estimation.estimate import Tested
from geoidcore.estimation.observations import Source
from geoidcore.gravity.plausibility import doubt_of_grid
from geoidcore.gravity.reductions import DATUM_OFFSETS, disturbance_excess
from geoidcore.gravity.texture import Texture
from geoidcore.job.plan.setup import Setup
from geoidcore.job.stages.data_graph import DataStages
from geoidcore.numerics.arrays import Floats, Integers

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

    surveys, estimated = setup.surveys, stages.estimated.whole()
    count, squares = estimated.cells_of_grids.copy(), np.zeros(len(surveys.files))

    def add(survey: Integers, points: Integers | int, tested: Tested, gain: Floats | float = 1.0) -> None:
        used = points * (tested.weight > 0)
        count[:] += np.bincount(survey, used, count.size).astype(np.int64)
        squares[:] += np.bincount(survey, used * tested.noise_variance / gain, count.size)

    if stages.screened:
        add(setup.stations.survey[stages.screened.whole().kept], 1, estimated.tested(Source.STATION))
    if stages.flown:
        points = stages.flown.whole().points
        add(surveys.unknowns.line_survey[points.line], points.count, estimated.tested(Source.FLIGHT), points.sharpening)
    noise = np.sqrt(squares / np.maximum(count, 1))
    if stages.grids:
        estimates = zip(setup.grids, _textures(stages).noise(), strict=True)
        noise[-len(setup.grids) :] = [grid.entry.sigma or found for grid, found in estimates]
    biases = estimated.estimate.biases
    columns = {
        "file": surveys.files,
        "survey": surveys.labels,
        "count": count,
        "bias": surveys.unknowns.surveys(biases.value),
        "bias_sigma": surveys.unknowns.surveys(biases.sigma),
        "noise": noise,
    }
    return pd.DataFrame(columns)[count > 0].reset_index(drop=True)


def _causes(offset: float, sigma: float, geoid_height: float, of_dem: float) -> list[str]:
    """What could give such an offset. National networks on Potsdam's datum differ from it by up to 2 mGal."""
    margin, potsdam, of_heights = (
        2 + 2 * math.hypot(sigma, of_dem),
        -DATUM_OFFSETS["potsdam"],
        disturbance_excess(geoid_height),
    )
    causes = {
        f"the Potsdam system, which reads {potsdam:g} mGal too high (`offset: potsdam`)": abs(offset - potsdam)
        < margin,
        f"anomalies formed with ellipsoidal heights, which read {of_heights:+.0f} mGal here (`kind: disturbance`)": (
            abs(offset - of_heights) < margin
        ),
        f"the DEM, or the lack of one, which could explain about ±{of_dem:.0f} mGal": of_dem > 0.5,
        "a wrong `kind`, unit or datum": True,
    }
    return [cause for cause, fits in causes.items() if fits]


def warn_of_biases(setup: Setup, stages: DataStages, geoid_height: float) -> None:
    """geoid_height: its mean over the region."""
    surveys, estimate = setup.surveys, stages.estimated.whole().estimate
    offset, sigma = map(surveys.unknowns.surveys, estimate.offsets)
    of_dem = estimate.figures.dem_offset * (offset != surveys.unknowns.surveys(estimate.biases.value))
    large = np.flatnonzero(np.abs(offset) > np.maximum(_LARGE_BIAS, 3 * sigma))
    for index in large[np.argsort(surveys.unknowns.of_survey[large])][:_NAMED]:
        file, label = surveys.files[index], surveys.labels[index]
        warn(
            f"{f'{file}, survey {label},' if label else file} reads {offset[index]:+.1f} ± {sigma[index]:.1f} mGal "
            "from the global model and the other data. That has been taken off. Possible causes: "
            f"{'; '.join(_causes(offset[index], sigma[index], geoid_height, of_dem[index]))}."
        )
    if large.size > _NAMED:
        warn(f"{large.size - _NAMED:,} more surveys have a bias above {_LARGE_BIAS:g} mGal: see the table `surveys`.")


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
    found = stages.estimated.whole().estimate.figures
    correlated, scale = found.correlated, setup.job.model.error_scale * found.model_error_scale
    figures: dict[str, Any] = {
        "data_errors": {
            "correlated": correlated,
            "long_wave_signal": found.long_wave_signal,
            "model_error_scale": scale,
        }
    }
    if correlated > _LARGE_ERROR:
        warn(
            f"Beside its biases, the gravity data has correlated errors of about {correlated:.1f} mGal rms, which the "
            "global model cannot explain. They have been taken off, and the data has that much less weight. Possible "
            "causes: a DEM that is too coarse; surveys that no column `survey` tells apart."
        )
    if stages.screened or stages.flown:
        figures["covariance"] = found.covariance._asdict()
    if setup.terrain and setup.has_stations:
        figures["data_errors"]["density_share"] = found.density_share
    return figures
