"""Local collocation of sites on the ground and along flight lines, each at its own height.

The residual is harmonic above the terrain, so its covariance at the heights z₁ and z₂ follows from that on the ground:

    C(s, z₁ + z₂) = C₀ ∫ 3k/(1 + k²)^(5/2) · exp(−k (z₁ + z₂)/a) · J₀(ks/a) dk

At z₁ = z₂ = 0 that is the stations' C₀ (1 + s/a) exp(−s/a). The noise of a line is correlated along it.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from geoidcore.gravity.collocation import Covariance, Indices, Network, Prediction, Predictor
from geoidcore.gravity.gridding import FARTHEST
from geoidcore.gravity.sites import Sites
from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.system.threads import map_blocks, spans
from geoidkernels import collocation, continued

_FLOWN, _FLOWN_IN_GAPS = 8, 28  # neighbours on lines, beside those on the ground
_BLOCK = 1024
_WAVE = 100e3  # m: noise costs the geoid most in waves of about this length


class LineNoise(NamedTuple):
    """How the noise of a line is correlated between its points, d steps apart: (1 − w)/(1 + d²/L²)²."""

    steps: float  # L
    white_share: float  # w

    @property
    def gain(self) -> float:
        """The sum of those correlations: so many points tell a long wave as well as one would with white noise."""
        apart = np.arange(1, 40 * math.ceil(self.steps)) / self.steps
        return 1 + 2 * (1 - self.white_share) * float(((1 + apart**2) ** -2).sum())


class JointCovariance(NamedTuple):
    """All that relates the sites. The last three are variances in mGal²."""

    signal: Covariance
    noise: LineNoise
    line_bias: float = 0.0
    ground_error: float = 0.0  # of errors that the ground data shares over 30 km and more
    offset: float = 0.0  # of a constant in all sites. A large one makes the weights sum to one


@dataclass(frozen=True)
class LineSites:
    sites: Sites
    height: Floats  # above the terrain, m
    place: Floats  # as in `LinePoints`

    @staticmethod
    def none() -> "LineSites":
        return LineSites(Sites(np.empty((0, 3)), np.empty(0), np.empty(0)), np.empty(0), np.empty(0))


@cache
def correlation_table() -> Floats:
    """C/C₀ by (z₁ + z₂)/a and s/a. A ratio x stands at the share x/(x + 2) of its axis."""
    from scipy.special import j0

    height, distance = (2 * share / (1 - share + 1e-9) for share in (np.linspace(0, 1, 384),) * 2)
    step = 0.025
    k = step * (np.arange(3200) + 0.5)
    spectrum = 3 * k * step / (1 + k * k) ** 2.5 * np.exp(-height[:, None] * k)
    summed = spectrum @ j0(k[:, None] * distance) - step**2 / 8  # the midpoint rule's error at k = 0
    # Far off and high up, only the flat part of the spectrum is left.
    reach = np.hypot(height[:, None], distance)
    table: Floats = np.where(reach < 40, summed, 3 * height[:, None] / np.maximum(reach, 1) ** 3)
    table[0] = (1 + distance) * np.exp(-distance)
    return table


def packed(ground: Sites, lines: LineSites) -> Floats:
    """The rows that the kernel takes: first the ground's, then the lines'."""
    zeros = np.zeros(len(ground))
    return np.vstack(
        [
            np.column_stack([sites.position, sites.value, sites.noise_variance, height, place])
            for sites, height, place in ((ground, zeros, zeros), (lines.sites, lines.height, lines.place))
        ]
    )


def weigh(
    sites: Floats, targets: Floats, chosen: Indices, ground: int, covariance: JointCovariance
) -> tuple[Floats, Floats]:
    """w = (C + D)⁻¹c for each target, and the variance of its value less wᵀℓ. Both arrays are `packed`.

    chosen: for each target, so many sites on the `ground`, and then those on lines; −1 for none.
    """
    signal, noise, *variances = covariance
    model, table = np.array([*signal, *noise, *variances]), correlation_table()
    out = np.empty((len(targets), chosen.shape[1] + 1))
    map_blocks(
        lambda part: continued.weigh(sites, targets[part], chosen[part], ground, model, table, out[part]),
        spans(len(targets), _BLOCK // 4),
    )
    return out[:, :-1], out[:, -1]


class JointNetwork:
    """As a `Network`, with sites on the ground and on lines. Its targets lie on the ground.

    The stations' covariance is fitted over their own spacing, and says too much of what lies across a gap. So in gaps,
    where lines are nearer than stations, its length is `longest` at most. Lines count most there, and more are taken.
    Where six stations lie nearer than the lines fly high, those add nothing to the short waves, and none is taken.
    """

    def __init__(self, ground: Sites, lines: LineSites, noise: LineNoise, longest: float) -> None:
        self._ground, self._flown, self._noise, self._longest = Network(ground), Network(lines.sites), noise, longest
        self._packed, self._height = packed(ground, lines), float(np.median(lines.height))
        # The white noise on the ground that would cost as much: it is correlated, and grows on the way down.
        gain = np.append(np.ones(len(ground)), noise.gain * np.exp(4 * math.pi * lines.height / _WAVE))
        self._white_noise = gain * self._packed[:, continued.NOISE]
        self.sites = Sites(self._packed[:, :3], *self._packed[:, continued.VALUE : continued.HEIGHT].T)

    def neighbours(self, targets: Floats) -> Indices:
        """Those on the ground and those on lines are chosen apart, so that neither crowds the other out."""
        ground, flown = self._ground.neighbours(targets), np.full((len(targets), _FLOWN_IN_GAPS), -1, np.int32)
        some = ground[:, [0, collocation.DENSITY_RANK - 1]]
        to_ground, to_sixth = np.where(
            some < 0, np.inf, np.linalg.norm(self.sites.position[some] - targets[:, None], axis=2)
        ).T
        in_gap = to_ground > self._longest
        in_gap[in_gap] = self._flown.distance(targets[in_gap], FARTHEST) < to_ground[in_gap]
        between = ~in_gap & (to_sixth > self._height)
        flown[between, :_FLOWN] = self._flown.nearest(targets[between], 0.0, _FLOWN, FARTHEST)
        flown[in_gap] = self._flown.nearest(targets[in_gap], 0.0, _FLOWN_IN_GAPS, FARTHEST)
        flown[flown >= 0] += len(self._ground.sites)
        return np.hstack([ground, flown])

    def predict(self, targets: Floats, chosen: Indices, covariance: Covariance) -> Prediction:
        found, flown = (
            np.empty((len(Prediction._fields), len(targets))),
            (chosen[:, collocation.NEIGHBOURS :] >= 0).sum(axis=1),
        )
        on_ground = np.ascontiguousarray(chosen[flown == 0, : collocation.NEIGHBOURS])
        found[:, flown == 0] = self._ground.predict(targets[flown == 0], on_ground, covariance)
        in_gaps = covariance._replace(length=min(covariance.length, self._longest))

        def block(rows: Integers) -> None:
            most, own = (_FLOWN_IN_GAPS, in_gaps) if flown[rows[0]] > _FLOWN else (_FLOWN, covariance)
            found[:, rows] = self._predict(targets[rows], chosen[rows, : collocation.NEIGHBOURS + most], own)

        kinds = np.flatnonzero((flown > 0) & (flown <= _FLOWN)), np.flatnonzero(flown > _FLOWN)
        map_blocks(block, [rows[part] for rows in kinds for part in spans(rows.size, _BLOCK)])
        return Prediction(*found)

    def _predict(self, targets: Floats, chosen: Indices, covariance: Covariance) -> Floats:
        """The noise of ground and lines reaches the long waves as p²σ²A of each: its share p, and its area per site."""
        weights, variance = weigh(
            self._packed,
            np.pad(targets, ((0, 0), (0, 4))),
            np.ascontiguousarray(chosen),
            collocation.NEIGHBOURS,
            JointCovariance(covariance, self._noise),
        )
        on_line = np.arange(chosen.shape[1]) >= collocation.NEIGHBOURS
        noise = self._white_noise[chosen] + covariance.nugget * ~on_line
        mass = np.abs(weights) / (np.abs(weights).sum(axis=1, keepdims=True) + 1e-300)
        nearest, power, density = np.full(len(targets), np.inf), np.zeros(len(targets)), np.zeros(len(targets))
        for part in (~on_line, on_line):
            first = chosen[:, part][:, : collocation.DENSITY_RANK]
            squares = np.where(first >= 0, ((self.sites.position[first] - targets[:, None]) ** 2).sum(axis=2), np.nan)
            area = np.fmin(
                math.pi * np.fmax.reduce(squares, axis=1) / np.maximum((first >= 0).sum(axis=1), 1), covariance.area
            )
            share = mass[:, part].sum(axis=1)
            power += share * (mass * noise)[:, part].sum(axis=1) * area
            density, nearest = density + share / np.maximum(area, 1.0), np.fmin(nearest, np.sqrt(squares[:, 0]))
        density = np.maximum(density, 1 / covariance.area)
        estimate = (weights * self.sites.value[chosen]).sum(axis=1)
        passed = np.minimum((weights**2 * noise).sum(axis=1), variance)
        return np.array([estimate, variance, passed, power * density, nearest, 1 / density])


def network_of(ground: Sites, lines: LineSites, noise: LineNoise, longest: float) -> Predictor:
    """Without lines, the covariance has a closed form that is faster."""
    return JointNetwork(ground, lines, noise, longest) if len(lines.sites) else Network(ground)
