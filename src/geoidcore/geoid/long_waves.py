"""Collocation of the block means: it splits their long waves into signal, biases and correlated errors.

    ℓ = s + e + Xb + noise          ŝ = C_sℓ C⁻¹(ℓ − Xb̂)          ê = C_eℓ C⁻¹(ℓ − Xb̂)

X holds the surveys' shares in each block (Moritz 1980, Advanced Physical Geodesy: collocation with parameters).
"""

from dataclasses import dataclass

import numpy as np

from geoidcore.geoid.block_systems import BlockSystem, block_systems, designs_of, node_positions
from geoidcore.geoid.components import (
    SIGNAL,
    error_variances,
    estimate_sizes,
    estimation_blocks,
    total_covariance,
    white_noise,
)
from geoidcore.gravity.biases import Biases, estimate_biases
from geoidcore.gravity.blocks import Blocks, Shares
from geoidcore.gravity.ties import Ties
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.matrices import inverse
from geoidcore.reference.constants import MEAN_GRAVITY, MEAN_RADIUS, MGAL
from geoidcore.stokes.spectra import Spectra
from geoidcore.system.threads import map_blocks, spans

_BATCH = 1024  # nodes


@dataclass(frozen=True)
class LongWaves:
    """The grids lie on the lattice of the blocks, in mGal."""

    blocks: Blocks
    shares: Shares
    sizes: Floats  # θ of each patch and `Part`
    biases: Biases
    signal: Floats  # ŝ at points, on that lattice `refined`
    signal_aloft: Floats  # the same at each of `levels`, along a first axis
    levels: Floats  # heights above the terrain, m
    signal_variance: Floats  # of its error
    error: Floats  # ê of data that stand on the DEM
    error_per_plate: Floats  # what each mGal of plate between a station and the DEM adds to it


def separate(
    blocks: Blocks, shares: Shares, lattice: Lattice, spectra: Spectra, ties: Ties, levels: Floats
) -> LongWaves:
    """Estimate each patch's covariance, then the biases from all patches and the ties, and then ŝ and ê.

    levels: the heights above the terrain at which ŝ is wanted too.
    """
    patches, normal, right_side = block_systems(blocks, lattice, spectra), ties.normal_matrix(), ties.right_side.copy()
    designs = list(designs_of(shares, patches, right_side.size))
    tied_covariance = inverse(normal + np.diag(ties.broad_prior()))
    tied = tied_covariance @ right_side

    def fit(index: int) -> tuple[Floats, Floats, Floats, Floats]:
        patch, (unknowns, design) = patches[index], designs[index]
        own, covariances = patch.blocks, patch.covariances
        used = estimation_blocks(own)
        of_used = design[used]
        nuisance = of_used @ tied_covariance[np.ix_(unknowns, unknowns)] @ of_used.T
        sizes = estimate_sizes(own[used], own.value[used] - of_used @ tied[unknowns], nuisance, covariances)
        weight = inverse(total_covariance(own, sizes, covariances))
        return sizes, weight @ design, weight @ own.value, _signal_variance(patch, lattice, sizes, weight)

    fits = map_blocks(fit, range(len(patches)))
    uses = np.bincount(np.concatenate([patch.members for patch in patches]))
    for patch, (unknowns, design), (_, of_design, of_value, _) in zip(patches, designs, fits, strict=True):
        share = np.mean(1 / uses[patch.members])  # so that a block in several patches counts once
        normal[np.ix_(unknowns, unknowns)] += share * design.T @ of_design
        right_side[unknowns] += share * design.T @ of_value
    biases = estimate_biases(normal, right_side, ties.offset_sigma, ties.lines)

    def predict(index: int) -> tuple[Floats, Floats]:
        patch, (unknowns, _), (sizes, of_design, of_value, variance) = patches[index], designs[index], fits[index]
        solved = of_value - of_design @ biases.value[unknowns]
        return _signal(patch, lattice, sizes, solved, levels), np.array(
            [variance, *_errors(patch, lattice, sizes, solved)]
        )

    signal, grids = np.zeros((1 + levels.size, *refined(lattice).shape)), np.zeros((3, *lattice.shape))
    for patch, (of_signal, others) in zip(patches, map_blocks(predict, range(len(patches))), strict=True):
        signal[:, *_doubled(patch.nodes).within(refined(lattice).whole)] += (
            patch.weight.repeat(2, 0).repeat(2, 1) * of_signal
        )
        grids[:, *patch.nodes.within(lattice.whole)] += patch.weight * others
    return LongWaves(
        blocks, shares, np.array([sizes for sizes, *_ in fits]), biases, signal[0], signal[1:], levels, *grids
    )


