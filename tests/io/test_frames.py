"""`read_points` of a DataFrame."""

import numpy as np
import pandas as pd
import pytest

from geoidcore import GeoidError, convert_heights, read_points
from geoidcore.lattice.lattice import Lattice

pytestmark = pytest.mark.filterwarnings("error::geoidcore.GeoidWarning")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Point,Latitude,Longitude,h (ft),Code\n101,45.1,7.25,1000.5,kerb\n102,45.2,7.5,,\n", {}),
        ("id,lat,lon,g (m/s2),survey\n1,45°06'00\"N,7.25,9.80612345,3\n2,45 12 00 S,7.5,9.8061,\n", {}),
        ("Nr,X,Y,H\n1,5000000.5,400000.25,3.5\n2,5000100,400100,4\n", {"columns": "north=X,east=Y"}),
        ("a,b,c\n45.1,7.25,3.5\n45.2,7.5,4\n", {"columns": ["lat", "lon", "skip"]}),
        ('lat,lon,H\n"45,1","7,25","1.003,5"\n"45,2","7,5","4,0"\n', {}),
    ],
)
def test_it_equals_the_file_that_pandas_read(tmp_path, text, options):
    (path := tmp_path / "a.csv").write_text(text, "utf-8")
    pd.testing.assert_frame_equal(read_points(pd.read_csv(path), **options), read_points(path, **options))


def test_numbers_keep_every_bit_and_the_frame_stays_as_it_was():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(0, 60, (300, 3)), columns=["lat", "lon", "height"])
    before, points = frame.copy(), read_points(frame)
    pd.testing.assert_frame_equal(points, frame, check_exact=True)
    points.loc[0, "lat"] = 0
    pd.testing.assert_frame_equal(frame, before)


def test_a_named_index_is_a_column_and_nullable_types_have_gaps():
    frame = pd.DataFrame({"lat": [45.5, 46.0], "lon": [7, 8], "H": [3, None]}, pd.Index(["A", "B"], name="Station"))
    points = read_points(frame.convert_dtypes())
    assert points.fillna(-1).to_dict("list") == {
        "id": ["A", "B"],
        "lat": [45.5, 46],
        "lon": [7, 8],
        "orthometric_height": [3, -1],
    }


def test_noted_units_count_once_however_often_it_is_read():
    frame = pd.DataFrame({"east": [1_640_000.0], "north": [900_000.0], "ellipsoidal_height": [5000.0]})
    frame.attrs["units"] = {"east": "usft", "north": "usft", "ellipsoidal_height": "usft"}
    geoid = Lattice(30, -110, 5, 5, 3, 3).grid(-25 + np.arange(9.0).reshape(3, 3) / 2)
    tables = frame, read_points(frame), read_points(read_points(frame))
    heights = [convert_heights(table, geoid, crs=2258)["orthometric_height"][0] for table in tables]
    assert heights == pytest.approx([heights[0]] * 3, abs=1e-9) and 1545 < heights[0] < 1550


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame({"lat": [45, 46], "lon": [7, "7..5"]}, [10, 20]), "row 20, column 'lon': '7..5' is not an angle"),
        (pd.DataFrame({"lat": [45, 46], "lon": [7, 8], "H": [1, np.inf]}), "row 1, column 'H': 'inf' is not a number"),
        (pd.DataFrame({"lat": [45, 46], "lon": [7, 8], "H": [True, False]}), "'True' is not a number"),
        (pd.DataFrame({"lat": [145.0], "lon": [7.0]}), "row 0, column 'lat'.*swapped"),
        (pd.DataFrame([[45.0, 7.0, 3.0]]), "has no header"),
        (pd.DataFrame([[45.0, 7.0, 3.0]], columns=["lat", "lat", "lon"]), "could each be `lat`"),
        (np.zeros((2, 3)), "not from a ndarray"),
    ],
)
def test_faults_are_named_by_row_and_column(frame, message):
    with pytest.raises(GeoidError, match=message):
        read_points(frame)
