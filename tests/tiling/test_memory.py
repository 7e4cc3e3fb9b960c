import pytest

from geoidcore.tiling.memory import TileSizes, fit_into


@pytest.mark.parametrize(
    ("limit", "keep_sizes", "keep_workers", "side", "workers"),
    [
        (4 * 300**2, False, False, 300, 4),
        (4 * 250**2, False, False, 200, 4),
        (2 * 58**2, False, False, 58, 2),
        (2 * 300**2, True, False, 300, 2),
        (1, False, True, 58, 4),
    ],
)
def test_tiles_shrink_before_workers_go(limit, keep_sizes, keep_workers, side, workers):
    def memory(sizes, workers):
        return workers * sizes.large**2

    sizes, left = fit_into(limit, memory, TileSizes(150, 300, 50), 4, keep_sizes=keep_sizes, keep_workers=keep_workers)
    assert (sizes.large, left) == (side, workers)
