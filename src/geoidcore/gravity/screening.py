"""Which stations to leave out, and why."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoidcore.errors import GeoidError
from geoidcore.gravity.collocation import Network
from geoidcore.gravity.covariance import FEWEST, fit_covariance
from geoidcore.gravity.sites import Sites
from geoidcore.numerics.arrays import Floats, Mask
from geoidcore.reference.constants import METRES_PER_DEGREE, SIGMA_PER_MAD
from geoidcore.system.threads import map_blocks, spans
from geoidkernels.collocation import NEIGHBOURS

_AGREEMENT = 1.0  # mGal: two values of one place that differ by less are the same observation
_LEAST_BLUNDER = 3.0  # mGal
_SLOPE = 0.1  # the height that a DEM can miss between its nodes, over their distance
_ROUNDS = 20
_BLOCK = 4096  # stations
_NEAREST = NEIGHBOURS // 2  # the nearest stations, which tell how rough the field is


class Reason(IntEnum):
    KEPT = 0
    IMPLAUSIBLE = 1
    HEIGHT = 2
    DUPLICATE = 3
    BLUNDER = 4


@dataclass(frozen=True)
class Rules:
    duplicate_distance: float  # m
    height_tolerance: float  # m
    blunder_limit: float  # standard deviations
    enabled: bool = True


def screen_stations(
    sites: Sites, dem_misfit: Floats, dem_spacing: float | None, rules: Rules
) -> tuple[NDArray[np.int8], Floats]:
    """The `Reason` of each station, and how far a rejected one is off: metres from the DEM, or else mGal.

    dem_misfit: the `height_misfit` of each. dem_spacing: in degrees; None without a DEM.
    """
    reasons, misfits = np.zeros(len(sites), np.int8), dem_misfit.copy()
    if not rules.enabled:
        return reasons, misfits
    if dem_spacing:
        reasons[far_from_dem(dem_misfit, dem_spacing, rules.height_tolerance)] = Reason.HEIGHT
    rest = reasons == Reason.KEPT
    reasons[rest], misfits[rest] = screen(
        sites if rest.all() else sites[rest], rules.duplicate_distance, rules.blunder_limit
    )
    return reasons, misfits


def far_from_dem(misfit: Floats, dem_spacing: float, tolerance: float) -> Mask:
    """Whether each misfit exceeds the tolerance, in metres, plus a tenth of the DEM's spacing. Most must not."""
    tolerance += _SLOPE * dem_spacing * METRES_PER_DEGREE
    far = np.abs(misfit) > tolerance
    if far.mean() > 0.5:
        raise GeoidError(
            f"{far.sum():,} of {far.size:,} stations lie more than {tolerance:.0f} m off the DEM, typically "
            f"{np.median(misfit[far]):+.0f} m. Check that both have heights in metres and the columns are named "
            "rightly, or raise `screening.height_tolerance`."
            + " Gravity from an aircraft needs `airborne: true`."
            * bool(np.median(misfit[far]) > 0)
        )
    return far


def height_misfit(height: Floats, lowest: Floats, highest: Floats) -> Floats:
    """How far a height lies above or below the range of the DEM's nodes around it; zero off the DEM."""
    return np.nan_to_num(height - np.clip(height, lowest, highest))


