"""The bias and the noise of each flight line, from the lines around it and the ground beneath.

    ℓ = s(z) + b_line + noise          b_line = b_survey + a scatter of σ_b

As in `ties`, each point is compared with a prediction from others, here at their own heights. The normal equations
join those of the surveys, and the global model constrains all biases together in `geoid/long_waves.py`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geoidcore.gravity.biases import bias_design, by_unknown
from geoidcore.gravity.collocation import NUDGE, Covariance, Indices
from geoidcore.gravity.continued import JointCovariance, LineNoise, LineSites, packed, weigh
from geoidcore.gravity.lines import LinePoints
from geoidcore.gravity.sites import Sites, make_sites
from geoidcore.gravity.ties import Ties, shuffled_rank
from geoidcore.lattice.neighbours import PointTree
from geoidcore.numerics.arrays import Floats, Integers, Mask
from geoidcore.system.threads import map_blocks, spans
from geoidkernels.continued import NOISE

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NEIGHBOURS, _CANDIDATES = 12, 40  # on the ground, and as many on lines
_SAMPLE, _GROUND_SAMPLE = 1000, 400  # points that the covariance is fitted to
_OFFSET = 30.0**2  # mGal²
_PRIOR = 3.0  # the redundancy with which the noise of a survey counts for each of its lines
_MOST_SCORE = 9.0  # of a squared error over its variance, so that a single blunder does not make a line noisy
_MEDIAN_SCORE = 0.455  # of χ² with one degree of freedom
# Filtered noise has next to no short waves, and a likelihood would spend all on saying how few. So it is fitted with
# white noise of this share of its variance added, which leaves the say to the waves that reach the geoid.
_MASK = 0.2
_CHANGE = 0.15  # of a logarithm, for derivatives. Smaller ones would follow the kinks of the covariance's table
_USUAL_SCATTER = 1.0  # mGal, of the biases. It counts as two lines do
_PROBES = 16  # random vectors, from which a trace is estimated
_LEAST_BLUNDER = 5.0  # mGal
# The usual value, and the factor within which it lies. They matter only for a handful of points.
_USUAL = {
    "signal variance": (100.0, 30),
    "length": (15e3, 5),
    "nugget": (0.5, 10),
    "factor of the noise variances": (1.0, 10),
    "steps": (2.0, 3),
    "white noise over the rest": (0.1, 5),
    "ground error variance": (0.05, 20),
}
_FACTOR = 3  # its place among those


@dataclass(frozen=True)
class Lines:
    """Of each of the job's lines."""

    survey: Integers
    unknown: Integers  # which of the estimated biases it has; −1 for none
    survey_unknown: Integers  # which of them its survey has

    @property
    def own_biases(self) -> Mask:
        return self.unknown != self.survey_unknown


@dataclass(frozen=True)
class LineErrors:
    noise_variance: Floats  # of each point, mGal²
    kept: Mask  # which of them are no blunders
    signal: Covariance  # of the whole residual on the ground
    noise: LineNoise
    bias_scatter: float  # σ_b, mGal

    @staticmethod
    def none() -> LineErrors:
        return LineErrors(np.empty(0), np.empty(0, bool), Covariance(0.0, 1.0, 0.0), LineNoise(1.0, 1.0), 0.0)


class LineFault(IntEnum):
    NONE = 0
    NOISY = 1
    FAR_OFF = 2


class _Comparison(NamedTuple):
    """Sites, by their rows among ground and lines, and those that each is predicted from."""

    rows: Integers
    chosen: Indices


def _nearest(tree: PointTree, targets: Floats, own: Integers, other: Integers, earlier: bool) -> Indices:
    """The nearest sites whose number in `other` is less than the target's `own`, or else just not the same."""

    def block(part: slice) -> Indices:
        _, found = tree.query(targets[part] + NUDGE, _CANDIDATES)
        numbers = np.append(other, 0)[found]
        allowed = (found < other.size) & (numbers < own[part, None] if earlier else numbers != own[part, None])
        first = np.argsort(~allowed, axis=1, kind="stable")[:, :_NEIGHBOURS]
        return np.take_along_axis(np.where(allowed, found, -1), first, 1).astype(np.int32)

    return np.concatenate([np.empty((0, _NEIGHBOURS), np.int32), *map_blocks(block, spans(len(targets), 4096))])


