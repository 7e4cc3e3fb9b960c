import numpy as np
import pytest

import geoidcore
from geoidcore.lattice.lattice import Lattice


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("US survey foot", 0.3048006096), ("Foot_US", 0.3048006096), ("centimetres", 0.01), ("km", 1000)],
)
def test_tables_and_grids_know_the_same_units(tmp_path, unit, metres):
    (tmp_path / "points.csv").write_text(f"lat,lon,height ({unit})\n45,3,1\n")
    geoidcore.write_grid(Lattice(45.0, 3.0, 1.0, 1.0, 2, 2).grid(np.ones((2, 2)), units=unit), tmp_path / "dem.nc")
    grid = geoidcore.read_grid(tmp_path / "dem.nc")
    assert geoidcore.read_points(tmp_path / "points.csv")["height"][0] == pytest.approx(metres, rel=1e-9)
    assert (grid.units, grid.values[0, 0]) == ("m", pytest.approx(metres, rel=1e-9))
