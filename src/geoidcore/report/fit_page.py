"""One self-contained HTML page about a surface that was fitted to benchmarks."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geoidcore.fitting.coordinates import limits_around
from geoidcore.fitting.prediction import nodes_for
from geoidcore.fitting.statistics import statistics
from geoidcore.reference.angles import area_text
from geoidcore.reference.files import sha256_of
from geoidcore.report.maps import Picture, benchmark_section, surface_picture
from geoidcore.report.rendering import MOST_ROWS, write_page

if TYPE_CHECKING:
    import pandas as pd

    from geoidcore.fitting.surface import Surface

_SIDE = 150  # nodes of a map


class Provenance(NamedTuple):
    title: str
    geoid: str | None  # the name of the grid that was improved
    inputs: list[Path]
    outputs: list[Path]
    warnings: list[str]


def _surface_pictures(surface: Surface, used: pd.DataFrame) -> list[Picture]:
    """None where the benchmarks' projection is not named, since a map has degrees."""
    if "lat" not in used:
        return []
    south, north, west, east = nodes_for(surface, None, None).limits
    layers = surface.grid(np.linspace(south, north, _SIDE), np.linspace(west, east, _SIDE))
    name = "Height anomaly" if surface.kind == "height_anomaly" else "Geoid height"
    wanted = {
        surface.kind: (f"{name} of the fitted surface", "m"),
        "sigma": ("Standard deviation of the surface", "cm"),
    }
    if surface.reference is not None:
        wanted["correction"] = ("Hybrid − geoid", "cm")
    return [
        surface_picture(layers[layer], *wanted[layer], used, layers["extrapolated"])
        for layer in (surface.kind, "correction", "sigma")
        if layer in wanted and layer in layers
    ]


def write_fit_report(surface: Surface, control: pd.DataFrame | None, made: Provenance, path: str | Path) -> None:
    """control: the predictions at control points, if there are any."""
    benchmarks = surface.benchmarks.assign(rejected=surface.benchmarks["status"] != "used")
    used = benchmarks[~benchmarks["rejected"]]
    checked = control is not None and "difference" in control and statistics(control["difference"])
    write_page(
        "fit.html",
        path,
        made=made,
        warnings=list(dict.fromkeys(made.warnings)),
        inputs={str(file): sha256_of(file) for file in made.inputs},
        outputs={str(file): sha256_of(file) for file in made.outputs},
        fit=surface.summary(),
        frame=surface.frame,
        axes=surface.name.startswith("poly") and surface.frame.describe(),
        area="lat" in used and area_text(*limits_around(used["lat"], used["lon"])),
        control_count=0 if control is None else len(control),
        checked=checked if checked and checked["count"] else None,
        control=control is not None and control.head(MOST_ROWS).to_dict("records"),
        coefficients=surface.coefficients.to_dict("records"),
        candidates=surface.candidates.to_dict("records"),
        pictures=_surface_pictures(surface, used),
        benchmarks=benchmark_section(benchmarks, "Benchmark − surface"),
    )
