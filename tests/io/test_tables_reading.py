import gzip
import io
import warnings
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoidcore import GeoidError, GeoidWarning, read_points
from geoidcore.io.tables import read_table

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "id,lat,lon,h,H\n007,38.5,-30.25,1043.345,1005.57\n1e5,-38.125,30.5,974.139,-25.5\nA-12,0.75,130.1,1.5,2.25\n"
EXPECTED = {
    "id": ["007", "1e5", "A-12"],
    "lat": [38.5, -38.125, 0.75],
    "lon": [-30.25, 30.5, 130.1],
    "ellipsoidal_height": [1043.345, 974.139, 1.5],
    "orthometric_height": [1005.57, -25.5, 2.25],
}
HEADER, BODY = CLEAN.split("\n", 1)
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


def quoted(text):
    return "".join('"' + line.replace(";", '","') + '"\n' for line in text.splitlines())


FORMS = {
    "clean": CLEAN,
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "old mac, no last line end": CLEAN.replace("\n", "\r").strip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons": "sep=;\n" + CONTINENTAL,
    "blanks and decimal commas": CONTINENTAL.replace(";", " "),
    "quoted decimal commas": quoted(CONTINENTAL),
    "thousands": CONTINENTAL.replace("1043", "1.043").replace("1005", "1 005"),
    "aligned": CLEAN.replace(",", "    "),
    "padded with tabs": CLEAN.replace(",", "\t\t", 7).replace(",", "\t"),
    "blanks round commas": CLEAN.replace(",", " , "),
    "bars": CLEAN.replace(",", " | "),
    "titles": "Survey of 12 May 2020\nOrigin,38.5,30.1\n\n# by A. Yilmaz, B. Kaya\n" + CLEAN,
    "titles from a spreadsheet": "Survey;2020;;;\n;;;;\n" + CONTINENTAL + ";;;;\n;;;;\n",
    "header in a comment": "# points\n# " + CLEAN.replace(",", " "),
    "comments and empty rows": CLEAN.replace("\n1e5", "\n\n  \n# second day\n1e5") + "\n\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "rule under the header": f"{HEADER}\n--- ---- ---- --- ---\n{BODY}".replace(",", "  "),
    "row of units": f"{HEADER}\n,deg,deg,m,m\n{BODY}",
    "long headers": "Point ID,LATITUDE (WGS84),Longitude [°],Height (ellipsoidal),H in m\n" + BODY,
    "aligned long headers": "Point ID  Lat (deg)  Lon (deg)  Ellipsoidal height  H (m)\n" + BODY.replace(",", "  "),
    "turkish headers": ("Nokta No,Enlem (°),Boylam (°),h (m),H (m)\n" + BODY).encode("cp1254"),
    "true minus signs": CLEAN.replace(",-", ",−"),
    "fortran": CLEAN.replace("974.139", "9.74139D+02"),
}


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "points.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_give_the_clean_result(file, form):
    assert read_points(file(FORMS[form])).to_dict("list") == EXPECTED


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "points.xlsx"
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("Day 1")
    for row in [["Survey"], [], HEADER.split(","), *zip(*EXPECTED.values(), strict=True)]:
        sheet.append([None, *row])
    sheet["B4"], sheet["D4"] = 7, "30°15'W"
    sheet["B4"].number_format = "000"
    book.save(path)
    table = read_table(path)
    assert (table.points.to_dict("list"), table.lines.tolist()) == (EXPECTED, [4, 5, 6])

    book.copy_worksheet(sheet).title = "Day 2"
    book.save(path)
    with pytest.raises(GeoidError, match=r"several sheets.*`sheet`.*Day 1, Day 2"):
        read_points(path)
    assert read_points(path, sheet="day 2").to_dict("list") == EXPECTED
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(GeoidError, match="damaged or cut short"):
        read_points(path)


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n0°30'36.0\"S,106°45'18\"W\n",
        "lat;lon\nS 0º 30′ 36,0″;W 106º 45′ 18″\n",
        "lat lon\n0° 30' 36.0\" S 106° 45' 18'' W\n",
        "id lat lon\n12 0 30 36.0 S 106 45 18.0 W\n",
        "lat,lon\n-0:30:36,-106:45:18\n",
        "lat (DMS),lon (DMS)\n-0 30 36,106-45-18W\n",
        "lat,lon\n0 30 36s,106d45m18sW\n",
        "lat,lon\n0°30.6'S,106.755W\n",
        "lat,N/S,lon,E/W\n0.51,S,106.755,W\n",
        "lat_deg,lat_min,lat_sec,lon_d,lon_m,lon_s\n-0,30,36,-106,45,18\n",
        f"lat (gon),lon_rad\n{-0.51 / 0.9},{np.radians(-106.755)}\n",
    ],
)
def test_angles(file, text):
    assert read_points(file(text))[["lat", "lon"]].to_numpy()[0] == pytest.approx([-0.51, -106.755], abs=1e-12)


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        ("H (ft)", "orthometric_height", 304.8),
        ("elevation_usft", "height", 304.8006096),
        ("N [cm]", "geoid_height", 10),
        ("H* (m)", "normal_height", 1000),
        ("Height (m a.s.l.)", "height", 1000),
        ("g (µGal)", "gravity", 1),
        ("gravity (m/s²)", "gravity", 1e8),
        ("Free-air anomaly [mGal]", "value", 1000),
        ("Δg (µm s-2)", "value", 100),
        ("sigma_mm", "sigma", 1),
        ("Distance (m)", "length_km", 1),
        ("length_km", "length_km", 1000),
        ("Temp (°F)", "temperature", 537.7777778),
        ("dH", "height_difference", 1000),
    ],
)
def test_units_are_converted(file, header, name, value):
    assert read_points(file(f"from,to,{header}\n1,2,1000\n"))[name][0] == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("header", "options", "names"),
    [
        ("P,N,E,Z", {}, "P north east height"),
        ("lat,lon,N,sd_E", {}, "lat lon geoid_height sd_E"),
        ("name,id,lat,lon", {}, "name id lat lon"),
        ("lat,lon,g,height", {"required": ["value"]}, "lat lon value height"),
        ("lat,lon,faa,bouguer", {}, "lat lon faa bouguer"),
        ("lat,lon,faa,bouguer", {"columns": "value=Bouguer"}, "lat lon faa value"),
        ("no,X (m),Y (m),h", {"columns": {"north": "X", "east": "Y"}}, "id north east ellipsoidal_height"),
        ("no,X,Y,h", {"columns": {"X": "lat", "Y": "lon", "h": "height"}}, "id lat lon height"),
        ("a,b,c,d", {"columns": ["skip", "Lat", "lon", "N"]}, "lat lon geoid_height"),
        ("lat,lon,B,L", {"columns": "lat=B,lon=L"}, "lat_1 lon_2 lat lon"),
        ("#,lat,lon,h", {}, "# lat lon ellipsoidal_height"),
        ("Gravity survey of the north coast", {"columns": "id lat lon H"}, "id lat lon orthometric_height"),
    ],
)
def test_column_names(file, header, options, names):
    row = "1,2.5,3.5,4.5\n" if "," in header else "1 2.5 3.5 4.5\n"
    assert list(read_points(file(f"{header}\n{row}"), **options)) == names.split()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("45.1 3.2 49.3\n", {}, "no header.*ambiguous.*`columns`"),
        ("1 45.1 3.2 900.0 49.3\n", {}, "such as id,lat,lon,height,value"),
        ("1 45.1 3.2 49.3\n", {"columns": "lat,lon,value"}, "has 4 columns, but `columns` names 3"),
        ("45.1 3.2\n", {"columns": "lat,lonn"}, "Did you mean 'lon'"),
        ("1 45.1 3.2\n", {"columns": "value,lat,value"}, "names `value` twice"),
        ("lat,lon\n1,2\n", {"columns": {"value": "dg"}}, "no single column headed 'dg'"),
        ("id,X,Y\n1,457350.7,4203118.1\n", {}, "east in some countries.*north=X,east=Y"),
        ("lat,lon,h,h\n1,2,3,4\n", {}, r"'h' \(column 3\) and 'h' \(column 4\)"),
        ("lat,lon,g,faa\n1,2,3,4\n", {"required": ["value"]}, "could each be `value`"),
        ("lat,lon,height\n1,2,3\n", {"required": ["value"]}, "no column for `value`"),
        ("from,to,dh\n1,2,3\n", {}, "levelled or from GNSS"),
        ("from,to,length\n1,2,3\n", {}, "unit is not given"),
        ("lat,H (in)\n1,2\n", {}, "not a known unit of length"),
        ("lat,H (mGal)\n1,2\n", {}, "not a known unit of length"),
        ("lat (W),lon\n1,2\n", {}, "not a known unit of angle"),
        ("lat (dms),lon\n45.0731,2\n", {}, "line 2.*does not set its minutes"),
        ("lat\theight\n45.5\t1,234\n", {}, r"line 2, column 'height'.*1\.234 or 1234.*`decimal`"),
        ("lat;height\n45,5;1.234\n", {}, r"line 2, column 'height'.*`decimal`"),
        ("lat,lon,height\n45,5,3,25,100\n", {}, "line 2: 3 cells are expected, not 5.*decimal comma"),
        ("# a\nlat,lon,H\n1,2,3\n\n1,2,3o\n", {}, "line 5, column 'H': '3o' is not a number"),
        ("lat,lon,H\n1,2,True\n", {}, "line 2, column 'H'"),
        ("lat,lon,H\n1,2,3\n1,2,inf\n", {}, "line 3, column 'H'"),
        ("lat,lon,H\n1,2,3\n\n1,2,\n", {"required": ["orthometric_height"]}, "line 4, column 'H': .* no value"),
        ("lat,lon,H\n1,2,3\n1,2\n1,2,3\n", {}, "line 3: 3 cells are expected, not 2"),
        ("lat lon H\n1 2 3\n1 2\n1 2 3\n", {}, "line 3: 3 cells are expected, not 2"),
        ("45.1 3.2\n45.1 3.2 7.5\n45.1 3.2 7.5\n", {"columns": "lat,lon,value"}, "line 1: 3 cells"),
        ("4S.1 3.2 7.5\n45.1 3.2 7.5\n", {"columns": "lat,lon,value"}, "line 1, column 'lat'"),
        ("45.1\n45.2 3.3 7.5\n45.3 3.2 7.5\n", {"columns": "lat,lon,value"}, "line 1: 3 cells"),
        ("Old mill 45.1 3.2\nB 45.2 3.3\nC 45.3 3.2\n", {"columns": "id,lat,lon"}, "line 1: 3 cells"),
        ("lat,lon,H\n1,2,3\n#DIV/0!,2,3\n", {}, "line 3, column 'lat': '#DIV/0!'"),
        ("lat,lon,H\n1,2,\n1,2,TRUE\n", {}, "line 3, column 'H': 'TRUE' is not a number"),
        ("lat,lon\n45.07.31,3.10.00\n", {}, "Line 2 has '45.07.31,3.10.00'"),
        pytest.param("lat,H\n1,2\n1," + "1" * 90_000 + "x\n", {}, "line 3, column 'H'.*too long", id="endless cell"),
        ("lat,lon\n-106.7,32.3\n", {}, "line 2, column 'lat'.*swapped"),
        ("lat,lon\n3°15'E,45°30'N\n", {}, "hemisphere E.*swapped"),
        ("lat,lon\n-3°15'S,2\n", {}, "hemisphere twice"),
        ("lat,lon\n3°75',2\n", {}, "below 60"),
        ('lat,lon,note\n1,2,a\n3,4,"\n5,6,"\n7,8,b\n', {}, "line 3: a quotation mark is open"),
        ("id,east,north\n1,2,3\nTotal,2,3\n", {}, "line 3: 'Total' sums up"),
        ("lat,lon\n" + "1.25,2.125\n" * 9 + "1.25,2.1", {}, "line 11: the file seems cut short"),
        ("lat,lon\n", {}, "no rows of numbers"),
    ],
)
def test_refusals_name_the_place_and_the_mend(file, text, options, message):
    with pytest.raises(GeoidError, match=message):
        read_points(file(text), **options)


