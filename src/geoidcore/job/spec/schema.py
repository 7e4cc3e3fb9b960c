"""The keys of a job file, their defaults and their limits."""

import re
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from geoidcore.errors import GeoidError, choose, suggestion
from geoidcore.fitting.options import residual_model_name, surface_name
from geoidcore.gravity.reductions import DATUM_OFFSETS, KINDS
from geoidcore.job.spec.values import (
    FileName,
    Flag,
    Latitude,
    Longitude,
    Sigma,
    Step,
    Text,
    Tide,
    as_columns,
    as_list,
    as_switch,
    as_switch_or_path,
    as_text,
    as_texts,
    checked,
    option,
    quantity,
    refusal,
    whole,
    within,
)
from geoidcore.reference.angles import parse_angle
from geoidcore.reference.ellipsoid import ELLIPSOIDS
from geoidcore.reference.limits import DENSITIES, GEOID_POTENTIALS, MAX_DEGREE, MODEL_GMS, MODEL_RADII
from geoidcore.stokes.convolution import METHODS as STOKES_METHODS
from geoidcore.stokes.kernels import KERNELS, MAX_MODIFICATION
from geoidcore.stokes.spectra import DATA_SIGMA
from geoidcore.terrain.cells import VOID_RULES
from geoidcore.terrain.effects import MAX_RADIUS_KM
from geoidcore.terrain.relief import METHODS as TERRAIN_METHODS
from geoidcore.tiling.memory import memory_bytes

JOB_VERSION = 1


def _version(value: Any) -> int:
    if (number := whole(1, 10**6)(value)) > JOB_VERSION:
        raise GeoidError(f"This geoidcore reads job files up to version {JOB_VERSION}. Upgrade it.")
    return number


def _scheduler(value: Any) -> str:
    if re.fullmatch(r"(?i)(tcp|tls)://\S+:\d{1,5}", str(value).strip()):
        return str(value).strip()
    return choose(value, ("threads", "processes", "tcp://host:port"), "scheduler")


