from dataclasses import asdict
from functools import cache

import boule
import numpy as np
import pytest
from numpy.polynomial.legendre import legval

from geoidcore import GeoidError, GeoidWarning, load_model, stokes_integral
from geoidcore.harmonics.series import Series
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window
from geoidcore.reference.ellipsoid import GRS80
from geoidcore.stokes.convolution import convolve
from geoidcore.stokes.kernels import KERNELS, make_kernel
from geoidcore.stokes.spectra import Spectra
from geoidcore.stokes.stencils import stokes_stencil
from geoidcore.system.threads import map_blocks, thread_budget
from harmonics.fields import Sphere, kaula_model

R = 6371008.8
EGM96 = load_model("EGM96")
NODES = Lattice(44.0, 2.0, 0.05, 0.05, 61, 91)
NOISE = NODES.grid(np.random.default_rng(1).normal(0, 20, NODES.shape))
MIDDLE = {"south": 45.0, "north": 46.0, "west": 3.5, "east": 5.0}


def gravity(lat):
    lat = np.asarray(lat)
    return boule.GRS80.normal_gravity((0 * lat, lat, 0 * lat))[:, None]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@cache
def short_waves():
    """Anomalies and geoid of the degrees 361 to 2190 on a sphere."""
    nodes = Lattice(43.0, 0.0, 0.02, 0.02, 251, 321)
    sums = Series(kaula_model(), Sphere(**asdict(GRS80)), min_degree=361).on_grid(nodes.lat, nodes.lon)
    return nodes.grid(980_000 * (sums[1] - sums[0])), nodes.grid(980_000 * R * sums[0] / gravity(nodes.lat))


def loop_error(**options):
    anomaly, truth = short_waves()
    found = stokes_integral(anomaly, region={"south": 44.5, "north": 46.5, "west": 2.2, "east": 4.2}, **options)
    return rms(found - truth) / rms(truth.sel(lat=found.lat, lon=found.lon))


def test_the_closed_loop():
    assert loop_error(kernel="featherstone", degree=200, cap=1.5) < 0.003


def test_the_closed_loop_in_the_plane():
    assert loop_error(method="fft_planar", kernel="featherstone", degree=200, cap=1.5) < 0.01


@pytest.mark.parametrize("kernel", KERNELS)
def test_each_kernel_passes_a_wave_by_its_transfer(kernel):
    """A Legendre polynomial about any axis is a harmonic of one degree."""
    nodes, n = Lattice(43.0, 0.0, 0.02, 0.02, 151, 201), 400
    lat, lon = np.radians(nodes.lat)[:, None], np.radians(nodes.lon)
    wave = nodes.grid(100 * legval(np.sin(lat) * 0.6 + np.cos(lat) * 0.8 * np.cos(lon - 0.3), [0] * n + [1]))
    region = {"south": 44.2, "north": 44.8, "west": 1.6, "east": 2.4}
    found = stokes_integral(wave, kernel=kernel, degree=120, cap=1.0, region=region, model=EGM96)
    share = make_kernel(kernel, 120, np.radians(1), spectra=Spectra.of(EGM96)).transfer(n)[n]
    expected = share * R / (n - 1) * wave.sel(lat=found.lat, lon=found.lon).values / gravity(found.lat)
    # A wave taken as level in each cell errs by (nΔ)²/24. Where a kernel jumps at the cap, the ragged edge adds more.
    limit = (n * np.radians(0.02)) ** 2 / 24 if kernel in ("meissl", "heck_gruninger", "featherstone") else 0.005
    assert rms(found.values - expected) < limit * rms(expected)


@pytest.mark.parametrize(
    "options",
    [{"kernel": kernel} for kernel in KERNELS] + [{"cap": None}, {"cap": 0.05}, {"cap": 20.0}, {"region": MIDDLE}],
    ids=str,
)
def test_summation_and_the_1d_fft_are_the_same_sum(options):
    direct, fast = (stokes_integral(NOISE, method, model=EGM96, **options) for method in ("summation", "fft1d"))
    assert abs(direct - fast).max() < 1e-8 < 0.01 < abs(direct).max()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("band", [1 << 30, 1 << 16])
def test_the_two_sums_agree_for_any_shape_of_grid_window_and_cap(seed, band, monkeypatch):
    monkeypatch.setattr("geoidcore.stokes.convolution._BAND", band)
    random = np.random.default_rng(seed)
    nodes = Lattice(random.uniform(-70, 60), 5.0, 0.05, 0.03, *random.integers(2, [40, 700]).tolist())
    row, column = random.integers(nodes.shape).tolist()
    window = Window(row, nodes.rows, column, min(column + (1, 2, 700)[seed % 3], nodes.columns))
    stencil = stokes_stencil(make_kernel("stokes", 0, np.radians(random.uniform(0.05, 3))))
    fields = random.normal(size=(1 + seed % 2, *nodes.shape))
    direct, fast = (convolve(fields, nodes, window, stencil, method) for method in ("summation", "fft1d"))
    assert np.abs(direct - fast).max() < 1e-11 * np.abs(direct).max()


