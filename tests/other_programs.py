"""One field as other programs write it: through GDAL and netCDF, or by the formats' own descriptions."""

import struct
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import h5py
import netCDF4
import numpy as np
import pandas as pd
import rasterio
import rasterio.shutil

from geoidcore.lattice.lattice import Lattice

NODES = Lattice(45.0, 8.0, 0.125, 0.125, 9, 9)
VOIDS = (-9999, -32768, -32767, 0, 4321, np.nan)
WHOLE_VOIDS = VOIDS[:-1]
LENGTHS = {"m": 1, "metre": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "foot": 0.3048, "US survey foot": 1200 / 3937}
GRAVITY = {"mGal": 1, "uGal": 1e-3, "µm/s²": 0.1, "um s-2": 0.1, "gu": 0.1, "m s-2": 1e5, "1e-5 m s-2": 1, "Gal": 1e3}
UNITS = LENGTHS | GRAVITY
ASCII_UNITS = tuple(filter(str.isascii, UNITS))


class Field(NamedTuple):
    nodes: Lattice
    stored: np.ndarray  # whole numbers from the south, with NaN for voids
    unit: str | None
    from_north: bool
    void: float | None

    @property
    def rows(self):
        """As the file has them."""
        return np.where(np.isnan(self.stored), self.void or 0, self.stored)[:: -1 if self.from_north else 1]

    @property
    def lat(self):
        return self.nodes.lat[:: -1 if self.from_north else 1]

    @property
    def text(self):
        return "".join(" ".join(f"{value:.1f}" for value in row) + "\n" for row in self.rows)

    @property
    def listed(self):
        """Longitude, latitude and value of each node."""
        return np.stack([*np.meshgrid(self.nodes.lon, self.lat), self.rows], -1).reshape(-1, 3)

    @property
    def edges(self):
        """South, north, west and east of the outer cells."""
        nodes, dlat, dlon = self.nodes, self.nodes.dlat / 2, self.nodes.dlon / 2
        return nodes.south - dlat, nodes.north + dlat, nodes.west - dlon, nodes.east + dlon


class Format(NamedTuple):
    name: str  # of the file to read
    write: Callable[[Path, Field], object]
    voids: tuple = VOIDS
    from_north: tuple = (True,)
    units: tuple = ()
    nodes: Lattice = NODES
    values: str | None = None  # the file that holds them, if it is another


def geotiff(path, field, dtype="float32"):
    (south, north, west, _), nodes = field.edges, field.nodes
    step, top = (-nodes.dlat, north) if field.from_north else (nodes.dlat, south)
    transform = rasterio.Affine(nodes.dlon, 0, west, 0, step, top)
    with rasterio.open(path, "w", "GTiff", *nodes.shape[::-1], 1, "EPSG:4326", transform, dtype, field.void) as raster:
        raster.write(field.rows.astype(dtype), 1)
        if field.unit:
            raster.units = [field.unit]


def by_gdal(driver, dtype="float32", **options):
    def write(path, field):
        geotiff(source := path.with_name("source.tif"), field, dtype)
        with warnings.catch_warnings(action="ignore"):
            rasterio.shutil.copy(source, path, driver=driver, **options)
        if field.unit and driver != "VRT":  # most drivers do not copy it
            with rasterio.open(path, "r+" if driver in ("HFA", "GPKG") else "r", driver=driver) as raster:
                known = raster.units[0]
            if not known:
                band = f'<PAMRasterBand band="1"><UnitType>{field.unit}</UnitType></PAMRasterBand>'
                sidecar = Path(f"{path}.aux.xml")
                before = sidecar.read_text("utf-8") if sidecar.exists() else "<PAMDataset></PAMDataset>"
                sidecar.write_text(before.replace("<PAMDataset>", f"<PAMDataset>{band}"), "utf-8")

    return write


