"""What cannot fit in memory is refused before the memory is taken."""

import tracemalloc

import pytest
import rasterio

from geoidcore.system import machine
from geoidcore.tiling import memory


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check job.yaml --set spacing=0.00003", "at a spacing of 3e-05°"),
        ("fit bm.csv --grid o.ggf --spacing 1.2s", "Give a coarser --spacing"),
        ("export large.tif o.gtx", "large.tif, with 625,000,000 nodes, needs about"),
        ("heights s.csv --geoid large.tif -o o.csv", "large.tif, with 625,000,000 nodes, needs about"),
        ("terrain fine.tif -o o.tif", "Give a smaller --region"),
    ],
)
def test_a_refusal_takes_little_memory(case, cli, monkeypatch, line, words):
    case("fine-spacing")
    for name, side in (("large.tif", 25_000), ("fine.tif", 4000)):
        place = rasterio.Affine(1e-4, 0, 19, 0, -1e-4, 53)
        rasterio.open(name, "w", "GTiff", side, side, 1, 4326, place, "int16", tiled=True, sparse_ok=True).close()
    monkeypatch.setattr(machine, "free_memory", lambda: 2 * 2**30)
    monkeypatch.setattr(memory, "total_memory", lambda: 4 * 2**30)
    tracemalloc.start()
    try:
        outcome, peak = cli(*line.split()), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err
    assert peak < 400 * 2**20


def test_a_table_that_is_too_large(case, cli, monkeypatch):
    case("fine-spacing")
    monkeypatch.setattr(machine, "_SURELY_FREE", 0)
    for free, words in ((5000, "s.csv is too large"), (20_000, "The table s.csv needs about")):
        monkeypatch.setattr(machine, "free_memory", lambda free=free: free)
        assert words in cli("heights", "s.csv", "--geoid", "EGM96", "-o", "o.csv").err
