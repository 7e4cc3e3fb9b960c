"""A table's cells come back as they were typed, whichever way they are cut apart."""

import pytest

from geoidcore.io.tables import read_table

HEAD, FIRST = "id,lat,lon,note\n", ["007", "46.10", "8.0", "a"]


@pytest.mark.parametrize(
    ("rows", "second"),
    [
        ("007,46.10,8.0,a\nNA,46.2,8.100,\n", ["NA", "46.2", "8.100", ""]),
        ("007,46.10,8.0,a\r\n\r\nB,46.2,8.1,b\r\n\r\n", ["B", "46.2", "8.1", "b"]),
        ("007,46.10,8.0,a\n,,,\nB,46.2,8.1,b\n", ["B", "46.2", "8.1", "b"]),
        ("007,46.10,8.0,a,\nB,46.2,8.1\n", ["B", "46.2", "8.1", ""]),
        ('007,46.10,8.0,a\nB,46.2,8.1,"b,c"\n', ["B", "46.2", "8.1", "b,c"]),
        ("007,46.10,8.0,a\n#a,b,c,d\nB, 46.2,8.1,é\n", ["B", "46.2", "8.1", "é"]),
    ],
)
def test_cells_keep_their_text_and_their_columns(tmp_path, rows, second):
    (path := tmp_path / "points.csv").write_bytes((HEAD + rows).encode())
    assert read_table(path).cells.to_numpy().tolist() == [FIRST, second]