def test_options_settle_what_is_ambiguous(file):
    path = file("lat\theight\n45\t1,234\n")
    assert [read_points(path, decimal=mark)["height"][0] for mark in ("point", "comma")] == [1234, 1.234]
    path = file("id,lat,lon\nIğdır,1,2\n".encode("cp1254"))
    assert read_points(path, encoding="cp1252")["id"][0] == "Iðdýr"
    with pytest.warns(GeoidWarning, match="cp1254, which gives 'Iğdır'.*`encoding`"):
        read_points(path)
    row = read_points(file("45 07 30 3 15 00 100\n"), "lat,lat,lat,lon,lon,lon,H (ft)").to_numpy()[0]
    assert row == pytest.approx([45.125, 3.25, 30.48])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ID,LAT,LON,H\n1,2,3,4\n", "'H' may stand for h"),
        ("id,lat,lon\n#1,2,3\n2,3,4\n", "line 2: .*as a comment"),
        ("lat,lon,H\n1,2,3\n#####,3,4\n", "line 3: .*as a comment"),
    ],
)
def test_warnings(file, text, message):
    with pytest.warns(GeoidWarning, match=message):
        assert len(read_points(file(text))) == 1


def test_first_row_without_a_header_is_never_dropped_in_silence(file):
    points = read_points(file("Survey of 2020\nA,45.1,,\nB,45.2,3.3,7.5\nC,45.3,3.2,7.5\n"), "id,lat,lon,value")
    assert points["lat"].tolist() == [45.1, 45.2, 45.3]
    with pytest.warns(GeoidWarning, match="line 1: '45.1 a b' is left out as a title"):
        assert len(read_points(file("45.1 a b\n45.2 3.3 7.5\n45.3 3.2 7.5\n"), "lat,lon,value")) == 2


