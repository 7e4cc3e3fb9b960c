"""From a name or a path to a model."""

import math
from dataclasses import replace
from pathlib import Path

from geoidcore.errors import GeoidError
from geoidcore.harmonics.model import Model
from geoidcore.io.models.embedded import EGM96, unpack
from geoidcore.io.models.geographiclib import SIGNATURE, coefficient_file, read_geographiclib
from geoidcore.io.models.plausibility import warn_of_model
from geoidcore.io.models.variation import Epoch
from geoidcore.io.text import read_start
from geoidcore.reference.tides import tide_system_name

_EARTH = {"gm": (3.986004415e14, "m³/s²"), "radius": (6378136.3, "m")}


def model_files(source: str | Path) -> list[Path]:
    """The files that `load_model` reads."""
    if str(source).strip().upper() == "EGM96":
        return [EGM96]
    path = Path(source)
    if path.name.lower().endswith(".egm.cof"):
        path = path.with_suffix("")
    if not path.exists():
        raise GeoidError(
            f"The model {path} does not exist. EGM96 is built in; for any other model, give the path of its file."
        )
    return [path, coefficient_file(path)] if SIGNATURE in read_start(path, 8) else [path]


def _constant(name: str, stated: float, given: float | None, path: Path) -> float:
    usual, unit = _EARTH[name]
    value = stated if given is None else float(given)
    if math.isnan(value):
        raise GeoidError(
            f"{path} does not state its `{name}`. Give the model's `gm` (m³/s²), `radius` (m) and `tide_system` "
            "from its documentation."
        )
    if abs(value - stated) > 1e-12 * value:
        raise GeoidError(f"{path} states its `{name}` as {stated:.10g}, not {value:.10g}. Leave the option out.")
    if abs(value / usual - 1) > 0.01:
        raise GeoidError(f"{path}: `{name}` is {value:.10g}, but the Earth's is about {usual:.7g}. Give it in {unit}.")
    return value


def load_model(
    source: str | Path,
    max_degree: int | None = None,
    gm: float | None = None,
    radius: float | None = None,
    tide_system: str | None = None,
    epoch: Epoch | None = None,
) -> Model:
    """A global geopotential model.

    source: "EGM96", which is built in, or the path of an ICGEM .gfc file, a bare table `n m C S [σC σS]` or a
        GeographicLib .egm file. Text files may be packed with gzip, bzip2, xz or zip.
    max_degree: the highest degree to keep.
    gm, radius: in m³/s² and m, for a file that does not state them.
    tide_system: that of a file that states none. A model that states another is converted to it.
    epoch: a decimal year or a date, for a time-variable model.
    """
    system = None if tide_system is None else tide_system_name(tide_system)
    path, *binary = model_files(source)
    if path == EGM96:
        model = unpack(path)
    elif binary:
        model = read_geographiclib(path)
    else:
        from geoidcore.io.models.icgem import read_icgem  # brings in pandas

        model = read_icgem(path, epoch)
    model = replace(
        model,
        gm=_constant("gm", model.gm, gm, path),
        radius=_constant("radius", model.radius, radius, path),
        tide_system=model.tide_system or system,
    )
    if path != EGM96:
        warn_of_model(model, unpack(EGM96), path)
    if max_degree is not None:
        model = model.truncated(max_degree)
    return model if system is None else model.in_tide_system(system)
