import pickle
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

from geoidcore import GeoidError, GeoidWarning, read_grid, write_grid
from geoidcore.io.grids.sources import open_grid
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.window import Window

# Two degrees square across the antimeridian, in tiles of 21 × 21 nodes. The north-eastern one is sea.
LATTICE = Lattice(-1, 179, 0.05, 0.05, 41, 41)
HEIGHTS = np.random.default_rng(3).integers(-50, 3000, LATTICE.shape).astype(float)
HEIGHTS[[3, 20, 30], [4, 20, 7]] = np.nan
TILES = {"S01E179": Window(0, 21, 0, 21), "S01W180": Window(0, 21, 20, 41), "N00E179": Window(20, 41, 0, 21)}
COVERED = np.ones(LATTICE.shape, bool)
COVERED[21:, 21:] = False
HEIGHTS[~COVERED] = np.nan


def tile(window):
    return LATTICE.part(window).grid(HEIGHTS[window.within(LATTICE.whole)])


def vrt_source(name, top, left, extra="", width=21):
    return (
        f'<ComplexSource><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>{extra}'
        f'<SrcRect xOff="0" yOff="0" xSize="21" ySize="21"/>'
        f'<DstRect xOff="{left}" yOff="{top}" xSize="{width}" ySize="21"/></ComplexSource>'
    )


def write_vrt(path, sources):
    path.write_text(
        '<VRTDataset rasterXSize="41" rasterYSize="41"><SRS>EPSG:4326</SRS>'
        "<GeoTransform>178.975, 0.05, 0, 1.025, 0, -0.05</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1"><NoDataValue>-32768</NoDataValue>{"".join(sources)}'
        "</VRTRasterBand></VRTDataset>"
    )
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dem") / "tiles [1]"
    for name, window in TILES.items():
        for kind in ("tif", "asc"):
            write_grid(tile(window), folder / kind / f"{name}.{kind}")
        content = tile(window).fillna(-32768).values[::-1].astype(">i2").tobytes()
        for kind in ("hgt", "zip"):
            (folder / kind).mkdir(exist_ok=True)
        (folder / f"hgt/{name}.hgt").write_bytes(content)
        with zipfile.ZipFile(folder / f"zip/{name}.SRTMGL3.hgt.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"{name}.hgt", content)
    (folder / "hgt/README.txt").write_text("Heights")
    for name in ("whole.tif", "whole.h5", "whole.gtx"):
        write_grid(tile(LATTICE.whole), folder / name)
    sources = [vrt_source(f"tif/{name}.tif", 41 - window.row1, window.col0) for name, window in TILES.items()]
    write_vrt(folder / "mosaic.vrt", sources)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["hgt", "zip", "tif", "asc", "tif/*.tif", "**/*.hgt", "mosaic.vrt", "whole.tif", "whole.h5", "whole.gtx"]
)
@given(row=st.integers(-10, 45), column=st.integers(-10, 45), rows=st.integers(0, 55), columns=st.integers(0, 55))
def test_any_window_of_any_source(folder, name, row, column, rows, columns):
    source, window = (
        pickle.loads(pickle.dumps(open_grid(folder / name))),
        Window(row, row + rows, column, column + columns),
    )
    place = window.within(LATTICE.whole.grow(60, 60))
    assert source.lattice.shape == LATTICE.shape
    assert (source.lattice.south, source.lattice.east) == pytest.approx((-1, 181))
    assert source.in_memory == (name == "whole.gtx")
    values = source.read(window)
    assert values.dtype == np.float32
    np.testing.assert_array_equal(values, np.pad(HEIGHTS, 60, constant_values=np.nan)[place])
    np.testing.assert_array_equal(source.covered(window), np.pad(COVERED | ("whole" in name), 60)[place])


@pytest.mark.parametrize("name", ["zip", "tif", "whole.h5"])
def test_threads_share_a_source(folder, name):
    source, windows = open_grid(folder / name), list(LATTICE.whole.tiles(7, 9))
    with ThreadPoolExecutor(4) as pool:
        for window, values in zip(windows, pool.map(source.read, windows), strict=True):
            np.testing.assert_array_equal(values, tile(window))


def test_files_are_all_that_the_values_depend_on(folder):
    assert set(open_grid(folder / "mosaic.vrt").files) == {folder / "mosaic.vrt", *(folder / "tif").iterdir()}
    assert set(open_grid(folder / "asc").files) == set((folder / "asc").iterdir())  # with the .prj files