def netcdf(path, field, kind):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for name, axis in (("lat", field.lat), ("lon", field.nodes.lon)):
            file.createDimension(name, axis.size)
            file.createVariable(name, "f8", [name])[:] = axis
        values = file.createVariable("z", "f4", ["lat", "lon"], fill_value=field.void)
        values[:] = field.rows
        if field.unit:
            values.units = field.unit


def hdf5(path, field):
    with h5py.File(path, "w") as file:
        file.update({"lat": field.lat, "lon": field.nodes.lon, "z": field.rows})
        file["z"].attrs.update({"_FillValue": field.void} | ({"units": field.unit} if field.unit else {}))


def old_gmt(path, field):
    nodes = field.nodes
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("side", 2), file.createDimension("xysize", nodes.whole.size)
        pairs = {"x_range": nodes.lon[[0, -1]], "y_range": nodes.lat[[0, -1]], "z_range": [0, 1]}
        for name, pair in (pairs | {"dimension": nodes.shape[::-1]}).items():
            file.createVariable(name, "f8", ["side"])[:] = pair
        file["z_range"].units = f"value [{field.unit}]" if field.unit else "user_z_unit"
        file.createVariable("z", "f4", ["xysize"], fill_value=field.void)[:] = field.rows.ravel()


def table(path, field):
    nodes = pd.DataFrame(field.listed, columns=["lon", "lat", f"value ({field.unit})" if field.unit else "value"])
    nodes.to_excel(path, index=False) if path.suffix == ".xlsx" else nodes.to_csv(path, index=False)


def text(header, body=lambda field: field.text):
    """header: a template, in which n is the lattice, f the field and e its edges."""

    def write(path, field):
        lines = header.format(n=field.nodes, f=field, e=field.edges).splitlines(keepends=True)
        path.write_text("".join(line for line in lines if "None" not in line) + body(field), "utf-8")

    return write


def one_node_a_line(template):
    return lambda field: "".join(template.format(*node) for node in field.listed)


def isg(path, field):
    text(
        "begin_of_head\ndata units : {f.unit}\ndata ordering : "
        + ("N-to-S" if field.from_north else "S-to-N")
        + ", W-to-E\nlat min = {n.south}\nlat max = {n.north}\nlon min = {n.west}\nlon max = {n.east}\n"
        "delta lat = {n.dlat}\ndelta lon = {n.dlon}\nnrows = {n.rows}\nncols = {n.columns}\nnodata = {f.void}\n"
        "end_of_head\n"
    )(path, field)


def esri(path, field):
    header = "ncols {n.columns}\nnrows {n.rows}\nxllcorner {e[2]}\nyllcorner {e[0]}\ncellsize {n.dlat}\n"
    text(header + "NODATA_value {f.void}\n")(path, field)
    if field.unit:
        path.with_suffix(".prj").write_text(f"Projection GEOGRAPHIC\nDatum WGS84\nUnits DD\nZunits {field.unit}\n")


def ngs(path, field, order, marks=False, kind=(1,)):
    nodes = field.nodes
    header = struct.pack(f"{order}4d{2 + len(kind)}i", nodes.south, nodes.west, nodes.dlat, nodes.dlon, 9, 9, *kind)
    records = [header, *(row.astype(f"{order}f4").tobytes() for row in field.rows)]
    mark = lambda record: struct.pack(f"{order}i", len(record)) * marks  # noqa: E731
    path.write_bytes(b"".join(mark(record) + record + mark(record) for record in records))


def byn(path, field):
    header = struct.pack("<4i4hdh", 162000, 165600, 28800, 32400, 450, 450, 0, 1, 1.0, 2).ljust(80, b"\0")
    path.write_bytes(header + field.rows.astype(">i2").tobytes())


GEOGRAPHIC = (
    'GEOGCRS["a",DATUM["b",ELLIPSOID["GRS 1980",6378137,298.257222101]],CS[ellipsoidal,2],'
    'AXIS["{}",{}],AXIS["{}",{}],ANGLEUNIT["degree",0.0174532925199433]]'
)
LATITUDE, LONGITUDE = ("latitude", "north"), ("longitude", "east")


