import numpy as np
import pytest

from geoid.plane import CELL, CELLS, GRAVITY, HERE, MIDDLE, RADIUS, X
from geoidcore.geoid.integration import cells_of_caps, local_sphere_scale, residual_geoid, sharpened
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.reference.ellipsoid import GRS80
from geoidcore.stokes.kernels import make_kernel
from geoidcore.stokes.stencils import stokes_stencil


def test_sharpening_undoes_two_means_over_a_cell():
    wave = np.cos(0.5 * np.arange(30))[:, None] * np.cos(0.3 * np.arange(40))
    twice_averaged = wave * (np.sinc(0.25 / np.pi) * np.sinc(0.15 / np.pi)) ** 2
    assert np.abs(twice_averaged - wave).max() > 0.025
    assert sharpened(twice_averaged)[1:-1, 1:-1] == pytest.approx(wave[1:-1, 1:-1], abs=1e-3)


def test_the_local_sphere_has_the_gaussian_radius():
    # The semi-minor axis and the polar radius of curvature of GRS80 (Moritz 1980).
    assert RADIUS * local_sphere_scale(GRS80, np.array([0, 90])) == pytest.approx(
        [6356752.3141, 6399593.6259], abs=1e-3
    )


def test_a_wave_of_mean_anomalies_gives_its_geoid():
    # In the plane, a wave of Δg gives N = Δg/(γk).
    k, stencil = 2 * np.pi / 8e3, stokes_stencil(make_kernel("meissl", 2, np.radians(1.2)))
    means = 10 * np.cos(k * X) * np.sinc(k * CELL / 2 / np.pi)
    (found,) = residual_geoid([means], CELLS, MIDDLE, stencil, "fft1d", GRS80, 0.0)
    expected = 10 * np.cos(k * X[HERE]) / (GRAVITY * k) * 6356752 / RADIUS
    assert found == pytest.approx(expected, abs=0.004 * expected.max())


@pytest.mark.parametrize("method", ["fft1d", "fft_planar"])
def test_the_cells_of_the_caps_are_all_that_the_integral_takes(method):
    nodes, window = Lattice(60.0, 0.0, 0.1, 0.1, 120, 160), Window(20, 25, 70, 80)
    anomaly = np.random.default_rng(1).normal(size=nodes.shape)
    stencil, outer = (
        stokes_stencil(make_kernel("stokes", 2, np.radians(1))),
        cells_of_caps(nodes, window, np.radians(1)),
    )
    settings = stencil, method, GRS80, nodes.centre_lat
    (part,) = residual_geoid(
        [anomaly[outer.within(nodes.whole)]], nodes.part(outer), window.relative_to(outer), *settings
    )
    assert outer.size < nodes.whole.size / 8
    assert part == pytest.approx(residual_geoid([anomaly], nodes, window, *settings)[0], abs=1e-10)
