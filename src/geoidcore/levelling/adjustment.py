"""Sparse least squares for height differences, with standard errors and a test for blunders."""

import math

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from geoidcore.fitting.trend import SIGNIFICANCE
from geoidcore.numerics.arrays import Floats
from geoidkernels.selected_inverse import selected_inverse

_UNCHECKED = 1e-6  # a redundancy number below this: no other observation checks this one
_MOST_BLUNDERS = 500


class Adjustment:
    """The normal equations of H[end] − H[start] = observed, factored once. `fixed` is NaN at the unknown points."""

    def __init__(self, start: np.ndarray, end: np.ndarray, sigma: Floats, fixed: Floats) -> None:
        self.sigma, self.free, self.fixed = sigma, np.isnan(fixed), np.nan_to_num(fixed)
        self.start, self.end = start, end
        rows = np.arange(len(sigma))
        entries = np.concatenate([-1 / sigma, 1 / sigma]), (np.tile(rows, 2), np.concatenate([start, end]))
        self.design = sparse.csc_array(entries, shape=(len(sigma), len(fixed)))[:, self.free]
        self.redundancy = len(sigma) - int(self.free.sum())
        self.factor = splu(
            sparse.csc_array(self.design.T @ self.design),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )

    def heights(self, observed: Floats) -> Floats:
        heights = self.fixed.copy()
        for _ in range(2):  # the second pass takes out the rounding of the first
            heights[self.free] -= self.factor.solve(self.design.T @ (self.residuals(observed, heights) / self.sigma))
        return heights

    def residuals(self, observed: Floats, heights: Floats) -> Floats:
        """Adjusted minus observed."""
        return heights[self.end] - heights[self.start] - observed

    def cofactors(self) -> tuple[Floats, Floats]:
        """The a priori variance of each height, and the redundancy number of each observation."""
        lower = sparse.csc_array(sparse.tril(self.factor.L, -1))
        starts, rows = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
        diagonal, entries = selected_inverse(starts, rows, lower.data, self.factor.U.diagonal())
        variances, order = np.zeros(len(self.free)), np.zeros(len(self.free), int)
        order[self.free] = self.factor.perm_c
        variances[self.free] = diagonal[self.factor.perm_c]
        spread = variances[self.start] + variances[self.end]
        if (both := self.free[self.start] & self.free[self.end]).any():
            first, second = np.sort([order[self.start[both]], order[self.end[both]]], axis=0)
            spread[both] -= 2 * sparse.csc_array((entries, rows, starts), shape=lower.shape)[second, first]
        return variances, np.clip(1 - spread / self.sigma**2, 0, 1)

    def snoop(self, residuals: Floats, redundancy: Floats) -> tuple[Floats, np.ndarray]:
        """Baarda's w = |v|/(σ√r) of each observation, and which are blunders.

        The largest w is a blunder if it is significant both against the stated precision and against the scatter of
        the other observations. Its effect is then taken out of the rest, which it would otherwise incriminate.
        Observations in series cannot be told apart, and are flagged together.
        """
        normalised, redundancy = residuals / self.sigma, redundancy.copy()
        tail = 1 - SIGNIFICANCE / (2 * max(int(np.sum(redundancy > _UNCHECKED)), 1))
        values, flagged = np.full(len(residuals), np.nan), np.zeros(len(residuals), bool)
        removed: list[Floats] = []
        while True:
            current = np.abs(normalised) / np.sqrt(np.where(redundancy > _UNCHECKED, redundancy, np.nan))
            values[~flagged] = current[~flagged]
            if np.isnan(current).all() or len(removed) == _MOST_BLUNDERS:
                return values, flagged
            worst, others = int(np.nanargmax(current)), self.redundancy - len(removed) - 1
            limit = special.ndtri(tail)
            if others > 2:  # fewer say nothing of the scatter
                scatter = math.sqrt(max(normalised @ normalised - current[worst] ** 2, 0) / others)
                limit = max(limit, scatter * special.stdtrit(others, tail))
            if current[worst] <= limit:
                return values, flagged
            flagged |= current >= current[worst] * (1 - 1e-6)
            # The column of the residuals' cofactor matrix, for a change of rank one.
            column = -(self.design @ self.factor.solve(self.design[[worst]].toarray()[0]))
            column[worst] += 1
            for earlier in removed:
                column -= earlier * earlier[worst]
            column /= math.sqrt(column[worst])
            normalised -= column * (normalised[worst] / column[worst])
            redundancy -= column**2
            removed.append(column)
