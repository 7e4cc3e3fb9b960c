import datetime
import gzip
import struct
from contextlib import suppress

import numpy as np
import pyharm
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoidcore import GeoidError, GeoidWarning, load_model
from geoidcore.io.models import model_files

GM, RADIUS, DEGREE = 3.986004415e14, 6378136.3, 6
C, S = np.tril(np.random.default_rng(1).normal(size=(2, DEGREE + 1, DEGREE + 1)) * 1e-6)
C[:2], S[:2], S[:, 0], C[0, 0] = 0, 0, 0, 1
INDICES = [(n, m) for n in range(2, DEGREE + 1) for m in range(n + 1)]
HEADER = f"""radius of convergence: see Müller
earth_gravity_constant 0.3986004415D+15
radius {RADIUS}
max_degree {DEGREE}
tide_system zero tide
end_of_head ====
"""


def rows(indices=INDICES, key="gfc ", sigmas=" 3.0e-12 4.0e-12"):
    return "".join(f"{key}{n} {m} {C[n, m]:.15e} {S[n, m]:.15e}{sigmas}\n" for n, m in indices)


GFC = HEADER + rows()
BY_ORDER = sorted(INDICES, key=lambda index: index[::-1])
DIALECTS = {
    "plain": GFC.encode(),
    "latin-1 and crlf": GFC.replace("\n", "\r\n").encode("latin-1"),
    "utf-16": GFC.encode("utf-16"),
    "gzip": gzip.compress(GFC.encode()),
    "no last line end": GFC.strip().encode(),
    "keys in the free text": (
        "radius 5\nmax_degree 2\nbegin_of_head\n" + GFC.replace("earth_gravity", "gravity")
    ).encode(),
    "fortran exponents, by order": (HEADER + rows(BY_ORDER).replace("e-0", "D-0").replace("e-1", "d-1")).encode(),
    "tabs, four sigmas": (HEADER + rows(key="gfc\t", sigmas=" 3e-12 4e-12 1e-13 1e-13")).encode(),
}


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, **options):
        (tmp_path / "model.gfc").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_model(tmp_path / "model.gfc", **options)

    return write_and_load


def assert_coefficients(model, c=C, s=S):
    np.testing.assert_allclose([model.c, model.s], [c, s], rtol=1e-14)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(load, dialect):
    model = load(DIALECTS[dialect])
    assert (model.gm, model.radius, model.tide_system) == (GM, RADIUS, "zero_tide")
    assert_coefficients(model)
    np.testing.assert_allclose(model.error_variances[2:], 9e-24 + 25e-24 * np.arange(2, DEGREE + 1))


@given(st.permutations(INDICES), st.sampled_from(["", " 1e-12 1e-12"]))
def test_bare_table_in_any_order(load, indices, sigmas):
    model = load(rows(indices, "", sigmas), gm=GM, radius=RADIUS, tide_system="Tide-free")
    assert_coefficients(model)
    assert (model.tide_system, model.error_variances is None) == ("tide_free", not sigmas)


def test_bare_table_beneath_its_column_titles(load):
    assert_coefficients(load("n, m, Cnm, Snm\n" + rows(key="", sigmas="").replace(" ", ","), gm=GM, radius=RADIUS))


@pytest.mark.parametrize("norm", ["unnormalized", "Un-normalised"])
def test_unnormalised_coefficients(load, norm):
    text = HEADER.replace("max_degree 6", f"max_degree 2\nnorm {norm}")
    model = load(text + "gfc 2 0 -1.08263e-3 0\ngfc 2 1 0 0\ngfc 2 2 1.5745e-6 -9.039e-7\n")
    assert [model.c[2, 0], model.c[2, 2]] == pytest.approx([-1.08263e-3 / 5**0.5, 1.5745e-6 / (5 / 12) ** 0.5])


