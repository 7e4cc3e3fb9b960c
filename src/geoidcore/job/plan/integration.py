"""The job's Stokes kernel, with no `auto` left."""

import math
from dataclasses import dataclass

from geoidcore.errors import warn
from geoidcore.geoid.choices import COLLOCATION_DEGREES, cap_degree
from geoidcore.harmonics.model import Model
from geoidcore.job.plan.extents import Extents
from geoidcore.job.spec.jobfile import JobFile
from geoidcore.job.spec.schema import Stokes
from geoidcore.stokes.integral import diameter
from geoidcore.stokes.kernels import COLLOCATION, WITHOUT_DEGREE, Recipe
from geoidcore.stokes.spectra import Spectra, states_errors


@dataclass(frozen=True)
class Integration:
    stated: Stokes
    spectra: Spectra
    cap: float  # radians
    reach: float  # radians: the diameter of all that is integrated

    @property
    def recipe(self) -> Recipe:
        return Recipe(self.stated.kernel, self.stated.degree, self.cap, self.stated.taper)


def settle_integration(source: JobFile, model: Model, spectra: Spectra, extents: Extents) -> Integration:
    settings = source.job.stokes
    name, degree = COLLOCATION if settings.kernel == "auto" else settings.kernel, settings.degree
    if degree == "auto":
        data = extents.nodes.part(extents.data.clip(extents.integrated))
        degree = cap_degree(extents.cap, data, model.max_degree) * (COLLOCATION_DEGREES if name == COLLOCATION else 1)
        degree = min(max(degree, settings.taper + 1), model.max_degree)
    if name not in WITHOUT_DEGREE:
        if degree > model.max_degree:
            message = f"{degree} is above the model's: {model.name} ends at degree {model.max_degree}. Lower it."
            raise source.refusal(("stokes", "degree"), message)
        if settings.taper >= degree:
            raise source.refusal(("stokes", "taper"), f"It must be shorter than the kernel's degree, {degree}.")
    if name == "least_squares" and not states_errors(model):
        warn(f"{model.name} states no errors, so the least_squares kernel assumes those of its class.")
    return Integration(
        stated=settings.model_copy(update={"kernel": name, "degree": degree, "cap": extents.cap or "none"}),
        spectra=spectra,
        cap=math.radians(extents.cap) if extents.cap else math.pi,
        reach=diameter(extents.nodes.part(extents.integrated)),
    )
