"""What became of each row of the files of stations: the tables `stations` and `rejected_stations`, and their counts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from geoidcore.errors import warn
from geoidcore.estimation.observations import Source
from geoidcore.estimation.plane import Plane
from geoidcore.geoid.station_residuals import ReducedStations, ScreenedStations
from geoidcore.gravity.reductions import Reduction, published_anomalies
from geoidcore.gravity.screening import Reason
from geoidcore.gravity.stations import Stations, surface_height
from geoidcore.job.plan.gravity_files import StationFile, convention
from geoidcore.job.plan.plan import Plan
from geoidcore.job.plan.review import Use
from geoidcore.job.stages.data_graph import DataStages
from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.numerics.records import in_order, take

if TYPE_CHECKING:
    import pandas as pd

_FATES = {
    Reason.KEPT: ("used", ""),
    Reason.IMPLAUSIBLE: ("rejected", "impossible value or height"),
    Reason.HEIGHT: ("rejected", "height far from the DEM"),
    Reason.DUPLICATE: ("rejected", "duplicate"),
    Reason.BLUNDER: ("rejected", "blunder"),
    Reason.BY_USER: ("excluded", "its use is no"),
    Reason.BEYOND_REACH: ("excluded", "beyond the cap"),
    Reason.NO_VALUE: ("excluded", "no value"),
}
_FOUND = "height", "free_air", "bouguer", "residual", "sigma", "limit", "height_misfit", "height_limit"
_MANY = 0.05  # of the stations


def _words(words: Iterable[str], which: NDArray[Any]) -> Any:
    """A column of text. Its cells share their words, which a million rows need."""
    import pandas as pd

    return pd.Series(list(words), dtype=str).array.take(which)


class Register:
    """Every row of every file, in their order."""

    def __init__(self, plan: Plan, stages: DataStages) -> None:
        self.setup, self.files, self.estimated = plan.setup, plan.inputs.station_files, stages.estimated.whole()
        self.starts = np.cumsum([0, *(listed.lat.size for listed in self.files)])
        self.found = dict(zip(_FOUND, np.full((len(_FOUND), self.starts[-1]), np.nan), strict=True))
        self.found["height"], self.original = self._given("height"), np.full(self.starts[-1], -1)
        self.misfit = np.full(self.starts[-1], np.nan)  # as `rejected_stations` has it
        untested = {
            Reason.BY_USER: self._given("use") == Use.NO,
            Reason.NO_VALUE: np.isnan(self._given("value")),
            Reason.IMPLAUSIBLE: ~self._given("possible"),
        }
        self.reason = np.select(list(untested.values()), list(untested), Reason.BEYOND_REACH)
        self.screened = self._enter_screened(stages.screened.whole()) if stages.screened else None
        if stages.excluded:
            self._enter_reduced(self.setup.excluded, reduced := in_order(stages.excluded.each()))
            self._enter_untested(self.setup.excluded, reduced)
        for listed, free_air in zip(self.files, np.split(self.found["free_air"], self.starts[1:-1]), strict=True):
            rest = np.isnan(free_air) & listed.has_value
            free_air[rest] = self._without_terrain(listed, np.flatnonzero(rest))

    def _given(self, name: str) -> NDArray[Any]:
        return np.concatenate([getattr(listed, name) for listed in self.files])

    def _rows(self, stations: Stations) -> Integers:
        return self.starts[stations.file] + stations.file_row

    def _enter(self, rows: Integers, **columns: Floats | float) -> None:
        for name, values in columns.items():
            self.found[name][rows] = values

    def _enter_reduced(self, stations: Stations, reduced: ReducedStations) -> None:
        rows, terrain = self._rows(stations), self.setup.terrain
        self._enter(rows, height=reduced.listed_height, **reduced.anomalies._asdict())
        if terrain:
            limit = self.setup.rules.height_limit(terrain.lattice.dlat) if self.setup.rules.enabled else np.nan
            self._enter(rows[reduced.on_dem], height_misfit=reduced.height_misfit[reduced.on_dem], height_limit=limit)

    def _enter_screened(self, screened: ScreenedStations) -> ScreenedStations:
        stations, reduced, tested = self.setup.stations, screened.reduced, self.estimated.tested(Source.STATION)
        rows, judged = self._rows(stations), self.estimated.judged(screened)
        self._enter_reduced(stations, reduced)
        limit = np.where(np.isfinite(tested.limit), tested.limit, np.nan)
        self._enter(rows[screened.kept], residual=tested.misfit, sigma=tested.sigma, limit=limit)
        self._enter_untested(stations[~screened.kept], take(reduced, ~screened.kept))
        repeats = judged.reason == Reason.DUPLICATE
        self.reason[rows], self.original[rows[repeats]] = judged.reason, rows[screened.original[repeats]]
        self.misfit[rows] = np.select(
            [judged.reason == Reason.HEIGHT, repeats],
            [reduced.height_misfit, reduced.residual - reduced.residual[screened.original]],
            self.found["residual"][rows],
        )
        return judged

    def _enter_untested(self, stations: Stations, reduced: ReducedStations) -> None:
        """Those that the estimation has not seen are held against what it found."""
        if not len(stations):
            return
        estimate, unknowns = self.estimated.estimate, self.setup.surveys.unknowns
        position = Plane.of(self.setup.nodes).position(stations.lat, stations.lon)
        signal, variance = estimate.signal.at(position)
        offset, on_line = unknowns.surveys(estimate.biases.value)[stations.survey], stations.line >= 0
        offset[on_line] = unknowns.lines(estimate.biases.value)[stations.line[on_line]]
        offset += estimate.of_dem.at(position)[:, 0] * (reduced.height != 0)
        figures = estimate.figures
        signal += figures.density_share * reduced.density_effect * reduced.on_dem
        variance += stations.sigma**2 + (figures.covariance.nugget or 0.0) ** 2 + figures.correlated**2
        self._enter(self._rows(stations), residual=reduced.residual - offset - signal, sigma=np.sqrt(variance))

    def _without_terrain(self, listed: StationFile, rows: Integers) -> Floats | float:
        """Free-air anomalies of rows that the job has not reduced, if that takes neither the DEM nor the geoid."""
        given, setup = convention(listed), self.setup
        if given.kind not in ("observed", "free_air") or given.ellipsoidal:
            return np.nan
        lat, nothing = listed.lat[rows], np.zeros(rows.size)
        height = np.nan_to_num(surface_height(listed.height[rows], lat, listed.lon[rows], setup.depressions))
        reduction = Reduction(setup.ellipsoid, str(setup.model.tide_system))
        bouguer = reduction.bouguer(given, listed.value[rows], lat, height, nothing, nothing)
        return published_anomalies(bouguer, height, 0.0, 0.0).free_air

    def _labels(self, labels: str, which: str) -> Any:
        """Of each row's survey or line. Each file counts its own from zero, and −1 stands for none."""
        lists = [getattr(listed, labels) for listed in self.files]
        firsts, numbers = np.cumsum([1, *map(len, lists)]), self._given(which)
        numbers = (numbers + np.repeat(firsts[:-1], np.diff(self.starts))) * (numbers >= 0)
        return _words(["", *(label for own in lists for label in own)], numbers)

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        found, (lat, lon), sigma = self.found, map(self._given, ("lat", "lon")), self._given("sigma")
        ids = [str(name) for listed in self.files for name in listed.ids.tolist()]
        file = np.repeat(np.arange(len(self.files)), np.diff(self.starts))
        names, (statuses, reasons) = [listed.entry.file for listed in self.files], zip(*_FATES.values(), strict=True)
        surface = surface_height(found["height"], lat, lon, self.setup.depressions)
        columns = {
            "id": pd.Series(ids, dtype=str),
            "file": _words(names, file),
            "survey": self._labels("labels", "survey"),
            "line": self._labels("line_labels", "track"),
            "lat": lat,
            "lon": lon,
            "height": found["height"],
            "gravity": found["free_air"] + self.setup.ellipsoid.normal_gravity(lat, surface),
            "stated_sigma": np.where(sigma > 0, sigma, np.nan),
            **found,
            "duplicate_of": _words([*ids, ""], self.original),
            "duplicate_file": _words([*names, ""], np.append(file, -1)[self.original]),
            "status": _words(statuses, self.reason),
            "reason": _words(reasons, self.reason),
            "use": _words(("", "yes", "no"), self._given("use")),
        }
        stations = pd.DataFrame(columns, copy=False)
        rows = np.flatnonzero((np.array(statuses) == "rejected")[self.reason])
        rejected = stations.loc[rows, ["id", "file", "lat", "lon"]].assign(
            height=self._given("height")[rows],
            value=self._given("value")[rows],
            reason=stations["reason"].array[rows],
            misfit=self.misfit[rows],
        )
        return {"stations": stations, "rejected_stations": rejected.reset_index(drop=True)}

    def counts(self) -> dict[str, int]:
        """For the summary. It warns if many are rejected."""
        count = dict(zip(Reason, np.bincount(self.reason, minlength=len(Reason)).tolist(), strict=True))
        counts = {f"rejected: {text}": count[key] for key, (status, text) in _FATES.items() if status == "rejected"}
        used, lost = count[Reason.KEPT], sum(counts.values()) - count[Reason.DUPLICATE]
        counts |= {
            "stations excluded by their use": count[Reason.BY_USER],
            "stations trusted by their use": int(self.setup.stations.trusted.sum()),
            "stations without a value": count[Reason.NO_VALUE],
            "stations beyond the cap": count[Reason.BEYOND_REACH],
        }
        if self.screened:
            kept, reduced = self.screened.kept, self.screened.reduced
            counts["stations at sea (height taken as depth)"] = int(reduced.at_sea[kept].sum())
            counts["stations beyond the DEM"] = int((~reduced.on_dem[kept]).sum()) * bool(self.setup.terrain)
        if lost > _MANY * (used + lost):
            warn(
                f"Screening rejected {lost:,} of {used + lost:,} stations. So many are seldom blunders: check the "
                "files' kinds, datums and heights against the table `stations`."
            )
        return {"stations read": self.reason.size, "stations used": used} | {key: n for key, n in counts.items() if n}