def test_embedded_egm96():
    model = load_model("egm96")
    assert (model.name, model.max_degree, model.gm, model.radius) == ("EGM96", 360, GM, RADIUS)
    # As printed in ICGEM's file.
    assert (model.c[2, 0], model.s[2, 2], model.c[3, 1]) == (-0.484165371736e-3, -0.140016683654e-5, 0.202998882184e-5)
    assert (model.c[360, 359], model.s[360, 360]) == (0.183971631467e-10, -0.830224945525e-10)
    assert model.error_variances[360] == pytest.approx(721 * 0.50033977e-10**2, rel=1e-6, abs=0)
    assert not np.triu(model.c, 1).any()
    assert not np.triu(model.s, 1).any()
    converted = load_model("EGM96", max_degree=10, tide_system="zero_tide")
    assert (converted.max_degree, converted.c[2, 0] - model.c[2, 0]) == (10, pytest.approx(-4.17e-9, abs=1e-15))


@pytest.mark.parametrize(
    ("name", "epoch", "stamp"),
    [
        ("GGM05S.gfc", None, None),
        ("g007_eigen_05c_coef.gfc", 2010, "20100101"),
        ("eigen-6s-truncated.gfc", "2010-04-15", "20100415"),
        ("EIGEN-6S4-v2-truncated.gfc", datetime.date(2012, 9, 3), "20120903"),
    ],
)
def test_real_files_against_pyharm(data, name, epoch, stamp):
    path = data / "models" / name
    model = load_model(path, epoch=epoch)
    peer = pyharm.shc.Shc.from_file("gfc", str(path), nmax=model.max_degree, epoch=stamp)
    m, n = np.triu_indices(model.max_degree + 1)
    np.testing.assert_allclose([model.c[n, m], model.s[n, m]], [peer.c, peer.s], rtol=0, atol=1e-17)
    assert (model.gm, model.radius) == (peer.mu, peer.r)


def test_real_bare_table(data):
    path = data / "models" / "ITU_GGC16.gfc"
    model, table = load_model(path, gm=GM, radius=6378136.46), np.loadtxt(path)
    n, m = table[:, :2].T.astype(int)
    np.testing.assert_allclose([model.c[n, m], model.s[n, m]], table[:, 2:4].T, rtol=1e-14)


def test_without_a_suitable_epoch(data):
    with pytest.warns(GeoidWarning, match="`epoch`"):
        assert load_model(data / "models" / "eigen-6s-truncated.gfc").c[2, 0] == -4.84165299820e-04
    for epoch, message in [(None, "Give the model's `epoch`"), (2060, "for the epoch 2060"), ("May", "not understood")]:
        with pytest.raises(GeoidError, match=message):
            load_model(data / "models" / "EIGEN-6S4-v2-truncated.gfc", epoch=epoch)