def test_a_vrt_is_read_as_gdal_reads_it(folder, tmp_path):
    scaled = "<NODATA>-32768</NODATA><ScaleOffset>3</ScaleOffset><ScaleRatio>2</ScaleRatio>"
    members = [
        vrt_source(folder / "tif/S01E179.tif", -5, -3, scaled),
        vrt_source(folder / "tif/S01W180.tif", 9, 8, scaled),
    ]
    path = write_vrt(tmp_path / "a.vrt", members)
    with rasterio.open(path) as raster:
        np.testing.assert_array_equal(read_grid(path)[::-1], raster.read(1, masked=True).filled(np.nan))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (vrt_source("/vsimem/a.tif", 0, 0), "not a plain local file"),
        (vrt_source("file:///a.tif", 0, 0), "not a plain local file"),
        (vrt_source("a.vrt", 0, 0), "cannot be a tile"),
        (vrt_source("absent.tif", 0, 0), r"absent\.tif does not exist"),
        (vrt_source("a.tif", 0, 0, width=40), "resamples"),
        (vrt_source("a.tif", 0, 0, "<LUT>0:0,1:2</LUT>"), "recodes"),
        ("<ComplexSource>", "not a whole VRT"),
    ],
)
def test_a_vrt_that_is_more_than_a_local_mosaic_is_refused(tmp_path, source, message):
    write_grid(tile(TILES["N00E179"]), tmp_path / "a.tif")
    with pytest.raises(GeoidError, match=message):
        open_grid(write_vrt(tmp_path / "a.vrt", [source]))


def test_gdal_paths_are_not_files():
    with pytest.raises(GeoidError, match="does not exist"):
        open_grid("/vsimem/a.tif")


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (Lattice(0.025, 179, 0.05, 0.05, 21, 21), "do not share one lattice"),
        (Lattice(-1, 179, 0.05, 0.05, 21, 21), "cover the same nodes"),
    ],
)
def test_tiles_that_do_not_fit_are_refused(tmp_path, other, message):
    write_grid(tile(TILES["S01E179"]), tmp_path / "a.tif")
    write_grid(other.grid(np.ones(other.shape)), tmp_path / "b.tif")
    with pytest.raises(GeoidError, match=rf"a\.tif and .*b\.tif {message}"):
        open_grid(tmp_path)


def test_missing_and_damaged_tiles_are_refused(tmp_path):
    with pytest.raises(GeoidError, match="holds no tiles"):
        open_grid(tmp_path)
    with pytest.raises(GeoidError, match="No file matches"):
        open_grid(tmp_path / "*.hgt")
    (tmp_path / "N45E003.hgt").write_bytes(bytes(2 * 1200 * 1200))
    with pytest.raises(GeoidError, match="no SRTM tile"):
        open_grid(tmp_path)


def test_windows_wrap_round_the_earth(tmp_path):
    values = np.tile(np.arange(361.0) % 360, (3, 1))
    for name, window in {"a.tif": Window(0, 3, 0, 181), "b.tif": Window(0, 3, 180, 361)}.items():
        write_grid(
            Lattice(0, -180, 1, 1, 3, 361).part(window).grid(values[:, window.col0 : window.col1]), tmp_path / name
        )
    np.testing.assert_array_equal(open_grid(tmp_path).read(Window(1, 2, -5, 730))[0], np.arange(-5, 730) % 360)


def test_projected_tiles_do_not_show_the_windows(tmp_path):
    for name, left in (("a.tif", 300_000), ("b.tif", 302_100)):
        transform = rasterio.Affine(100, 0, left, 0, -100, 4_500_000)
        with rasterio.open(tmp_path / name, "w", "GTiff", 21, 20, 1, "EPSG:32636", transform, "float32") as raster:
            raster.write(HEIGHTS[:20, 20:], 1)
    with pytest.warns(GeoidWarning, match="resampled"):
        source = open_grid(tmp_path)
    whole = source.read(source.lattice.whole)
    assert np.isfinite(whole).sum() == pytest.approx(41 * 19, rel=0.1)
    np.testing.assert_array_equal(source.covered(source.lattice.whole), np.isfinite(whole))
    for window in source.lattice.whole.tiles(9, 16):
        np.testing.assert_array_equal(source.read(window), whole[window.within(source.lattice.whole)])


@pytest.mark.parametrize("name", ["huge.tif", "huge.h5"])
def test_a_file_of_billions_of_nodes_is_not_loaded(tmp_path, name):
    size, step = 60_001, 1 / 1200
    if name == "huge.h5":
        with h5py.File(tmp_path / name, "w") as file:
            file.update({"lat": step * np.arange(size)[::-1], "lon": step * np.arange(size)})
            file.create_dataset("z", (size, size), "i2", chunks=(256, 256))[10, 20] = 7
    else:
        transform = rasterio.Affine(step, 0, -step / 2, 0, -step, 50 + step / 2)
        with rasterio.open(
            tmp_path / name, "w", "GTiff", size, size, 1, "EPSG:4326", transform, "int16", tiled=True, sparse_ok=True
        ) as raster:
            raster.write(np.array([[7]]), 1, window=((10, 11), (20, 21)))
    source = open_grid(tmp_path / name)
    tracemalloc.start()
    values = source.read(Window(size - 1000, size, 0, 1000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (values[-11, 20], values.sum()) == (7, 7)
    assert peak < 3 * values.nbytes
    assert len(pickle.dumps(source)) < 2000


def test_adjoining_srtm_tiles(data):
    source = open_grid(data / "dem/N4*.zip")
    assert source.lattice.shape == (2401, 1201)
    for name, row in (("N41E001", 0), ("N42E001", 1200)):
        with rasterio.open(data / f"dem/{name}.hgt.zip") as raster:
            expected = raster.read(1, masked=True).astype(float).filled(np.nan)[::-1]
        np.testing.assert_array_equal(source.read(Window(row, row + 1201, 0, 1201)), expected)
