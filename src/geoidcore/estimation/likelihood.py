"""The sizes θ of the components, from the marginal likelihood of the observations.

    −2 log L = log det C + rᵀC⁻¹r          C = Σ θₖCₖ + C₀

C₀ holds what is known, and the parameters β with their priors. So it is the restricted likelihood (REML), and Newton's
method takes the average information as its curvature (Gilmour et al. 1995).
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from geoidcore.estimation.components import Prior
from geoidcore.estimation.priors import PRIORS
from geoidcore.numerics.arrays import Floats
from geoidcore.numerics.matrices import inverse
from geoidcore.system.threads import map_blocks

_LONGEST_STEP = 1.5  # of log θ


class Groups(NamedTuple):
    """Groups of equal size, which count as independent of each other."""

    parts: Floats  # Cₖ, by component and group
    known: Floats  # C₀
    value: Floats

    def covariance(self, sizes: Floats) -> Floats:
        return self.known + np.tensordot(sizes, self.parts, 1)

    def derivatives(self, sizes: Floats) -> tuple[Floats, Floats]:
        """The gradient of log L in log θ, and the average information."""
        covariance = self.covariance(sizes)
        weight = inverse(covariance[0])[None] if len(covariance) == 1 else np.linalg.inv(covariance)
        solved = weight @ self.value[..., None]
        estimates = sizes[:, None, None] * (self.parts @ solved)[..., 0]
        redundancy = sizes * (self.parts.reshape(sizes.size, -1) @ weight.ravel())
        weighted = (estimates.swapaxes(0, 1) @ weight).swapaxes(0, 1).reshape(sizes.size, -1)
        estimates = estimates.reshape(sizes.size, -1)
        return (estimates @ solved.ravel() - redundancy) / 2, weighted @ estimates.T / 2


def expected_sizes(terms: Sequence[Groups], prior: Prior, start: Floats, rounds: int) -> Floats:
    """The posterior mean of θ, for a posterior that is log-normal as the prior is: log θ = μ + v/2.

    The most probable θ would give all to one of two components that the data cannot tell apart. The mean leaves each
    its share, and an error that the data cannot exclude stays in the sigma. The number of rounds is fixed, which keeps
    θ a smooth function of the data.
    """
    logs, precision, variance = np.log(start), inverse(prior.covariance), None
    for _ in range(rounds):
        gradient, information = np.zeros(logs.size), precision.copy()
        for slope, curvature in map_blocks(partial(Groups.derivatives, sizes=np.exp(logs)), terms):
            gradient, information = gradient + slope, information + curvature
        # On the logarithms the curvature has the gradient in it too, which counts where a component is too large.
        covariance = inverse(information + np.diag(np.maximum(-gradient, 0)))
        variance = covariance.diagonal() if variance is None else (variance + covariance.diagonal()) / 2
        step = covariance @ (gradient - precision @ (logs - variance / 2 - prior.mean))
        logs = logs + step.clip(-_LONGEST_STEP, _LONGEST_STEP)
    return np.exp(logs) + PRIORS.least_share**2 * np.exp(prior.mean)
