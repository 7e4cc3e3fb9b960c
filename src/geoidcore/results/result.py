"""What a run computed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoidcore.display import card
from geoidcore.errors import GeoidError, suggestion
from geoidcore.fitting.geoid_errors import DRAWS_TABLE, errors_in
from geoidcore.fitting.options import ERRORS
from geoidcore.io.layers import DEFAULT_LAYERS, GRAVIMETRIC, Layer
from geoidcore.io.result import (
    is_result_file,
    layer_labels,
    read_result_file,
    stored_job,
    stored_json,
    write_result_file,
)
from geoidcore.lattice.lattice import Lattice
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.statistics import statistics
from geoidcore.results.differences import difference_sigma
from geoidcore.system.guard import Work, guard

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_RANGE = ("min", "max", "mean")


@dataclass(repr=False)
class Result:
    """The layers, tables and record of a run, as `compute` and `read_result` return them.

    grids: the layers on one `lat` and `lon`, with the run's attributes. `result["geoid"]` is one of them. Each carries
        the title, the datum, the credit and its accuracy, so `write_grid` delivers it as the job's own export does.
    tables: DataFrames by name, such as `surveys` and `benchmarks`.
    path: the file that it was read from, or that the run wrote it to.
    files: all that the run wrote.
    """

    grids: xr.Dataset
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    path: Path | None = field(default=None, compare=False)
    files: list[Path] = field(default_factory=list, compare=False)

    def __post_init__(self) -> None:
        given = self.grids
        self.grids = grids = given.copy(deep=False)
        sigma = grids[Layer.GEOID_SIGMA].values if Layer.GEOID_SIGMA in grids else None
        for name in grids.data_vars:
            layer = grids.variables[name]
            layer.attrs = layer.attrs | layer_labels(grids.attrs, str(name), layer.attrs, sigma)
            if self.path:
                layer.encoding = layer.encoding | {"source": str(self.path)}  # where xarray keeps it too
            if name in GRAVIMETRIC and DRAWS_TABLE in self.tables and f"{name}_sigma" in grids:
                errors = partial(
                    errors_in, given[[f"{name}_sigma"]], {DRAWS_TABLE: self.tables[DRAWS_TABLE]}, str(name)
                )
                layer.encoding = layer.encoding | {ERRORS: errors}

    def __getitem__(self, layer: str) -> xr.DataArray:
        return self.grids[layer]

    def __contains__(self, layer: object) -> bool:
        return layer in self.grids

    def __iter__(self) -> Iterator[str]:
        return map(str, self.grids)

    @property
    def summary(self) -> dict[str, Any]:
        """The figures of the run as plain values: what `geoidcore run --json` prints. None stands for not known."""
        attrs = self.grids.attrs
        ranges = {
            name.value: statistics(self[name].values) for name in (Layer.GEOID, Layer.GEOID_SIGMA) if name in self
        }
        return {
            "name": attrs.get("title"),
            "nodes": [self.grids.sizes["lat"], self.grids.sizes["lon"]],
            "tide_system": attrs.get("tide_system"),
            **{name: {figure: found[figure] for figure in _RANGE} for name, found in ranges.items()},
            **stored_json(attrs, "summary", {}),
            "sources": stored_json(attrs, "sources", []),
            "warnings": stored_json(attrs, "warnings", []),
            "stage_times": stored_json(attrs, "stage_times", {}),
        }

    @property
    def job(self) -> dict[str, Any]:
        """The keys of the job as it was run, with every default written out."""
        return stored_job(self.grids.attrs)

    def difference_sigma(self, first: pd.DataFrame, second: pd.DataFrame, layer: str | None = None) -> Floats:
        """The standard deviation in metres of a layer's difference between each row of `first` and that of `second`.

        Both are tables of `lat` and `lon`. The layer is `geoid`, which is the default, `quasigeoid` or `hybrid`. A pair
        with a point outside the result gets NaN.
        """
        return difference_sigma(self.grids, self.tables, layer or Layer.GEOID.value, first, second)

    def on_datum(self, datum: str) -> Result:
        """A copy whose hybrid leads to heights on another of the benchmarks' datums, with its sigma and its tables."""
        from geoidcore.results.hybrid import moved_to_datum

        return Result(*moved_to_datum(self.grids, self.tables, datum))

    def write(self, path: str | Path) -> None:
        """Write a result file, .nc or .h5, whole or not at all. It never replaces one of the job's inputs."""
        guard(path, writing=Work.RESULT, digests=self.grids.attrs.get("inputs"))
        write_result_file(self.grids, self.tables, path)

    def report(self, path: str | Path) -> None:
        """Write one HTML page with the accuracy, the method, the maps, the data and the job."""
        from geoidcore.report.page import write_report
        from geoidcore.report.rendering import check_report_path
        from geoidcore.results.outlook import errors_by_distance, gain_of_surveys

        guard(path, [self.path])
        check_report_path(path)
        grids, tables = self.grids, self.tables
        write_report(grids, tables, path, errors_by_distance(grids, tables), gain_of_surveys(grids, tables))

    def __repr__(self) -> str:
        return "\n".join([f"<Result: {self._title}>", *(f"  {name}: {text}" for name, text in self._facts().items())])

    def _repr_html_(self) -> str:
        import pandas as pd

        from geoidcore.report.maps import layer_picture

        rows = [
            {"layer": name, "units": self[name].attrs.get("units")} | statistics(self[name].values) for name in self
        ]
        layers = pd.DataFrame(rows, columns=["layer", "units", *_RANGE, "std"])
        shown = next((name.value for name in DEFAULT_LAYERS if name in self), None)
        picture = layer_picture(self[shown], self.grids.get(Layer.ELEVATION)).source if shown else None
        facts = {name: text for name, text in self._facts().items() if name not in ("layers", "warnings")}
        return card(self._title, facts, layers, self.summary["warnings"], picture)

    @property
    def _title(self) -> str:
        return str(self.grids.attrs.get("title", "untitled"))

    def _facts(self) -> dict[str, str]:
        summary, attrs, nodes = self.summary, self.grids.attrs, Lattice.of(self.grids, "The result")
        facts = {"nodes": f"{nodes.rows} × {nodes.columns}, {nodes.describe()}"}
        if "w0" in attrs:
            facts["datum"] = f"{attrs.get('ellipsoid')}, {summary['tide_system']}, W₀ = {attrs['w0']:.1f} m²/s²"
        if model := summary.get("model"):
            facts["model"] = f"{model['name']} to degree {model['max_degree']}"
        if sigma := summary.get(Layer.GEOID_SIGMA):
            facts["standard deviation"] = f"{100 * sigma['min']:.1f} to {100 * sigma['max']:.1f} cm"
        if (fit := summary.get("fit")) and (error := fit.get("leave_one_out_rms")) is not None:
            facts["leave-one-out rms"] = f"{100 * error:.2f} cm at {fit['after']['count']:,} benchmarks"
        return facts | {
            "layers": ", ".join(self),
            "tables": ", ".join(f"{name} ({len(table):,})" for name, table in self.tables.items()) or "none",
            "warnings": str(len(summary["warnings"])),
        }


def read_result(path: str | Path) -> Result:
    """A whole result file, of this version or any earlier one."""
    return Result(*read_result_file(path), path=Path(path))


def result_in(path: str | Path) -> Result | None:
    """None for any other grid."""
    return read_result(path) if is_result_file(path) else None


def on_datum(result: Result | None, layer: object, datum: str) -> Result:
    """For the option `datum` of a function that takes any geoid. layer: the name of the one that is wanted."""
    if result is None or layer not in (Layer.HYBRID, Layer.HYBRID_SIGMA):
        raise GeoidError(
            f"Only a result's hybrid or a fitted surface can be moved to the datum '{datum}', and this is neither."
        )
    return result.on_datum(datum)


def layer_of(result: Result, name: str | None) -> xr.DataArray:
    """Where none is named, `hybrid` if there is one and otherwise `geoid`."""
    name = name or next((layer.value for layer in DEFAULT_LAYERS if layer in result), Layer.GEOID.value)
    if name not in result.grids.data_vars:
        raise GeoidError(f"The result has no layer '{name}'. {suggestion(name, result)}")
    return result[name]
