"""Models and DEMs by name, from a mirror on loopback that fails in every way."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from geoidcore import GeoidError, GeoidWarning, load_model, read_grid
from geoidcore.errors import warn
from geoidcore.io.grids.copernicus import GLO_30
from geoidcore.io.grids.tiles import open_tile
from geoidcore.io.models import register
from mirror import icgem_text, tile
from programs import command, python
from systems import posix_only

pytestmark = pytest.mark.filterwarnings("error::geoidcore.GeoidWarning")

LAND = [(45, 7), (45, 8), (46, 7)]
REGION = {"south": 45.5, "north": 46.5, "west": 7.5, "east": 8.5}


def ramp(lat, lon):
    return 100 + 20 * np.abs(lat) + 3 * np.abs(lon)


@pytest.fixture(autouse=True)
def published(mirror, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    mirror.publish_model(monkeypatch, "EIGEN-6C4", icgem_text("EIGEN-6C4", 12))
    mirror.publish_dem(90, ramp, LAND)


def cached():
    return sorted(path.name for path in Path("cache").rglob("*") if path.is_file() or path.name.startswith("."))


def assert_is_the_land(dem, squares):
    """A node on a whole parallel belongs to the tile south of it."""
    lat, lon = np.meshgrid(dem.lat, dem.lon, indexing="ij")
    south, west = np.ceil(lat - 1e-9) - 1, (np.floor(lon + 1e-9) + 180) % 360 - 180
    land = np.any([(south == corner[0]) & (west == corner[1]) for corner in squares], axis=0)
    np.testing.assert_allclose(dem, np.where(land, ramp(lat, (lon + 180) % 360 - 180), 0), atol=0.03)


def test_a_model_is_fetched_once_and_then_not_even_parsed(mirror):
    first = load_model("eigen_6c4", max_degree=10, tide_system="zero_tide")
    expected = load_model("EGM96", 10, tide_system="zero_tide")
    assert (first.name, first.tide_system, len(mirror.asked)) == ("EIGEN-6C4", "zero_tide", 1)
    mirror.stop()
    Path("cache/icgem/EIGEN-6C4.gfc").unlink()
    second = load_model("EIGEN-6C4", max_degree=10, tide_system="zero_tide")
    for name in ("c", "s"):
        np.testing.assert_allclose(getattr(first, name), getattr(expected, name), rtol=1e-14)
        np.testing.assert_array_equal(getattr(second, name), getattr(first, name))
    np.testing.assert_allclose(second.error_variances, 1e-20 * (2 * np.arange(11) + 1))


def test_a_damaged_binary_form_is_made_again_and_a_damaged_text_is_refused(mirror):
    whole = load_model("EIGEN-6C4")
    (packed,) = Path("cache/icgem").glob("*.npz")
    content = packed.read_bytes()
    middle = content.index(b"coefficients") + 600
    for damaged in (content[:middle], content[:middle] + b"\x55" * 8 + content[middle + 8 :], b""):
        packed.write_bytes(damaged)
        np.testing.assert_array_equal(load_model("EIGEN-6C4").c, whole.c)
    packed.unlink()
    Path("cache/icgem/EIGEN-6C4.gfc").write_text(icgem_text("EIGEN-6C4", 11))
    with pytest.raises(GeoidError, match="is not the published EIGEN-6C4"):
        load_model("EIGEN-6C4")
    assert len(mirror.asked) == 1


def test_a_time_variable_model_stands_at_its_reference_epoch_unless_one_is_given(mirror, monkeypatch):
    static = icgem_text("GOCO06s", 4)
    row = next(line for line in static.splitlines() if line.startswith("gfc 3 0"))
    varying = static.replace(
        row, f"gfct{row[3:]} 20100101\ntrnd 3 0 1e-11 0 0 0\nacos 3 0 5e-11 0 0 0 1\nasin 3 0 0 0 0 0 1"
    )
    mirror.publish_model(monkeypatch, "GOCO06s", varying)
    mean = load_model("EGM96").c[3, 0]
    assert load_model("GOCO06s").c[3, 0] == pytest.approx(mean, abs=1e-18)
    assert load_model("GOCO06s", epoch=2020).c[3, 0] == pytest.approx(mean + 15e-11, abs=1e-18)
    assert load_model("GOCO06s").c[3, 0] == pytest.approx(mean, abs=1e-18)


@pytest.mark.parametrize(
    ("fault", "words", "requests"),
    [("altered", "SHA-256 differs", 1), ("cut", "broke off", 4), (404, "may have moved", 1), (503, "answered 503", 4)],
)
def test_a_model_that_does_not_arrive_leaves_nothing(mirror, fault, words, requests):
    mirror.faults["gfz-potsdam"] = fault
    with pytest.raises(GeoidError, match=rf"{words}.* by hand .* `model.source`"):
        load_model("EIGEN-6C4")
    assert (cached(), sum("potsdam" in path for path in mirror.asked)) == ([], requests)
    mirror.faults.clear()
    assert load_model("EIGEN-6C4").max_degree == 12


def test_the_sites_other_name_is_tried_too(mirror):
    mirror.files = {path.replace("gfz-potsdam", "gfz"): content for path, content in mirror.files.items()}
    assert load_model("EIGEN-6C4").max_degree == 12


def test_a_file_of_that_name_comes_first(mirror):
    Path("EGM2008").write_text(icgem_text("mine", 4))
    Path("copernicus90").mkdir()
    Path("copernicus90/a.tif").write_bytes(tile(ramp, 10, 10, 12))
    assert (load_model("EGM2008").name, read_grid("copernicus90").shape, mirror.asked) == ("mine", (12, 12), [])


def test_only_listed_tiles_are_asked_for_and_the_others_are_sea(mirror):
    assert_is_the_land(dem := read_grid("copernicus90", region=REGION), LAND)
    assert dem.shape == (121, 121) and "WorldDEM-90" in dem.attrs["credit"]
    assert mirror.tiles == ["N45E007", "N45E008", "N46E007"]
    mirror.stop()
    assert read_grid("Copernicus-90", region=REGION).equals(dem)
    at_sea = {"south": 40.5, "north": 40.6, "west": 5, "east": 5.1}
    assert (read_grid("copernicus90", region=at_sea) == 0).all()


@pytest.mark.parametrize(
    ("squares", "limits"),
    [
        ([(-17, 179), (-17, -180), (-18, -180)], (-17.5, -16.5, 179.5, -179.5)),
        ([(-1, -1), (0, 0)], (-0.5, 0.5, -0.5, 0.5)),
        ([(49, -107), (50, -107), (50, -106), (49, -106)], (49.5, 50.5, 253.5, 254.5)),
        ([(-51, -73)], (-51.5, -49.5, -73.5, -71.5)),
    ],
)
def test_tiles_anywhere_on_earth(mirror, squares, limits):
    mirror.publish_dem(90, ramp, squares)
    dem = read_grid("copernicus90", region=dict(zip(REGION, limits, strict=True)))
    assert_is_the_land(dem, squares)
    assert len(mirror.tiles) == len(squares) and [float(dem.lat[0]), float(dem.lat[-1])] == pytest.approx(limits[:2])


def test_land_that_the_finer_set_lacks_is_not_sea(mirror):
    mirror.publish_dem(30, ramp, LAND[:2], rows=360)
    with pytest.warns(GeoidWarning, match="copernicus30 lacks some of the land.*COG_30_N46_00_E007"):
        dem = read_grid("copernicus30", region=REGION)
    assert dem.shape == (361, 361)
    assert_is_the_land(dem.sel(lat=slice(46.01, None), lon=slice(None, 7.99)), LAND)
    assert_is_the_land(dem.sel(lon=slice(8, None)), LAND)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (404, "answered 404"),
        (403, "answered 403"),
        (503, "answered 503"),
        ("cut", "broke off"),
        ("cut without a length", "cut short or damaged|no whole GeoTIFF"),
        (b"<html>Please log in</html>", "no whole GeoTIFF"),
        (tile(ramp, 10, 10, 120), "is another tile"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_listed_tile_that_does_not_arrive_is_never_sea(mirror, fault, words):
    mirror.faults["N45_00_E008"] = fault
    with pytest.raises(GeoidError, match=rf"N45_00_E008.*({words}).* by hand and save it as .*cache"):
        read_grid("copernicus90", region=REGION)
    assert not [name for name in cached() if "E008" in name or name.startswith(".")]
    mirror.faults.clear()
    assert_is_the_land(read_grid("copernicus90", region=REGION), LAND)
    assert mirror.tiles.count("N45E007") == 1


def test_a_passing_fault_is_tried_again(mirror):
    mirror.faults["N45_00_E008"] = [503, "cut", 429]
    assert_is_the_land(read_grid("copernicus90", region=REGION), LAND)


@pytest.mark.parametrize("fault", [404, "cut", "cut without a length", b"", b"<html>Please log in</html>"])
def test_a_list_that_does_not_arrive_makes_no_sea(mirror, fault):
    mirror.faults["tileList"] = fault
    with pytest.raises(GeoidError, match=r"Cannot download \S+tileList"):
        read_grid("copernicus90", region=REGION)
    assert cached() == []


def test_a_list_cut_between_two_lines_is_refused_however_often_it_comes(mirror):
    mirror.publish_dem(90, ramp, [*LAND, (46, 8)])
    mirror.faults["tileList"] = "cut without a length"
    with pytest.raises(GeoidError, match=r"tileList.txt: what came is cut short, for it lacks \w+N46_00_E007"):
        read_grid("copernicus90", region=REGION)
    assert cached() == []


def test_a_list_of_no_stated_length_serves_one_run_and_is_not_kept(mirror):
    mirror.publish_dem(90, ramp, [*LAND, (46, 8)])
    mirror.faults["tileList"] = ["cut without a length", "whole without a length"]
    with pytest.warns(GeoidWarning, match="that list is not kept"):
        assert_is_the_land(read_grid("copernicus90", region=REGION), [*LAND, (46, 8)])
    assert len(cached()) == 4
    assert not [name for name in cached() if "tileList" in name]


@pytest.mark.parametrize("as_date", [False, True])
def test_a_busy_server_is_given_the_time_that_it_asks_for(cli, mirror, tmp_path, as_date):
    times, start = [], int(time.time())
    mirror.on_request = lambda path: times.append(time.time())
    mirror.faults["tileList"], mirror.retry_after = [429], formatdate(start + 2, usegmt=True) if as_date else "1"
    outcome = cli("export", "copernicus90", tmp_path / "dem.tif", "--region", "45.2,45.4,7.2,7.4")
    assert (outcome.status, outcome.err.count("The server is busy")) == (0, 1)
    assert times[1] >= (start + 2 if as_date else times[0] + 1) - 0.05
    assert "do not incur any liability" in read_grid(tmp_path / "dem.tif").attrs["credit"]


def test_a_server_that_asks_for_hours_is_not_waited_for(mirror):
    mirror.faults["tileList"], mirror.retry_after = 503, "7200"
    with pytest.raises(GeoidError, match=r"503 .*asks to wait 2\.0 h"):
        read_grid("copernicus90", region=REGION)
    assert len(mirror.asked) == 1


@posix_only
def test_ctrl_c_ends_the_program_while_the_server_is_silent(mirror, tmp_path):
    """The server answers only after the program has ended."""
    asked, ended = threading.Event(), threading.Event()
    mirror.on_request = lambda path: path.endswith(".tif") and (asked.set() or ended.wait(120))
    with command("export", "copernicus90", tmp_path / "dem.tif", "--region", "45.2,45.4,7.2,8.4") as program:
        try:
            assert asked.wait(50)
            program.send_signal(signal.SIGINT)
            assert program.communicate(timeout=50)[1].endswith("Interrupted.\n")
        finally:
            ended.set()
    assert cached() == ["tileList.txt"]


def test_the_credits_are_those_that_the_licences_ask_for():
    assert GLO_30.credit.endswith("do not incur any liability for any use of the Copernicus WorldDEM-30.")
    credit = register.published_model("XGM2019e_2159").source.credit
    assert "doi:10.5880/ICGEM.2019.007" in credit
    assert "CC BY 4.0" in credit


def test_a_run_that_is_killed_leaves_nothing_that_is_trusted(mirror):
    script = f"import geoidcore; geoidcore.read_grid('copernicus90', region={REGION})"
    with python(script) as child:
        mirror.on_request = lambda path: "N45_00_E008" in path and (child.kill(), child.wait())
        assert child.wait() != 0
    mirror.on_request = lambda path: None
    left = list(Path("cache").rglob(".download-*"))
    for folder in left:
        os.utime(folder, (time.time() - 2 * 86_400,) * 2)
    assert_is_the_land(read_grid("copernicus90", region=REGION), LAND)
    assert left and not any(folder.exists() for folder in left)


def test_of_two_that_fetch_at_once_neither_replaces_the_others_file(mirror):
    both, first_is_done, order = threading.Barrier(2, timeout=60), threading.Event(), iter([True, False])

    def hold(path):
        both.wait()
        assert next(order) or first_is_done.wait(60)

    def load():
        model = load_model("EIGEN-6C4")
        status = Path("cache/icgem/EIGEN-6C4.gfc").stat()
        first_is_done.set()
        return model.c.tolist(), status.st_ino, status.st_mtime_ns

    mirror.on_request = hold
    with ThreadPoolExecutor(2) as pool:
        one, other = [future.result() for future in [pool.submit(load), pool.submit(load)]]
    assert one == other and len(mirror.asked) == len(cached()) == 2


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
def test_others_may_read_a_shared_cache():
    load_model("EIGEN-6C4")
    Path("usual").touch()
    assert {path.stat().st_mode for path in Path("cache/icgem").iterdir()} == {Path("usual").stat().st_mode}


def test_a_wrong_variable_is_named(monkeypatch):
    Path("cache").touch()
    with pytest.raises(GeoidError, match=r"Cannot write .* GEOIDCORE_CACHE"):
        load_model("EIGEN-6C4")
    monkeypatch.setenv("GEOIDCORE_MIRROR", "/data/mirror")
    with pytest.raises(GeoidError, match="GEOIDCORE_MIRROR is '/data/mirror'"):
        load_model("EIGEN-6C4")


def test_names_work_in_the_commands(cli, mirror):
    Path("p.csv").write_text("lat,lon,height\n45.3,7.4,1028.2\n45.35,7.5,1029.5\n")
    done = cli("synth", "EIGEN-6C4", "--points", "p.csv", "-o", "z.csv")
    assert done.out.startswith("EIGEN-6C4, degrees 2 to 12") and "Downloading EIGEN-6C4, about 1 MB" in done.err
    done = cli("terrain", "copernicus90", "--stations", "p.csv", "--radius-km", 10, "-o", "c.csv")
    assert "WorldDEM-90" in done.out and "Warning" not in done.err and mirror.tiles == ["N45E007"]
    assert pd.read_csv("c.csv")["terrain_correction"].abs().max() < 0.01  # of a ramp that is all but level
    assert cli("sample", "copernicus90", "p.csv", "-o", "h.csv").status == 0
    np.testing.assert_allclose(pd.read_csv("h.csv")["elevation"], [1028.2, 1029.5], atol=1e-3)
    assert cli("terrain", "copernicus90", "--region", "46.9,47,7.9,8", "--radius-km", 5, "-o", "coast.nc").status == 0
    assert read_grid("coast.nc").max() > 10  # at the cliff above the sea
    assert "--region or --stations" in cli("terrain", "copernicus90", "-o", "all.nc").err
    assert "over the limit" in cli("export", "copernicus30", "all.tif", "--region", "0,60,0,60").err
    assert "is a global model, and no grid" in cli("heights", "p.csv", "--geoid", "EGM2008", "-o", "x.csv").err


def test_the_register_agrees_with_the_description_of_the_formats(data, monkeypatch):
    monkeypatch.undo()
    if not (described := data.parent / "FORMATS.md").exists():
        pytest.skip("needs the description of the formats beside the data")
    text = described.read_text("utf-8")
    assert [f"| {model.name} | {model.key} | {model.sha256} |" in text for model in register.MODELS] == [True] * 5


def test_a_point_between_two_tiles_has_both(cli, mirror):
    mirror.publish_dem(90, ramp, [(45, 7), (45, 8), (46, 7), (46, 8)])
    Path("p.csv").write_text("lat,lon\n46.0004,7.9996\n")
    found = cli("sample", "copernicus90", "p.csv", "-o", "h.csv", "--json").json
    assert found["columns"]["elevation"]["mean"] == pytest.approx(ramp(46.0004, 7.9996), abs=1e-3)


def test_a_cached_tile_that_is_damaged_later_is_named_with_its_remedy(mirror):
    read_grid("copernicus90", region=REGION)
    damaged = next(Path("cache").rglob("*.tif"))
    damaged.write_bytes(damaged.read_bytes()[:-200])
    with pytest.raises(GeoidError, match=f"{damaged.name}.*Remove it, and it is fetched again"):
        read_grid("copernicus90", region=REGION)


def test_tiles_that_are_opened_on_several_threads_leave_warnings_audible():
    read_grid("copernicus90", region=REGION)
    tiles = list(Path("cache").rglob("*.tif"))
    with pytest.warns(GeoidWarning, match="still heard"):
        for _ in range(5):
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(lambda path: open_tile(path, None), tiles * 4))
        warn("still heard")
