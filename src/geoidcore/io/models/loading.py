"""From a name or a path to a model."""

import math
from dataclasses import replace
from pathlib import Path

from geoidcore.errors import GeoidError
from geoidcore.harmonics.model import Model
from geoidcore.io.models.geographiclib import SIGNATURE, coefficient_file, read_geographiclib
from geoidcore.io.models.packed import EGM96, unpack
from geoidcore.io.models.plausibility import warn_of_model
from geoidcore.io.models.published import load_published
from geoidcore.io.models.register import MODELS, PublishedModel, is_egm96, published_model
from geoidcore.io.models.variation import Epoch
from geoidcore.io.text import read_start
from geoidcore.reference.tides import tide_system_name
from geoidcore.system.progress import Progress, following

_EARTH = {"gm": (3.986004415e14, "m³/s²"), "radius": (6378136.3, "m")}


def model_files(source: str | Path) -> list[Path]:
    """The files that `load_model` reads; none for a model that is downloaded."""
    if is_egm96(source):
        return [EGM96]
    if published_model(source):
        return []
    path = Path(source)
    if path.name.lower().endswith(".egm.cof"):
        path = path.with_suffix("")
    if not path.exists():
        names = ", ".join(model.name for model in MODELS)
        raise GeoidError(
            f"The model {path} does not exist. EGM96 is built in, and these are downloaded by name: {names}. For any "
            "other, give the path of its file."
        )
    return [path, coefficient_file(path)] if SIGNATURE in read_start(path, 8) else [path]


def _constant(name: str, stated: float, given: float | None, path: object) -> float:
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


def _read(source: str | Path | Model | PublishedModel, epoch: Epoch | None) -> tuple[Model, object]:
    """The model as it is stated, and what messages call it."""
    if isinstance(source, Model):
        if epoch is not None:
            raise GeoidError(f"{source.name} is loaded already. Give its `epoch` where it is read from its file.")
        return source, source.name
    if isinstance(source, PublishedModel):
        return load_published(source, epoch), source.name
    if published := published_model(source):
        return _read(published, epoch)
    path, *binary = model_files(source)
    if path == EGM96:
        return unpack(path), path
    if binary:
        return read_geographiclib(path), path
    from geoidcore.io.models.icgem import read_icgem  # brings in pandas

    return read_icgem(path, epoch), path


def load_model(
    source: str | Path | Model | PublishedModel,
    max_degree: int | None = None,
    gm: float | None = None,
    radius: float | None = None,
    tide_system: str | None = None,
    epoch: Epoch | None = None,
    *,
    progress: Progress = False,
) -> Model:
    """A global geopotential model.

    source: "EGM96", which is built in; "XGM2019e_2159", "EGM2008", "EIGEN-6C4", "GOCO06s" or "GGM05C", which are
        downloaded once; or the path of an ICGEM .gfc file, a bare table `n m C S [σC σS]` or a GeographicLib .egm
        file. Text files may be packed with gzip, bzip2, xz or zip. A model that is loaded already will do too.
    max_degree: the highest degree to keep.
    gm, radius: in m³/s² and m, for a file that does not state them.
    tide_system: that of a file that states none. A model that states another is converted to it.
    epoch: a decimal year or a date, for a time-variable model.
    progress: of a download, as in `compute`.
    """
    system = None if tide_system is None else tide_system_name(tide_system)
    with following(progress):
        model, path = _read(source, epoch)
    model = replace(
        model,
        gm=_constant("gm", model.gm, gm, path),
        radius=_constant("radius", model.radius, radius, path),
        tide_system=model.tide_system or system,
    )
    if path != EGM96 and not isinstance(source, Model):
        warn_of_model(model, unpack(EGM96), path)
    if max_degree is not None:
        model = model.truncated(max_degree)
    return model if system is None else model.in_tide_system(system)
