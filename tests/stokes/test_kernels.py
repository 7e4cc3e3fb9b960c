import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss, legval, legvander
from scipy.integrate import quad
from scipy.special import eval_legendre

from geoidcore import load_model
from geoidcore.stokes.kernels import KERNELS, make_kernel, stokes_function
from geoidcore.stokes.spectra import Spectra

SPECTRA = Spectra.of(load_model("EGM96"))
CAP = np.radians(2.0)


def outside(cap):
    """Gauss nodes and weights for ∫ f sin ψ dψ beyond the cap."""
    x, w = leggauss(600)
    psi = cap + (np.pi - cap) * (x + 1) / 2
    return psi, w * np.sin(psi) * (np.pi - cap) / 2


def test_stokess_function_passes_every_degree_from_two():
    assert make_kernel("stokes", 0, np.pi).transfer(60) == pytest.approx([0, 0] + [1] * 59, abs=1e-8)
    assert stokes_function(np.radians([90.0, 180.0])) == pytest.approx([1 - 2 * np.sqrt(2), 1 + 3 * np.log(2)])


def test_wong_gore_removes_the_low_degrees():
    assert make_kernel("wong_gore", 20, np.pi).transfer(30) == pytest.approx([0] * 21 + [1] * 10, abs=1e-8)
    tapered = make_kernel("wong_gore", 20, np.pi, taper=3).transfer(22)
    assert tapered[16:] == pytest.approx([0, 0, 0.25, 0.5, 0.75, 1, 1], abs=1e-8)


@pytest.mark.parametrize("name", KERNELS)
def test_the_transfer_against_adaptive_quadrature(name):
    kernel = make_kernel(name, 30, CAP, spectra=SPECTRA)
    for n in (2, 40, 700):
        integral = quad(lambda psi, n=n: kernel(psi) * eval_legendre(n, np.cos(psi)) * np.sin(psi), 0, CAP, limit=200)
        assert kernel.transfer(700)[n] == pytest.approx((n - 1) / 2 * integral[0], abs=1e-6)


@pytest.mark.parametrize(
    ("shifted", "plain"), [("meissl", "stokes"), ("heck_gruninger", "wong_gore"), ("featherstone", "vanicek_kleusberg")]
)
def test_a_shifted_kernel_meets_zero_at_the_cap(shifted, plain):
    psi = np.linspace(0.1, 1, 10) * CAP
    values = make_kernel(plain, 60, CAP)(psi)
    assert make_kernel(shifted, 60, CAP)(psi) == pytest.approx(values - values[-1], abs=1e-9)


@pytest.mark.parametrize(("degree", "cap"), [(20, 6.0), (40, 2.0), (120, 1.0)])
def test_vanicek_kleusberg_against_a_direct_fit_outside_the_cap(degree, cap):
    psi, weights = outside(np.radians(cap))
    design = legvander(np.cos(psi), degree)[:, 2:] * np.sqrt(weights)[:, None]
    series = np.linalg.lstsq(design, stokes_function(psi) * np.sqrt(weights))[0]
    inside = np.radians(np.linspace(0.05, cap, 20))
    expected = stokes_function(inside) - legval(np.cos(inside), [0, 0, *series])
    assert make_kernel("vanicek_kleusberg", degree, np.radians(cap))(inside) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("degree", "cap"), [(360, 2.0), (360, 6.0)])
def test_vanicek_kleusberg_stays_sound_where_its_system_is_ill_conditioned(degree, cap):
    psi, weights = outside(np.radians(cap))
    fitted, plain = (make_kernel(name, degree, np.radians(cap)) for name in ("vanicek_kleusberg", "wong_gore"))
    assert weights @ fitted(psi) ** 2 < 1e-3 * (weights @ plain(psi) ** 2)
    assert fitted.transfer(1000)[degree + 1 :] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("degree", "cap"), [(60, 1.0), (200, 1.5), (360, 0.5), (100, 5.0)])
def test_least_squares_has_the_least_expected_error(degree, cap):
    kernels = {name: make_kernel(name, degree, np.radians(cap), spectra=SPECTRA) for name in KERNELS[:-1]}
    errors = {name: expected_error(kernel) for name, kernel in kernels.items()}
    assert min(errors, key=errors.get) == "least_squares", errors


def test_the_degree_variances_have_their_published_sums():
    """Tscherning and Rapp's anomalies have 1795 mGal², of which 7.5 are in degree 2."""
    spectra = Spectra(np.zeros(3), data_sigma=3.0)
    assert spectra.residual(40_000).sum() == pytest.approx(1795 - 7.5, abs=1)
    data = spectra.data(20_000) * (np.arange(20_001) >= 2)
    assert data.sum() == pytest.approx(9)
    assert legval(np.cos(np.radians(0.1)), data) == pytest.approx(4.5, rel=0.01)


def expected_error(kernel):
    share, n = kernel.transfer(2000)[2:], np.arange(2, 2001)
    return ((share**2 * SPECTRA.data(2000)[2:] + (1 - share) ** 2 * SPECTRA.residual(2000)[2:]) / (n - 1) ** 2).sum()
