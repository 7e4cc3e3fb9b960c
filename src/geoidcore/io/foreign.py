"""Formats that are not read, known by their first bytes, so that a sound file is never called damaged."""

import re
from pathlib import Path

from geoidcore.errors import GeoidError

_TO_GEOTIFF = "Convert it to GeoTIFF with gdal_translate."
_TO_CSV = "Export its table as CSV."
_FROM_LEVEL = "Export its sections from the maker's software as CSV, with from, to and height_difference."
_UNPACK = "Unpack it, and name the file to read."

# A pattern for the start of the file, what it then is, and a way to a format that is read.
_FORMATS = (
    (rb"CDF\x05", "netCDF in the CDF-5 form", "Convert it with `nccopy -k nc4`, or to GeoTIFF with gdal_translate."),
    (rb"\x0e\x03\x13\x01", "HDF4", _TO_GEOTIFF),
    (rb"GRIB.{3}[\x01\x02]", "GRIB", _TO_GEOTIFF),
    (rb"\0\0\0\x0cjP  |\xffO\xffQ", "JPEG 2000", _TO_GEOTIFF),
    (rb"PCIDSK  ", "a PCIDSK raster", _TO_GEOTIFF),
    (rb"\s*<(?:GDAL_WM\w+|WCS_GDAL|MRF_META|GDALTileIndexDataset)", "a source for GDAL", _TO_GEOTIFF),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "Export the values themselves, as GeoTIFF."),
    (rb"%PDF-", "a PDF document", _TO_CSV),
    (rb"LASF\0", "a LAS point cloud", "Grid its ground points to GeoTIFF, as PDAL does."),
    (rb"\0\0\x27\x0a\0", "a shapefile", "Convert it with `ogr2ogr -f CSV -lco GEOMETRY=AS_XY`."),
    (rb"SQLite format 3\0", "a GeoPackage or another SQLite database", "Convert a table with `ogr2ogr -f CSV`."),
    (rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{3}\0.{4}\0\0", "a dBASE table", _TO_CSV),
    (rb"\xd0\xcf\x11\xe0", "an old or a password-protected workbook", "Save it as .xlsx or CSV."),
    (rb"PAR1\x15", "a Parquet table", _TO_CSV),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "Save a grid as netCDF, and a table as CSV."),
    (rb"\x93NUMPY", "a NumPy array", "Save a grid with write_grid, and a table as CSV."),
    (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x1f\x9d|.{257}ustar", "an archive of a kind that is not opened", _UNPACK),
    (rb"(?:[^\n]{0,200}\n){0,3}?For [M_]5\|Adr", "a Zeiss or Trimble DiNi M5 levelling record", _FROM_LEVEL),
    (rb"\s*\*?(?:11|41)[\d.]{4}[+-][^\s,;]{8,16}\s", "a Leica GSI record", _FROM_LEVEL),
    (rb"[^\n]{60}RINEX VERSION", "a RINEX file of raw GNSS data", "Process it, and give the positions as a table."),
    (rb"[^\n]{0,200}\s*<(?:kml|gpx|LandXML|JOBFile)\b", "KML, GPX, LandXML or JobXML", "Export its points as CSV."),
    (rb'\s*\{.{0,400}"FeatureCollection"', "GeoJSON", "As a table of points, its name must end in .geojson."),
)
# Text that may pass for a table, and is named only once it has failed as one.
_TEXTS = (
    (r"(?m)^\$G[A-Z](?:GGA|RMC|GNS|GLL),", "an NMEA log", "Convert it to CSV, as GPSBabel does."),
    (
        r"(?im)^(?:line|tie) +[a-z]?[\d.:]+ *$",
        "a Geosoft XYZ file",
        "Export it as CSV, with each line's number in a column `line`.",
    ),
)
_ARCHIVE_MEMBERS = {
    "content.xml": ("an OpenDocument file", "Save it as .xlsx or CSV."),
    "xl/workbook.bin": ("a binary workbook", "Save it as .xlsx or CSV."),
    "xl/workbook.xml": ("a workbook", "Check the order of the files."),
    "word/document.xml": ("a Word document", _TO_CSV),
    "doc.kml": ("KMZ", "Export its points as CSV."),
}


def _refusal(path: str | Path, what: str, mend: str) -> GeoidError:
    return GeoidError(f"{path} is {what}, which is not read here. {mend}")


def refuse_foreign(path: str | Path, content: bytes) -> None:
    """Stop if the content begins as that of a known format that is not read."""
    for pattern, what, mend in _FORMATS:
        if re.match(pattern, content[:1000], re.DOTALL):
            raise _refusal(path, what, mend)


def refuse_foreign_text(path: str | Path, text: str) -> None:
    for pattern, what, mend in _TEXTS:
        if re.search(pattern, text[:20_000]):
            raise _refusal(path, what, mend) from None


def refuse_foreign_archive(path: Path, members: list[str]) -> None:
    for member, (what, mend) in _ARCHIVE_MEMBERS.items():
        if member in members:
            raise _refusal(path, what, mend)


def refuse_nulls(path: str | Path, position: int) -> None:
    """For a file that should be text and has its first null here. A binary format has one in its header."""
    if position < 200:
        raise GeoidError(
            f"{path} is not a text file, and is in no binary format that is read here. Check the order of the files, "
            "or have its program export a grid as GeoTIFF and a table as CSV."
        )
    raise GeoidError(
        f"{path} begins as text, and has null bytes later. It is damaged, or in a format that is not read."
    )
