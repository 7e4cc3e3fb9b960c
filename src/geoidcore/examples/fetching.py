"""Filling a folder with a real example's data and job files."""

import hashlib
import os
from pathlib import Path

from geoidcore.errors import GeoidError, suggestion, warn
from geoidcore.examples.register import EXAMPLES, DataFile, Example
from geoidcore.io.downloads import Download, fetch
from geoidcore.system.atomic import write_atomically
from geoidcore.system.progress import Progress, current_display, following

_OFFLINE = "set GEOIDCORE_DATA to a folder that already holds the data"


def config_path(name: str) -> Path:
    """A job file of configs/, which a wheel carries inside this package and a checkout at its top."""
    here = Path(__file__).resolve().parent
    return (here / "configs" if (here / "configs").is_dir() else here.parents[2] / "configs") / name


def example_name(typed: str) -> str:
    name = typed.strip().lower().replace("_", "-").replace(" ", "-")
    if name not in EXAMPLES:
        raise GeoidError(f"Unknown example '{typed}'. {suggestion(name, EXAMPLES)}")
    return name


def fetch_example(name: str, folder: str | Path | None = None, *, progress: Progress = False) -> list[Path]:
    """Put a real example, "auvergne" or "new-mexico", in a folder, and return the paths of its job files.

    The folder is by default the example's name, and no file is ever overwritten. The data is copied from the folder
    that GEOIDCORE_DATA names if that is set, and downloaded otherwise. Each file is checked against its SHA-256.
    """
    name = example_name(name)
    with following(progress):
        return _fill(Path(name if folder is None else folder), EXAMPLES[name])


def _fill(folder: Path, example: Example) -> list[Path]:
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
        if store:
            current_display().say(f"Copying {Path(store, file.stored)}")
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
