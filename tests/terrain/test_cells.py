import numpy as np
import pytest

from geoidcore import GeoidError, indirect_effect, terrain_correction
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.lattice.windowed import HeldGrid
from geoidcore.terrain.cells import Cells
from geoidcore.terrain.places import cell_heights
from geoidcore.terrain.pyramid import Pyramid
from geoidcore.terrain.relief import CoarseLevel, Terrain
from geoidcore.terrain.voids import fill_voids
from terrain.prisms import at_nodes, mountains

NODES = Lattice(46.0, 8.0, 1 / 1200, 1 / 1200, 161, 221)
DEM = mountains(NODES)
STATION = at_nodes(DEM, [80], [110])


def with_hole(value=np.nan):
    dem = DEM.copy(deep=True)
    dem.values[90:93, 120:124] = value
    return dem


@pytest.mark.parametrize("effect", [terrain_correction, indirect_effect])
def test_voids_are_refused_by_default(effect):
    with pytest.raises(GeoidError, match=r"12 voids, the first at 46.0750° N, 8.1000° E"):
        effect(with_hole(), 5)


def test_voids_as_sea():
    found = terrain_correction(with_hole(), 5, stations=STATION, voids="sea")
    assert found == terrain_correction(with_hole(0), 5, stations=STATION)
    assert abs(found - terrain_correction(DEM, 5, stations=STATION)) > 0.1


def test_a_small_void_is_filled():
    found = terrain_correction(with_hole(), 5, stations=STATION, voids="fill")
    assert found == pytest.approx(terrain_correction(DEM, 5, stations=STATION), abs=0.01)


def test_a_wide_void_is_not_filled():
    dem = mountains(Lattice(46.0, 8.0, 0.01, 0.01, 100, 100))
    dem.values[20:80, 20:80] = np.nan
    with pytest.raises(GeoidError, match="too wide to fill"):
        terrain_correction(dem, 5, voids="fill")


def test_a_void_far_beyond_the_radius_does_not_matter():
    corner = at_nodes(DEM, [25], [30])
    assert terrain_correction(with_hole(), 1, stations=corner) == terrain_correction(DEM, 1, stations=corner)


def test_filling_keeps_the_data_and_stays_within_their_range():
    filled, hole = fill_voids(with_hole().values, 4), np.isnan(with_hole().values)
    assert (filled[~hole] == DEM.values[~hole]).all()
    around = DEM.values[86:97, 116:128]
    assert around.min() < filled[hole].min() < filled[hole].max() < around.max()


def test_a_void_is_filled_alike_through_any_window():
    cells, windows = Cells(HeldGrid(NODES, with_hole().values)), (NODES.whole, Window(91, 100, 121, 140))
    whole, part = (np.empty((3, *window.shape), np.float32) for window in windows)
    cells.fill(windows[0], whole)
    cells.fill(windows[1], part)
    assert part[0] == pytest.approx(whole[0, 91:100, 121:140], abs=1e-3)


def test_blocks_carry_the_mean_and_variance_of_their_cells():
    height, variance, weight = Pyramid.build(
        [(Cells(HeldGrid(NODES, DEM.values)).fill, Window(0, 21, 0, 27), 4)]
    ).level(3)
    blocks = DEM.values[:160, :216].reshape(20, 8, 27, 8)
    assert height[:20] == pytest.approx(blocks.mean(axis=(1, 3)), rel=1e-6)
    assert variance[:20] == pytest.approx(blocks.var(axis=(1, 3)), rel=1e-4)
    assert weight[19:, 0].tolist() == [1, 1 / 8]


def test_a_level_built_beforehand_gives_the_same_sums():
    cells = Cells(HeldGrid(NODES, DEM.values))

    def fill(window, out):
        out[:] = Pyramid.build([(cells.fill, window, 2)]).level(1)

    point = tuple(STATION.values())
    plain, prepared = (
        Terrain(cells, 9e3, "auto", 8.0, coarse).around(*point[:2]) for coarse in (None, CoarseLevel(1, fill))
    )
    assert prepared.pyramid.level(0).height.size < plain.pyramid.level(0).height.size / 4
    assert prepared.correction(*point, True) == pytest.approx(plain.correction(*point, True), rel=1e-6)
    assert np.array(prepared.condensation(*point, 2670.0)[0]) == pytest.approx(
        np.array(plain.condensation(*point, 2670.0)[0]), rel=1e-6
    )


@pytest.mark.parametrize("size", [3, 32])
def test_mean_heights_of_coarser_cells(size):
    rows, columns, middle = 161 // size, 221 // size, (size - 1) / 2400
    target = Lattice(46 + middle, 8 + middle, size / 1200, size / 1200, rows, columns)
    mean, square = cell_heights(Terrain(Cells(HeldGrid(NODES, DEM.values)), 5e3, "auto", 8.0), target)
    blocks = DEM.values[: rows * size, : columns * size].reshape(rows, size, columns, size)
    assert mean == pytest.approx(blocks.mean(axis=(1, 3)), rel=1e-6)
    assert square == pytest.approx((blocks**2).mean(axis=(1, 3)), rel=1e-6)


@pytest.mark.parametrize("side", [1, 7, 15, 40])
def test_a_small_void_is_filled_as_from_the_largest_blocks(side):
    heights = DEM.values[:128, :192].astype(np.float32)
    heights[57 : 57 + side, 71 : 71 + side] = np.nan
    cells, window = Cells(HeldGrid(NODES.part(Window(0, 128, 0, 192)), heights)), Window(0, 16, 0, 24)
    found = Pyramid.build([(cells.fill, window, 4)]).level(0).height
    assert found == pytest.approx(np.maximum(fill_voids(heights, 6), 0), abs=1e-3)


@pytest.mark.parametrize("relief", [60, 300, 900])
def test_the_series_of_the_far_rings_give_what_their_closed_form_does(relief):
    dem = mountains(NODES, relief)
    points = at_nodes(dem, np.arange(60, 100, 3), np.arange(90, 130, 3))
    near = Terrain(Cells(HeldGrid(NODES, dem.values)), 9e3, "auto", 8.0).around(points["lat"], points["lon"])
    rows = near._points(*points.values())
    by_series, closed = (near._column_sums(rows, sag, "auto", False)[0] for sag in (0.0, 1e-30))
    assert 0 < np.abs(by_series - closed).max() < 1e-8  # 0.001 mGal
