"""A simulated survey as the files that a real one would be."""

import hashlib
import tempfile
from pathlib import Path

from geoidcore.errors import GeoidError
from geoidcore.examples.survey import Survey
from geoidcore.system.atomic import write_atomically
from geoidcore.system.guard import Work

_RECEIPT = ".geoidcore-demo"  # the SHA-256 and name of each file that a demo wrote to this folder
_RESULTS = ("geoid.nc", "geoid.html")

_JOB = """\
# A SIMULATED survey: the island, its gravity and its benchmarks are made up. Never use this geoid for real heights.
# truth.nc holds the true geoid and quasigeoid. Run the job with `geoidcore run job.yaml`.
version: 1
name: Simulated survey

# The outer nodes of the result in degrees, and their spacing (1m is one minute of arc).
region: {{south: {south:.12g}, north: {north:.12g}, west: {west:.12g}, east: {east:.12g}}}
spacing: {spacing}

# The global model supplies the long wavelengths. EGM96 is built in; a path to a .gfc file will do as well.
# The simulated Earth has EGM96's long waves exactly. With real data, leave `error_scale` out.
model: {{source: EGM96, error_scale: 0}}

# Gravity in mGal, reaching more than 1° beyond the region. Paths are relative to this file.
gravity:
  # Land stations: observed gravity and orthometric heights. A column `survey` gives each survey its own bias and noise.
  - {{file: stations.csv, kind: observed{sigma}}}
  # A grid of free-air anomalies on the sea surface.
  - {{file: marine.nc, kind: free_air, only: sea{sigma}}}

# Heights in metres at 30″; the sea is 0.
terrain: {{dem: dem.tif}}

# GNSS/levelling benchmarks with 1 cm of noise. The geoid shifted onto them is the result's layer `hybrid`.
fit: {{benchmarks: benchmarks.csv, surface: bias}}

output: {{file: geoid.nc}}
"""


def write_survey(survey: Survey, folder: str | Path) -> Path:
    """Write the data, the truth and a job file, and return the job file's path.

    The files of an earlier demo are replaced. Any other file of the same name stops it before anything is changed.
    """
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise GeoidError(f"{folder} is a file. Name a folder for the demo.")
    with tempfile.TemporaryDirectory() as scratch:
        _write_files(survey, Path(scratch))
        contents = {path.name: path.read_bytes() for path in sorted(Path(scratch).iterdir())}
    fresh = {_entry(name, content) for name, content in contents.items()}
    own = fresh | _earlier_entries(folder)
    foreign = [name for name in contents if (folder / name).exists() and not _is_own(folder / name, own)]
    if not (folder / _RECEIPT).exists():
        foreign += [name for name in _RESULTS if (folder / name).exists()]
    if foreign:
        raise GeoidError(
            f"The demo would overwrite {', '.join(foreign)} in {folder}, which it did not write or which you have "
            "edited. Name another folder, or move your files away."
        )
    # While the files change the receipt lists both generations, so that an interrupted demo can be repeated.
    for name, content in ((_RECEIPT, _receipt(own)), *contents.items(), (_RECEIPT, _receipt(fresh))):
        write_atomically(folder / name, content, Work.JOB)
    return folder / "job.yaml"


def _entry(name: str, content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()}  {name}"


def _receipt(entries: set[str]) -> bytes:
    return "".join(f"{entry}\n" for entry in sorted(entries)).encode()


def _earlier_entries(folder: Path) -> set[str]:
    try:
        return set((folder / _RECEIPT).read_text("utf-8", "replace").splitlines())
    except OSError:
        return set()


def _is_own(path: Path, entries: set[str]) -> bool:
    try:
        return path.stat().st_size < 1e8 and _entry(path.name, path.read_bytes()) in entries
    except OSError:
        return False


def _write_files(survey: Survey, folder: Path) -> None:
    from geoidcore.io.grids import write_grid
    from geoidcore.io.hdf5 import create_file
    from geoidcore.io.result import write_layers
    from geoidcore.io.tables.writing import write_table

    places = {"lat": 9, "lon": 9, "height": 2, "gravity": 4, "ellipsoidal_height": 4, "orthometric_height": 4}
    write_table(survey.stations, folder / "stations.csv", decimals=places)
    write_table(survey.benchmarks, folder / "benchmarks.csv", decimals=places)
    write_grid(survey.marine, folder / "marine.nc")
    write_grid(survey.dem, folder / "dem.tif", title="Simulated terrain")
    with create_file(folder / "truth.nc") as file:
        write_layers(file, survey.truth)
    region = survey.region
    minutes = round((region["east"] - region["west"]) / 1.5)
    spacing = "1m" if minutes == 1 else f"{{lat: 1m, lon: {minutes}m}}"
    sigma = f", sigma: {survey.noise:g}" if survey.noise else ""
    (folder / "job.yaml").write_text(_JOB.format(**region, spacing=spacing, sigma=sigma), "utf-8")
