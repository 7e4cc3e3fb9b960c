"""A table with more columns comes out alike whether its lines are copied or cut into cells."""

import numpy as np
import pytest

from geoidcore.io.tables import read_table, write_extended, write_table
from geoidcore.points.columns import with_columns

ADDED = {"lat": np.array([1.23456, np.nan]), "flag": np.array([True, None])}


@pytest.mark.parametrize(
    ("rows", "copied"),
    [
        ("007,46.10,-8.0,a\nNA,46.2,8.100,\n", True),
        ("007,46.10,8.0,a\r\n#a,b,c,d\r\nB,46.2,8.1,b\r\n\r\n", True),
        ("007;46,10;8,0;a\nB;46,2;8,1;b,c\n", True),
        ("007,46.10,8.0,=1+1\n-B,46.2,8.1,@b\n", True),
        ("007,46.10,8.0,a\n,,,\nB,46.2,8.1,b\n", False),
        ("007,46.10,8.0,a,\nB,46.2,8.1\n", False),
        ('007,46.10,8.0,a\nB,46.2,8.1,"b,c"\n', False),
        ("007,46.10,8.0,a\nB,46.2,8.1,b;c\n", False),
        ("007,46.10,8.0,a\nB, 46.2,8.1,é\n", False),
    ],
)
def test_copied_lines_equal_written_cells(tmp_path, rows, copied):
    source, fast, plain = (tmp_path / f"{name}.csv" for name in ("points", "fast", "plain"))
    source.write_bytes(("id,lat,lon,note\n".replace(",", rows[3]) + rows).encode())
    table = read_table(source)
    assert (table.bare_rows() is not None) == copied
    assert write_extended(table, ADDED, fast, 4) == ["lat_computed", "flag"]
    write_table(with_columns(table.cells, ADDED), plain, decimals=4, like=table)
    assert fast.read_bytes() == plain.read_bytes()
    assert fast.read_text("utf-8-sig").splitlines()[1].startswith("007")
    assert f"{rows[3]}=" not in fast.read_text("utf-8-sig")