def ggxf(path, field, lon_first=False, transposed=False):
    """lon_first: in its CRS. transposed: i counts eastwards."""
    nodes, rows = field.nodes, field.rows
    north, east = [field.lat[0], field.lat[1] - field.lat[0], 0], [nodes.west, 0, nodes.dlon]
    if transposed:
        north, east, rows = [north[0], 0, north[1]], [east[0], east[2], 0], rows.T
    with netCDF4.Dataset(path, "w") as file:
        wkt = GEOGRAPHIC.format(*(LONGITUDE + LATITUDE if lon_first else LATITUDE + LONGITUDE))
        file.setncatts({"Conventions": "GGXF-1.0, ACDD-1.3", "interpolationCrsWkt": wkt, "parameters.count": 1})
        stated = {"parameterName": "geoidHeight", "unitName": field.unit or "metre", "noDataFlag": field.void}
        file.setncatts({f"parameters.0.{key}": value for key, value in stated.items()})
        grid = file.createGroup("a group").createGroup("a grid")
        grid.affineCoeffs = east + north if lon_first else north + east
        grid.createDimension("iNodeCount", rows.shape[0]), grid.createDimension("jNodeCount", rows.shape[1])
        grid.createVariable("geoidHeight", "f4", ["iNodeCount", "jNodeCount"])[:] = rows


def trimble(path, field, version=0, scale=None):
    """Byte by byte, at the offsets that open readers give. With a scale it holds integers."""
    nodes, header = field.nodes, bytearray(146)
    struct.pack_into("<H14s32s", header, 0, version, b"TNL GRID FILE", b"A model")
    struct.pack_into("<6d", header, 48, nodes.south, nodes.north, nodes.west, nodes.east, nodes.dlat, nodes.dlon)
    struct.pack_into("<2I4dH", header, 96, *nodes.shape, 0, 0, field.void, scale or 1, 2)
    unit = {"mm": 1, "cm": 2, "US survey foot": 16, "ft": 64}.get(field.unit, 4)
    header[138:144] = 132 + 2 * bool(scale), unit, 2, 4 if scale else 8, 1 + field.from_north, 1
    stored = np.where(field.rows == field.void, field.void, 1000 * field.rows).astype("<i4") if scale else field.rows
    path.write_bytes(header + stored.astype("<i4" if scale else "<f4").tobytes() + bytes(16 * version))


def ntv2(path, field, order="<", target=b"AHD_1971", names=(b"ALL",)):
    """Longitudes count westwards, so each row begins in the east."""
    nodes = field.nodes

    def records(**values):
        forms = {int: "i4x", float: "d", bytes: "8s"}
        return b"".join(key.ljust(8).encode() + struct.pack(order + forms[type(v)], v) for key, v in values.items())

    content = records(NUM_OREC=11, NUM_SREC=11, NUM_FILE=len(names), GS_TYPE=b"SECONDS ", VERSION=b"1")
    content += records(SYSTEM_F=b"GDA2020", SYSTEM_T=target, MAJOR_F=0.0, MINOR_F=0.0, MAJOR_T=0.0, MINOR_T=0.0)
    limits = {"S_LAT": nodes.south, "N_LAT": nodes.north, "E_LONG": -nodes.east, "W_LONG": -nodes.west}
    limits |= {"LAT_INC": nodes.dlat, "LONG_INC": nodes.dlon}
    for more, name in enumerate(names):
        content += records(SUB_NAME=name, PARENT=b"NONE", CREATED=b"", UPDATED=b"")
        content += records(**{key: 3600.0 * limit for key, limit in limits.items()}, GS_COUNT=field.rows.size)
        content += np.dstack([field.rows[:, ::-1] + more, *np.ones((3, *nodes.shape))]).astype(f"{order}f4").tobytes()
    path.write_bytes(content + records(END=0))


