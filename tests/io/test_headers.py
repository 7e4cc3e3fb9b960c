"""The parser of headers, on headers that are put together from their parts."""

import contextlib
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoidcore import GeoidError, read_points
from geoidcore.io.tables.vocabulary import COLUMNS, meaning

pytestmark = pytest.mark.filterwarnings("error::geoidcore.GeoidWarning", "ignore:.*for the frame that is named")

OPEN = ["h", "H", "Height", "height", "Elevation", "ELEV", "Altitude", "alt", "Z", "Höhe", "Hgt"]
SURFACES = {
    "ellipsoidal_height": [
        "WGS84",
        "WGS 84",
        "ellipsoid",
        "Ellipse",
        "ellipsoidal",
        "ell",
        "HAE",
        "GRS80",
        "ETRS89",
        "ITRF2014",
        "NAD83",
    ],
    "orthometric_height": [
        "MSL",
        "amsl",
        "a.s.l.",
        "above sea level",
        "NAVD88",
        "NAVD 88",
        "EGM96",
        "ortho",
        "orthometric",
        "NAP",
        "LN02",
    ],
    "normal_height": ["normal", "DHHN2016", "NHN", "EVRF2019", "IGN69"],
}
UNITS = {"": 1, "m": 1, "metres": 1, "ft": 0.3048, "usft": 1200 / 3937, "mm": 0.001}
LAYOUTS = ["{n} ({s})", "{n}({s})", "{n} [{s}]", "{n}_{s}", "{n} {s}"]
WITH_UNIT = ["{n} ({s}) ({u})", "{n} ({u} {s})", "{n} [{s}, {u}]", "{n}_{s}_{u}", "{n} {s} ({u})", "{n} ({u}) ({s})"]
many = settings(max_examples=300)


@st.composite
def stated_headers(draw, names=OPEN):
    """A header, the column that it stands for, and the metres in its unit."""
    kind, unit = draw(st.sampled_from(list(SURFACES))), draw(st.sampled_from(list(UNITS)))
    parts = {"n": draw(st.sampled_from(names)), "s": draw(st.sampled_from(SURFACES[kind])), "u": unit}
    return draw(st.sampled_from(WITH_UNIT if unit else LAYOUTS)).format(**parts), kind, UNITS[unit]


def heights_in(points):
    return {name: points[name][0] for name in SURFACES if name in points}


def table(**columns):
    return pd.DataFrame({"lat": [43.8], "lon": [7.3], **{header: [value] for header, value in columns.items()}})


@many
@given(stated_headers())
def test_a_stated_surface_and_unit_hold_whatever_the_name_and_the_letters_case(stated):
    header, kind, metres = stated
    for spelt in (header, header.upper()):
        assert heights_in(read_points(table(**{spelt: 100.0}))) == {kind: pytest.approx(100 * metres)}, spelt


@many
@given(stated_headers(), st.sampled_from(["Remark", "Antenna height", "sd_h", "Height RMS", "Code"]))
def test_what_was_read_reads_the_same_again_whatever_stands_beside_it(stated, other):
    once = read_points(table(**{other: 2.0, stated[0]: 100.0}))
    assert heights_in(once) == {stated[1]: pytest.approx(100 * stated[2])}
    assert heights_in(read_points(once)) == heights_in(once)


@given(stated_headers())
def test_columns_outranks_any_header(stated):
    for kind in SURFACES:
        with warnings.catch_warnings(action="ignore"):
            assert list(heights_in(read_points(table(**{stated[0]: 100.0}), {kind: stated[0]}))) == [kind]


@given(stated_headers(), st.sampled_from(["sd {}", "{} rms", "{} (error)", "Antenna {}"]))
def test_an_error_or_an_antenna_is_no_height(stated, form):
    assert meaning(form.format(stated[0])).name not in (*SURFACES, "height")


@many
@given(
    st.lists(
        st.sampled_from([*OPEN, *UNITS, *"()[]_*/+. ", "EPSG:", "4979", "MSL", "WGS84"]) | st.text(max_size=3),
        max_size=8,
    )
)
def test_any_header_is_understood_left_alone_or_refused(parts):
    header = "".join(parts)
    assert meaning(header).name in (None, *COLUMNS, *"xyzen", "block")
    with contextlib.suppress(GeoidError), warnings.catch_warnings(action="ignore"):
        assert read_points(table(**{f"{header} ": 100.0}))["lat"][0] == 43.8
