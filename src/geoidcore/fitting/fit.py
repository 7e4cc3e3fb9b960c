"""`fit_surface`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError, listing, recorded_warnings, warn
from geoidcore.fitting.benchmarks import observed_geoid
from geoidcore.fitting.frame import Frame
from geoidcore.fitting.options import RULES, residual_model_name, surface_name
from geoidcore.fitting.plausibility import check_benchmarks, checked_geoid, warn_of_kind
from geoidcore.fitting.residuals import check_settings
from geoidcore.fitting.selection import select
from geoidcore.fitting.surface import Surface, sample_of
from geoidcore.fitting.trend import terms
from geoidcore.points.columns import has, numbers, point_ids
from geoidcore.points.lookup import incomplete, look_up
from geoidcore.points.positions import Positions, is_projected, locate
from geoidcore.reference.surfaces import surface_kind

if TYPE_CHECKING:
    import xarray as xr


def fit_surface(
    benchmarks: pd.DataFrame,
    surface: str = "poly3",
    residuals: str | None = None,
    reject_outliers: bool = True,
    *,
    reference: xr.DataArray | None = None,
    crs: str | int | None = None,
    neighbours: int | None = None,
    local_degree: float | None = None,
    tension: float | None = None,
) -> Surface:
    """Fit a trend, and perhaps a model of its residuals, to GNSS/levelling benchmarks.

    `benchmarks` has `lat` and `lon`, or `east` and `north` in the projection `crs`; `geoid_height` or
    `height_anomaly`, or the two heights that give it; and optionally `id`, and `sigma` for weights of 1/σ².
    `surface` is bias, datum4, datum5, datum7, polyM or polyM.5; or auto (least leave-one-out error) or auto_m0 (the
    degree before m₀ first rises). `residuals` is idw, local_polynomial, min_curvature or collocation, tuned by
    `neighbours`, `local_degree` and `tension`. The geoid grid `reference` is subtracted first and added back.
    """
    surface, residuals = surface_name(surface), residual_model_name(residuals)
    given = check_settings(residuals, neighbours=neighbours, local_degree=local_degree, tension=tension)
    with recorded_warnings() as warnings:
        reference = None if reference is None else checked_geoid(reference)
        kind, table, frame = _observations(benchmarks, reference, crs)
        rows = table.index[table["status"] == "used"]
        sample = sample_of(frame, table.loc[rows])
        best, rejections, tried = select(sample, surface, residuals, given, reject_outliers)
        _warn_of_repeats(sample.positions, table["id"].to_numpy()[rows])

        table[["trend_residual", "residual", "leave_one_out", "test_value", "test_limit"]] = np.nan
        for row, test_value, limit in rejections:
            table.loc[rows[row], ["status", "test_value", "test_limit"]] = "outlier", test_value, limit
        table.loc[table["status"] == "used", "leave_one_out"] = best.errors
        if len(rejections) > max(3, len(rows) / 50):
            warn(
                f"The outlier test rejected {len(rejections):,} of {len(rows):,} benchmarks. So many are seldom "
                "blunders: the surface may be too stiff for the geoid. Choose a richer one or a residual model, or "
                "keep them."
            )
    tuned = {"surface": surface in RULES, "residual model": best.settings != given, "outliers": bool(rejections)}
    trend = best.trend
    fitted = Surface(
        name=trend.name,
        residual_model=residuals,
        kind=kind,
        m0=trend.m0,
        settings=best.settings,
        tuned=tuple(choice for choice, made in tuned.items() if made),
        frame=frame,
        coefficients=pd.DataFrame(
            {"term": terms(trend.name), "value": trend.coefficients, "sigma": trend.standard_errors}
        ),
        benchmarks=table,
        candidates=pd.DataFrame(tried),
        reference=reference,
        warnings=tuple(warnings),
    )
    table.loc[rows, "trend_residual"] = sample.values - fitted._trend(sample.positions)
    table.loc[rows, "residual"] = sample.values - fitted._correction(sample.positions)
    return fitted


def _observations(
    benchmarks: pd.DataFrame, reference: xr.DataArray | None, crs: str | int | None
) -> tuple[str, pd.DataFrame, Frame]:
    """The kind of the benchmarks, the first columns of their table, and the frame around the usable ones."""
    kind, observed = observed_geoid(benchmarks)
    if reference is not None:
        warn_of_kind(surface_kind(reference.name, reference.attrs), kind)
    positions, projected, ids = locate(benchmarks, crs), is_projected(benchmarks, crs), point_ids(benchmarks)
    columns: dict[str, Any] = {"id": ids, **positions.columns(projected)}
    empty = incomplete(observed, positions, ids)
    if has(benchmarks, "sigma"):
        columns["sigma"] = numbers(benchmarks, "sigma")
        if (wrong := ~(columns["sigma"] > 0) & ~empty).any():
            raise GeoidError(f"The sigma of {listing(ids[wrong])} is not a positive number. Give one in every row.")
    difference = observed if reference is None else observed - look_up(reference, positions, ids)
    status = np.where(empty, "empty", np.where(np.isnan(difference), "outside", "used"))
    slip = check_benchmarks(positions, observed, None if reference is None else difference, reference)
    if not (status == "used").any():
        needs = "each needs a position, within the geoid grid if there is one"
        raise GeoidError(f"No benchmark can be used: {needs}. {slip}".strip())
    table = pd.DataFrame(columns | {"observed": observed, "difference": difference, "status": status})
    return kind, table, Frame.around(positions[status == "used"], projected, crs)


def _warn_of_repeats(positions: Positions, ids: np.ndarray) -> None:
    repeated = pd.DataFrame(np.round(positions.space, 2)).duplicated(keep=False).to_numpy()
    if repeated.any():
        warn(
            f"Repeated points: {listing(ids[repeated], 6)} share a position with another benchmark. Each counts in "
            "full, which flatters the leave-one-out error. Merge them if they are one observation."
        )
