"""The keys of a job file, their defaults and their limits."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator
from pydantic_core import PydanticCustomError

from geoidcore.errors import GeoidError, choose, suggestion
from geoidcore.fitting.options import residual_model_name, surface_name
from geoidcore.gravity.reductions import KINDS, POTSDAM
from geoidcore.reference.angles import parse_angle
from geoidcore.reference.constants import DENSITY, W0
from geoidcore.reference.ellipsoid import ELLIPSOIDS
from geoidcore.reference.limits import MAX_DEGREE
from geoidcore.reference.tides import TIDE_SYSTEMS
from geoidcore.stokes.convolution import METHODS as STOKES_METHODS
from geoidcore.stokes.kernels import KERNELS, MAX_MODIFICATION
from geoidcore.stokes.spectra import DATA_SIGMA
from geoidcore.terrain.cells import VOID_RULES
from geoidcore.terrain.effects import MAX_RADIUS_KM
from geoidcore.terrain.relief import METHODS as TERRAIN_METHODS

JOB_VERSION = 1
_BYTES = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}


def _refusal(message: str, key: object = "") -> PydanticCustomError:
    return PydanticCustomError("refusal", "{message}", {"message": message, "key": key})


def _checked(function: Callable[[Any], Any], *words: str) -> PlainValidator:
    """A value that is one of the words, or else what `function` makes of it."""

    def check(value: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        try:
            return function(value)
        except GeoidError as error:
            others = f" It may also be {' or '.join(words)}." if words else ""
            raise _refusal(f"{error}{others}") from None

    return PlainValidator(check)


def _within(low: float, high: float, unit: str = "", read: Callable[[Any], float] = float) -> Callable[[Any], float]:
    def check(value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else read(value)
        except (TypeError, ValueError):
            number = math.nan
        if not low <= number <= high:
            raise GeoidError(f"'{value}' is not a number from {low:.10g} to {high:.10g}{unit}.")
        return number

    return check


def _whole(low: int, high: int) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        if (number := _within(low, high)(value)) % 1:
            raise GeoidError(f"'{value}' is not a whole number.")
        return int(number)

    return check


def _option(known: Iterable[str], what: str) -> PlainValidator:
    return _checked(lambda value: choose(value, known, what))


def _text(value: Any) -> str:
    if isinstance(value, dict | list | bool) or not str(value).strip() or "\0" in str(value):
        raise GeoidError(f"'{value}' is not a name. Write one, in quotes if it holds a colon or brackets.")
    return str(value)


def _path(value: Any) -> str:
    return _text(value).replace("\\", "/")


def _columns(value: Any) -> Any:
    if not isinstance(value, str | list | tuple | dict):
        raise GeoidError("Give a list such as [lat, lon, value], or a mapping of names to the file's headers.")
    return list(value) if isinstance(value, tuple) else value


def _switch(value: Any) -> Any:
    """True or false where the value spells one."""
    words = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off", "none"), False)
    return words.get(str(value).strip().lower(), value)


def _switch_or_path(value: Any) -> bool | str:
    return _switch(value) if isinstance(_switch(value), bool) else _path(value)


def _version(value: Any) -> int:
    if (number := _whole(1, 10**6)(value)) > JOB_VERSION:
        raise GeoidError(f"This geoidcore reads job files up to version {JOB_VERSION}. Upgrade it.")
    return number


def _scheduler(value: Any) -> str:
    if re.fullmatch(r"(?i)(tcp|tls)://\S+:\d{1,5}", str(value).strip()):
        return str(value).strip()
    return choose(value, ("threads", "processes", "tcp://host:port"), "scheduler")


def memory_bytes(value: Any) -> int:
    """The bytes in a size such as 4GB or 512 MiB."""
    size = re.fullmatch(r"(\d{1,15}(?:\.\d*)?)\s*(?:([kmgt])i?)?b?", str(value).strip().lower())
    if not size or (not size[2] and float(size[1]) < 2**20):
        raise GeoidError(f"'{value}' is not a size. Write it with a unit, such as 4GB or 512MB.")
    return int(float(size[1]) * _BYTES[size[2] or ""])


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Text = Annotated[str, _checked(_text)]
FileName = Annotated[str, _checked(_path)]
Flag = Annotated[bool, BeforeValidator(_switch)]
Tide = Annotated[str, _option(TIDE_SYSTEMS, "tide system")]
Latitude = Annotated[float, _checked(_within(-90, 90, " degrees", parse_angle))]
Longitude = Annotated[float, _checked(_within(-360, 540, " degrees", parse_angle))]
Step = Annotated[float, _checked(_within(1e-5, 5, " degrees (1m is a minute, 30s are seconds)", parse_angle))]
Sigma = Annotated[float, _checked(_within(1e-3, 100, " mGal"))]


class Section(BaseModel):
    """A mapping in which an empty value means the default. A bare value stands for the keys in `short`."""

    model_config = ConfigDict(frozen=True, defer_build=True)
    short: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            if not cls.short or isinstance(given, list):
                raise _refusal(f"Give it as a mapping with the keys {', '.join(cls.model_fields)}.")
            given = dict.fromkeys(cls.short, given)
        for key in given:
            if key not in cls.model_fields:
                raise _refusal(
                    f"Unknown key '{key}'. {_misplaced(key, cls) or suggestion(str(key), cls.model_fields)}", key
                )
        return {key: value for key, value in given.items() if value is not None}


class Region(Section):
    south: Latitude
    north: Latitude
    west: Longitude
    east: Longitude

    @model_validator(mode="after")
    def _has_area(self) -> "Region":
        if self.south >= self.north:
            raise _refusal(f"`south` ({self.south:g}) must be less than `north` ({self.north:g}).")
        if self.west == self.east or (self.west > self.east and not 0 < self.east + 360 - self.west <= 180):
            raise _refusal(f"`west` ({self.west:g}) must lie west of `east` ({self.east:g}).")
        return self


class Spacing(Section):
    short = ("lat", "lon")
    lat: Step
    lon: Step


class Datum(Section):
    w0: Annotated[float, _checked(_within(W0 - 1000, W0 + 1000, " m²/s²"))] = W0
    tide_system: Tide | None = None


class GlobalModel(Section):
    short = ("source",)
    source: FileName = "EGM96"
    max_degree: Annotated[int, _checked(_whole(2, MAX_DEGREE))] | None = None
    gm: Annotated[float, _checked(_within(3.9e14, 4.1e14, " m³/s²"))] | None = None
    radius: Annotated[float, _checked(_within(6.3e6, 6.4e6, " m"))] | None = None
    tide_system: Tide | None = None
    epoch: Annotated[Any, _checked(lambda value: value if isinstance(value, int | float) else _text(value))] = None
    error_scale: Annotated[float, _checked(_within(0, 100))] = 1.0


class TableFile(Section):
    short = ("file",)
    file: FileName
    columns: Annotated[Any, _checked(_columns)] = None
    decimal: Text | None = None
    encoding: Text | None = None
    sheet: Text | None = None

    @property
    def table_options(self) -> dict[str, Any]:
        """The keywords of the readers."""
        return self.model_dump(include={"columns", "decimal", "encoding", "sheet"}, exclude_none=True)


class GridFile(TableFile):
    layer: Text | None = None


def _offset(value: Any) -> float:
    return POTSDAM if str(value).strip().lower() == "potsdam" else _within(-1e6, 1e6, " mGal, or potsdam")(value)


class Gravity(GridFile):
    kind: Annotated[str, _option(KINDS, "kind of gravity")] | None = None
    sigma: Sigma | None = None
    offset: Annotated[float, _checked(_offset)] = 0.0
    atmosphere: Flag = True
    tide_system: Tide | None = None
    only: Annotated[str, _option(("sea", "land"), "part")] | None = None
    voids: Annotated[str, _option(("refuse", "model"), "rule for voids")] = "refuse"


def _density(value: Any) -> float | GridFile:
    if isinstance(value, dict) or (isinstance(value, str) and not re.fullmatch(r"[\d\s.eE+-]+(?:k?g.*3)?", value)):
        return GridFile.model_validate(value)
    return _within(900, 4000, " kg/m³")(value)


class Terrain(Section):
    short = ("dem",)
    scheme: Annotated[str, _option(("helmert", "rtm"), "terrain scheme")] = "helmert"
    dem: GridFile | None = None
    correction: GridFile | None = None
    method: Annotated[str, _option(TERRAIN_METHODS, "terrain method")] = "auto"
    radius_km: Annotated[float, _checked(_within(0.1, MAX_RADIUS_KM, " km"))] = 100.0
    density: Annotated[Any, _checked(_density)] = DENSITY
    voids: Annotated[str, _option(VOID_RULES, "rule for voids")] = "fill"

    @model_validator(mode="after")
    def _has_dem(self) -> "Terrain":
        if self.scheme == "rtm" and self.dem is None:
            raise _refusal("The rtm scheme needs a DEM. Name one as `dem`.", "scheme")
        return self


class Screening(Section):
    enabled: Flag = True
    duplicate_distance: Annotated[float, _checked(_within(1e-3, 10_000, " m"))] = 10.0
    height_tolerance: Annotated[float, _checked(_within(0, 1e6, " m"))] = 50.0
    blunder_limit: Annotated[float, _checked(_within(2, 1e6))] = 4.0
    short = ("enabled",)


class Stokes(Section):
    method: Annotated[str, _option(STOKES_METHODS, "Stokes method")] = "fft1d"
    kernel: Annotated[str, _option((*KERNELS, "auto"), "kernel")] = "auto"
    degree: Annotated[Any, _checked(_whole(2, MAX_MODIFICATION), "auto")] = "auto"
    cap: Annotated[Any, _checked(_within(0.01, 180, " degrees", parse_angle), "auto", "none")] = "auto"
    taper: Annotated[int, _checked(_whole(0, MAX_MODIFICATION))] = 0
    data_sigma: Sigma = DATA_SIGMA


class Benchmarks(TableFile):
    crs: Text | None = None
    tide_system: Tide | None = None
    gnss_tide_system: Tide | None = None


class Fit(Section):
    short = ("benchmarks",)
    benchmarks: Benchmarks
    surface: Annotated[str, _checked(surface_name)] = "datum4"
    residuals: Annotated[str, _checked(residual_model_name)] = "none"
    reject_outliers: Flag = False
    neighbours: Annotated[int, _checked(_whole(1, 1000))] | None = None
    local_degree: Annotated[float, _checked(_within(0, 30))] | None = None
    tension: Annotated[float, _checked(_within(0, 1))] | None = None


class Compute(Section):
    workers: Annotated[Any, _checked(_whole(1, 4096), "auto")] = "auto"
    memory: Annotated[Any, _checked(lambda value: memory_bytes(value) and str(value), "auto")] = "auto"
    tile: Annotated[Any, _checked(_whole(4, 10**6), "auto")] = "auto"
    scheduler: Annotated[str, _checked(_scheduler)] = "threads"
    cache: Annotated[Any, _checked(_switch_or_path, "auto")] = "auto"


class Export(Section):
    short = ("file",)
    file: FileName
    layer: Text | None = None
    format: Text | None = None
    title: Text | None = None
    crs: Text | None = None
    vertical_crs: Text | None = None


class Output(Section):
    short = ("file",)
    file: FileName | None = None
    report: Annotated[Any, _checked(_switch_or_path)] = True
    exports: Annotated[list[Export], BeforeValidator(_listed)] = Field(default_factory=list)


def _depressions(value: Any) -> Any:
    everywhere = {"south": -90, "north": 90, "west": -180, "east": 180}
    return [everywhere] * _switch(value) if isinstance(_switch(value), bool) else _listed(value)


def _misplaced(key: object, section: type[Section]) -> str:
    """Where a key belongs that has lost its indent."""
    inner: dict[str, type[Section]] = {"terrain": Terrain, "stokes": Stokes, "fit": Fit, "compute": Compute}
    inner |= {
        "screening": Screening,
        "datum": Datum,
        "model": GlobalModel,
        "region": Region,
        "output": Output,
        "gravity": Gravity,
    }
    homes = [f"`{name}`" for name, other in inner.items() if key in other.model_fields]
    if any(name.startswith(str(key)) for name in section.model_fields):
        return ""
    if key in Job.model_fields:
        return "It belongs at the top level: remove its indent."
    return f"It belongs under {' or '.join(homes)}: check its indent." if homes and section is not Spacing else ""


class Job(Section):
    version: Annotated[int, _checked(_version)] = JOB_VERSION
    name: Text | None = None
    region: Region
    spacing: Spacing
    ellipsoid: Annotated[str, _option(ELLIPSOIDS, "ellipsoid")] = "GRS80"
    datum: Datum = Field(default_factory=Datum)
    model: GlobalModel = Field(default_factory=GlobalModel)
    gravity: Annotated[list[Gravity], BeforeValidator(_listed), Field(min_length=1)]
    land_below_sea_level: Annotated[list[Region], BeforeValidator(_depressions)] = Field(default_factory=list)
    screening: Screening = Field(default_factory=Screening)
    terrain: Terrain = Field(default_factory=Terrain)
    stokes: Stokes = Field(default_factory=Stokes)
    fit: Fit | None = None
    compute: Compute = Field(default_factory=Compute)
    output: Output = Field(default_factory=Output)
