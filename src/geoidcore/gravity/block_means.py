"""The means of the observations over blocks."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geoidcore.gravity.biases import bias_design, by_unknown
from geoidcore.gravity.blocks import Blocking, Blocks, Shares, local_mean
from geoidcore.gravity.collocation import NUDGE, Network, ordinary_weights
from geoidcore.gravity.covariance import FEWEST, fit_covariance
from geoidcore.gravity.observations import Observations
from geoidcore.gravity.sites import Sites
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.sphere import cell_sides, on_sphere
from geoidcore.numerics.arrays import Floats, Integers
from geoidcore.system.threads import map_blocks, spans

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_PARTS = 4  # of a block along each side
_NEAR = 1.5  # parts
_NEIGHBOURS = 12
# Of the scatter within a block: how well its sixteen parts tell its mean at best. So a calm sea, which may fill most of
# a job, does not vouch for the blocks in the mountains.
_UNEVEN = 0.1


def _groups(number: Integers) -> Integers:
    """The numbers counted from zero without gaps, in their order."""
    number = number - number.min()
    return (np.cumsum(np.bincount(number) > 0) - 1)[number]


def _means(group: Integers, weight: Floats) -> csr_array:
    """The matrix that takes the weighted mean of each group."""
    from scipy.sparse import csr_array

    return csr_array((weight / np.bincount(group, weight)[group], (group, np.arange(group.size))))


def block_weights(
    observed: Observations, cells: Lattice, blocking: Blocking, level: Floats
) -> tuple[csr_array, Integers]:
    """The matrix that takes the observations to the means over the blocks, and one observation of each block.

    Stations crowd in valleys and along roads, so their plain mean is not the block's. They are averaged in sixteenths
    of a block, and the block's mean is that of the values interpolated at the centres of those that have data nearby.
    level: the observations without their biases, as far as those are known.
    """
    from scipy.sparse import csr_array, diags_array

    along = np.minimum(_PARTS, blocking)
    step, row, column = np.array(blocking) / along, observed.row, observed.column
    part = _groups(Blocking(1, 1).number((row + 0.5) / step[0] - 0.5, (column + 0.5) / step[1] - 0.5))
    block = _groups(blocking.number(row, column))
    # The variance within blocks limits the weights, so that precise data does not stand for a whole block.
    within = np.mean((level - (_means(block, np.ones(block.size)) @ level)[block]) ** 2)
    to_parts = _means(part, 1 / (observed.noise_variance + within + 1e-6))
    member, of_part = np.empty(block.max() + 1, np.int64), np.empty(part.max() + 1, np.int64)
    member[block], of_part[part] = np.arange(block.size), block
    noise = to_parts.power(2) @ observed.noise_variance
    to_blocks = _means(of_part, 1 / (noise + within + 1e-6))
    rich = np.flatnonzero(np.bincount(of_part) >= _PARTS)
    if not rich.size or of_part.size < FEWEST:
        return to_blocks @ to_parts, member

    def position(row: Floats, column: Floats) -> Floats:
        return on_sphere(*cells.place(row, column))

    network = Network(Sites(position(to_parts @ row, to_parts @ column), to_parts @ level, noise))
    covariance = fit_covariance(network, apart=1e-3, robust=False, rough=True)
    inner = [(index.ravel() + 0.5) / count for index, count in zip(np.indices(along.tolist()), along, strict=True)]
    corner = blocking.place(row[member[rich]], column[member[rich]])
    targets = position(
        *(
            ((first[:, None] + share) * size - 0.5).ravel()
            for first, share, size in zip(corner, inner, blocking, strict=True)
        )
    )
    near = network.distance(targets) < _NEAR * max(step * cell_sides(cells))
    targets, of_target = targets[near], np.repeat(rich, along.prod())[near]

    def interpolate(batch: slice) -> tuple[Integers, Floats]:
        _, chosen = network.query(targets[batch] + NUDGE, _NEIGHBOURS)
        return chosen, ordinary_weights(network.sites, targets[batch], chosen, chosen >= 0, covariance)[0]

    chosen, weights = map(np.concatenate, zip(*map_blocks(interpolate, spans(len(targets), 2048)), strict=True))
    count = np.bincount(of_target, minlength=member.size)
    entries = (weights / count[of_target, None]).ravel(), (np.repeat(of_target, _NEIGHBOURS), chosen.ravel())
    return (diags_array(1.0 * (count == 0)) @ to_blocks + csr_array(entries, shape=to_blocks.shape)) @ to_parts, member


def average_blocks(
    observed: Observations, cells: Lattice, blocking: Blocking, bias: Floats, height: Floats | None = None
) -> tuple[Blocks, Shares]:
    """bias: of each unknown, as far as it is known. height: of each observation, if they are points of lines."""

    row, column, biased = observed.row, observed.column, observed.unknown >= 0
    level = observed.value - by_unknown(bias, observed.unknown)
    mean, member = block_weights(observed, cells, blocking, level)
    within = np.maximum(mean @ level**2 - (mean @ level) ** 2, 0)
    scatter = local_mean(blocking, cells, row[member], column[member], within)
    mean_row, mean_column, squared = mean @ row, mean @ column, mean.power(2)
    # An even spread has a twelfth of the squared side as its variance along each axis, and so has each cell.
    spread = (mean @ row**2 - mean_row**2) / blocking.rows**2 + (
        mean @ column**2 - mean_column**2
    ) / blocking.columns**2
    filled = 6 * np.maximum(spread, 0) + (blocking.rows**-2 + blocking.columns**-2) / 2
    block_row, block_column = blocking.place(row[member], column[member])
    blocks = Blocks(
        row=block_row + 1,
        column=block_column + 1,
        position=on_sphere(*cells.place(mean_row, mean_column)),
        value=mean @ observed.value,
        noise_variance=squared @ (observed.noise_variance * (1 - observed.assumed))
        + _UNEVEN**2 * scatter[block_row + 1, block_column + 1],
        assumed_variance=squared @ (observed.noise_variance * observed.assumed),
        sparseness=squared.sum(axis=1),
        unfilled=np.maximum(1 - filled, 0) ** 2,
        dem_plate=np.maximum(mean @ (observed.dem_plate * biased), 0),
        off_dem=mean @ observed.off_dem,
        exposure=mean @ biased.astype(float) * (height is None),
        common_error=np.zeros(member.size),
        flown=np.full(member.size, height is not None),
        height=np.zeros(member.size) if height is None else np.maximum(mean @ height, 0),
    )
    shares = (mean @ bias_design(observed.unknown, max(bias.size, 1))).tocoo()
    return blocks, Shares(shares.row, shares.col, shares.data)
