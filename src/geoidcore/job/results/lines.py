"""What became of the flight lines: their tables, figures for the summary, and warnings."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from geoidcore.errors import listing, warn
from geoidcore.gravity.biases import by_unknown
from geoidcore.gravity.crossovers import find_crossovers
from geoidcore.gravity.line_errors import LineFault, line_faults
from geoidcore.gravity.track_filter import HALF_HEIGHT, Filter
from geoidcore.job.plan.plan import Plan
from geoidcore.job.stages.data_graph import DataStages
from geoidcore.lattice.sphere import on_sphere
from geoidcore.numerics.arrays import Floats, Integers

if TYPE_CHECKING:
    import pandas as pd

_FAULTS = {LineFault.NONE: "", LineFault.NOISY: "noisy", LineFault.FAR_OFF: "large bias"}


def _rms_by(group: Integers, values: Floats, size: int) -> Floats:
    count = np.bincount(group, minlength=size)
    return np.sqrt(np.bincount(group, values**2, size) / np.where(count, count, np.nan))


def line_tables(plan: Plan, stages: DataStages) -> dict[str, pd.DataFrame]:
    """`lines`, `line_points` and `crossovers`. The last two name a line by its `number` in the first."""
    import pandas as pd

    assert stages.flown
    surveys, points, adjusted = plan.setup.surveys, stages.flown.whole().points, stages.adjusted.whole()
    lines, errors, biases = surveys.lines, adjusted.line_errors, adjusted.adjustment.waves.biases
    line, size, kept = points.line, lines.survey.size, errors.kept
    bias, survey_bias = (by_unknown(biases.value, unknown) for unknown in (lines.unknown, lines.survey_unknown))
    residual = points.as_observed - bias[line]
    crossovers = find_crossovers(on_sphere(points.lat, points.lon), line, points.stretch)
    before, after = crossovers.differences(points.as_observed), crossovers.differences(residual)
    meeting, count = line[crossovers.point], np.bincount(line, minlength=size)
    noise, number = _rms_by(line, np.sqrt(errors.noise_variance / points.sharpening), size), np.cumsum(count > 0)
    faults = line_faults(lines.survey, noise, bias - survey_bias, errors.bias_scatter)
    of_lines = {
        "number": number,
        "file": np.array(surveys.files, object)[lines.survey],
        "survey": np.array(surveys.labels, object)[lines.survey],
        "line": surveys.line_labels,
        "count": np.bincount(line, points.count * kept, size).astype(np.int64),
        "length_km": np.bincount(line, points.step, size) / 1000,
        "height": np.bincount(line, points.flight_height, size) / np.maximum(count, 1),
        "bias": bias,
        "bias_sigma": by_unknown(biases.sigma, lines.unknown),
        "noise": noise,
        "crossovers": np.bincount(meeting.ravel(), minlength=size),
        "crossover_before": _rms_by(meeting.ravel(), np.tile(before, 2), size),
        "crossover_after": _rms_by(meeting.ravel(), np.tile(after, 2), size),
        "fault": [_FAULTS[fault] for fault in faults],
    }
    of_points = {"number": number[line], "stretch": points.stretch, "lat": points.lat, "lon": points.lon}
    of_points |= {"height": points.flight_height, "residual": residual, "rejected": ~kept}
    of_crossovers = {"first": number[meeting[0]], "second": number[meeting[1]]}
    of_crossovers |= {"lat": crossovers.at(points.lat)[0], "lon": crossovers.at(points.lon)[0]}
    return {
        "lines": pd.DataFrame(of_lines)[count > 0].reset_index(drop=True),
        "line_points": pd.DataFrame(of_points),
        "crossovers": pd.DataFrame(of_crossovers | {"before": before, "after": after}),
    }


def line_counts(plan: Plan, stages: DataStages) -> dict[str, int]:
    """They count the points in the files, not the means along the lines."""
    files, used, blunders = plan.inputs.flight_files, 0, 0
    if stages.flown:
        count, kept = stages.flown.whole().points.count, stages.adjusted.whole().line_errors.kept
        used, blunders = int(count[kept].sum()), int(count[~kept].sum())
    read, usable = sum(listed.lat.size for listed in files), sum(listed.course.order.size for listed in files)
    within = int(plan.setup.tracks.count.sum())
    left_out = {
        "airborne points rejected: impossible value or height": read - usable,
        "airborne points rejected: blunder": blunders,
        "airborne points at the ends of filtered lines": within - used - blunders,
        "airborne points beyond the cap, or repeated": usable - within,
    }
    if (lost := read - usable + blunders) > 0.05 * (used + lost):
        warn(
            f"{lost:,} of {used + lost:,} airborne points are blunders, or have no possible value or height. "
            "Check the files."
        )
    return {"airborne points read": read, "airborne points used": used} | {k: n for k, n in left_out.items() if n}


def line_figures(plan: Plan, stages: DataStages, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """For the summary. Gravity is in mGal. Filters and lines that are not as they should be are warned of."""
    assert stages.flown
    lines, crossovers, filters = tables["lines"], tables["crossovers"], []
    for listed, row in zip(plan.inputs.flight_files, stages.flown.whole().filters, strict=True):
        used, shown = (HALF_HEIGHT * sigma / 1000 for sigma in Filter(*row))
        if math.isfinite(used):
            filters.append({"file": listed.entry.file, "width_km": used})
            if shown != used:
                warn(
                    f"{listed.path.name} follows the terrain as if its filter were {shown:.2g} km wide at half "
                    f"its height, which `filter_km: {listed.entry.filter_km:g}` cannot be. Correct that, or remove it "
                    "to have it estimated."
                )
    for fault, mend in (
        (LineFault.NOISY, "have over twice the noise of their survey, and that much less weight"),
        (LineFault.FAR_OFF, "have a bias far from their survey's, which has been taken off"),
    ):
        if len(bad := lines[lines["fault"] == _FAULTS[fault]]):
            names = listing(f"{row.line} of {row.file}" for row in bad.itertuples())
            warn(f"Some flight lines {mend}: {names}. See the table `lines`.")
    return {
        "count": len(lines),
        "faulty": int((lines["fault"] != "").sum()),
        "noise": float(lines["noise"].median()),
        "bias_scatter": stages.adjusted.whole().line_errors.bias_scatter,
        "crossovers": len(crossovers),
        "crossover_before": math.sqrt((crossovers["before"] ** 2).mean()),
        "crossover_after": math.sqrt((crossovers["after"] ** 2).mean()),
        "filters": filters,
    }