def test_gravsoft_list_with_fields_that_touch(file):
    points = read_points(file(" 9025  32.33370-106.79410 1191.10 -25.04\n 8929 -32.36370-106.75110 1311.66-124.84\n"))
    assert list(points) == ["id", "lat", "lon", "height", "value"]
    assert points.iloc[1].tolist() == ["8929", -32.3637, -106.7511, 1311.66, -124.84]


def test_names_with_blanks_in_aligned_text(file):
    points = read_points(file("id      lat    lon\nBM 1    45.1   3.2\nOld mill   45.2   3.3\n"))
    assert points.to_dict("list") == {"id": ["BM 1", "Old mill"], "lat": [45.1, 45.2], "lon": [3.2, 3.3]}


def test_cells_lines_and_voids(file):
    table = read_table(file('Title\nNo;Lat;H (ft);Note\n01;45,50;10,0;"two\nlines"\n\nNA;45,25;;\n3;1;NaN\n'))
    assert table.cells.to_dict("list") == {
        "No": ["01", "NA", "3"],
        "Lat": ["45,50", "45,25", "1"],
        "H (ft)": ["10,0", "", "NaN"],
        "Note": ["two\nlines", "", ""],
    }
    np.testing.assert_allclose(table.points["orthometric_height"], [3.048, np.nan, np.nan])
    assert table.lines.tolist() == [3, 6, 7]
    assert table.where(1, "lat").endswith("points.txt, line 6, column 'Lat'")


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("auvergne/gnss.dat", "lat,lon,geoid_height"),
        ("auvergne/tc.xyz", "lat,lon,value"),
        ("new-mexico/nmfa", None),
        ("new-mexico/nmgpslev.dat", "id,lat,lon,height,geoid_height"),
    ],
)
def test_real_files(data, name, columns):
    np.testing.assert_allclose(read_points(data / name, columns).astype(float), np.loadtxt(data / name), rtol=1e-15)


