"""A surface through GNSS/levelling benchmarks: a local geoid, or the correction that makes a hybrid one."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoidcore.errors import GeoidError, listing, warn
from geoidcore.fitting.benchmarks import has, in_use, observed_geoid, point_ids
from geoidcore.fitting.coordinates import Frame, Positions, is_projected, locate, outside_hull
from geoidcore.fitting.lookup import incomplete, look_up
from geoidcore.fitting.options import RULES, residual_model_name, surface_name
from geoidcore.fitting.plausibility import check_benchmarks, checked_geoid
from geoidcore.fitting.residuals import ResidualModel, Settings, build_model, check_settings
from geoidcore.fitting.selection import select
from geoidcore.fitting.statistics import rms, statistics
from geoidcore.fitting.trend import Sample, Trend, design, terms
from geoidcore.reference.arrays import Floats
from geoidcore.reference.map_points import numbers
from geoidcore.reference.sampling import sample_grid
from geoidcore.reference.threads import spans
from geoidcore.reference.yardstick import mistaken_positions

if TYPE_CHECKING:
    import xarray as xr

    from geoidcore.fitting.collocation import Collocation

_BLOCK = 1_000_000  # elements of the design matrix at a time


@dataclass(frozen=True, eq=False)
class Surface:
    """Reference grid + trend + residual model, as `fit_surface` returns it. All heights are in metres.

    `benchmarks` has a row for each one given: `id`, the coordinates, `observed`, `difference` (observed − reference),
    `trend_residual`, `residual` (observed − the whole surface), `leave_one_out`, `status` (used, outlier, outside or
    empty), and an outlier's `test_value` and `test_limit`.
    """

    name: str  # of the trend
    residual_model: str
    kind: str  # geoid_height or height_anomaly
    m0: float
    settings: Settings  # of the residual model
    tuned: tuple[str, ...]  # what was chosen on all the benchmarks, so that `loo_rms` is a little optimistic
    frame: Frame = field(repr=False)
    coefficients: pd.DataFrame = field(repr=False)  # term, value, sigma
    benchmarks: pd.DataFrame = field(repr=False)
    candidates: pd.DataFrame = field(repr=False)  # the surfaces that a rule tried
    reference: xr.DataArray | None = field(repr=False)

    @property
    def rejected(self) -> list[Any]:
        """The ids of the benchmarks that the outlier test left out."""
        return self.benchmarks["id"][self.benchmarks["status"] == "outlier"].tolist()

    @property
    def loo_rms(self) -> float:
        """The rms error at a benchmark in use when trend and residual model are fitted without it."""
        return rms(self._used["leave_one_out"].to_numpy())

    def summary(self) -> dict[str, Any]:
        """The figures of the fit, as plain values."""
        outliers = self.benchmarks[self.benchmarks["status"] == "outlier"]
        return {
            "surface": self.name,
            "residuals": self.residual_model,
            "settings": self.settings,
            "kind": self.kind,
            "used": len(self._used),
            "left_out": len(self.benchmarks) - len(self._used),
            "rejected": outliers[["id", "residual", "test_value", "test_limit"]].to_dict("records"),
            "m0": self.m0,
            "loo_rms": self.loo_rms,
            "tuned": list(self.tuned),
            "statistics": {
                name: statistics(self._used[name])
                for name in ("difference", "trend_residual", "residual", "leave_one_out")
            },
        }

    def predict(self, points: pd.DataFrame, *, crs: str | int | None = None, method: str | None = None) -> Floats:
        """The geoid height or height anomaly at each row, with a warning where it is an extrapolation.

        `crs` is the projection of the points' `east` and `north`, if it is not the benchmarks'. `method` is how the
        reference grid is sampled; the result is NaN outside that grid.
        """
        positions, ids = self.frame.locate(points, crs), point_ids(points)
        reference = 0.0 if self.reference is None else look_up(self.reference, positions, ids, method)
        values = reference + self._correction(positions)
        outside = self._outside(positions) & np.isfinite(values)
        if outside.any():
            self._refuse_swapped(positions)
            warn(
                f"The surface is extrapolated at {outside.sum():,} of {len(values):,} points, which lie outside the "
                f"polygon around its benchmarks: {listing(ids[outside])}."
            )
        return values

    def extrapolated(self, points: pd.DataFrame, *, crs: str | int | None = None) -> np.ndarray:
        """Whether each row lies outside the convex polygon around the benchmarks in use."""
        return self._outside(self.frame.locate(points, crs))

    def error(self, points: pd.DataFrame, *, crs: str | int | None = None) -> Floats:
        """Collocation's standard deviation of the surface at each row."""
        return self._error(self.frame.locate(points, crs))

    def grid(self, lat: ArrayLike, lon: ArrayLike, *, with_error: bool = True) -> xr.Dataset:
        """The surface at the nodes of two axes, without warnings.

        The layers are the surface, named after its `kind`; `correction`, which is that less the reference grid;
        `extrapolated`; and for collocation `sigma`, unless `with_error` is false.
        """
        import xarray as xr

        lat, lon = np.asarray(lat, dtype=float), np.asarray(lon, dtype=float)
        nodes = np.repeat(lat, lon.size), np.tile(lon, lat.size)
        positions = self.frame.place(*nodes)
        correction = self._correction(positions)
        reference = 0.0 if self.reference is None else sample_grid(self.reference, *nodes)
        layers = {self.kind: reference + correction, "correction": correction, "extrapolated": self._outside(positions)}
        if with_error and self.residual_model == "collocation":
            layers["sigma"] = self._error(positions)
        # Given a bare array, xarray imports dask.array and with it SciPy, to see whether it is one of dask's.
        shaped = {
            name: xr.Variable(("lat", "lon"), values.reshape(lat.size, lon.size), fastpath=True)
            for name, values in layers.items()
        }
        return xr.Dataset(shaped, coords={"lat": pd.Index(lat), "lon": pd.Index(lon)})

    @property
    def _used(self) -> pd.DataFrame:
        return in_use(self.benchmarks)

    @cached_property
    def _sample(self) -> Sample:
        return sample_of(self.frame, self._used)

    @cached_property
    def _model(self) -> ResidualModel | None:
        return build_model(self.residual_model, self._sample, self.settings)

    def _trend(self, positions: Positions) -> Floats:
        values, coefficients = np.empty(len(positions)), self.coefficients["value"].to_numpy()
        for block in spans(len(positions), _BLOCK // len(coefficients)):
            values[block] = design(self.name, self.frame, positions[block]) @ coefficients
        return values

    def _correction(self, positions: Positions) -> Floats:
        known = positions.known
        values = np.where(known, self._trend(positions), np.nan)
        if self._model is not None and known.any():
            values[known] += self._model.interpolate(positions[known], self._used[["trend_residual"]].to_numpy())[:, 0]
        return values

    def _error(self, positions: Positions) -> Floats:
        if self.residual_model != "collocation":
            raise GeoidError("Only collocation gives an error at each point. Fit with the residual model collocation.")
        known, errors = positions.known, np.full(len(positions), np.nan)
        if known.any():
            errors[known] = cast("Collocation", self._model).error(positions[known], Trend(self.name, self._sample))
        return errors

    def _outside(self, positions: Positions) -> np.ndarray:
        return outside_hull(self.frame.scaled(self._sample.positions), self.frame.scaled(positions))

    def _refuse_swapped(self, positions: Positions) -> None:
        def near(positions: Positions) -> np.ndarray:
            return self.frame.near(positions.x, positions.y)

        if near(positions).any():
            return
        if self.frame.projected and self.frame.near(positions.y, positions.x).mean() > 0.5:
            raise GeoidError("No point is near the benchmarks. East and north seem to be swapped: correct the header.")
        lat, lon = positions.lat, positions.lon
        for slip, place in mistaken_positions(lat, lon).items() if lat is not None and lon is not None else ():
            if near(self.frame.place(*place)).mean() > 0.5:
                raise GeoidError(f"No point is near the benchmarks. {slip}")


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
            f"The outlier test rejected {len(rejections):,} of {len(rows):,} benchmarks. So many are seldom blunders: "
            "the surface may be too stiff for the geoid. Choose a richer one or a residual model, or keep them."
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
    )
    table.loc[rows, "trend_residual"] = sample.values - fitted._trend(sample.positions)
    table.loc[rows, "residual"] = sample.values - fitted._correction(sample.positions)
    return fitted


def _observations(
    benchmarks: pd.DataFrame, reference: xr.DataArray | None, crs: str | int | None
) -> tuple[str, pd.DataFrame, Frame]:
    """The kind of the benchmarks, the first columns of their table, and the frame around the usable ones."""
    kind, observed = observed_geoid(benchmarks)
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


def sample_of(frame: Frame, table: pd.DataFrame) -> Sample:
    sigma = numbers(table, "sigma") if "sigma" in table else np.ones(len(table))
    return Sample(frame, frame.locate(table), numbers(table, "difference"), sigma)


def _warn_of_repeats(positions: Positions, ids: np.ndarray) -> None:
    repeated = pd.DataFrame(np.round(positions.space, 2)).duplicated(keep=False).to_numpy()
    if repeated.any():
        warn(
            f"Repeated points: {listing(ids[repeated], 6)} share a position with another benchmark. Each counts in "
            "full, which flatters the leave-one-out error. Merge them if they are one observation."
        )
