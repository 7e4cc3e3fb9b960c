"""A write that fails names its real cause, and leaves nothing half-written."""

import errno
import os
import subprocess
import sys

import numpy as np
import pytest

from geoidcore import GeoidError
from geoidcore.system import writing
from geoidcore.system.atomic import atomic_path
from geoidcore.tiling.store import Store
from systems import posix_only, windows_only

ARRAYS = {"values": np.arange(3.0)}
ENTRY = f"stage-{'0' * 32}"
WORKBOOKS = """
import gc, os, resource, tempfile
import pandas as pd
from geoidcore import GeoidError
from geoidcore.io.tables import write_table

# The sheet's temporary file fails among its rows, or as it is closed; then the archive fails.
for rows, size in ((5000, 20_000), (20, 1000), (1, 3000)):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    try:
        write_table(pd.DataFrame({"height": range(rows)}), "out.xlsx")
    except GeoidError as error:
        print(error, os.listdir(tempfile.gettempdir()))
    gc.collect()
"""


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(writing, "_PAUSES", (0, 0, 0))


def refuse_replacing(monkeypatch, number, windows_code=None, times=100):
    """As the system would."""
    real, refusals = os.replace, iter(range(times))

    def replace(new, target):
        if next(refusals, None) is None:
            return real(new, target)
        error = OSError(number, os.strerror(number), str(new), None, str(target))
        error.winerror = windows_code
        raise error

    monkeypatch.setattr(os, "replace", replace)


def write(path, content=b"new"):
    with atomic_path(path) as partial:
        partial.write_bytes(content)


@pytest.mark.parametrize(
    ("number", "windows_code", "words"),
    [
        (errno.EACCES, 5, "open in another program. Close it"),
        (errno.EACCES, 32, "open in another program. Close it"),
        (errno.EBUSY, None, "open in another program. Close it"),
        (errno.EACCES, None, "no permission"),
        (errno.EROFS, None, "disk is read-only"),
        (errno.EACCES, 19, "disk is read-only"),
        (errno.ENOSPC, None, "No space left on the disk. Free some space"),
        (errno.EDQUOT, None, "quota"),
        (errno.EINVAL, 1295, "quota"),
        (errno.EIO, None, os.strerror(errno.EIO)),
    ],
)
def test_the_cause_is_named(tmp_path, monkeypatch, number, windows_code, words):
    store, path = Store(tmp_path), tmp_path / "table.xlsx"
    earlier = {path: b"old", store.path(ENTRY): b"damaged"}
    for file, content in earlier.items():
        file.write_bytes(content)
    refuse_replacing(monkeypatch, number, windows_code)
    for attempt in (lambda: write(path), lambda: store.put(ENTRY, ARRAYS)):
        with pytest.raises(GeoidError, match=words) as refusal:
            attempt()
        assert ("Free some space" in str(refusal.value)) == (number == errno.ENOSPC)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == earlier


@pytest.mark.parametrize(
    ("name", "words"), [("x" * 300 + ".csv", "too long"), ("folder", "is a folder"), ("file/a.csv", "is a file")]
)
def test_a_bad_name(tmp_path, name, words):
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(GeoidError, match=words):
        write(tmp_path / name)
    assert sorted(os.listdir(tmp_path)) == ["file", "folder"]


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, monkeypatch):
    write(tmp_path / "a.csv", b"old")
    refuse_replacing(monkeypatch, errno.EACCES, 5, times=2)
    write(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == b"new"


def test_a_whole_tile_that_another_run_is_reading_stays(tmp_path, monkeypatch):
    (store := Store(tmp_path)).put(ENTRY, ARRAYS)
    refuse_replacing(monkeypatch, errno.EACCES, 5)
    store.put(ENTRY, ARRAYS)
    assert list(tmp_path.iterdir()) == [store.path(ENTRY)]


@windows_only
def test_files_that_are_really_open(tmp_path):
    (store := Store(tmp_path)).put(ENTRY, ARRAYS)
    with store.path(ENTRY).open("rb"):
        store.put(ENTRY, ARRAYS)
        for attempt in (lambda: write(store.path(ENTRY)), store.clean):
            with pytest.raises(GeoidError, match="open in another program"):
                attempt()
    assert list(tmp_path.iterdir()) == [store.path(ENTRY)]


@posix_only
def test_a_workbook_on_a_full_disk(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    command, environment = [sys.executable, "-B", "-c", WORKBOOKS], os.environ | {"TMPDIR": str(scratch)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stderr == ""
    messages = done.stdout.splitlines()
    assert [f"temporary folder {scratch}" in message for message in messages] == [True, True, False]
    for message in messages:
        assert message.startswith("Cannot write out.xlsx")
        assert "The file is larger than" in message
        assert message.endswith("[]")
    assert list(tmp_path.iterdir()) == [scratch]


RESULTS = """
import os, resource
import numpy as np
from geoidcore import GeoidError
from geoidcore.io import hdf5

for size in (0, 300, 5000, 400_000, 799_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    try:
        with hdf5.create_file("out.nc") as file:
            for name in "ab":
                hdf5.write_attributes(hdf5.write_array(file, name, np.random.random((200, 500))), {"units": "m"})
    except GeoidError as error:
        print(str(error).split(":")[0], os.listdir())
"""


@posix_only
def test_a_result_that_runs_out_of_room_at_any_point_is_refused(tmp_path):
    done = subprocess.run([sys.executable, "-B", "-c", RESULTS], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr, done.stdout) == (0, "", "Cannot write out.nc []\n" * 5)
