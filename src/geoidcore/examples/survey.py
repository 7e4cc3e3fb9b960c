"""The measurements of a simulated survey, and their errors."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from geoidcore.errors import GeoidError
from geoidcore.examples.frames import axes
from geoidcore.examples.world import World
from geoidcore.lattice.sampling import sample_grid
from geoidcore.reference.constants import ARCSECONDS

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

SEED = 1
BLUNDER = 20.0  # mGal
BENCHMARK_NOISE = 0.01  # m


@dataclass(frozen=True, eq=False)
class Survey:
    """What was measured, and the truth behind it.

    stations: id, lat, lon, height (orthometric), gravity (observed, mGal).
    marine: free-air anomalies on the sea surface in mGal, NaN over land.
    benchmarks: id, lat, lon, ellipsoidal_height, orthometric_height.
    truth: `geoid`, `quasigeoid` and `model_geoid` (EGM96 alone) on the region's nodes, over GRS80.
    noise: the standard deviation of the errors of gravity, mGal. blunders: the ids of the stations that have one.
    bias: what the northern of two surveys reads too high, mGal. Unless it is zero, `stations` has a column `survey`.
    exact: the same survey without any error; None if this is it.
    """

    stations: pd.DataFrame = field(repr=False)
    marine: xr.DataArray = field(repr=False)
    dem: xr.DataArray = field(repr=False)
    benchmarks: pd.DataFrame = field(repr=False)
    truth: xr.Dataset = field(repr=False)
    world: World = field(repr=False)
    noise: float = 0.0
    blunders: tuple[str, ...] = ()
    bias: float = 0.0
    exact: Survey | None = field(default=None, repr=False)

    @property
    def region(self) -> dict[str, float]:
        lat, lon = self.truth["lat"].values, self.truth["lon"].values
        return {"south": float(lat[0]), "north": float(lat[-1]), "west": float(lon[0]), "east": float(lon[-1])}

    def true_deflections(self) -> pd.DataFrame:
        """On the surface at the nodes of `truth`: gravity's angle from the ellipsoid's normal, in arc-seconds."""
        import pandas as pd

        geoid = self.truth["geoid"]
        lat, lon = (values.ravel() for values in np.meshgrid(geoid["lat"], geoid["lon"], indexing="ij"))
        height = sample_grid(self.dem, lat, lon)
        _, gravity = self.world.field(lat, lon, geoid.values.ravel() + height)
        east, north, up = ((gravity * axis).sum(axis=1) for axis in axes(lat, lon))
        angles = {"deflection_north": ARCSECONDS * north / up, "deflection_east": ARCSECONDS * east / up}
        return pd.DataFrame({"lat": lat, "lon": lon, "height": height, **angles})

    def observed(self, noise: float = 0.3, blunders: int = 0, seed: int = SEED, bias: float = 0.0) -> Survey:
        """The same places measured anew, with `noise` mGal of Gaussian error and `blunders` errors of ±20 mGal.

        With a `bias`, the northern third of the stations is an older survey that has it, and twice the noise.
        """
        exact = self.exact or self
        count = len(exact.stations)
        if not 0 <= noise < math.inf:
            raise GeoidError(f"The noise is {noise} mGal. Give a standard deviation of zero or more.")
        if not 0 <= blunders <= count:
            raise GeoidError(f"Cannot plant {blunders} blunders. Give a number from 0 to {count}, the stations' count.")
        rng = np.random.default_rng([seed, 1])
        errors = rng.normal(0, noise, count)
        stations = exact.stations
        if bias:
            older = (stations["lat"] > stations["lat"].quantile(2 / 3)).to_numpy()
            stations, errors = (
                stations.assign(survey=np.where(older, "north", "south")),
                errors + older * (bias + errors),
            )
        marine = exact.marine.copy(data=exact.marine.values + rng.normal(0, noise, exact.marine.shape))
        heights = exact.benchmarks["ellipsoidal_height"] + rng.normal(0, BENCHMARK_NOISE, len(exact.benchmarks))
        spoiled = np.sort(rng.choice(count, blunders, replace=False))
        errors[spoiled] += rng.choice([-BLUNDER, BLUNDER], blunders)
        return replace(
            exact,
            stations=stations.assign(gravity=stations["gravity"] + errors),
            bias=bias,
            marine=marine,
            benchmarks=exact.benchmarks.assign(ellipsoidal_height=heights),
            noise=noise,
            blunders=tuple(exact.stations["id"].iloc[spoiled]),
            exact=exact,
        )