class Section(BaseModel):
    """A mapping in which an empty value means the default. A bare value stands for the keys in `short`."""

    model_config = ConfigDict(frozen=True, defer_build=True)
    short: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            if not cls.short or isinstance(given, list):
                raise refusal(f"Give it as a mapping with the keys {', '.join(cls.model_fields)}.")
            given = dict.fromkeys(cls.short, given)
        for key in given:
            if key not in cls.model_fields:
                raise refusal(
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
            raise refusal(f"`south` ({self.south:g}) must be less than `north` ({self.north:g}).")
        if self.west == self.east or (self.west > self.east and not 0 < self.east + 360 - self.west <= 180):
            raise refusal(f"`west` ({self.west:g}) must lie west of `east` ({self.east:g}).")
        return self


class Spacing(Section):
    short = ("lat", "lon")
    lat: Step
    lon: Step


class Datum(Section):
    w0: Annotated[float, checked(quantity(GEOID_POTENTIALS))] = GEOID_POTENTIALS.conventional
    tide_system: Tide | None = None


class GlobalModel(Section):
    short = ("source",)
    source: FileName = "EGM96"
    max_degree: Annotated[int, checked(whole(2, MAX_DEGREE))] | None = None
    gm: Annotated[float, checked(quantity(MODEL_GMS))] | None = None
    radius: Annotated[float, checked(quantity(MODEL_RADII))] | None = None
    tide_system: Tide | None = None
    epoch: Annotated[Any, checked(lambda value: value if isinstance(value, int | float) else as_text(value))] = None
    error_scale: Annotated[float, checked(within(0, 100))] = 1.0


class TableFile(Section):
    short = ("file",)
    file: FileName
    columns: Annotated[Any, checked(as_columns)] = None
    decimal: Text | None = None
    encoding: Text | None = None
    sheet: Text | None = None

    @property
    def table_options(self) -> dict[str, Any]:
        """The keywords of the readers."""
        return self.model_dump(include={"columns", "decimal", "encoding", "sheet"}, exclude_none=True)


class GridFile(TableFile):
    layer: Text | None = None
    unit: Text | None = None
    crs: Text | None = None

    @property
    def grid_options(self) -> dict[str, Any]:
        return self.table_options | self.model_dump(include={"layer", "unit", "crs"}, exclude_none=True)


class Dem(GridFile):
    heights: Annotated[str, option(("ellipsoidal", "orthometric"), "kind of heights")] | None = None

    @property
    def grid_options(self) -> dict[str, Any]:
        return super().grid_options | self.model_dump(include={"heights"}, exclude_none=True)


def _offset(value: Any) -> float:
    named = DATUM_OFFSETS.get(str(value).strip().lower())
    return named or within(-1e6, 1e6, f" mGal, or {' or '.join(DATUM_OFFSETS)}")(value)


def _bias(value: Any) -> str:
    switch = as_switch(value)
    if isinstance(switch, bool):
        return "auto" if switch else "none"
    if str(value).strip().lower() != "auto":
        raise GeoidError(
            f"'{value}' is neither auto nor none. A known bias is taken off with `offset`, which is added."
        )
    return "auto"


class Gravity(GridFile):
    kind: Annotated[str, option(KINDS, "kind of gravity")] | None = None
    sigma: Sigma | None = None
    offset: Annotated[float, checked(_offset)] = 0.0
    atmosphere: Flag = True
    tide_system: Tide | None = None
    only: Annotated[str, option(("sea", "land"), "part")] | None = None
    bias: Annotated[str, checked(_bias)] = "auto"
    values: Annotated[str, option(("means", "points"), "kind of values")] = "means"
    voids: Annotated[str, option(("refuse", "model"), "rule for voids")] = "refuse"
    airborne: Flag = False
    filter_km: Annotated[float, checked(within(0, 100, " km"))] | None = None

    @model_validator(mode="after")
    def _filters_lines(self) -> "Gravity":
        if self.filter_km is not None and not self.airborne:
            raise refusal("This is the filter of flight lines. Add `airborne: true`, or remove it.", "filter_km")
        return self


def _density(value: Any) -> float | GridFile:
    if isinstance(value, dict) or (isinstance(value, str) and not re.fullmatch(r"[\d\s.eE+-]+(?:k?g.*3)?", value)):
        return GridFile.model_validate(value)
    return quantity(DENSITIES)(value)


class Terrain(Section):
    short = ("dem",)
    scheme: Annotated[str, option(("auto", "helmert", "rtm"), "terrain scheme")] = "auto"
    dem: Dem | None = None
    bed: Dem | None = None
    ice: GridFile | None = None
    correction: GridFile | None = None
    method: Annotated[str, option(TERRAIN_METHODS, "terrain method")] = "auto"
    radius_km: Annotated[float, checked(within(0.1, MAX_RADIUS_KM, " km"))] = 100.0
    density: Annotated[Any, checked(_density)] = DENSITIES.conventional
    voids: Annotated[str, option(VOID_RULES, "rule for voids")] = "fill"

    @model_validator(mode="after")
    def _has_dem(self) -> "Terrain":
        if self.scheme == "rtm" and self.dem is None:
            raise refusal("The rtm scheme needs a DEM. Name one as `dem`.", "scheme")
        for key in ("bed", "ice"):
            if getattr(self, key) and self.dem is None:
                mend = "Name one as `dem`. One grid that is negative at sea is given as `dem`, with `bed: dem`."
                raise refusal(f"Water and ice lie under the surface of a DEM. {mend}", key)
        return self

    @property
    def rtm(self) -> bool:
        """Whether the residual terrain counts everywhere."""
        return self.dem is not None and self.scheme != "helmert"


class Screening(Section):
    enabled: Flag = True
    duplicate_distance: Annotated[float, checked(within(1e-3, 10_000, " m"))] = 10.0
    height_tolerance: Annotated[float, checked(within(0, 1e6, " m"))] = 50.0
    blunder_limit: Annotated[float, checked(within(2, 1e6))] = 4.0
    short = ("enabled",)


class Covariance(Section):
    signal: Annotated[float, checked(within(1e-3, 1000, " mGal"))] | None = None
    length_km: Annotated[float, checked(within(0.01, 1000, " km"))] | None = None
    nugget: Annotated[float, checked(within(0, 100, " mGal"))] | None = None


class Stokes(Section):
    method: Annotated[str, option(STOKES_METHODS, "Stokes method")] = "fft1d"
    kernel: Annotated[str, option((*KERNELS, "auto"), "kernel")] = "auto"
    degree: Annotated[Any, checked(whole(2, MAX_MODIFICATION), "auto")] = "auto"
    cap: Annotated[Any, checked(within(0.01, 180, " degrees", parse_angle), "auto", "none")] = "auto"
    taper: Annotated[int, checked(whole(0, MAX_MODIFICATION))] = 0
    data_sigma: Sigma = DATA_SIGMA


class Benchmarks(TableFile):
    crs: Text | None = None
    tide_system: Tide | None = None
    gnss_tide_system: Tide | None = None


class Fit(Section):
    short = ("benchmarks",)
    benchmarks: Benchmarks
    datum: Text | None = None
    surface: Annotated[str, checked(surface_name)] = "datum4"
    residuals: Annotated[str, checked(residual_model_name)] = "none"
    reject_outliers: Flag = False
    neighbours: Annotated[int, checked(whole(1, 1000))] | None = None
    local_degree: Annotated[float, checked(within(0, 30))] | None = None
    tension: Annotated[float, checked(within(0, 1))] | None = None


def _names(value: Any) -> str:
    return ", ".join(map(as_text, as_list(value)))


class About(Section):
    agency: Text | None = None
    authors: Annotated[str, checked(_names)] | None = None
    abstract: Text | None = None
    frame: Text | None = None
    vertical_datum: Text | None = None
    licence: Text | None = None


class Compute(Section):
    workers: Annotated[Any, checked(whole(1, 4096), "auto")] = "auto"
    memory: Annotated[Any, checked(lambda value: memory_bytes(value) and str(value), "auto")] = "auto"
    tile: Annotated[Any, checked(whole(4, 10**6), "auto")] = "auto"
    scheduler: Annotated[str, checked(_scheduler)] = "threads"
    cache: Annotated[Any, checked(as_switch_or_path, "auto")] = "auto"


class Export(Section):
    short = ("file",)
    file: FileName
    layer: Text | None = None
    format: Text | None = None
    title: Text | None = None
    crs: Text | None = None
    vertical_crs: Text | None = None
    metadata: Annotated[Any, checked(as_texts)] = None
    sigma: Flag = False
    datum: Text | None = None


class Output(Section):
    short = ("file",)
    file: Annotated[Any, checked(as_switch_or_path)] = None  # false for none
    report: Annotated[Any, checked(as_switch_or_path)] = True
    deflections: Flag = False
    exports: Annotated[list[Export], BeforeValidator(as_list)] = Field(default_factory=list)


def _depressions(value: Any) -> Any:
    everywhere = {"south": -90, "north": 90, "west": -180, "east": 180}
    return [everywhere] * as_switch(value) if isinstance(as_switch(value), bool) else as_list(value)


def _misplaced(key: object, section: type[Section]) -> str:
    """Where a key belongs that has lost its indent."""
    inner: dict[str, type[Section]] = {"terrain": Terrain, "stokes": Stokes, "fit": Fit, "compute": Compute}
    inner |= {
        "screening": Screening,
        "covariance": Covariance,
        "datum": Datum,
        "model": GlobalModel,
        "region": Region,
        "output": Output,
        "gravity": Gravity,
        "about": About,
    }
    homes = [f"`{name}`" for name, other in inner.items() if key in other.model_fields]
    if any(name.startswith(str(key)) for name in section.model_fields):
        return ""
    if key in Job.model_fields:
        return "It belongs at the top level: remove its indent."
    return f"It belongs under {' or '.join(homes)}: check its indent." if homes and section is not Spacing else ""


class Job(Section):
    version: Annotated[int, checked(_version)] = JOB_VERSION
    name: Text | None = None
    about: About | None = None
    region: Region
    spacing: Spacing
    ellipsoid: Annotated[str, option(ELLIPSOIDS, "ellipsoid")] = "GRS80"
    datum: Datum = Field(default_factory=Datum)
    model: GlobalModel = Field(default_factory=GlobalModel)
    gravity: Annotated[list[Gravity], BeforeValidator(as_list)] = Field(default_factory=list)
    land_below_sea_level: Annotated[list[Region], BeforeValidator(_depressions)] = Field(default_factory=list)
    screening: Screening = Field(default_factory=Screening)
    covariance: Covariance = Field(default_factory=Covariance)
    terrain: Terrain = Field(default_factory=Terrain)
    stokes: Stokes = Field(default_factory=Stokes)
    fit: Fit | None = None
    compute: Compute = Field(default_factory=Compute)
    output: Output = Field(default_factory=Output)

    @model_validator(mode="after")
    def _condenses_gravity(self) -> "Job":
        if self.terrain.dem and not self.terrain.rtm and not self.gravity:
            cause = "Under the helmert scheme the terrain counts only where there is gravity, and the job has none."
            raise refusal(f"{cause} Remove `scheme`, or add `gravity`.", "terrain")
        return self