def screen(sites: Sites, apart: float, limit: float) -> tuple[NDArray[np.int8], Floats]:
    """The `Reason` of each site, and for those rejected how many mGal they differ from their duplicate or prediction.

    Sites within `apart` metres are duplicates. Of those that agree the first of the most precise stays. Of those
    that do not, and that survive the search for blunders, the one that its neighbours predict best stays.
    """
    network = Network(sites)
    reasons, misfits = np.zeros(len(sites), np.int8), np.zeros(len(sites))

    def reject(rows: NDArray[np.intp], reason: Reason, amounts: Floats) -> None:
        network.usable[rows], reasons[rows], misfits[rows] = False, reason, amounts

    def drop_duplicates(rank: Floats, tolerance: float) -> None:
        for row in paired[np.argsort(rank[paired], kind="stable")]:
            if network.usable[row]:
                near = network.within(sites.position[row], apart)
                differences = sites.value[near] - sites.value[row]
                same = network.usable[near] & (near != row) & (np.abs(differences) <= tolerance)
                reject(near[same], Reason.DUPLICATE, differences[same])

    order = network.in_order()
    paired = np.sort(order[np.isfinite(network.query(sites.position[order], 2, apart).distance[:, 1])])
    drop_duplicates(sites.noise_variance, _AGREEMENT)
    scores = np.zeros(len(sites))
    if network.usable.sum() >= FEWEST:
        search = _Search(network, max(apart, 1e-3), limit)
        search.remove_worst()
        search.reinstate()
        blunders, scores = np.flatnonzero(~network.usable & (reasons == 0)), search.scores
        reject(blunders, Reason.BLUNDER, search.errors[blunders])
    drop_duplicates(scores, np.inf)
    return reasons, misfits


class _Search:
    """Takes blunders out of a network. `errors` are values less predictions, and `scores` those over their sigma."""

    def __init__(self, network: Network, apart: float, limit: float) -> None:
        self.network, self.apart, self.limit = network, apart, limit
        self.covariance = fit_covariance(network, apart, robust=True)
        self.errors, self.scores = np.zeros((2, len(network.sites)))
        self.chosen = np.full((len(network.sites), NEIGHBOURS), -1, np.int32)
        self.removed = np.zeros(len(network.sites), bool)

    def _judge(self, wanted: Mask) -> None:
        network, order = self.network, self.network.in_order(wanted)

        def block(part: slice) -> None:
            rows = order[part]
            self.chosen[rows] = chosen = network.neighbours(network.sites.position[rows], self.apart)
            self.errors[rows], variances = network.leave_one_out(rows, chosen, self.covariance)
            self.scores[rows] = np.abs(self.errors[rows]) / np.sqrt(variances)

        map_blocks(block, spans(order.size, _BLOCK))

    def _beyond(self, rows: NDArray[np.intp], roughness: ArrayLike) -> Mask:
        return (self.scores[rows] > self.limit * np.maximum(roughness, 1)) & (
            np.abs(self.errors[rows]) > _LEAST_BLUNDER
        )

    def _around(self, rows: NDArray[np.intp]) -> Floats:
        return np.append(self.scores, 0.0)[self.chosen[rows]]

    def remove_worst(self) -> None:
        """A blunder spoils the predictions around it, so its neighbours are judged only once it is gone."""
        usable = self.network.usable
        self._judge(usable)
        for _ in range(_ROUNDS):
            rows = np.flatnonzero(usable & (self.scores > self.limit))
            around = self._around(rows)
            is_worst = self.scores[rows] >= around.max(axis=1, initial=0)
            if not (worst := rows[is_worst & self._beyond(rows, SIGMA_PER_MAD * np.median(around, axis=1))]).size:
                return
            usable[worst], self.removed[worst] = False, True
            spoiled = np.zeros(usable.size + 1, bool)  # the last stands for no neighbour
            spoiled[worst] = True
            affected = [spoiled[self.chosen[part]].any(axis=1) for part in spans(usable.size, _BLOCK)]
            self._judge(usable & np.concatenate(affected))

    def reinstate(self) -> None:
        """Without a blunder its neighbours are predicted well. Without a sharp, true anomaly they still are not."""
        for _ in range(_ROUNDS):
            self._judge(self.removed)
            rows, near = np.flatnonzero(self.removed), np.zeros(self.removed.size + 1, bool)
            near[self.chosen[rows, :_NEAREST]] = True
            self._judge(near[:-1])
            roughness = np.sqrt(np.mean(self._around(rows)[:, :_NEAREST] ** 2, axis=1))
            if not (cleared := rows[~self._beyond(rows, roughness)]).size:
                return
            self.network.usable[cleared], self.removed[cleared] = True, False
