"""The local amplitude a of the field's short waves: large on a volcanic island, and small on the sea floor beside it.

Each block's differences have the covariance a²C_rough + C₀. A block pools that likelihood with its neighbours', and a²
is its posterior mean.
"""

import math

import numpy as np

from geoidcore.estimation.blocks import Blocks
from geoidcore.estimation.components import Field
from geoidcore.estimation.noise import Noise
from geoidcore.estimation.plane import Mesh, Spline
from geoidcore.estimation.priors import PRIORS
from geoidcore.numerics.arrays import Floats
from geoidcore.system.threads import map_blocks, spans

_LOGS = np.linspace(-8, 8, 33)  # of a², at which the posterior is summed
_POINTS = 12  # of each block
_NEAR, _FAR = 0.7, 3.0  # blocks: the widths over which neighbours are pooled, and of the mean that fills the gaps


def _log_likelihood(blocks: Blocks, value: Floats, noise: Noise, sizes: Floats, part: slice) -> Floats:
    """By block and a². With the eigenvalues λ of C_rough against C₀, it is −½ Σ log(1 + a²λ) + z²/(1 + a²λ)."""
    fields, among = blocks.components.fields, np.arange(part.start, part.stop)
    parts, known, values = blocks.differences(
        value, noise, among, blocks.components.summed(sizes)[fields], fields, _POINTS
    )
    rough, weights = int(np.searchsorted(fields, Field.ROUGH)), np.append(fields != Field.ROUGH, noise.sizes)
    whiten = np.linalg.inv(np.linalg.cholesky(known + np.tensordot(weights, parts, 1)))
    shares, modes = np.linalg.eigh(whiten @ parts[rough] @ whiten.swapaxes(1, 2))
    variance = 1 + np.exp(_LOGS) * np.maximum(shares, 0)[..., None]
    return -(np.log(variance) + (modes.swapaxes(1, 2) @ whiten @ values[..., None]) ** 2 / variance).sum(axis=1) / 2


def estimate_roughness(blocks: Blocks, value: Floats, noise: Noise, sizes: Floats) -> Spline:
    """a², for blocks whose own is one. The spline is that of its values in the blocks, which keeps it positive."""
    from scipy.ndimage import gaussian_filter

    side, margin = blocks.covariances.side, math.ceil(3 * _FAR)
    first = blocks.cell.min(axis=0) - margin
    mesh = Mesh(side, *(first + 0.5), *(blocks.cell.max(axis=0) + margin + 1 - first))
    own = map_blocks(lambda part: _log_likelihood(blocks, value, noise, sizes, part), spans(len(blocks.cell), 1024))
    pooled = np.zeros((*mesh.shape, _LOGS.size))
    np.add.at(pooled, tuple((blocks.cell - first).T), np.concatenate(own))
    near, far = (gaussian_filter(pooled, (width, width, 0), mode="constant") for width in (_NEAR, _FAR))
    spread = 2 * math.log(PRIORS.roughness)
    posterior = 2 * math.pi * _NEAR**2 * near + far - ((_LOGS + spread**2 / 2) / spread) ** 2 / 2
    posterior = np.exp(posterior - posterior.max(axis=-1, keepdims=True))
    return Spline(mesh, (posterior @ np.exp(_LOGS) / posterior.sum(axis=-1))[..., None].astype(np.float32))
