"""How well a geoid agrees with GNSS/levelling, at points and over baselines."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoidcore.errors import GeoidError
from geoidcore.fitting.benchmarks import observed_geoid, point_ids
from geoidcore.fitting.coordinates import Positions, is_projected, locate
from geoidcore.fitting.heights import check_kind, geoid_at
from geoidcore.fitting.lookup import incomplete
from geoidcore.fitting.plausibility import check_benchmarks
from geoidcore.fitting.statistics import class_edges, statistics
from geoidcore.fitting.surface import Surface
from geoidcore.reference.arrays import Floats
from geoidcore.reference.threads import map_blocks, spans

if TYPE_CHECKING:
    import xarray as xr

# Benchmarks within a metre of each other make no baseline.
_LENGTHS_KM = np.array([0.001, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 20_100])


@dataclass(frozen=True, eq=False)
class Validation:
    """Benchmark minus geoid, in metres."""

    statistics: dict[str, float]  # count, min, max, mean, std, rms
    left_out: int  # benchmarks without a difference
    tolerance: float
    share_within: float  # of the differences within ± tolerance, from 0 to 1
    share_within_about_mean: float
    frequencies: pd.DataFrame = field(repr=False)  # lower, upper, count, share
    baselines: pd.DataFrame = field(repr=False)  # from_km, to_km, pairs, mean_km, rms, ppm
    differences: pd.DataFrame = field(repr=False)  # id, coordinates, observed, geoid, difference


def validate_geoid(
    geoid: xr.DataArray | Surface,
    benchmarks: pd.DataFrame,
    tolerance: float = 0.1,
    *,
    method: str | None = None,
    crs: str | int | None = None,
) -> Validation:
    """Compare a grid or a fitted surface with benchmarks. Nothing is fitted and nothing is rejected."""
    if not 0 < tolerance < math.inf:
        raise GeoidError(f"The tolerance is {tolerance}. It must be a positive number of metres, such as 0.1.")
    kind, observed = observed_geoid(benchmarks)
    check_kind(geoid, kind)
    positions, ids = locate(benchmarks, crs), point_ids(benchmarks)
    incomplete(observed, positions, ids)
    modelled = geoid_at(geoid, benchmarks, method, crs)
    used = np.isfinite(observed - modelled)
    check_benchmarks(positions, observed, observed - modelled, None if isinstance(geoid, Surface) else geoid)
    if not used.any():
        raise GeoidError("No benchmark lies where the geoid has values. Check the coordinates and the grid's limits.")
    differences = (observed - modelled)[used]
    place = positions.columns(is_projected(benchmarks, crs))
    edges = class_edges(differences)
    counts = np.histogram(differences, edges)[0]
    return Validation(
        statistics=statistics(differences),
        left_out=int((~used).sum()),
        tolerance=tolerance,
        share_within=float(np.mean(np.abs(differences) <= tolerance + 1e-9)),
        share_within_about_mean=float(np.mean(np.abs(differences - differences.mean()) <= tolerance + 1e-9)),
        frequencies=pd.DataFrame(
            {"lower": edges[:-1], "upper": edges[1:], "count": counts, "share": counts / used.sum()}
        ),
        baselines=_baselines(positions[used], differences),
        differences=pd.DataFrame(
            {"id": ids, **place, "observed": observed, "geoid": modelled, "difference": observed - modelled}
        ),
    )


def _baselines(positions: Positions, differences: Floats) -> pd.DataFrame:
    """Over all pairs in each class of length: the rms of the double difference δ, and the mean of |δ|/length."""
    space, classes = positions.space, len(_LENGTHS_KM) + 1

    def sums(block: slice) -> Floats:
        # Each benchmark of the block with every later one: the others get a length of zero, which is in no class.
        squares = sum(np.subtract.outer(axis[block], axis[block.start :]) ** 2 for axis in space.T)
        km = positions.arc(np.sqrt(np.triu(squares))).ravel() / 1000
        errors = np.abs(np.subtract.outer(differences[block], differences[block.start :])).ravel()
        index = np.searchsorted(_LENGTHS_KM, km, side="right")
        ppm = 1000 * errors / np.maximum(km, _LENGTHS_KM[0])
        return np.array([np.bincount(index, weights, classes) for weights in (None, km, errors**2, ppm)])

    pairs, *totals = np.sum(map_blocks(sums, spans(len(space), 200_000 // len(space) + 1)), axis=0)[:, 1:-1]
    km, squares, ppm = totals / np.maximum(pairs, 1)
    limits = {"from_km": np.floor(_LENGTHS_KM[:-1]), "to_km": _LENGTHS_KM[1:]}
    table = pd.DataFrame(limits | {"pairs": pairs.astype(int), "mean_km": km, "rms": np.sqrt(squares), "ppm": ppm})
    return table[pairs > 0].reset_index(drop=True)
