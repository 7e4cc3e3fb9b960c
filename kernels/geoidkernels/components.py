"""Sums over a stack of symmetric matrices Cₖ, for the estimation of variance components.

They are too large for the cache, so each is read once for all that is wanted of it, and only its upper triangle.
"""

from geoidkernels.jit import Array, vector_kernel


@vector_kernel
def weighted_sum(parts: Array, sizes: Array, rest: Array, out: Array) -> None:
    """The upper triangle of rest + Σ θₖCₖ, and zero below it."""
    for i in range(out.shape[0]):
        row, fixed = out[i, i:], rest[i, i:]
        for j in range(i):
            out[i, j] = 0.0
        for j in range(row.size):
            row[j] = fixed[j]
        for k in range(parts.shape[0]):
            part, size = parts[k, i, i:], sizes[k]
            for j in range(row.size):
                row[j] += size * part[j]


@vector_kernel
def products_and_traces(parts: Array, vector: Array, weight: Array, products: Array, traces: Array) -> None:
    """Add Cₖv to products[k], and the trace of CₖW to traces[k]. W is symmetric too."""
    for i in range(vector.size):
        later, weights = vector[i + 1 :], weight[i, i + 1 :]
        for k in range(parts.shape[0]):
            part, below, own = parts[k, i, i + 1 :], products[k, i + 1 :], vector[i]
            product = trace = 0.0
            for j in range(part.size):
                product += part[j] * later[j]
                trace += part[j] * weights[j]
                below[j] += part[j] * own
            products[k, i] += product + parts[k, i, i] * own
            traces[k] += 2 * trace + parts[k, i, i] * weight[i, i]
