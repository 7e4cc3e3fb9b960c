"""Laplace's equation on the voids of a grid."""

from geoidkernels.jit import Array, kernel


@kernel
def relax(values: Array, void: Array, sweeps: int) -> None:
    """Gauss and Seidel's sweeps, in the order of a chessboard. No slope crosses the grid's edge."""
    rows, columns = values.shape
    for colour in range(2 * sweeps):
        for i in range(rows):
            south, here, north, unknown = values[max(i - 1, 0)], values[i], values[min(i + 1, rows - 1)], void[i]
            for j in range((i + colour) % 2, columns, 2):
                if unknown[j]:
                    here[j] = (south[j] + north[j] + here[max(j - 1, 0)] + here[min(j + 1, columns - 1)]) / 4
