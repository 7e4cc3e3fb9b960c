"""Least-squares collocation with a covariance function that is fitted to the residuals, and its test for outliers."""

from functools import partial

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import stdtrit

from geoidcore.fitting.covariant import MOST_AT_ONCE, CovariantModel
from geoidcore.fitting.trend import EXACT, SIGNIFICANCE, Rejection, Sample, Trend, Undetermined, design
from geoidcore.lattice.neighbours import PointTree, mean_spacing
from geoidcore.lattice.patches import clusters
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.statistics import rms
from geoidcore.points.positions import Positions
from geoidcore.system.threads import map_blocks, spans

_HALVED_AT = 1.67834699  # d/a where (1 + d/a) exp(−d/a) is one half
_NOISE_RATIOS = np.geomspace(1e-7, 1e3, 201)  # of the noise's variance to the signal's
_GROUP, _GROUPS = 160, 16  # the size and the number of the groups whose likelihood stands for a large set
_FEWEST_TESTED = 8
_NEIGHBOURHOOD = 20


def markov(distance: Floats, correlation_km: float) -> Floats:
    """The second-order Gauss-Markov correlation (1 + d/a) exp(−d/a), which is one half at `correlation_km`."""
    x = distance * (-_HALVED_AT / (1000 * correlation_km))
    correlation = np.exp(x)
    correlation *= 1 - x
    return correlation


def fit_covariance(trend: Trend) -> dict[str, float]:
    """The most likely `signal` and `noise` (standard deviations, m) and `correlation_km` of a trend's residuals.

    A small set is taken whole, and the likelihood is restricted to what the trend cannot absorb. A large one is
    represented by compact groups spread over its area.
    """
    space, root = trend.sample.positions.space, np.sqrt(trend.weights)
    if len(space) <= MOST_AT_ONCE:
        free = np.linalg.qr(trend.basis * root[:, None], mode="complete")[0][:, trend.basis.shape[1] :]
        groups = [(np.arange(len(space)), free.T * root)]
    else:
        compact = clusters(space, _GROUP)
        groups = [(rows, np.diag(root[rows])) for rows in compact[:: max(len(compact) // _GROUPS, 1)]]

    def most_likely(correlation_km: float) -> tuple[float, float, float, float]:
        """−2 ln L, the length, the signal's variance and the noise ratio. In the eigenvectors every ratio is cheap."""
        strengths, squares = [], []
        for rows, contrasts in groups:
            correlation = markov(cdist(space[rows], space[rows]), correlation_km)
            values, vectors = np.linalg.eigh(contrasts @ correlation @ contrasts.T)
            strengths.append(np.maximum(values, 0))
            squares.append((contrasts @ trend.residuals[rows] @ vectors) ** 2)
        totals = np.concatenate(strengths) + _NOISE_RATIOS[:, None]
        variances = np.maximum(np.mean(np.concatenate(squares) / totals, axis=1), 1e-24)
        misfits = np.log(variances) + np.log(totals).mean(axis=1)
        # The most noise within one standard error of the best: few benchmarks often cannot tell it from none.
        best = np.flatnonzero(misfits <= misfits.min() + 1 / totals.shape[1])[-1]
        return misfits.min(), correlation_km, variances[best], _NOISE_RATIOS[best]

    # A shorter correlation than the spacing cannot be told from noise, nor a longer one than this from the trend.
    shortest = mean_spacing(space) / 1000
    longest = max(float(np.linalg.norm(space - space.mean(axis=0), axis=1).max()) / 1000, shortest)
    best = min(map(most_likely, np.geomspace(shortest, longest, 6)))
    step = (longest / shortest) ** (1 / 5)
    for _ in range(3):
        step **= 0.5
        nearby = [length for length in (best[1] / step, best[1] * step) if shortest < length < longest]
        best = min([best, *map(most_likely, nearby)])
    _, correlation_km, variance, ratio = map(float, best)
    return {"signal": variance**0.5, "noise": (variance * ratio) ** 0.5, "correlation_km": correlation_km}


class Collocation(CovariantModel):
    """The signal in the residuals, apart from their noise. A benchmark of weight w has the noise `noise`/√w."""

    def __init__(self, sample: Sample, signal: float, noise: float, correlation_km: float) -> None:
        self.signal = signal
        correlation = partial(markov, correlation_km=correlation_km)
        super().__init__(sample.positions.space, correlation, (noise / signal) ** 2 / sample.weights)

    def error(self, targets: Positions, trend: Trend) -> Floats:
        """The standard deviation of trend plus signal, in metres: √(C₀ − cᵀ(C + D)⁻¹c + uᵀΣu).

        Σ is the covariance of the trend's coefficients, and u its terms at the target less their collocated values.
        """
        estimator = trend.basis * trend.weights[:, None]

        def spread(rows: slice) -> Floats:
            return estimator[rows].T @ (self.covariance(cdist(self.space[rows], self.space)) @ estimator)

        cofactor = sum(map_blocks(spread, spans(len(self.space), 32)), (estimator.T * self.noise) @ estimator)

        def error_at(block: slice) -> Floats:
            carried = self._carry(targets[block].space, trend.basis, True)
            unmet = design(trend.name, trend.sample.frame, targets[block]) @ trend.to_basis - carried[:, :-1]
            return np.sqrt(np.maximum(1 - carried[:, -1], 0) + np.einsum("tu,tu->t", unmet @ cofactor, unmet))

        return self.signal * np.concatenate(map_blocks(error_at, spans(len(targets), 50_000)))

    def misfits(self, trend: Trend) -> Floats:
        """Each benchmark less its prediction from the others and a trend, in standard deviations of that difference."""
        scores = np.zeros(len(self.space))
        for (members, rows, shares), inverse in self._systems(self.space):
            own, weighted = np.searchsorted(members, rows), inverse @ trend.basis[members]
            precision = inverse[own] - weighted[own] @ np.linalg.pinv(trend.basis[members].T @ weighted) @ weighted.T
            variance = np.maximum(precision[np.arange(len(own)), own], 1e-12)
            scores[rows] += shares * (precision @ trend.residuals[members]) / np.sqrt(variance)
        return scores / self.signal


def local_outliers(sample: Sample) -> list[Rejection]:
    """The benchmarks that their neighbours contradict, by Pope's τ test on collocation over a plane.

    Under a residual model the trend's residuals are mostly geoid, and a test on them would cut out its hills. Each
    round rejects only the worst benchmark of a neighbourhood, because a blunder casts suspicion on those around it.
    """
    rows = np.arange(len(sample))
    rejections: list[Rejection] = []
    while len(rows) >= _FEWEST_TESTED:
        try:
            trend = Trend("poly1", sample[rows])
        except Undetermined:
            trend = Trend("bias", sample[rows])
        if trend.m0 < EXACT:
            break
        model = Collocation(trend.sample, **fit_covariance(trend))
        scores, freedom = np.abs(model.misfits(trend)), len(rows) - len(trend.coefficients)
        scores /= rms(scores)
        t = stdtrit(freedom - 1, 1 - SIGNIFICANCE / (2 * len(rows)))
        limit = float(t * np.sqrt(freedom / (freedom - 1 + t * t)))
        suspects = np.flatnonzero(scores > limit)
        near = PointTree(model.space).query(model.space[suspects], min(_NEIGHBOURHOOD, len(rows))).rows
        worst = suspects[scores[suspects] >= scores[near].max(axis=1)]
        if not worst.size:
            break
        rejections += [Rejection(int(rows[row]), float(scores[row]), limit) for row in worst]
        rows = np.delete(rows, worst)
    return rejections
