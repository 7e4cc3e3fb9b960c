"""The series between two heights, against its sum at each height."""

import numpy as np
import pytest

from geoidcore.harmonics.model import Model
from geoidcore.harmonics.quantities import Field
from geoidcore.harmonics.series import Series
from geoidcore.harmonics.shell import Shell
from geoidcore.reference.ellipsoid import GRS80


@pytest.fixture(scope="module")
def model():
    """Kaula's rule to degree 2190, which is rougher than the Earth."""
    degree = np.arange(2191.0)[:, None]
    c, s = np.tril(np.random.default_rng(1).standard_normal((2, 2191, 2191))) * 1e-5 / np.maximum(degree, 1) ** 2
    c[2, 0] = GRS80.zonal(2)
    return Model("Kaula", GRS80.gm, GRS80.a, "tide_free", c, s)


@pytest.mark.slow
@pytest.mark.parametrize(("south", "rows"), [(27.0, 40), (0.0, 1), (-66.0, 12)])
def test_any_height_from_the_dead_sea_to_the_himalaya(model, south, rows):
    lat, lon = south + np.arange(rows) / 60, 179.5 + np.arange(90) / 60
    shell = Shell(Series(model, GRS80, tolerance=1e-6), lat, lon, -500, 7000)
    exact = Series(model, GRS80, slopes=True)
    for height in (-500.0, 7000.0):
        ours, theirs = shell.field(height), Field(exact, exact.on_grid(lat, lon, height), lat[:, None], height)
        assert shell.on_grid(ours.height_anomaly(), height) == pytest.approx(theirs.height_anomaly(), abs=2e-6)
        assert shell.on_grid(ours.ellipsoidal_anomaly(), height) == pytest.approx(
            theirs.ellipsoidal_anomaly(), abs=2e-3
        )