def mean_inverse_distance(x, y, dx, dy):
    """The mean of 1/s over cells, by Gauss's rule; over the point's own cell, in closed form."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    s = np.hypot(x[..., None, None] + dx / 2 * nodes, y[..., None, None] + dy / 2 * nodes[:, None])
    own = 2 * (np.arcsinh(dy / dx) / dy + np.arcsinh(dx / dy) / dx)
    return np.where(np.hypot(x, y) > 0, (np.outer(weights, weights) / s).sum(axis=(-1, -2)) / 4, own)


@pytest.mark.parametrize("method", ["fft_planar", "fft1d"])
@pytest.mark.parametrize(("row", "column"), [(30, 45), (0, 0), (57, 88)])
def test_against_a_sum_written_out(method, row, column):
    lat, lon, step = np.radians(NODES.lat)[:, None], np.radians(NODES.lon), np.radians(0.05)
    kernel = make_kernel("featherstone", 100, np.radians(1))
    dx = step * np.cos(np.radians(45.5) if method == "fft_planar" else lat[row, 0])
    x, y = np.broadcast_arrays((np.arange(91) - column) * dx, (np.arange(61)[:, None] - row) * step)
    flat = np.hypot(x, y)
    haversine = np.sin(y / 2) ** 2 + np.cos(lat) * np.cos(lat[row]) * np.sin((lon - lon[column]) / 2) ** 2
    psi, area = (flat, dx * step) if method == "fft_planar" else (2 * np.arcsin(haversine**0.5), step**2 * np.cos(lat))
    psi[row, column] = flat[row, column] = np.sqrt(dx * step / np.pi / np.e)
    near = np.maximum(np.abs(x), np.abs(y)) < 8.001 * step
    weights = kernel(psi) + near * 2 * (mean_inverse_distance(x, y, dx, step) - 1 / flat)
    expected = R / (4 * np.pi * gravity(NODES.lat)[row, 0]) * (weights * area * NOISE.values)[psi <= kernel.cap].sum()
    assert stokes_integral(NOISE, method).values[row, column] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("method", ["fft1d", "summation"])
def test_a_region_is_a_part_of_the_whole(method):
    part = stokes_integral(NOISE, method, region=MIDDLE)
    assert (part.shape, part.units) == ((21, 31), "m")
    assert part.values == pytest.approx(stokes_integral(NOISE, method).values[20:41, 30:61], abs=1e-12)


@pytest.mark.parametrize("method", ["fft1d", "fft_planar", "summation"])
def test_the_antimeridian_changes_nothing(method):
    moved = stokes_integral(
        NOISE.assign_coords(lon=NOISE.lon + 176), method, region=MIDDLE | {"west": 179.5, "east": -179}
    )
    assert moved.values == pytest.approx(stokes_integral(NOISE, method, region=MIDDLE).values, abs=1e-10)


@pytest.mark.parametrize("method", ["fft1d", "summation"])
@pytest.mark.parametrize("columns", [180, 181], ids=["open", "with the last meridian twice"])
def test_the_whole_sphere_with_stokess_own_kernel(method, columns):
    world = Lattice(-89.0, -180.0, 2.0, 2.0, 90, columns)
    sums = Series(EGM96.truncated(12), Sphere(**asdict(GRS80))).on_grid(world.lat, world.lon)
    found = stokes_integral(world.grid(980_000 * (sums[1] - sums[0])), method, "stokes", cap=None).values
    truth = 980_000 * R * sums[0] / gravity(world.lat)
    assert rms((found - truth)[5:-5]) < 0.002 * rms(truth)
    assert np.abs(found - truth).max() < 0.02 * rms(truth)


def test_a_cap_wraps_round_a_global_grid():
    world = Lattice(60.5, 0.0, 1.0, 1.0, 30, 360)
    noise = np.random.default_rng(2).normal(0, 20, world.shape)
    found, turned = (stokes_integral(world.grid(np.roll(noise, k, 1)), degree=20, cap=5).values for k in (0, 100))
    assert np.roll(found, 100, 1) == pytest.approx(turned, abs=1e-10)


def test_many_integrals_at_once():
    expected = stokes_integral(NOISE).values
    with thread_budget(4):
        found = map_blocks(lambda k: stokes_integral(NOISE * k).values / k, range(1, 17))
    assert np.abs(np.array(found) - expected).max() < 1e-12


@pytest.mark.parametrize("method", ["fft1d", "fft_planar", "summation"])
def test_voids_count_only_inside_the_cap(method):
    holed = NOISE.copy(deep=True)
    holed.values[2, 4] = np.nan
    assert (
        abs(stokes_integral(holed, method, region=MIDDLE) - stokes_integral(NOISE, method, region=MIDDLE)).max() < 1e-12
    )
    holed.values[3, 40] = np.nan
    with pytest.raises(GeoidError, match=r"inside the cap, the first at 44.1500° N, 4.0000° E"):
        stokes_integral(holed, method, region=MIDDLE)


def test_data_that_end_short_of_the_cap():
    with pytest.warns(GeoidWarning, match="short of the cap for 5% of the nodes"):
        stokes_integral(NOISE, region=MIDDLE | {"south": 44.9})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "fft"}, "Did you mean 'fft1d'"),
        ({"kernel": "wong gor"}, "Did you mean 'wong_gore'"),
        ({"kernel": "least_squares"}, "pass `model`"),
        ({"kernel": "least_squares", "model": "EGM96"}, "load_model"),
        ({"kernel": "least_squares", "model": EGM96, "data_sigma": 0}, "data_sigma"),
        ({"cap": 0.01}, "The cap is 0.01"),
        ({"cap": "auto"}, "The cap is auto"),
        ({"degree": 1}, "whole number"),
        ({"degree": 99.5}, "whole number"),
        ({"taper": 100}, "taper"),
        ({"taper": None}, "taper"),
        ({"region": MIDDLE | {"north": 50}}, "lie within"),
        ({"anomaly": NOISE.assign_coords(lat=NOISE.lat + 43)}, "pole"),
        ({"anomaly": NOISE.values}, "xarray"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(GeoidError, match=message):
        stokes_integral(**{"anomaly": NOISE} | options)