LONG = "id,lat,lon,value\n" + "".join(
    f"P{row},{row / 7:.4f},{row * 3.1:.4f},{row * 1.37 - 20:.3f}\n" for row in range(25)
)


@pytest.mark.parametrize("delimiter", [",", " "])
@given(st.integers(200, len(LONG)))
def test_a_cut_file_gives_whole_rows_or_a_refusal(file, delimiter, size):
    with suppress(GeoidError):
        points = read_points(file(LONG[:size].replace(",", delimiter)), required=["value"])
        assert points.equals(pd.read_csv(io.StringIO(LONG), nrows=len(points)))
        assert len(points) == len(LONG[:size].splitlines()) - 1


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("header", [True, False])
@given(st.integers(0, 23) | st.integers(0, 600), st.sampled_from('\0x?"_\n'))
def test_a_damaged_character_is_noticed_or_changes_no_number(file, delimiter, header, place, noise):
    titles, body = LONG.replace(",", delimiter).split("\n", 1)
    path = file((titles + "\n") * header + body[:place] + noise + body[place + 1 :])
    if noise == "\n" and body[place + 1] == "\n":  # only a last digit is lost, which nothing can show
        return
    with suppress(GeoidError, GeoidWarning):
        points = read_points(path, None if header else "id,lat,lon,value", required=["value"])
        assert points.drop(columns="id").equals(pd.read_csv(io.StringIO(LONG)).drop(columns="id"))


@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_a_damaged_workbook_is_refused_or_unchanged(tmp_path, share, cut):
    path = tmp_path / "points.xlsx"
    pd.DataFrame(EXPECTED).to_excel(path, index=False)
    content = path.read_bytes()
    place = int(share * len(content))
    path.write_bytes(content[:place] + (b"" if cut else bytes([content[place] ^ 0xFF]) + content[place + 1 :]))
    with suppress(GeoidError):
        assert read_points(path).to_dict("list") == EXPECTED


@given(
    st.sampled_from(sorted(FORMS)), st.floats(0, 1), st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b"(", b"#"])
)
def test_damage_gives_a_table_or_a_refusal(file, form, share, noise):
    content = file(FORMS[form]).read_bytes()
    place = int(share * len(content))
    with suppress(GeoidError), warnings.catch_warnings(action="ignore", category=GeoidWarning):
        table = read_table(file(content[:place] + noise + content[place + 1 :]))
        assert len(table.points) == len(table.cells) == len(table.lines)
