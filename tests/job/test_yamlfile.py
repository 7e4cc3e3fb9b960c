import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoidcore import GeoidError
from geoidcore.job.spec.yamlfile import load_job_text, parse_setting

JOB = """\
# Çankırı
name: Çankırı
region: {south: 45.01, north: 46.99}
gravity:
  - file: a.xyz
    columns: [lat, lon, value]
  - b.xyz
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "job.yaml").write_bytes(text.encode(encoding))
        return load_job_text(tmp_path / "job.yaml")

    return write_and_load


@pytest.mark.filterwarnings("ignore:.*read as cp1254")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1254"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_values_and_lines_however_it_was_saved(load, encoding, ending):
    data, lines = load(JOB.replace("\n", ending), encoding)
    assert data == {
        "name": "Çankırı",
        "region": {"south": 45.01, "north": 46.99},
        "gravity": [{"file": "a.xyz", "columns": ["lat", "lon", "value"]}, "b.xyz"],
    }
    assert [lines[key] for key in [("region", "north"), ("gravity",), ("gravity", 0, "columns"), ("gravity", 1)]] == [
        3,
        4,
        6,
        7,
    ]


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("1e-3", 0.001),
        ("3.986004415E+14", 3.986004415e14),
        ("−7.5", -7.5),
        ("010", 10),
        ("\t2\t# degrees", 2),
        ("1'", "1'"),
        ('30"', '30"'),
        (r'"30\""', '30"'),
        ("{lat: 1', lon: 90\"}", {"lat": "1'", "lon": '90"'}),
        ("no", "no"),
        ("False", False),
        ("", None),
        ("2015-07-01", "2015-07-01"),
        ("'1,5'", "1,5"),
        ("[0.5,1.5]", [0.5, 1.5]),
        ("{south: 45,north: 46}", {"south": 45, "north": 46}),
        (r"C:\temp\new.csv", r"C:\temp\new.csv"),
        (r'"C:\temp\new.csv"  # mine', r"C:\temp\new.csv"),
        (r'"C:\Users\Ali\"', "C:\\Users\\Ali\\"),
        (r'"\\server\data\a.csv"', r"\\server\data\a.csv"),
        (r'"C:\\temp\\\u00e7.csv"', r"C:\temp\ç.csv"),
        (r'{file: "data\tc.xyz", other: C:\b.xyz}', {"file": r"data\tc.xyz", "other": r"C:\b.xyz"}),
    ],
)
def test_values_as_typed(load, typed, value):
    found = load(f"key: {typed}\n")[0]["key"]
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nstokes:\n\tcap: 1\n", "line 3: the indent has a tab"),
        ("stokes:\n\xa0\xa0cap: 1\n", "line 2: the indent has a no-break space"),
        ("a: 1\nb: 2\na: 3\n", "line 3: 'a' is repeated from line 1"),
        ("a: 1\nb: {c: 1, c: 2}\n", "line 2: 'c' is repeated"),
        ("a: 1\nspacing: 0,02\n", r"line 2: 0,02 has a decimal comma. Write 0\.02"),
        ("a: 1\nspacing: 1,5'\n", "line 2: 1,5' has a decimal comma"),
        ("a: 1\nregion: {south: 45,01, north: 46}\n", "line 2: 45,01 has a decimal comma"),
        ("a: [-0,5, 1]\n", "line 1: -0,5 has a decimal comma"),
        ("a: 1\nspacing:0.02\nb: 2\n", "line 2: put a blank after the colon"),
        ("spacing:0.02\nb: 2\n", "line 1: put a blank after the colon"),
        ("region: {south:45}\n", "line 1: put a blank after the colon"),
        ("a: 1\nregion: {south: 45\nb: 2\n", "line 2: .*brackets"),
        ("a:\n    b: 1\n  c: 2\n", "line 3: .*indent"),
        ("a: 1\nb: 1e999\n", "line 2: 1e999 is too large"),
        ("a: “b”\n", "line 1: .*typographic"),
        ("a: 1\n---\nb: 2\n", "line 3: a second document"),
        ("a: 1\nb: \x07\n", "line 2"),
        ("a: !!python/name:math.pi\n", "line 1: the tag"),
        ("a: &a [*a]\n", "refers to no anchor"),
        ("a: " + "[" * 100 + "]" * 100, "20 levels"),
        ("k0: &k0 [1]\n" + "".join(f"k{i + 1}: &k{i + 1} [*k{i}]\n" for i in range(30)), "20 levels"),
        ("k0: &k0 1\n" + "".join(f"k{i + 1}: &k{i + 1} [{f'*k{i}, ' * 9}]\n" for i in range(9)), "100,000 values"),
        ("#" * 2**21, "limit of 1 MB"),
        ("# nothing\n", "is not a job file"),
        ("- a\n", "is not a job file"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals_name_the_file_and_line(load, text, message):
    with pytest.raises(GeoidError, match=rf"job\.yaml.*{message}"):
        load(text)


def test_aliases_are_independent_copies_and_merge(load):
    data, _ = load("a: &file {columns: [lat], kind: faye}\nb: {<<: *file, kind: bouguer}\n")
    assert data["b"] == {"columns": ["lat"], "kind": "bouguer"}
    assert data["b"]["columns"] is not data["a"]["columns"]


def test_settings():
    assert parse_setting("stokes.cap=1e-1") == (("stokes", "cap"), 0.1)
    assert parse_setting("gravity[1].columns=[lat, lon]") == (("gravity", 1, "columns"), ["lat", "lon"])
    assert parse_setting("name=Plot #2: a=b") == (("name",), "Plot #2: a=b")
    assert parse_setting('spacing=30"') == (("spacing",), '30"')
    for setting, message in [("cap", "key.path=value"), ("a..b=1", "key.path=value"), ("cap=1,5", "decimal comma")]:
        with pytest.raises(GeoidError, match=message):
            parse_setting(setting)


WORDS = st.text("abçİ09 #:,'-", max_size=8)
SCALARS = st.none() | st.booleans() | st.integers(-(10**9), 10**9) | st.floats(-1e30, 1e30) | WORDS


@pytest.mark.slow
@given(st.dictionaries(WORDS, st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner))))
def test_json_is_read_back(load, value):
    assert load(json.dumps(value))[0] == value


@given(st.integers(0, len(JOB)))
def test_a_cut_job_keeps_the_values_of_its_whole_lines(load, size):
    with suppress(GeoidError):
        data, _ = load(JOB[:size])
        assert "region" not in data or data["region"] in (None, {"south": 45.01, "north": 46.99})
        assert size < JOB.index("region") or data["name"] == "Çankırı"


@given(st.integers(0, len(JOB)), st.text("{}[]:,-?&*!|>%@`\"'\\\n\t #", max_size=4), st.booleans())
def test_damage_gives_a_mapping_or_a_refusal(load, place, noise, cut):
    with suppress(GeoidError):
        assert isinstance(load(JOB[:place] + noise + ("" if cut else JOB[place:]))[0], dict)
