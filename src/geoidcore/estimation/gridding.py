"""The estimated signal at any place on the ground: its long part, and the short one from the nearest sites."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geoidcore.estimation.blocks import weighted_means
from geoidcore.estimation.components import Field, matern
from geoidcore.estimation.covariance import Covariances
from geoidcore.estimation.nearest import Local, in_space, sites_of, surrounding
from geoidcore.estimation.observations import Source
from geoidcore.estimation.plane import Spline
from geoidcore.estimation.screening import Screened
from geoidcore.lattice.neighbours import PointTree
from geoidcore.numerics.arrays import Floats, Mask, Reals, Wholes

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_REACH = 3  # blocks, within which the short part's covariance dies away
_HALF = 1.678  # lengths, at which Matérn's covariance halves


class Matern(NamedTuple):
    """C(s) = signal² (1 + s/length) exp(−s/length), and white noise of nugget². None leaves one to the estimation."""

    signal: float | None = None  # mGal
    length: float | None = None  # m
    nugget: float | None = None  # mGal

    def applied(self, short: Floats, covariances: Covariances, noise_variance: float) -> tuple[Matern, Floats]:
        """With what is not stated filled in from the short parts' spectra, and those with what is stated."""
        covariance = (short[Field.SIGNAL] + short[Field.ROUGH]) @ covariances.bessel
        half = covariances.distance[np.argmax(covariance < covariance[0] / 2)]
        found = np.sqrt(covariance[0]), half / _HALF, np.sqrt(noise_variance)
        signal, length, nugget = (
            float(own if given is None else given) for given, own in zip(self, found, strict=True)
        )
        if self.signal or self.length:
            short = short * (np.arange(len(short)) >= Field.ERROR)[:, None]
            short[Field.SIGNAL] = signal**2 * matern(length, 1.5)
        return Matern(signal, length, nugget), short


class Sites(NamedTuple):
    """The means of the ground data in each small cell, and the points of flight lines."""

    rows: Floats  # as the kernel takes them
    space: Floats  # where each is looked for. It does not depend on the weights, so neither do the neighbours
    reach: float  # m
    roughness: Spline  # a² around them


def gather_sites(screened: Screened, nugget: float | None, cell: float) -> tuple[Sites, csr_array]:
    """And the matrix that takes the observations to them. nugget: the stations' noise, if the job states it."""
    observed, covariances, noise = screened.blocks.observed, screened.blocks.covariances, screened.noise
    row, column = np.floor(observed.position.T / cell)
    ground = (row - row.min()) * (np.ptp(column) + 1) + column - column.min()
    _, first, site = np.unique(np.where(observed.flown, -1 - np.arange(row.size), ground), True, True)
    variance = noise.white + noise.added
    if nugget is not None:
        variance = np.where(observed.source == Source.STATION, noise.stated + noise.added + nugget**2, variance)
    mean, plain = weighted_means(site, 1 / variance), weighted_means(site, np.ones(site.size))
    rows = sites_of(
        mean @ observed.position,
        mean @ observed.roughness,
        covariances.shape(observed.height[first]),
        ~observed.flown[first],
        mean.power(2) @ variance,
        noise.along[first],
        observed.place[first],
    )
    space = in_space(plain @ observed.position, observed.height[first])
    return Sites(rows, space, _REACH * covariances.side, screened.roughness), mean


class Targets(NamedTuple):
    roughness: Floats
    near: Mask  # those that have a site within reach
    rows: Floats  # of these, as the kernel takes them
    chosen: Wholes  # their sites

    @staticmethod
    def of(position: Floats, sites: Sites, tree: PointTree) -> Targets:
        """tree: of the sites' `space`."""
        chosen = surrounding(tree, sites.space, position, sites.reach)
        near, roughness = chosen[:, 0] >= 0, np.sqrt(sites.roughness.at(position)[:, 0], dtype=float)
        return Targets(roughness, near, sites_of(position[near], roughness[near]), chosen[near])

    def weights(self, sites: Sites, local: Local) -> tuple[csr_array, Floats]:
        """The matrix that predicts the signal from the sites' values, and the variance of its error."""
        from scipy.sparse import csr_array

        variance = local.variance(self.roughness)
        predict, variance[self.near] = local.weights(sites.rows, self.rows, self.chosen)
        starts = predict.indptr[np.append(0, np.cumsum(self.near))]
        return csr_array((predict.data, predict.indices, starts), (variance.size, len(sites.rows))), variance


@dataclass(frozen=True)
class Signal:
    """T̂ in mGal."""

    long: Spline  # its long part; and the variance that the long waves add to its error
    sites: Sites
    remainder: Reals  # at each site
    local: Local

    @cached_property
    def tree(self) -> PointTree:
        return PointTree(self.sites.space)

    def at(self, position: Floats) -> tuple[Floats, Floats]:
        """Its values, and their error variances."""
        long, of_long_waves = self.long.at(position).T.astype(float)
        predict, variance = Targets.of(position, self.sites, self.tree).weights(self.sites, self.local)
        return long + predict @ self.remainder, variance + np.maximum(of_long_waves, 0)
