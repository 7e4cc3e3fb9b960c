"""A surface through GNSS/levelling benchmarks: a local geoid, or the correction that makes a hybrid one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoidcore.display import card
from geoidcore.errors import GeoidError, listing, warn
from geoidcore.fitting.benchmarks import gives_geoid, in_use, observed_geoid
from geoidcore.fitting.components import fit_components
from geoidcore.fitting.covariance import Covariance
from geoidcore.fitting.datums import DATUM_COLUMNS, datum_labels, in_order, known_datum
from geoidcore.fitting.estimator import Estimator
from geoidcore.fitting.frame import Frame, outside_hull
from geoidcore.fitting.geoid_errors import GeoidErrors
from geoidcore.fitting.nodes import nodes_for
from geoidcore.fitting.options import UNNAMED
from geoidcore.fitting.plausibility import warn_of_kind
from geoidcore.fitting.residuals import ResidualModel, Settings, build_model, leave_one_out, leave_one_out_rms
from geoidcore.fitting.tides import TIDE_LABELS
from geoidcore.fitting.trend import Sample, Trend, design
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sampling import NOTABLE_LOSS, cell_centres, sample_grid, sample_values
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.statistics import statistics
from geoidcore.points.columns import numbers, point_ids
from geoidcore.points.lookup import look_up
from geoidcore.points.positions import Positions
from geoidcore.points.slips import mistaken_positions
from geoidcore.reference.angles import parse_angle
from geoidcore.system.machine import require_memory
from geoidcore.system.threads import spans

if TYPE_CHECKING:
    import xarray as xr

    from geoidcore.fitting.collocation import Collocation

_BLOCK = 1_000_000  # elements of the design matrix at a time


@dataclass(frozen=True, eq=False)
class Surface:
    """Reference grid + trend + residual model, as `fit_surface` returns it. All heights are in metres.

    `benchmarks` has a row for each one given: `id`, the coordinates, `observed`, `difference` (observed − reference),
    `trend_residual`, `residual` (observed − the whole surface), `leave_one_out`, `status` (used, outlier, outside or
    empty), and an outlier's `test_value` and `test_limit`. If they name datums, it also has each one's `datum` and
    that datum's `offset`, which is added to `observed` in all that follows it. With several, `sigma` is the estimated
    noise, and `stated_sigma` the one that was given.

    `datums` has a row for each: `datum`, `count`, `offset`, `offset_sigma` and `noise`. An offset is what a datum's
    heights read above those of the first, which is the one that the surface leads to.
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
    warnings: tuple[str, ...] = field(default=(), repr=False)  # that the fit gave
    datums: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DATUM_COLUMNS), repr=False)
    covariance: Settings = field(default_factory=dict, repr=False)  # as collocation's settings, for any residual model
    geoid_errors: GeoidErrors | None = field(default=None, repr=False)  # the reference's own

    @property
    def datum(self) -> str | None:
        """The levelling datum of the heights that the surface gives, if the benchmarks name one."""
        return next(iter(self.datums["datum"]), None)

    def on_datum(self, datum: str) -> Surface:
        """The same fit for another of the benchmarks' datums. It is lower by that datum's offset."""
        return adjusted(self, known_datum(datum, self.datums["datum"]))

    @property
    def rejected(self) -> list[Any]:
        """The ids of the benchmarks that the outlier test left out."""
        return self.benchmarks["id"][self.benchmarks["status"] == "outlier"].tolist()

    @property
    def loo_rms(self) -> float:
        """The rms error at a benchmark in use when trend and residual model are fitted without it."""
        return leave_one_out_rms(self._used["leave_one_out"].to_numpy(), self._sample)

    def summary(self) -> dict[str, Any]:
        """The figures of the fit, as plain values."""
        outliers = self.benchmarks[self.benchmarks["status"] == "outlier"]
        return {
            "surface": self.name,
            "residuals": self.residual_model,
            "settings": self.settings,
            "covariance": self.covariance,
            "kind": self.kind,
            "datum": self.datum,
            "datums": self.datums.to_dict("records"),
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

    def difference_sigma(self, first: pd.DataFrame, second: pd.DataFrame, *, crs: str | int | None = None) -> Floats:
        """The standard deviation of the surface's difference between each row of `first` and that of `second`.

        Any other residual model errs by what collocation does and, independently, by how it differs from collocation.
        """
        if len(first) != len(second):
            raise GeoidError(f"The tables have {len(first):,} and {len(second):,} rows. Give one in each for a pair.")
        one, other = self.frame.locate(first, crs), self.frame.locate(second, crs)
        known, errors = one.known & other.known, np.full(len(first), np.nan)
        if known.any():
            errors[known] = self._collocation.difference_error(one[known], other[known], self._estimator)
            if self.residual_model != "collocation":
                gaps = [self._correction(end) - self._with(self._collocation, end) for end in (one, other)]
                errors = np.hypot(errors, gaps[0] - gaps[1])
        return errors

    def compare(self, points: pd.DataFrame) -> pd.DataFrame:
        """A row for each control point: `predicted`, `extrapolated`, and for collocation `sigma`.

        Points that have both heights also get `observed` and `difference`, which is observed − predicted. Those
        that name a `datum` are predicted on it.
        """
        table = pd.DataFrame({"id": point_ids(points), **self.frame.locate(points).columns(self.frame.projected)})
        table["predicted"] = self.predict(points)
        if self.residual_model == "collocation":
            table["sigma"] = self.error(points)
        if self.datum is not None and (labels := datum_labels(points)) is not None:
            table["datum"] = labels
            self._move_to_datums(table, points)
        if gives_geoid(points):
            kind, table["observed"] = observed_geoid(points)
            warn_of_kind(self.kind, kind)
            table["difference"] = table["observed"] - table["predicted"]
        table["extrapolated"] = self.extrapolated(points)
        return table

    def to_grid(
        self, region: Mapping[str, float] | None = None, spacing: float | str | None = None, *, with_error: bool = True
    ) -> xr.Dataset:
        """The layers of `grid` for delivery, with a warning where they are extrapolated, void or too coarse.

        region: by default the box around the benchmarks.
        spacing: in degrees, or as "1m" or "30s". By default the reference grid's, subdivided as far as the fit needs.
        """
        step = None if spacing is None else parse_angle(spacing)
        if step is not None and step <= 0:
            raise GeoidError(f"`spacing` {spacing}: give a step above zero, as in 0.02, 1m or 30s.")
        nodes = nodes_of(self, region, step)
        layers = self.grid(nodes.lat, nodes.lon, with_error=with_error)
        if share := float(layers["extrapolated"].values.mean()):
            warn(f"The surface is extrapolated on {share:.0%} of the grid, outside the polygon around the benchmarks.")
        if voids := int(np.isnan(values := layers[self.kind].values).sum()):
            warn(f"{voids:,} nodes of the grid are void, because the geoid has no value there.")
        if (loss := self._loss_by_gridding(nodes, values)) > NOTABLE_LOSS:
            warn(
                f"Between its nodes the grid misses the fitted surface by up to {100 * loss:.1f} cm. "
                "Give a finer `spacing`."
            )
        return layers

    def grid(self, lat: ArrayLike, lon: ArrayLike, *, with_error: bool = True) -> xr.Dataset:
        """The surface at the nodes of two axes, without warnings.

        The layers are the surface, named after its `kind`; `correction`, which is that less the reference grid;
        `extrapolated`; and for collocation `sigma`, unless `with_error` is false. The surface's attribute `accuracy` is
        `loo_rms`.
        """
        import xarray as xr

        lat, lon = np.asarray(lat, dtype=float), np.asarray(lon, dtype=float)
        what = f"A grid of {lat.size:,} × {lon.size:,} nodes"
        require_memory(150 * lat.size * lon.size, what, "Give a coarser `spacing`, or a smaller `region`.")
        nodes = np.repeat(lat, lon.size), np.tile(lon, lat.size)
        positions = self.frame.place(*nodes)
        correction = self._correction(positions)
        reference = 0.0 if self.reference is None else sample_grid(self.reference, *nodes)
        layers = {self.kind: reference + correction, "correction": correction, "extrapolated": self._outside(positions)}
        if with_error and self.residual_model == "collocation":
            layers["sigma"] = self._error(positions)
        labels: dict[str, dict[str, Any]] = {name: {"units": "m"} for name in layers if name != "extrapolated"}
        labels[self.kind] |= {"accuracy": self.loo_rms}
        if "gnss_tide_system" in self.tide_labels:  # the benchmarks' systems were stated
            labels[self.kind] |= self.tide_labels
        if self.datum not in (None, UNNAMED):
            labels[self.kind]["vertical_datum"] = self.datum
        # Given a bare array, xarray imports dask.array and with it SciPy, to see whether it is one of dask's.
        shaped = {
            name: xr.Variable(("lat", "lon"), values.reshape(lat.size, lon.size), labels.get(name), fastpath=True)
            for name, values in layers.items()
        }
        return xr.Dataset(shaped, coords={"lat": pd.Index(lat), "lon": pd.Index(lon)})

    @property
    def tide_labels(self) -> dict[str, str]:
        """Whichever of `tide_system` and `gnss_tide_system` are known."""
        labels = {} if self.reference is None else self.reference.attrs
        return {key: labels[key] for key in TIDE_LABELS if key in labels}

    def _repr_html_(self) -> str:
        used, model = len(self._used), "" if self.residual_model == "none" else f" with {self.residual_model}"
        optimistic = f", optimistic since the benchmarks chose: {', '.join(self.tuned)}" * bool(self.tuned)
        facts = {
            "gives": self.kind + (" from benchmarks alone" if self.reference is None else ", on a geoid grid"),
            "benchmarks": f"{used:,} used, {len(self.benchmarks) - used:,} left out",
            **({"datum": f"{self.datum}, of {listing(self.datums['datum'], 12)}"} if self.datum else {}),
            "outliers": listing(self.rejected, 12) or "none",
            "m₀": f"{100 * self.m0:.2f} cm",
            "leave-one-out rms": f"{100 * self.loo_rms:.2f} cm{optimistic}",
            **{name: f"{value:.3g}" for name, value in self.settings.items()},
        }
        return card(f"Surface: {self.name}{model}", facts, self.coefficients, self.warnings)

    @property
    def _used(self) -> pd.DataFrame:
        return in_use(self.benchmarks)

    @cached_property
    def _sample(self) -> Sample:
        return sample_of(self.frame, self._used, self.datum)

    @cached_property
    def _model(self) -> ResidualModel | None:
        return build_model(self.residual_model, self._sample, self.settings, self.geoid_errors)

    @cached_property
    def _errors(self) -> Covariance:
        """A surface of an earlier version has stored it only for collocation."""
        stored = self.settings if self.residual_model == "collocation" else self.covariance
        if not stored:
            return fit_components(Trend(self.name, self._sample)).covariance
        return Covariance(**stored, geoid=self.geoid_errors)

    @cached_property
    def _collocation(self) -> Collocation:
        from geoidcore.fitting.collocation import Collocation

        return self._model if isinstance(self._model, Collocation) else Collocation(self._sample, self._errors)

    @cached_property
    def _estimator(self) -> Estimator:
        return Estimator(self.name, self._sample, self._errors, lambda values: self._collocation.weigh(values))

    def _trend(self, positions: Positions) -> Floats:
        values, coefficients = np.empty(len(positions)), self.coefficients["value"].to_numpy()
        for block in spans(len(positions), _BLOCK // len(coefficients)):
            values[block] = design(self.name, self.frame, positions[block]) @ coefficients
        return values

    def _correction(self, positions: Positions) -> Floats:
        return self._with(self._model, positions)

    def _with(self, model: ResidualModel | None, positions: Positions) -> Floats:
        known = positions.known
        values = np.where(known, self._trend(positions), np.nan)
        if model is not None and known.any():
            values[known] += model.interpolate(positions[known], self._used[["trend_residual"]].to_numpy())[:, 0]
        return values

    def _error(self, positions: Positions) -> Floats:
        if self.residual_model != "collocation":
            raise GeoidError("Only collocation gives an error at each point. Fit with the residual model collocation.")
        known, errors = positions.known, np.full(len(positions), np.nan)
        if known.any():
            errors[known] = self._collocation.error(positions[known], self._estimator)
        return errors

    def _move_to_datums(self, table: pd.DataFrame, points: pd.DataFrame) -> None:
        """Bring each row of a comparison to its own datum."""
        offsets = self.datums.set_index("datum")["offset"]
        if len(unknown := table["datum"][~table["datum"].isin(offsets.index)].unique()):
            warn(f"The fit knows no datum {listing(map(repr, unknown))}. Those points are predicted on {self.datum}.")
        table["predicted"] -= table["datum"].map(offsets).fillna(0.0)
        for name in offsets.index[1:] if "sigma" in table else ():
            if (rows := (table["datum"] == name).to_numpy()).any():
                table.loc[rows, "sigma"] = self.on_datum(name).error(points[rows])

    def _outside(self, positions: Positions) -> np.ndarray:
        return outside_hull(self.frame.scaled(self._sample.positions), self.frame.scaled(positions))

    def _loss_by_gridding(self, nodes: Lattice, values: Floats) -> float:
        """The most by which the bilinear values of a grid of the surface miss it among the benchmarks, in metres."""
        used, (lat, lon) = self._used, cell_centres(nodes)
        fitted = used["observed"] + used.get("offset", 0.0) - used["residual"]
        at_benchmarks = sample_values(nodes, values, used["lat"], used["lon"]) - fitted
        exact = self.grid(lat, lon, with_error=False)
        between = sample_values(nodes, values, lat[:, None], lon) - exact[self.kind].values
        misses = np.concatenate([at_benchmarks, between[~exact["extrapolated"].values]])
        return float(np.nan_to_num(np.abs(misses)).max())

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


def sample_of(frame: Frame, table: pd.DataFrame, datum: str | None = None) -> Sample:
    """From rows of a fit's table. datum: the reference, where that matters."""
    sigma = numbers(table, "sigma") if "sigma" in table else np.ones(len(table))
    datums = pd.Index(in_order(table["datum"], datum)).get_indexer(table["datum"]) if "datum" in table else None
    return Sample(frame, frame.locate(table), numbers(table, "difference"), sigma, datums)


def adjusted(draft: Surface, datum: str | None) -> Surface:
    """A surface whose form, covariance and outliers are settled, with all that follows from them on a datum."""
    table = draft.benchmarks.copy()
    if "offset" in table:
        table["difference"] -= table["offset"].fillna(0.0)
    used, names = table["status"] == "used", [] if datum is None else in_order(in_use(table)["datum"], datum)
    draft = replace(draft, benchmarks=table, datums=pd.DataFrame({"datum": names}))
    estimator = draft._estimator
    coefficients, datums = estimator.tables(names)
    if names:
        table["offset"] = table["datum"].map(datums.set_index("datum")["offset"])
        table["difference"] += table["offset"].fillna(0.0)
    table.loc[used, "leave_one_out"] = estimator.leave_one_out(lambda fitted: leave_one_out(fitted, draft._model))
    m0 = estimator.trend.m0 * np.sqrt(1 + estimator.offsets.size / (used.sum() - estimator.terms.shape[1]))
    surface = replace(draft, m0=float(m0), coefficients=coefficients, datums=datums)
    vars(surface)["_model"] = draft._model  # it depends on neither the values nor the datum, and is dear to build
    tested = table["status"].isin(("used", "outlier"))
    positions, values = surface.frame.locate(table[tested]), table["difference"][tested].to_numpy()
    table.loc[tested, "trend_residual"] = values - surface._trend(positions)
    table.loc[tested, "residual"] = values - surface._correction(positions)
    return surface


def nodes_of(surface: Surface, region: Mapping[str, float] | None = None, spacing: float | None = None) -> Lattice:
    is_level = (surface.name, surface.residual_model) == ("bias", "none")
    return nodes_for(in_use(surface.benchmarks), surface.frame.crs, surface.reference, is_level, region, spacing)