def test_geographiclib(tmp_path):
    header, binary = tmp_path / "small.egm", tmp_path / "small.egm.cof"
    header.write_text(f"EGMF-1\n# Name no\nName small\nModelRadius {RADIUS}\nModelMass 3986004.415e8\nID SMALL-01\n")
    cosines = [C[n, m] * (n > 0) for m in range(DEGREE + 1) for n in range(m, DEGREE + 1)]
    sines = [S[n, m] for m in range(1, DEGREE + 1) for n in range(m, DEGREE + 1)]
    values = np.array(cosines + sines, "<f8").tobytes()
    start = b"SMALL-01" + struct.pack("<2i", DEGREE, DEGREE)
    binary.write_bytes(start + values + struct.pack("<2i", -1, -1))
    assert_coefficients(load_model(header))
    assert model_files(header) == model_files(binary) == [header, binary]
    for content, message in [
        (start + values[:-1], "cut short"),
        (b"OTHER-01" + start[8:] + values, "ID SMALL-01"),
        (start[:8] + struct.pack("<2i", 10**6, 10**6), "limit"),
        (start + values[3:] + bytes(3), "damaged"),
    ]:
        binary.write_bytes(content)
        with pytest.raises(GeoidError, match=message):
            load_model(header)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (rows(key=""), {}, "does not state its `gm`"),
        (rows(key=""), {"gm": GM, "radius": 6378.1363}, "Give it in m"),
        (rows(BY_ORDER[:-3], key=""), {"gm": GM, "radius": RADIUS}, "has 22 of the 25 rows"),
        (GFC, {"radius": 6378137}, "states its `radius` as 6378136.3"),
        (GFC, {"max_degree": 7}, "degrees 2 to 6"),
        (GFC.replace("max_degree 6", "max_degree 20000"), {}, "cut short"),
        (GFC.replace("max_degree 6", "max_degree 99999"), {}, "above the limit"),
        (GFC.replace("max_degree 6", "max_degree 5"), {}, "Correct the header"),
        (GFC.replace("gfc 3 1", "gfc 3 2"), {}, "degree 3 and order 2 twice"),
        (GFC.replace("gfc 3 1", "gfc 3 4"), {}, "line 11"),
        (GFC.replace("end_of_head", ""), {}, "no end_of_head"),
        ("product_type topography\n" + GFC, {}, "product_type topography"),
        (GFC.replace("max_degree 6", "max_degree 6x"), {}, "'6x' for its max_degree"),
        ("norm schmidt\n" + GFC, {}, "has the norm schmidt"),
        (GFC.replace(f"{C[4, 2]:.15e}", "0.25"), {}, "degree 4 and order 2 is too large"),
        ("2 0 -1.08263e-3 0\n2 1 0 0\n2 2 1.5745e-6 -9.039e-7\n", {}, "norm unnormalized"),
        ("<html>Not found</html>\n", {}, "line 1"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_refusals(load, text, options, message):
    with pytest.raises(GeoidError, match=message):
        load(text, **options)


def test_unknown_name():
    with pytest.raises(GeoidError, match="EGM96 is built in"):
        load_model("EGM2020")


@pytest.mark.parametrize("sigmas", ["", " 3.0e-12 4.0e-12"])
@given(st.integers(2, 45) | st.integers(2, 1300))
def test_a_cut_file_is_refused(load, sigmas, lost):
    with pytest.raises(GeoidError):
        load((HEADER + rows(BY_ORDER, sigmas=sigmas))[:-lost])


@pytest.mark.parametrize("name", ["eigen-6s-truncated.gfc", "EIGEN-6S4-v2-truncated.gfc"])
@given(st.integers(1, 6) | st.integers(1, 400))
def test_a_time_variable_file_cut_after_a_whole_row_is_refused(data, load, name, lost):
    lines = (data / "models" / name).read_bytes().splitlines(keepends=True)
    with pytest.raises(GeoidError):
        load(b"".join(lines[:-lost]), epoch=2012.5)


@given(st.floats(0, 1, exclude_max=True))
def test_a_cut_packed_file_is_refused(load, share):
    with pytest.raises(GeoidError):
        load(DIALECTS["gzip"][: int(share * len(DIALECTS["gzip"]))])


@given(st.integers(0, len(HEADER)), st.sampled_from(b'\0\xff\n x#",-'))
def test_a_damaged_header_is_refused_or_changes_no_number(load, place, byte):
    content = bytearray(GFC.encode())
    content[place] = byte
    with suppress(GeoidError):
        model = load(bytes(content))
        assert_coefficients(model)
        assert (model.gm, model.radius) == (GM, RADIUS)
        assert model.tide_system in ("zero_tide", None)


@given(st.integers(len(HEADER) + 1, len(GFC) - 1), st.sampled_from(b'\0\xff\n x#",'))
def test_a_damaged_byte_is_refused_or_harmless(load, place, byte):
    content = bytearray(GFC.encode())
    content[place] = byte
    with suppress(GeoidError):
        model = load(bytes(content))
        np.testing.assert_allclose(np.abs([model.c, model.s]), np.abs([C, S]), rtol=1e-14)
