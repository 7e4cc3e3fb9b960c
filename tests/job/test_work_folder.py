"""Finished tiles are reused when they may be, and never when they may not."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest

import geoidcore
from geoidcore import GeoidError
from geoidcore.tiling import keys
from geoidcore.tiling.store import Store
from job.jobs import compute, computed, largest_difference

pytestmark = pytest.mark.usefixtures("own_work_folder")
BOTH = "gravity.1={file: shore.nc, only: sea, sigma: 0.3}"


def test_a_second_run_computes_nothing_and_a_new_kernel_only_the_integral(tiny):
    first, second = compute(tiny, "stokes.cap=0.4"), compute(tiny, "stokes.cap=0.4")
    assert {"DEM pyramid", "terrain effects", "gridding"} <= computed(first)
    assert not computed(second)
    assert largest_difference(first, second) == 0
    assert computed(compute(tiny, "stokes={kernel: meissl, cap: 0.4}")) == {
        "Stokes kernel",
        "error budget",
        "Stokes and restore",
        "sum of the parts",
    }


@pytest.fixture(scope="module")
def first(survey_files, tmp_path_factory):
    """A result, and the work folder that it left."""
    tiles = tmp_path_factory.mktemp("first")
    return compute(survey_files / "tiny.yaml", BOTH, f"compute.cache={tiles}", "output=false"), tiles


@pytest.mark.parametrize(
    "change",
    [
        "terrain.density=2400",
        "terrain.radius_km=10",
        "terrain.method=mass_line",
        "terrain.scheme=helmert",
        "model.max_degree=200",
        "model.error_scale=1",
        "datum.w0=62636856",
        "datum.tide_system=mean_tide",
        "ellipsoid=WGS84",
        "gravity.0.offset=1",
        "gravity.1.sigma=5",
        "gravity.1.atmosphere=false",
        "screening.duplicate_distance=3000",
        "stokes.cap=0.5",
    ],
)
def test_a_changed_setting_is_not_served_stale(tiny, first, change):
    before, tiles = first
    kept = shutil.copytree(tiles, tiny.with_name("kept"))
    after, fresh = (compute(tiny, BOTH, change, "output=false", f"compute.cache={cache}") for cache in (kept, "false"))
    layers = "geoid", "quasigeoid", "geoid_sigma"
    assert max(largest_difference(before, fresh, layer) for layer in layers) > 1e-6
    assert max(largest_difference(after, fresh, layer) for layer in layers) < 1e-9


def test_a_changed_file_is_noticed_whatever_its_size_and_date(tiny):
    path = tiny.with_name("few.csv")
    stations = pd.read_csv(path)
    stations.to_csv(path, index=False, float_format="%.7f")
    before, stamp = compute(tiny, "gravity.0.bias=none"), path.stat()
    stations.assign(gravity=stations["gravity"] + 1).to_csv(path, index=False, float_format="%.7f")
    os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert path.stat().st_size == stamp.st_size
    after = compute(tiny, "gravity.0.bias=none")
    assert largest_difference(before, after) > 0.01
    assert "gridding" in computed(after)
    assert "terrain effects" not in computed(after)


def test_a_file_that_changes_during_the_run_stops_it(tiny):
    def touch(label, done, total):
        if label == "mean heights":
            os.utime(tiny.with_name("dem.tif"), (1, 1))

    with pytest.raises(GeoidError, match=r"dem\.tif changed while"):
        geoidcore.compute(tiny, progress=touch)
    assert not tiny.with_name("geoid.nc").exists()


def test_another_version_of_the_program_shares_no_tile(tiny, monkeypatch):
    first = compute(tiny)
    monkeypatch.setattr(keys, "program_digest", lambda: "another")
    assert computed(compute(tiny)) == computed(first)


def test_damaged_entries_are_computed_again(tiny):
    first = compute(tiny)
    entries = sorted(tiny.with_name(".geoidcore-cache").iterdir())
    contents = [path.read_bytes() for path in entries]
    for index, (path, content) in enumerate(zip(entries, contents, strict=True)):
        middle = len(content) // 2
        flipped = content[:middle] + bytes([content[middle] ^ 64]) + content[middle + 1 :]
        path.write_bytes([flipped, content[:middle], b"", contents[index - 1]][index % 4])
    assert largest_difference(compute(tiny), first) == 0
    assert [path.read_bytes() for path in entries] == contents


def test_without_a_work_folder_nothing_is_left_behind(tiny):
    before = set(tiny.parent.iterdir())
    compute(tiny, "compute.cache=false")
    assert set(tiny.parent.iterdir()) - before == {tiny.with_name("geoid.nc")}


def test_clean_removes_tiles_and_nothing_else(tiny, cli):
    compute(tiny, "compute.cache=work")
    (mine := tiny.with_name("work") / "notes.tile").write_text("mine")
    assert cli("clean", tiny, "--set", "compute.cache=work").status == 0
    assert list(mine.parent.iterdir()) == [mine]


def test_an_entry_keeps_types_shapes_and_voids(tmp_path):
    arrays = {"flags": np.array([[True, False, True]]), "none": np.empty(0), "values": np.array([1.5, np.nan], "f4")}
    Store(tmp_path).put("entry", arrays)
    for name, array in Store(tmp_path).get("entry").items():
        np.testing.assert_array_equal(array, arrays[name], strict=True)