class _Estimation:
    """Its arrays run over the ground's sites, and then the points of the lines."""

    def __init__(self, ground: Sites, ground_unknown: Integers, points: LinePoints, lines: Lines, ties: Ties) -> None:
        self.points, self.lines, self.ties, self.first = points, lines, ties, len(ground)
        self.own_noise, self.kept = np.full(lines.survey.size, 2.0), np.ones(points.line.size, bool)
        flown = make_sites(points.lat, points.lon, points.value, points.stated_variance + self.own_noise[points.line])
        self.sites = packed(ground, LineSites(flown, points.height, points.place))
        self.value, self.unknown = (
            np.append(ground.value, points.value),
            np.append(ground_unknown, lines.unknown[points.line]),
        )
        self.scatter = _USUAL_SCATTER
        self.logs = np.log([usual for usual, _ in _USUAL.values()])
        self.bias = np.append(ties.bias, np.zeros(lines.own_biases.sum()))
        self._choose_neighbours(ground, flown)

    def _choose_neighbours(self, ground: Sites, flown: Sites) -> None:
        """A point is predicted from the ground and from points of lower rank, so the differences are independent."""
        below, aloft, line = PointTree(ground.position), PointTree(flown.position), self.points.line
        rank, ground_rank, rows = (
            shuffled_rank(line.size),
            shuffled_rank(len(ground)),
            self.first + np.arange(line.size),
        )
        beneath = _nearest(below, flown.position, np.ones_like(line), np.zeros_like(ground_rank), earlier=False)

        def with_ground(on_lines: Indices) -> _Comparison:
            return _Comparison(rows, np.hstack([beneath, np.where(on_lines < 0, -1, on_lines + self.first)]))

        self.innovations = with_ground(_nearest(aloft, flown.position, rank, rank, earlier=True))
        self.other_lines = with_ground(_nearest(aloft, flown.position, line, line, earlier=False))
        used = np.unique(beneath[beneath >= 0])
        used = used[:: 1 + used.size // _GROUND_SAMPLE]
        among = _nearest(below, ground.position[used], ground_rank[used], ground_rank, earlier=True)
        sample = slice(None, None, 1 + line.size // _SAMPLE)
        self.sample = _Comparison(
            np.append(used, rows[sample]),
            np.vstack([np.hstack([among, np.full_like(among, -1)]), self.innovations.chosen[sample]]),
        )

    def covariance(self, logs: Floats, added: float = _MASK) -> JointCovariance:
        """added: white noise beside the lines' own, as a share of that."""
        variance, length, nugget, _, steps, white, ground_error = np.exp(logs)
        line_bias = self.scatter**2 * float(self.lines.own_biases.any())
        return JointCovariance(
            Covariance(variance, length, nugget),
            LineNoise(steps, (white / (1 + white) + added) / (1 + added)),
            line_bias,
            ground_error,
            _OFFSET,
        )

    def _differences(self, compared: _Comparison, covariance: JointCovariance) -> tuple[csr_array, Floats]:
        """The matrix that takes values to their differences from the predictions, and the variances of those."""
        from scipy.sparse import csr_array

        rows, chosen = compared
        chosen = np.where(np.concatenate([np.ones(self.first, bool), self.kept, [False]])[chosen], chosen, -1)
        weights, variance = weigh(self.sites, self.sites[rows], chosen, _NEIGHBOURS, covariance)
        entries, members = np.column_stack([np.ones(rows.size), -weights]), np.column_stack([rows, chosen.clip(0)])
        starts = members.shape[1] * np.arange(rows.size + 1)
        matrix = csr_array((entries.ravel(), members.ravel(), starts), shape=(rows.size, self.value.size))
        return matrix, variance + covariance.signal.nugget * (rows < self.first)

    def _set_noise(self, factor: float = 1.0) -> None:
        self.sites[self.first :, NOISE] = self.points.stated_variance + factor * self.own_noise[self.points.line]

    def fit_covariance(self, rounds: int) -> None:
        """The most probable one, by Fisher's scoring. A line's bias is part of it, unless it is far too large."""
        bias, lines = np.append(self.bias, 0.0), self.lines
        own, of_survey = bias[lines.unknown], bias[lines.survey_unknown]
        usual = np.abs(own - of_survey) < 4 * self.scatter
        level = self.value - np.append(
            bias[self.unknown[: self.first]], np.where(usual, of_survey, own)[self.points.line]
        )
        centre, spread = np.log(list(_USUAL.values())).T
        counted = np.append(np.ones(self.first, bool), self.kept)[self.sample.rows]

        own = self.own_noise[self.points.line]
        white = np.append(np.zeros(self.first), np.sqrt(own) * np.random.default_rng(0).standard_normal(own.size))

        def differences(logs: Floats, mask: float) -> Floats:
            """Each error, and the logarithm of its variance."""
            factor = math.exp(logs[_FACTOR])
            self._set_noise(factor + mask)
            matrix, variance = self._differences(self.sample, self.covariance(logs, mask / factor))
            return np.array([matrix @ (level + math.sqrt(mask) * white), np.log(variance)])[:, counted]

        for _ in range(rounds):
            mask = _MASK * math.exp(self.logs[_FACTOR])
            errors, log_variance = here = differences(self.logs, mask)
            changes = [(differences(self.logs + step, mask) - here) / _CHANGE for step in _CHANGE * np.eye(centre.size)]
            (of_errors, of_variance), precision = np.stack(changes, axis=1), np.exp(-log_variance)
            weighted = _robust_weight(errors**2 * precision) * precision * errors
            gradient = of_errors @ weighted + of_variance @ (1 - weighted * errors) / 2
            information = of_errors * precision @ of_errors.T + of_variance @ of_variance.T / 2 + np.diag(spread**-2)
            # On the logarithms the curvature has the gradient in it too, which counts where a part is too large.
            information += np.diag(np.maximum(gradient, 0))
            step = np.linalg.solve(information, gradient + (self.logs - centre) / spread**2)
            self.logs -= step.clip(-1, 1)
        self.own_noise, self.logs[_FACTOR] = self.own_noise * math.exp(self.logs[_FACTOR]), 0.0
        self._set_noise()

    def _links(self) -> csr_array:
        """The rows b_line − b_survey, each of which is expected to be zero."""
        from scipy.sparse import csr_array

        own = self.lines.own_biases
        members = np.column_stack([self.lines.unknown[own], self.lines.survey_unknown[own]]).ravel()
        entries, starts = np.tile([1.0, -1.0], own.sum()), np.arange(0, members.size + 1, 2)
        return csr_array((entries, members, starts), shape=(own.sum(), self.bias.size))

    def solve_biases(self) -> Ties:
        """Generalised least squares with the surveys' own ties, reweighted against blunders and bad lines.

        σ_b is a variance component: the squares of the lines' own biases over their redundancy.
        """
        from scipy.sparse import csr_array, diags_array
        from scipy.sparse.linalg import splu

        ties, count, links = self.ties, self.bias.size, self._links()
        if not count:
            return ties
        matrix, variance = self._differences(self.innovations, self.covariance(self.logs)._replace(line_bias=0.0))
        whiten = diags_array(self.kept / np.sqrt(variance)) @ matrix
        design, observed, added = whiten @ bias_design(self.unknown, count), whiten @ self.value, (0, links.shape[0])
        of_ground = csr_array((ties.entry, (ties.row, ties.column)), shape=(count, count))
        prior, weights, link_weights = (
            diags_array(np.pad(ties.broad_prior(), added)),
            np.ones(observed.size),
            np.ones(added[1]),
        )
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (added[1], _PROBES))
        for _ in range(6):
            weighted, scaled = (
                design.T @ diags_array(weights),
                diags_array(np.sqrt(link_weights) / self.scatter) @ links,
            )
            normal = weighted @ design + scaled.T @ scaled + of_ground
            right_side = weighted @ observed + np.pad(ties.right_side, added)
            factor = splu((normal + prior).tocsc())
            self.bias = factor.solve(right_side)
            own = links @ self.bias
            redundancy = own.size - np.sum(probes * (scaled @ factor.solve(scaled.T @ probes))) / _PROBES
            weights, link_weights = (
                _robust_weight(scores**2) for scores in (observed - design @ self.bias, own / self.scatter)
            )
            # A line that is far off is an outlier, and says nothing of the others' scatter.
            self.scatter = math.sqrt((link_weights**2 @ own**2 + 2 * _USUAL_SCATTER**2) / (max(redundancy, 0) + 2))
        entries = normal.tocoo()
        return replace(
            ties,
            row=entries.row,
            column=entries.col,
            entry=entries.data,
            right_side=right_side,
            bias=self.bias,
            mean_plate=np.pad(ties.mean_plate, added),
            lines=added[1],
        )

    def estimate_noise(self, blunder_limit: float) -> None:
        """Variance components of each point's prediction from the ground and the other lines, as in `station_noise`.

        They tell only how lines and surveys differ. On average these keep the noise that `fit_covariance` found.
        """
        line, survey = self.points.line, self.lines.survey
        covariance = self.covariance(self.logs)._replace(line_bias=0.0)
        matrix, variance = self._differences(self.other_lines, covariance)
        errors = matrix @ (self.value - by_unknown(self.bias, self.unknown))
        rest, count = variance - self.own_noise[line], np.bincount(line, minlength=survey.size)
        before = _medians(self.own_noise, survey, count > 0)
        # Each line's bias has taken up so much of its noise.
        squares = errors**2 / (1 - np.minimum(covariance.noise.gain / count[line], 0.5))
        mean_scores = np.bincount(line, np.minimum(squares / variance, _MOST_SCORE))[line] / count[line]
        usual_score = max(float(np.median(mean_scores)), 1e-6)
        squares /= usual_score
        # Where the other lines are predicted badly too, it is the field that is rough.
        others = (self.other_lines.chosen[:, _NEIGHBOURS:] - self.first).clip(-1)
        roughness = np.maximum(np.median(np.append(squares / variance, 0.0)[others], axis=1) / _MEDIAN_SCORE, 1)
        rest += (roughness - 1) * variance
        for _ in range(8):
            own = self.own_noise[line]
            share = (own / (rest + own)) ** 2 / covariance.noise.gain
            # Fisher's scoring: what each point alone says of the variance, weighted by its information.
            told = np.bincount(
                line, share * (np.minimum(squares, _MOST_SCORE * (rest + own)) - rest), survey.size
            ).clip(0)
            redundancy = np.bincount(line, share, survey.size)
            of_survey = np.bincount(survey, redundancy)[survey]
            usual = _medians(told / np.maximum(redundancy, 1e-12), survey, count > 0)
            usual = (of_survey * usual + _PRIOR * before) / (of_survey + _PRIOR)
            usual /= np.exp(np.log(usual / before)[line].mean())
            self.own_noise = (told + _PRIOR * usual) / (redundancy + _PRIOR)
        expected = (rest + self.own_noise[line]) * max(usual_score, 1)
        self.kept = (np.abs(errors) < _LEAST_BLUNDER) | (errors**2 < blunder_limit**2 * expected)
        self._set_noise()


def _robust_weight(scores: Floats) -> Floats:
    """The weight with which a squared error over its variance counts as 3σ at most."""
    return _MOST_SCORE / np.maximum(scores, _MOST_SCORE)


def _medians(values: Floats, group: Integers, counted: Mask) -> Floats:
    """For each value, the median of those that count in its group."""
    medians = values.copy()
    for number in np.unique(group[counted]):
        medians[group == number] = np.median(values[counted & (group == number)])
    return medians


def line_faults(survey: Integers, noise: Floats, own_bias: Floats, bias_scatter: float) -> list[LineFault]:
    """A line is noisy at twice its survey's median, and far off at 4σ_b. Neither counts below 1 mGal or 3 mGal."""
    noisy = noise > np.maximum(2 * _medians(noise, survey, np.isfinite(noise)), 1)
    far_off = np.abs(own_bias) > max(4 * bias_scatter, 3)
    return [LineFault(code) for code in np.select([noisy, far_off], [LineFault.NOISY, LineFault.FAR_OFF])]


def tie_lines(
    ground: Sites, ground_unknown: Integers, points: LinePoints, lines: Lines, ties: Ties, blunder_limit: float
) -> tuple[Ties, LineErrors]:
    """The ties of the surveys with those of the lines, and the lines' noise.

    ground: means of each survey over about one step of the lines. blunder_limit: in standard deviations.
    """
    estimation = _Estimation(ground, ground_unknown, points, lines, ties)
    for rounds in (6, 4):
        estimation.solve_biases()
        estimation.fit_covariance(rounds)
        estimation.solve_biases()
        estimation.estimate_noise(blunder_limit)
    tied, covariance = estimation.solve_biases(), estimation.covariance(estimation.logs)
    noise_variance = estimation.sites[estimation.first :, NOISE].copy()
    return tied, LineErrors(
        noise_variance, estimation.kept, covariance.signal, covariance.noise, math.sqrt(covariance.line_bias)
    )
