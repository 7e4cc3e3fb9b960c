"""What a job leaves open of its Stokes kernel, and the kernel that it would get for data of the assumed errors."""

import math
from dataclasses import dataclass

from geoidcore.errors import warn
from geoidcore.geoid.choices import Choice, auto_kernel, candidates, cap_degree, ring_coverage
from geoidcore.geoid.weighting import assumed_spectra
from geoidcore.harmonics.model import Model
from geoidcore.job.plan.extents import Extents
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.job.spec.schema import Stokes
from geoidcore.numerics.arrays import Floats
from geoidcore.stokes.integral import diameter
from geoidcore.stokes.kernels import WITHOUT_DEGREE
from geoidcore.stokes.spectra import Spectra, states_errors


@dataclass(frozen=True)
class Integration:
    stated: Stokes  # with the cap settled
    choices: tuple[Choice, ...]  # among which the data's errors decide
    coverage: Floats  # of each ring of the cap
    spectra: Spectra
    cap: float  # radians
    reach: float  # radians: the diameter of all that is integrated

    def settings(self, choice: Choice | None = None) -> Stokes:
        """With no `auto` left. Without a choice, that for the assumed errors stands in."""
        choice = choice or auto_kernel(
            self.choices, math.degrees(self.cap), self.stated.taper, self.coverage, assumed_spectra(self.spectra)
        )
        return self.stated.model_copy(update=choice._asdict())


def settle_integration(source: JobFile, model: Model, spectra: Spectra, extents: Extents) -> Integration:
    settings = source.job.stokes
    name, degree = settings.kernel, settings.degree
    if name == "auto" and not extents.cap:
        name = "featherstone"
    if degree == "auto" and (name in ("least_squares", *WITHOUT_DEGREE) or not extents.cap):
        degree = cap_degree(extents.cap, extents.nodes.part(extents.data.clip(extents.integrated)), model.max_degree)
    if name not in WITHOUT_DEGREE:
        if degree != "auto" and degree > model.max_degree:
            message = f"{degree} is above the model's: {model.name} ends at degree {model.max_degree}. Lower it."
            raise source.refusal(("stokes", "degree"), message)
        if settings.taper >= (highest := model.max_degree if degree == "auto" else degree):
            raise source.refusal(("stokes", "taper"), f"It must be shorter than the kernel's degree, {highest}.")
    if name == "least_squares" and not states_errors(model):
        warn(f"{model.name} states no errors, so the least_squares kernel assumes those of its class.")
    return Integration(
        stated=settings.model_copy(update={"cap": extents.cap or "none"}),
        choices=tuple(candidates(name, degree, settings.taper, model.max_degree)),
        coverage=ring_coverage(extents.nodes, extents.data, extents.cap or 0.0),
        spectra=spectra,
        cap=math.radians(extents.cap) if extents.cap else math.pi,
        reach=diameter(extents.nodes.part(extents.integrated)),
    )
