"""Compiled kernels are kept, and never outlive the source that they were compiled from."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import geoidkernels
from geoidkernels.source import source_digest
from systems import linux_only

# The kernel's own file never changes. Its helper is in another.
KERNEL = """
from geoidkernels.columns import doubled
from geoidkernels.jit import kernel

@kernel
def probe(x):
    return doubled(x)
"""
HELPER = "\n@helper\ndef doubled(x):\n    return 2 * x\n"
TWO_KERNELS = "@kernel\ndef one():\n    return 1\n\n@kernel\ndef two():\n    return 2\n"
CALL = "from geoidkernels.probe import probe; print(probe(10), sum(probe.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(geoidkernels.__file__).parent, tmp_path / "geoidkernels", ignore=ignored)


def call(package, **variables):
    """The kernel's value in a new process, and whether it came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONPATH": str(package.parent)} | variables
    done = subprocess.run([sys.executable, "-B", "-c", CALL], env=environment, capture_output=True, check=True)
    return tuple(map(int, done.stdout.split()))


@pytest.mark.slow
@pytest.mark.parametrize(
    "place", ["beside the source", "NUMBA_CACHE_DIR", pytest.param("XDG_CACHE_HOME", marks=linux_only)]
)
def test_an_edited_helper_is_compiled_again(package, tmp_path, place):
    folder, variables = package / "__pycache__", {}
    if place == "XDG_CACHE_HOME":
        folder.touch()  # as in a read-only installation, the folder cannot be made
    if place.isupper():
        folder, variables = tmp_path / "cache", {place: str(tmp_path / "cache")}
    columns = package / "columns.py"
    source = columns.read_bytes() + HELPER.encode()
    columns.write_bytes(source)
    (package / "probe.py").write_bytes(KERNEL.encode())
    assert call(package, **variables) == (20, 0)
    old = set(folder.rglob("*.nb?"))

    columns.write_bytes(source.replace(b"return 2 * x", b"return 3 * x"))
    assert call(package, **variables) == (30, 0)
    new = set(folder.rglob("*.nb?"))
    assert len(new) == len(old) > 0
    assert not new & old

    if not variables:
        (package / "probe.py").write_bytes(KERNEL.replace("\n", "\r\n").encode())
        assert call(package) == (30, 1)


CHANGES = {
    "a name is gone": "del caching.IndexDataCacheFile",
    "the constructor differs": "caching.FunctionCache.__init__ = lambda self, function, target: None",
    "the index is kept elsewhere": "made = caching.Cache.__init__\n"
    "caching.Cache.__init__ = lambda self, f: (made(self, f), vars(self).pop('_cache_file'))[0]",
    "loading differs": "del caching.Cache._load_overload",
    "saving differs": "caching.Cache.save_overload = lambda self: None",
}


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_kernels_compile_with_one_warning_where_numba_has_changed(package, change):
    (package / "probe.py").write_text("from geoidkernels.jit import kernel\n\n" + TWO_KERNELS)
    code = f"from numba.core import caching\n{change}\nfrom geoidkernels.probe import one, two; print(one(), two())"
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONPATH": str(package.parent)}
    command = [sys.executable, "-B", "-W", "always::RuntimeWarning", "-c", code]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr.count("cannot keep its compiled kernels")) == ("1 2\n", 1), done.stderr
    assert not list(package.rglob("*.nb?"))


def test_the_digest_ignores_the_folder_line_ends_and_litter(package):
    for path in package.glob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    for litter in ("._columns.py", "columns.py~", ".DS_Store"):
        (package / litter).write_bytes(b"litter")
    assert source_digest(package) == source_digest(Path(geoidkernels.__file__).parent)


def test_the_digest_covers_names_code_and_data(tmp_path):
    packages = [
        {"a.py": b"1", "b.py": b"2"},
        {"a.py": b"12", "b.py": b""},
        {"a.py": b"1", "c.py": b"2"},
        {"a.py": b"1", "data/b.py": b"2"},
        {"a.py": b"1", "data/model.npz": b"\n"},
        {"a.py": b"1", "data/model.npz": b"\r\n"},
    ]
    for index, files in enumerate(packages):
        (tmp_path / str(index) / "data").mkdir(parents=True)
        for name, content in files.items():
            (tmp_path / str(index) / name).write_bytes(content)
    assert len(set(map(source_digest, tmp_path.iterdir()))) == len(packages)