def pgm(path, field):
    header = f"P5\n# Offset -50\n# Scale 0.5\n{field.nodes.columns} {field.nodes.rows}\n65535\n"
    path.write_bytes(header.encode() + (2 * (field.rows + 50)).astype(">u2").tobytes())


def srtm(path, field):
    path.write_bytes(field.rows.astype(">i2").tobytes())


def usgs_dem(path, field):
    """A record of 1024 characters for the file, and one for each column from the south, in arc-seconds."""
    nodes = field.nodes
    south, north, west, east = (3600 * limit for limit in (nodes.south, nodes.north, nodes.west, nodes.east))

    def reals(*values):
        return "".join(f"{value:24.15E}".replace("E", "D") for value in values)

    def integers(*values):
        return "".join(f"{int(value):6d}" for value in values)

    header = " " * 144 + integers(1, 1, 0, 0) + reals(*[0] * 15) + integers(3, 1 if field.unit == "ft" else 2, 4)
    header += reals(west, south, west, north, east, north, east, south, 0, 100, 0) + integers(0)
    header += f"{3600 * nodes.dlon:12.6E}{3600 * nodes.dlat:12.6E}{1:12.6E}" + integers(1, nodes.columns)
    columns = [
        integers(1, 1 + index, nodes.rows, 1) + reals(3600 * lon, south, 0, 0, 100) + integers(*column)
        for index, (lon, column) in enumerate(zip(nodes.lon, field.rows.T, strict=True))
    ]
    path.write_text("".join(record.ljust(1024) for record in [header.ljust(890) + " 3", *columns]))


