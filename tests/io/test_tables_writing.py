import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoidcore import GeoidError, read_points
from geoidcore.io.tables import read_table, write_extended, write_table

NAMES = st.text("abİş019 ,;\"'-", min_size=1, max_size=6).map(lambda text: f"p{text}x")
ROWS = st.tuples(NAMES, st.floats(-90, 90), st.floats(-180, 360), st.floats(-1e4, 1e4) | st.just(np.nan))


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@given(st.lists(ROWS, min_size=1, max_size=6))
def test_round_trip(tmp_path, suffix, rows):
    frame = pd.DataFrame(rows, columns=["id", "lat", "lon", "height"])
    write_table(frame, tmp_path / f"points{suffix}")
    pd.testing.assert_frame_equal(read_points(tmp_path / f"points{suffix}"), frame, rtol=1e-14, atol=1e-15)


def test_text_cannot_become_a_formula(tmp_path):
    cells = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "a;=1", "-25.04", "-106°47'", "a\nb"]
    frame = pd.DataFrame({"=id": cells, "value": np.nan})
    write_table(frame, tmp_path / "a.csv")
    with open(tmp_path / "a.csv", encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["'=id", "value"]] + [
            ["'" * (row < 4) + cell, ""] for row, cell in enumerate(cells)
        ]
    assert '"a;=1"' in (tmp_path / "a.csv").read_text("utf-8")
    write_table(frame, tmp_path / "a.xlsx")
    column = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in column] == [(cell, "s") for cell in ["=id", *cells]]


def test_users_cells_come_back_as_they_were(tmp_path):
    (tmp_path / "in.csv").write_text("No;Lat;Note\n007;-45,50;1.10\n")
    table = read_table(tmp_path / "in.csv")
    frame = table.cells.assign(N=[49.29649])
    write_table(frame, tmp_path / "out.csv", decimals=3, like=table)
    assert (tmp_path / "out.csv").read_text() == "No;Lat;Note;N\n007;-45,50;1.10;49,296\n"
    write_table(frame, tmp_path / "out.xlsx", decimals={"N": 2}, like=table)
    assert list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)[1] == ("007", -45.5, "1.10", 49.3)


def test_heights_whose_header_gains_their_unit_stay_numbers_in_a_workbook(tmp_path):
    (tmp_path / "in.csv").write_text("# Height unit: feet\nid,lat,lon,h\nA,45.5,3.1,1200.50\n")
    write_extended(read_table(tmp_path / "in.csv"), {"N": [49.3]}, tmp_path / "out.xlsx", decimals=3)
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)
    assert rows == [("id", "lat", "lon", "h (feet)", "N"), ("A", 45.5, 3.1, 1200.5, 49.3)]


def test_unknown_suffix_writes_nothing(tmp_path):
    with pytest.raises(GeoidError, match=r"End it in \.csv"):
        write_table(pd.DataFrame({"id": ["a"]}), tmp_path / "points.xls")
    assert not list(tmp_path.iterdir())
