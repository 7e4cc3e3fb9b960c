"""Filling a folder with a real example's data and job files."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from geoidcore.errors import GeoidError, warn
from geoidcore.examples.register import DataFile, Example
from geoidcore.io.atomic import write_atomically
from geoidcore.io.downloads import Download, fetch, mirrored

_OFFLINE = "set GEOIDCORE_DATA to a folder that already holds the data"


def config_path(name: str) -> Path:
    """A job file of configs/, which a wheel carries inside this package and a checkout at its top."""
    here = Path(__file__).resolve().parent
    return (here / "configs" if (here / "configs").is_dir() else here.parents[2] / "configs") / name


def fetch_example(example: Example, folder: str | Path, progress: Callable[[str], object] = str) -> list[Path]:
    """Put the example's files in `folder`, and return the paths of its job files. No file is ever overwritten.

    The data is copied from the folder that GEOIDCORE_DATA names if that is set, and downloaded otherwise.
    """
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise GeoidError(f"{folder} is a file. Name a folder for the example.")
    missing = [file for file in example.files if not (folder / file.name).exists()]
    for file in example.files:
        if file not in missing and not _matches(_read(folder / file.name), file):
            raise GeoidError(
                f"{folder / file.name} exists and is not the example's file. Move it away, or name another folder."
            )
    store = os.environ.get("GEOIDCORE_DATA")
    for file in missing:
        progress(f"Copying {Path(store, file.stored)}" if store else f"Downloading {mirrored(file.url)}")
        if store:
            write_atomically(folder / file.name, _copy(file, Path(store)))
        else:
            fetch(file.name, [Download((file.url,), folder / file.name, 0, _OFFLINE, file.sha256)])
    for name in example.jobs:
        content = config_path(name).read_bytes()
        if not (folder / name).exists():
            write_atomically(folder / name, content)
        elif _read(folder / name) != content:
            warn(f"{folder / name} differs from the example's job and was kept. Delete it to get the original back.")
    return [folder / name for name in example.jobs]


def _matches(content: bytes, file: DataFile) -> bool:
    return hashlib.sha256(content).hexdigest() == file.sha256


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise GeoidError(f"Cannot read {path}: {error.strerror}. Check that it is a readable file.") from error


def _copy(file: DataFile, store: Path) -> bytes:
    path, mend = store / file.stored, "or unset GEOIDCORE_DATA to download it"
    if not path.is_file():
        raise GeoidError(f"GEOIDCORE_DATA names {store}, which does not hold {file.stored}. Put it there, {mend}.")
    if not _matches(content := _read(path), file):
        raise GeoidError(f"{path} is not the published file: its SHA-256 differs. Replace it, {mend}.")
    return content