def arcinfo(path, field):
    """A folder with one tile of floats."""
    (south, north, west, east), nodes = field.edges, field.nodes
    header = bytearray(b"GRID1.2\0".ljust(308, b"\0"))
    struct.pack_into(">2i", header, 16, 2, 0)
    struct.pack_into(">2d", header, 256, nodes.dlon, nodes.dlat)
    struct.pack_into(">5i", header, 288, 1, 1, nodes.columns, 1, nodes.rows)
    path.write_bytes(header)
    path.with_name("dblbnd.adf").write_bytes(struct.pack(">4d", west, south, east, north))
    path.with_name("sta.adf").write_bytes(struct.pack(">4d", 0, 100, 50, 10))
    tile = field.rows.astype(">f4").tobytes()
    parts = {"w001001": struct.pack(">h", len(tile) // 2) + tile, "w001001x": struct.pack(">2i", 50, len(tile) // 2)}
    for name, content in parts.items():
        start = b"\0\0\x27\x0a\xff\xff\xfc\x14".ljust(24, b"\0") + struct.pack(">i", 50 + len(content) // 2)
        path.with_name(f"{name}.adf").write_bytes(start.ljust(100, b"\0") + content)


def vertical_mapper(path, field):
    """Its 16 bits count from the lowest value, with 0 for a void."""
    nodes, header = field.nodes, bytearray(b"HGPC1".ljust(1024, b"\0"))
    limits = nodes.west, nodes.east, nodes.south, nodes.north
    struct.pack_into("<f2H4d4f", header, 5, 2.0, *nodes.shape[::-1], *limits, 1, 65535, 1, 65535)
    header[256:282] = b"Earth Projection 1, 104".ljust(26, b"\0")
    path.write_bytes(header + field.rows.astype("<u2").tobytes())


BOTH, SOUTH, NONE, ALL = (True, False), (False,), (None,), tuple(UNITS)
NGS_TEXT = "{n.south} {n.west} {n.dlat} {n.dlon} {n.rows} {n.columns} 1"
IGN = "{n.west} {n.east} {n.south} {n.north} {n.dlon} {n.dlat} 2 %s 0. Essai\n"
FORMATS = {
    "GeoTIFF": Format("a.tif", geotiff, VOIDS, BOTH, ALL),
    "GeoTIFF of integers": Format("a.tif", partial(geotiff, dtype="int16"), WHOLE_VOIDS, BOTH, ALL),
    "VRT": Format("a.vrt", by_gdal("VRT"), units=ALL),
    "netCDF-4": Format("a.nc", partial(netcdf, kind="NETCDF4"), VOIDS, BOTH, ALL),
    "classic netCDF": Format("a.nc", partial(netcdf, kind="NETCDF3_CLASSIC"), VOIDS, BOTH, ALL),
    "HDF5": Format("a.h5", hdf5, VOIDS, BOTH, ALL),
    "old GMT": Format("a.grd", old_gmt, units=ALL),
    "CSV": Format("a.csv", table, (np.nan, -9999, 9999, -32768), BOTH, ALL),
    "workbook": Format("a.xlsx", table, (np.nan, -9999), BOTH, ALL),
    "ISG": Format("a.isg", isg, WHOLE_VOIDS, BOTH, ALL),
    "ICGEM": Format(
        "a.gdf",
        text(
            "unit {f.unit}\nlatitude_parallels 9\nlongitude_parallels 9\ngapvalue {f.void}\nend_of_head\n",
            one_node_a_line("{:.4f} {:.4f} {:.1f}\n"),
        ),
        WHOLE_VOIDS,
        BOTH,
        ALL,
    ),
    "ESRI": Format("a.asc", esri, units=("m", "ft", "cm")),
    "ESRI from GDAL": Format("a.asc", by_gdal("AAIGrid", DECIMAL_PRECISION=1), units=ALL),
    "Surfer": Format("a.grd", by_gdal("GSAG"), WHOLE_VOIDS, units=ALL),
    "Surfer 6": Format("a.grd", by_gdal("GSBG"), WHOLE_VOIDS, units=ALL),
    "Surfer 7": Format("a.grd", by_gdal("GS7BG"), WHOLE_VOIDS, units=ALL),
    "GRAVSOFT": Format("a.gri", text("{n.south} {n.north} {n.west} {n.east} {n.dlat} {n.dlon}\n"), (9999, 99999)),
    "GTX": Format("a.gtx", partial(ngs, order=">", kind=()), (-88.8888, -32768, 9999), SOUTH),
    "NTv2": Format("a.gsb", ntv2, (-999,), SOUTH),
    "NTv2, big-endian": Format("a.gsb", partial(ntv2, order=">"), (-999,), SOUTH),
    "NGS .bin": Format("a.bin", partial(ngs, order="<"), (np.nan,), SOUTH),
    "NGS .b": Format("a.b", partial(ngs, order="<", marks=True), (np.nan,), SOUTH),
    "NGS .b, big-endian": Format("a.b", partial(ngs, order=">", marks=True), (np.nan,), SOUTH),
    "NGS .asc": Format("a.asc", text(NGS_TEXT + "\n"), NONE, SOUTH),
    "GSIGEO": Format("a.asc", text(NGS_TEXT + " ver2.1\n"), (999,), SOUTH),
    "REDNAP": Format("a.txt", text("{n.north} {n.west} 7.5 7.5 {n.rows} {n.columns}\n"), NONE),
    "IGN": Format("a.mnt", text(IGN % "0 1 0"), NONE),
    "IGN with positions": Format("a.tac", text(IGN % "1 1 1", one_node_a_line("{:.3f} {:.3f} {:.1f} 02\n")), NONE),
    "Carlson": Format(
        "a.gsf", text("{n.south}\n{n.west}\n{n.north}\n{n.east}\n8\n8\n", one_node_a_line("{2:.1f}\n")), NONE, SOUTH
    ),
    "GGXF": Format("a.ggxf", ggxf, WHOLE_VOIDS, BOTH, tuple(LENGTHS)),
    "GGXF, longitude first": Format("a.ggxf", partial(ggxf, lon_first=True), (-9999,), BOTH),
    "GGXF, transposed": Format("a.ggxf", partial(ggxf, transposed=True), (-9999,), BOTH),
    "Trimble": Format("a.ggf", trimble, WHOLE_VOIDS, BOTH, ("m", "mm", "cm", "ft", "US survey foot")),
    "Trimble 1, divided": Format("a.ggf", partial(trimble, version=1, scale=1000), (-32768,), BOTH),
    "Trimble, multiplied": Format("a.ggf", partial(trimble, scale=0.001), (-32768,), BOTH),
    "BYN": Format("a.byn", byn, (32767,)),
    "GeographicLib": Format("a.pgm", pgm, NONE, nodes=Lattice(-90.0, 0.0, 22.5, 40.0, 9, 9)),
    "SRTM": Format("N45E008.hgt", srtm, (-32768,), nodes=Lattice(45.0, 8.0, 0.1, 0.1, 11, 11)),
    "DTED": Format("a.dt0", by_gdal("DTED", "int16"), (-32767,), nodes=Lattice(45.0, 8.0, 1 / 120, 1 / 120, 121, 121)),
    "HFA": Format("a.img", by_gdal("HFA"), units=ALL),
    "ENVI": Format("a.dat", by_gdal("ENVI"), units=ALL),
    "EHdr": Format("a.bil", by_gdal("EHdr", "int16"), WHOLE_VOIDS, units=ALL),
    "SAGA": Format("a.sdat", by_gdal("SAGA"), WHOLE_VOIDS, units=ALL),
    "RST": Format("a.rst", by_gdal("RST"), WHOLE_VOIDS, units=ASCII_UNITS),
    "RRASTER": Format("a.gri", lambda path, field: by_gdal("RRASTER")(path.with_suffix(".grd"), field), WHOLE_VOIDS),
    "ERS": Format("a.ers", by_gdal("ERS"), WHOLE_VOIDS, units=ALL, values="a"),
    "GPKG": Format("a.gpkg", by_gdal("GPKG"), WHOLE_VOIDS, units=ALL),
    "ZMap": Format("a.dat", by_gdal("ZMap"), WHOLE_VOIDS, units=ALL),
    "BT": Format("a.bt", by_gdal("BT"), (-32768,)),
    "HF2": Format("a.hf2", by_gdal("HF2", "int16"), NONE),
    "PCRaster": Format("a.map", by_gdal("PCRaster"), WHOLE_VOIDS, units=ALL),
    "USGSDEM": Format("a.dem", usgs_dem, (-32767,), SOUTH, ("m", "ft")),
    "AIG": Format("hdr.adf", arcinfo, (float(np.finfo("f4").min),), values="w001001.adf"),
    "NWT_GRD": Format("a.grd", vertical_mapper, (0,)),
    "GXF": Format(
        "a.gxf",
        text(
            "#POINTS\n{n.columns}\n#ROWS\n{n.rows}\n#PTSEPARATION\n{n.dlon}\n#RWSEPARATION\n{n.dlat}\n"
            "#XORIGIN\n{n.west}\n#YORIGIN\n{n.south}\n#DUMMY\n{f.void:.1f}\n#GRID\n"
        ),
        WHOLE_VOIDS,
        SOUTH,
    ),
    "GRASS": Format(
        "a.txt",
        text("north: {e[1]}\nsouth: {e[0]}\neast: {e[3]}\nwest: {e[2]}\nrows: 9\ncols: 9\nnull: {f.void}\n"),
    ),
    "GRASS with angles": Format(
        "a.txt",
        text(
            "north: 46:03:45N\nsouth: 44:56:15N\neast: 9:03:45E\nwest: 7:56:15E\nrows: 9\ncols: 9\n",
            lambda field: field.text.replace("nan", "*"),
        ),
        (np.nan,),
    ),
}