def refined(lattice: Lattice) -> Lattice:
    """Four nodes in each cell, between which cubics follow the shortest waves that the blocks tell."""
    dlat, dlon = lattice.dlat / 2, lattice.dlon / 2
    return Lattice(lattice.south - dlat / 2, lattice.west - dlon / 2, dlat, dlon, 2 * lattice.rows, 2 * lattice.columns)


def _doubled(window: Window) -> Window:
    return Window(*(2 * edge for edge in window))


def _predicted(patch: BlockSystem, nodes: Lattice, variances: Floats, solved: Floats) -> Floats:
    """C_xℓ C⁻¹(ℓ − Xb̂) at nodes, for each quantity x with a row of variances by band in common with the blocks."""
    positions = node_positions(nodes)
    batches = (
        patch.covariances.between(positions[part], patch.blocks, variances) @ solved
        for part in spans(len(positions), _BATCH)
    )
    return np.hstack(list(batches)).reshape(-1, *nodes.shape)


def _signal(patch: BlockSystem, lattice: Lattice, sizes: Floats, solved: Floats, levels: Floats) -> Floats:
    """On the ground, and at the levels."""
    variances = sizes[SIGNAL] @ patch.covariances.variances[SIGNAL] / patch.covariances.smoothing
    variances = variances * patch.covariances.damping(np.append(0.0, levels))
    return _predicted(patch, refined(lattice).part(_doubled(patch.nodes)), variances, solved)


def _errors(patch: BlockSystem, lattice: Lattice, sizes: Floats, solved: Floats) -> list[Floats]:
    """The two grids of ê."""
    parts = error_variances(patch.blocks, sizes, patch.covariances)
    return [
        _predicted(patch, lattice.part(patch.nodes), variances[None], solved * amplitude)[0]
        for variances, amplitude in parts
    ]


def _signal_variance(patch: BlockSystem, lattice: Lattice, sizes: Floats, weight: Floats) -> Floats:
    """C_ss − C_sℓ C⁻¹ C_ℓs at a patch's nodes."""
    signal, positions = sizes[SIGNAL] @ patch.covariances.variances[SIGNAL], node_positions(lattice.part(patch.nodes))
    variance = np.full(len(positions), signal.sum())
    for part in spans(len(positions), _BATCH):
        (cross,) = patch.covariances.between(positions[part], patch.blocks, signal[None])
        variance[part] -= (cross @ weight * cross).sum(axis=1)
    return np.maximum(variance, 0).reshape(patch.nodes.shape)


def long_wave_variance(
    waves: LongWaves, lattice: Lattice, window: Window, spectra: Spectra, transfer: Floats
) -> Floats:
    """The variance, in m², that gaps, biases and correlated errors leave in Stokes's integral. Zero beyond a window.

        σ² = C_NN − cᵀC⁻¹c − wᵀDw + wᵀX Σ_b Xᵀw          w = C⁻¹c

    N takes each degree of the signal times WₙR/(γ(n − 1)), where W is the kernel's `transfer`, and c holds its
    covariances with the blocks. The noise D is left out, because the gridded values tell it better than the blocks do.
    """
    patches = block_systems(waves.blocks, lattice, spectra)
    designs = list(designs_of(waves.shares, patches, waves.biases.value.size))

    def propagate(index: int) -> tuple[Window, Floats]:
        patch, sizes, (unknowns, design) = patches[index], waves.sizes[index], designs[index]
        own, covariances, nodes = patch.blocks, patch.covariances, patch.nodes.clip(window)
        degree = covariances.degree
        gain = (
            np.interp(degree, np.arange(transfer.size), transfer)
            * MEAN_RADIUS
            * MGAL
            / MEAN_GRAVITY
            / np.maximum(degree - 1, 1)
        )
        signal = sizes[SIGNAL] @ covariances.variances[SIGNAL]
        weight = inverse(total_covariance(own, sizes, covariances))
        noise, of_biases = white_noise(own, sizes, covariances), waves.biases.covariance[np.ix_(unknowns, unknowns)]
        positions, variance = node_positions(lattice.part(nodes)), np.empty(nodes.size)
        for part in spans(len(positions), _BATCH):
            (cross,) = covariances.between(positions[part], own, (gain * signal)[None])
            weights = cross @ weight
            on_biases = weights @ design
            variance[part] = (
                gain**2 @ signal
                - (weights * (cross + weights * noise)).sum(axis=1)
                + (on_biases @ of_biases * on_biases).sum(axis=1)
            )
        return nodes, np.maximum(variance, 0).reshape(nodes.shape) * patch.weight[nodes.within(patch.nodes)]

    total = np.zeros(lattice.shape)
    meeting = [index for index, patch in enumerate(patches) if patch.nodes.clip(window).size]
    for nodes, variance in map_blocks(propagate, meeting):
        total[nodes.within(lattice.whole)] += variance
    return total
